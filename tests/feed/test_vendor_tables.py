"""Vendors' lists of actions, funds' holdings and an exchange's list. All the data is simulated."""

import openpyxl
import pytest

from tests.feed.feeds import accepted, column, places, read

PRICES = {"prices.csv": "date,id,close\n2024-03-04,AAA,100\n2024-03-04,BBB,50\n"}
INDEX = 'code = "MYEW"\nname = "Mine"\nbase_date = 2024-03-04\nbase_value = 1000\n[weighting]\nscheme = "equal"\n'
FEED = PRICES | {"indices/myew.toml": INDEX}
DIVIDEND = ("dividend:AAA:2024-03-06", "0.5", "None", "None")
SPLIT = ("split:AAA:2024-03-06", "None", "2", "1")


def actions(submission):
    return [(row.action_id, str(row.amount), str(row.new), str(row.old)) for row in submission.tables.actions]


def said(submission):
    return "\n".join(note.cause for note in submission.notes)


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("actions/AAA.csv", "Date,Dividends\n2024-03-06,0.500000", [DIVIDEND]),
        ("actions/AAA (1).csv", "Date,Stock Splits\n2024-03-06,2:1", [SPLIT]),
        ("actions/splits/aaa.csv", "date,split\n2024-03-06,2.000000/1.000000", [SPLIT]),
        ("actions/AAA/splits.csv", "date,ratio\n2024-03-06,2-for-1", [SPLIT]),
        ("actions/splits_AAA.csv", "effective_date,split_factor\n2024-03-06,0.1", [(SPLIT[0], "None", "0.1", "1")]),
        (
            "actions/AAA.csv",
            "Date,Dividends,Stock Splits\n2024-03-05 00:00:00-05:00,0.0,0.0\n2024-03-06 00:00:00-05:00,0.5,2.0",
            [DIVIDEND, SPLIT],
        ),
        (
            "actions/AAA_dividend_history.csv",
            "Ex/EFF Date,Type,Cash Amount,Record Date,Payment Date\n03/06/2024,Cash,$0.50,03/07/2024,N/A",
            [DIVIDEND],
        ),
        ("actions/AAA.csv", "date,paymentDate,value,unadjustedValue\n2024-03-06,2024-04-01,0.25,0.5", [DIVIDEND]),
        ("actions/AAA.csv", "ex_dividend_date,payment_date,amount\n2024-03-06,None,0.5", [DIVIDEND]),
        (
            "actions.csv",
            "cash_amount,dividend_type,ex_dividend_date,id,ticker\n0.5,CD,2024-03-06,E1,AAA\n3,SC,2024-03-06,E2,AAA",
            [DIVIDEND, ("special_dividend:AAA:2024-03-06", "3", "None", "None")],
        ),
        ("actions.csv", "execution_date,id,split_from,split_to,ticker\n2024-03-06,E1,1,2,AAA", [SPLIT]),
        (
            "actions.csv",
            "date,action,ticker,value\n2024-03-06,split,AAA,2\n2024-03-06,dividend,AAA,0.5\n2024-03-04,listed,BBB,",
            [DIVIDEND, SPLIT],
        ),
        ("actions.csv", "Date,Ex-Date,Symbol,Amount\n2024-04-01,2024-03-06,AAA,0.5", [DIVIDEND]),
        ("actions.csv", "Name;Date;Dividende\nAAA;6 mars 2024;0,50", [DIVIDEND]),
    ],
)
def test_a_vendors_list_of_actions(tmp_path, name, text, expected):
    assert actions(accepted(tmp_path, PRICES | {name: text})) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("date,id,dividend\n2024-03-06,AAA,1\n2024-03-06,AAA,2", "add them up or give each an action_id"),
        ("date,id,value\n2024-03-06,AAA,2", "the headings do not show it"),
        ("date,id,new,old\n2024-03-06,AAA,2,1", "the headings do not show it"),
        ("date,dividend\n2024-03-06,1", "nothing says which listing"),
        ("date,id,type,ratio\n2024-03-06,AAA,Reverse split,10:1", "fewer new shares than old"),
        ("date,id,action,value\n2024-03-06,AAA,delisted,900", "no known meaning"),
        ("date,id,split\n2024-03-06,AAA,5%", "is not a number"),
    ],
)
def test_actions_in_doubt_are_refused(tmp_path, text, cause):
    (problem,) = read(tmp_path, PRICES | {"actions.csv": text}).problems
    assert cause in problem.cause


