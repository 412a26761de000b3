"""Each default that can move a level gets one note, and the ordinary ways to leave a cell empty get none."""

import pytest

from indexledger.feed.folder import read_feed
from indexledger.feed.template import template_files
from tests.feed.feeds import accepted, places, write
from tests.feed.test_spellings import workbook

pytestmark = pytest.mark.usefixtures("either_way")

D = "2024-01-02"
SHARES, RATES = "date,id,shares,free_float\n", "date,currency,rate,ecb_rate\n"
TABLE = [["date", "id", "shares"], [D, "A", 1]]


@pytest.mark.parametrize(
    ("name", "content", "row", "column", "cause"),
    [
        ("instruments.csv", "id,currency\nA,USD\nB,\nC,#N/A\n", 3, "currency", "2 rows of 3 without a currency: EUR"),
        ("instruments.csv", "id,Pays\nA,\nB,DE\n", 2, "Pays", "1 row of 2 without a country: FR is assumed"),
        ("instruments.csv", "id,market\nA,#N/A\n", 2, "market", "XPAR is assumed"),
        ("instruments.csv", "id,isin\nA,FR0000000010\nB,NL0000000016\n", 3, "country", "FR is assumed, also for NL0"),
        ("instruments.csv", "id,country,market\nUS0000000010,US,XNYS\n", 2, "currency", "EUR is assumed, also for US0"),
        ("instruments.csv", "id,icb\nA,#N/A\nB,60\n", 2, "icb", "'#N/A' is read as an empty cell: no icb"),
        ("calendar.csv", f"date,market,trading\n{D},XNYS,no\n{D},,no\n", 3, "market", "XPAR is assumed"),
        ("shares.csv", f"{SHARES}{D},A,1,0.5\n{D},B,1,#N/A\n{D},C,1,#N/A\n", 3, "free_float", "here and in 1 more row"),
        ("shares.csv", f"{SHARES}{D},A,1,\n{D},B,1,NaN\n", 3, "free_float", "'NaN' is read as an empty cell"),
        ("actions.csv", f"action_id,id,type,date,price\n1,A,delisting,{D},#N/A\n", 2, "price", "no price is given"),
        (
            "actions.csv",
            f"action_id,id,type,date,Amount ($)\n1,A,dividend,{D},1\n",
            0,
            "Amount ($)",
            "taken to be in EUR",
        ),
        ("withholding.csv", "country,rate,from\nFR,0.3,#N/A\n", 2, "from", "read as an empty cell"),
        ("prices.csv", f"date,id,close,volume\n{D},A,1,#N/A\n{D},B,1,#N/A\n", 2, "volume", "no volume is given"),
        ("prices.csv", f"date,id,Close (USD)\n{D},A,1\n{D},B,1\n", 0, "Close (USD)", "USD in the heading is ignored"),
        ("prices.csv", f"date,id,,close\n{D},A,5,1\n", 1, "", "column 3 has no heading"),
        ("prices.csv", f"{D},B,2\ndate,id,close\n{D},A,1\n", 1, "", "1 row with a date and a number above the header"),
        ("prices.csv", f"A,{D},2,4,1,3\n", 0, "", "column 6 is taken for the close"),
        ("prices/A.csv", f"Date,Close,Dividends\n{D},9,0.0\n2024-01-03,8,1.0\n", 3, "dividends", "from actions.csv"),
        ("prices.csv", f"Ticker,A,A\nPrice,Close,Splits\n{D},9,2\n", 3, "stock splits", "are ignored"),
        (
            "fx.csv",
            f"{RATES}{D},USD,1.1,1.1\n2024-01-03,USD,,1.2\n2024-01-04,USD,#N/A,1.2\n",
            3,
            "rate",
            "USD has this rate on other days, but not on 2024-01-03: ecb_rate is used, and likewise in 1 more row",
        ),
        ("fx.csv", f"{RATES}{D},USD,1.1,\n2024-01-03,USD,1.1,1.2\n", 2, "ecb_rate", ": rate is used"),
        ("constituents.csv", f"date,index,id,shares,weight\n{D},X,A,5,1\n{D},X,B,,1\n", 2, "shares", "the weights are"),
        ("shares.xlsx", workbook(shares=TABLE, older=TABLE), 0, "", "though 'older' has the same columns"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_one_note(tmp_path, name, content, row, column, cause):
    notes = accepted(tmp_path, {name: content}).notes
    assert places(notes) == [(name, row, column)]
    assert cause in notes[0].cause


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("instruments.csv", "id,name,currency,market\nA,#N/A,,\nFR0000000010,B,,\n"),
        ("instruments.csv", "id,country\nNL0000000016,NL\nNA,NA\n"),
        ("shares.csv", f"{SHARES}{D},A,1,0.5\n{D},B,1,\n"),
        ("actions.csv", f"action_id,id,type,date,amount,new,old\n1,A,dividend,{D},1,NaN,-\n2,A,split,{D},NaN,2,1\n"),
        ("actions.csv", f"action_id,id,type,date,Amount (USD),currency\n1,A,dividend,{D},1,USD\n"),
        ("prices.csv", f",date,id,Close (EUR),volume\n0,{D},A,1,\n1,{D},B,#N/A,#N/A\n"),
        ("prices.csv", f"Start,{D}\ndate,id,close\n{D},A,1\n"),
        ("prices/A.csv", f"Date,Close,Dividends,Splits\n{D},9,0.0,0\n"),
        ("fx.csv", f"{RATES}{D},USD,1.1,\n2024-01-03,USD,1.2,\n{D},GBP,,0.8\n{D},CHF,1,1\n"),
        ("constituents.csv", f"date,index,id,shares,weight\n{D},X,A,5,1\n{D},X,B,6,1\n"),
        ("shares.xlsx", workbook(shares=TABLE, instruments=[["id", "name"], ["A", "Simulated"]])),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_no_note(tmp_path, name, content):
    assert accepted(tmp_path, {name: content}).notes == ()


def test_the_template_has_no_note(tmp_path):
    assert accepted(tmp_path, template_files()).notes == ()


def test_a_folder_of_prices_gets_one_note_for_one_cause(tmp_path):
    files = {
        f"prices/{name}.csv": "date,close,volume\n" + f"{D},1,#N/A\n" * count for count, name in enumerate("ABC", 1)
    }
    (note,) = accepted(tmp_path, files).notes
    assert note.cause.endswith("(and in 2 more files)")


def test_a_mapping_of_columns_that_has_no_effect(tmp_path):
    settings = '[files."prices.csv"]\ncolumns = { Fixing = "close", Qty = "volumes", Jour = "date" }\n'
    notes = accepted(tmp_path, {"feed.toml": settings, "prices.csv": f"JOUR,id,Last\n{D},A,1\n"}).notes
    assert [note.cause.removeprefix("`columns` in feed.toml maps ") for note in notes] == [
        "'Fixing' to 'close', but the file has no such heading",
        "'Qty' to 'volumes', which is no column of prices: it is ignored",
    ]


@pytest.mark.parametrize(("offset", "expected"), [("Z", [("ticks.csv", 3, "time")]), ("", [])])
def test_a_time_without_the_offset_that_others_have(tmp_path, offset, expected):
    write(tmp_path, {"ticks.csv": f"time,id,price\n{D}T09:00:00{offset},A,1\n{D}T09:00:01,A,1\n"})
    assert places(read_feed(tmp_path).read_ticks().findings.notes) == expected