def test_a_corrected_amount_keeps_its_id_and_a_repeat_is_said(tmp_path):
    found = accepted(tmp_path, PRICES | {"actions.csv": "date,id,dividend\n6 Mar 2024,aaa,0.7\n2024-03-06,AAA,0.7"})
    assert actions(found) == [(DIVIDEND[0], "0.7", "None", "None")]
    assert "counted once" in said(found)


HOLDINGS = {
    "ishares": (
        'Simulated Fund\nFund Holdings as of,"Mar 04, 2024"\nInception Date,"May 15, 2000"\n'
        'Shares Outstanding,"1,000.00"\n\xa0\nTicker,Name,Asset Class,Weight (%),Shares\n'
        'AAA,ALPHA,Equity,59.00,"6,000.00"\nBBB,BETA,Equity,0.00,"8.00"\nEUR,EUR CASH,Cash,1.00,"900.00"\n'
        '\xa0\n"These figures are simulated, and may change.\nThey are no advice."\n',
        [("AAA", "6000", "0.59"), ("BBB", "8", "None")],
        [9, 11],
    ),
    "spdr": (
        "Fund Name:,Simulated\nTicker Symbol:,SIM\nHoldings:,As of 04-Mar-2024\n\n"
        "Name,Ticker,Identifier,Weight,Shares Held\nALPHA,AAA,000000001,60,6000\nBETA,BBB,000000002,39,8000\n"
        "US DOLLAR,-,CASH_USD,1,500\n\nFigures are simulated\n",
        [("AAA", "6000", "60"), ("BBB", "8000", "39")],
        [8, 10],
    ),
    "invesco": (
        "Fund Ticker,Security Identifier,Holding Ticker,Shares/Par Value,Weight,Name,Class of Shares,Date\n"
        'SIM,01,AAA ,"6,000",99,Alpha,Common Stock,03/04/2024\nSIM,CASHUSD,-CASH-,"1,000",1,Cash,Currency,03/04/2024',
        [("AAA", "6000", "99")],
        [3],
    ),
    "vanguard": (
        "This file was downloaded on 20 March 2024\nAs at 4 Mar 2024\nTicker,Holding name,% of market value\n"
        "AAA,Alpha,60%\nBBB,Beta,40%\nCCC,Gamma,<0.01%\nTotal,,100%\n",
        [("AAA", "None", "0.6"), ("BBB", "None", "0.4")],
        [6, 7],
    ),
    "german": (
        'Fondsposition per,"04.März2024"\nEmittententicker,Anlageklasse,Gewichtung (%),Nominale\n'
        'AAA,Aktien,"99,50","6.000"\nBBB,Aktien,"0,40","800"\nEUR,Geldmarkt,"0,10","5"\n',
        [("AAA", "6000", "0.995"), ("BBB", "800", "0.004")],
        [5],
    ),
    "names": (
        "Composition au 4 mars 2024\nNom;Classe d'actifs;Poids\nAAA;Actions;60,5\nEuro;Liquidités;1,5\n",
        [("AAA", "None", "60.5")],
        [4],
    ),
}


@pytest.mark.parametrize(("text", "members", "left_out"), HOLDINGS.values(), ids=HOLDINGS)
def test_a_funds_holdings_are_a_composition(tmp_path, text, members, left_out):
    found = accepted(tmp_path, FEED | {"constituents.csv": text})
    (composition,) = found.tables.constituents
    assert (composition.index, str(composition.date)) == ("MYEW", "2024-03-04")
    assert [(each.id, str(each.shares), str(each.weight)) for each in composition.constituents] == members
    assert [note.row for note in found.notes if "left out" in note.cause] == left_out


def test_holdings_dated_by_the_name_of_their_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "2024-03-04"
    book.active.append([None, "Name", "ISIN", "Type of Security", "Weighting"])
    book.active.append([1, "Alpha", "AAA", "Equities", 0.999])
    book.active.append([2, "Euro", "_CURRENCYEUR", "Cash", 0.001])
    book.save(tmp_path / "constituents.xlsx")
    (composition,) = accepted(tmp_path, FEED).tables.constituents
    assert (str(composition.date), [each.id for each in composition.constituents]) == ("2024-03-04", ["AAA"])


def test_holdings_in_doubt_are_refused(tmp_path):
    table = "Ticker,Asset Class,Weight\nAAA,Equity,60\n"
    for name, files, place in (
        ("undated", FEED | {"constituents.csv": table}, (1, "date")),
        ("no index", PRICES | {"constituents.csv": "As of 2024-03-04\n" + table}, (2, "index")),
        ("no id", FEED | {"constituents.csv": f"As of 2024-03-04\n{table}-,Equity,40"}, (4, "Ticker")),
    ):
        assert places(read(tmp_path / name, files).problems) == [("constituents.csv", *place)]
    twice = {"constituents/a_2024-03-04.csv": table, "constituents/b_20240304.csv": table.replace("AAA", "BBB")}
    (problem,) = read(tmp_path / "twice", FEED | twice).problems
    assert "keep each composition in one file" in problem.cause


def test_constant_columns(tmp_path):
    settings = '[files."*s.csv"]\nconstants = { date = 2024-03-04 }\n[files."data.csv"]\nconstants = { id = "BBB" }\n'
    settings += '[files."constituents.csv"]\nconstants = { date = 2024-03-05, index = "PX1" }\n'
    files = {
        "shares.csv": "Name,Shares\nAAA,10",
        "constituents.csv": "id,weight\nAAA,1",
        "data.csv": "date,x\n20240304,1",
    }
    found = accepted(tmp_path, PRICES | files | {"feed.toml": settings})
    assert [(row.id, str(row.date), row.shares) for row in found.tables.shares] == [("AAA", "2024-03-04", 10)]
    assert [(row.index, str(row.date)) for row in found.tables.constituents] == [("PX1", "2024-03-05")]
    assert [(row.id, row.value) for row in found.tables.data] == [("BBB", "1")]
    assert "the constant date in feed.toml is ignored" in said(found)
    (problem,) = read(tmp_path, {"feed.toml": settings.replace("index", "indx")}).problems
    assert "nearest known name is index" in problem.cause


def test_an_exchanges_list_gives_each_listing_its_home_market(tmp_path):
    text = (
        'Name;ISIN;Symbol;Market;Currency\n"European Equities"\n"5 Mar 2024"\n'
        "ALPHA;FR0000000010;1AAA;EuroTLX;EUR\nALPHA;FR0000000010;AAA;Euronext Paris, Brussels;EUR\n"
        "BETA;NO0000000013;BBB;Oslo Børs;NOK\nGAMMA;FR0000000028;BBB;Euronext Growth Paris;EUR\n"
    )
    found = accepted(tmp_path, {"instruments.csv": text})
    assert [(row.id, row.market, row.currency) for row in found.tables.instruments] == [
        ("AAA", "XPAR", "EUR"),
        ("FR0000000028", "ALXP", "EUR"),
        ("NO0000000013", "XOSL", "NOK"),
    ]
    assert "'BBB' does not name one listing" in said(found)


@pytest.mark.parametrize("value", ["6,800.25", "6 800,25", "6.800,25", "6'800.25", "6\u202f800,25 €", "6,80025E+03"])
def test_the_number_forms_of_a_decisions_value(tmp_path, value):
    text = f"date;index;decision;value;by;reason\n2024-03-04;PX1;close_at_level;{value};me;outage"
    assert accepted(tmp_path, {"decisions.csv": text}).tables.decisions[0].value == "6800.25"


def test_a_decisions_value_that_may_be_thousands(tmp_path):
    text = "date;index;decision;value;by;reason\n2024-03-04;PX1;close_at_level;{};me;outage"
    assert "--decimal" in read(tmp_path, {"decisions.csv": text.format("6,800")}).problems[0].cause
    assert "read with a decimal point" in said(accepted(tmp_path, {"decisions.csv": text.format("6.800")}))
    assert accepted(tmp_path, {}, decimal="comma").tables.decisions[0].value == "6800"


def test_a_constant_dates_a_list_of_prices_and_names_the_currency_of_a_rate(tmp_path):
    files = {
        "prices/20240305.csv": "ticker,close\nAAA,100",
        "interest.csv": "Date,Rate (%)\n2024-03-04,3.9",
        "feed.toml": '[files."prices/*"]\nconstants.date = 2024-03-04\n'
        '[files."interest.csv"]\nconstants.currency = "EUR"',
    }
    found = accepted(tmp_path, files)
    assert column(found) == {("AAA", "2024-03-04"): "100"}
    assert [(row.currency, str(row.rate)) for row in found.tables.interest] == [("EUR", "0.039")]


def test_data_takes_brackets_and_currency_signs_as_other_tables_do(tmp_path):
    found = accepted(tmp_path, {"data.csv": "date,Name,profit\n2024-03-04,AAA,(0.5)\n2024-03-04,BBB,$12.50"} | PRICES)
    assert [(row.id, row.value) for row in found.tables.data] == [("AAA", "-0.5"), ("BBB", "12.5")]
    assert "$ ignored" in said(found)
