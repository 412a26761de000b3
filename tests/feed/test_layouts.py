"""Each file here is simulated, in the form of a kind of download."""

import io
import zipfile
from datetime import date
from decimal import Decimal as D

import pytest

from indexledger.methodology.model.rows import Rate
from tests.feed.feeds import accepted, column, places, read

pytestmark = pytest.mark.usefixtures("either_way")

TWO_LISTINGS = {
    "wide": "DATES;A;B\n;;\n31/12/2023;#N/A;#N/A\n02/01/2024;10,5;20\n03/01/2024;11;#N/A N/A\n",
    "wide from pandas": ",A,B\n2024-01-02,10.5,20.0\n2024-01-03,11.0,\n",
    "wide with row numbers": ",Date,A,B\n0,2024-01-02,10.5,20\n1,2024-01-03,11,NaN\n",
    "wide with dates last": "B,A,Remarks,Date\n20,10.5,checked,2024-01-02\n,11,,2024-01-03\n",
    "wide under labels": "Start,2024-01-02,\nName,Alpha,Beta\nCode,A,B\nCURRENCY,E,E\n2024-01-02,10.5,20\n"
    "2024-01-03,11,NA\n",
    "days across": "Name,Ticker,2024-01-02,2024-01-03\nAlpha,A,10.5,11\nBeta,B,20,\n",
    "Bloomberg builder": "Start Date,1/2/2024\nEnd Date,\n,\n,A,,B,\n,Last Price,Volume,Last Price,Volume\n"
    "Dates,PX_LAST,PX_VOLUME,PX_LAST,PX_VOLUME\n2024-01-02,10.5,7,20,8\n2024-01-03,11,9,#N/A N/A,#N/A N/A\n",
    "Bloomberg blocks": "B,,,A,\nDate,PX_LAST,,Date,PX_LAST\n2024-01-02,20,,2024-01-03,11\n,,,2024-01-02,10.5\n",
    "yfinance": "Price,Adj Close,Adj Close,Close,Close\nTicker,A,B,A,B\nDate,,,,\n2024-01-02,1,2,10.5,20\n"
    "2024-01-03,1,,11,\n",
    "yfinance by ticker": "Ticker,A,A,B,B\nPrice,Open,Close,Open,Close\nDate,,,,\n2024-01-02,1,10.5,2,20\n"
    "2024-01-03,1,11,,\n",
    "field after ticker": "Index,A.Open,A.Close,B.Open,B.Close\n2024-01-02,1,10.5,2,20\n2024-01-03,1,11,NA,NA\n",
    "field before ticker": "Date,Close_A,Close_B,Adj Close_A,Adj Close_B\n2024-01-02,10.5,20,1,2\n2024-01-03,11,,1,\n",
    "Stooq": "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>,<OPENINT>\n"
    "A,D,20240102,000000,1,30,1,10.5,7,0\nA,D,20240103,000000,1,30,1,11,7,0\nB,D,20240102,000000,1,30,1,20,7,0\n",
    "Refinitiv": ",Instrument,Date,Price Close\n0,A,2024-01-02T00:00:00Z,10.5\n1,A,2024-01-03T00:00:00Z,11\n"
    "2,B,2024-01-02T00:00:00Z,20\n",
    "bars without a header": "A,20240102,9,30,1,10.5,7\nA,20240103,9,30,1,11,7\nB,20240102,9,30,1,20,7\n",
    "closes without a header": "2024-01-02,A,10.5\n2024-01-03,A,11\n2024-01-02,B,20\n",
}


@pytest.mark.parametrize("kind", TWO_LISTINGS)
def test_a_file_of_several_listings(tmp_path, kind):
    submission = accepted(tmp_path, {"prices.csv": TWO_LISTINGS[kind]}, dates="dmy")
    assert column(submission) == {("A", "2024-01-02"): "10.5", ("A", "2024-01-03"): "11", ("B", "2024-01-02"): "20"}


DOWNLOADS = [
    (
        "A.PA (1).csv",
        "Date,Open,High,Low,Close,Adj Close,Volume\n2024-02-01,1,1,1,2.4070000648498535,2,1500\n"
        "2024-02-02,null,null,null,null,null,null\n",
        "A.PA",
        "1500",
    ),
    (
        "ALPHA_2024-02-05.txt",
        "date\touv\thaut\tbas\tclot\tvol\tdevise\t\n01/02/2024 00:00\t2.4\t2.5\t2.3\t2.407\t1500\tEUR\t\n",
        "ALPHA",
        "1500",
    ),
    (
        "Alpha - Données Historiques.csv",
        '"Date","Dernier","Ouv."," Plus Haut","Plus Bas","Vol.","Variation %"\n'
        '"01/02/2024","2,407","2,400","2,500","2,300","1,50K","-0,45%"\n',
        "Alpha",
        "1500",
    ),
    (
        "Alpha Stock Price History.csv",
        '"Date","Price","Open","High","Low","Vol.","Change %"\n'
        '"Feb 01, 2024","2.407","2.4","2.5","2.3","1.50M","0.4%"\n',
        "Alpha",
        "1500000",
    ),
    ("A.csv", "Date,Close/Last,Volume,Open,High,Low\n02/01/2024,$2.407,1500,$2.4,$2.5,$2.3\n", "A", "1500"),
    (
        "a_d.csv",
        "Data,Otwarcie,Najwyzszy,Najnizszy,Zamkniecie,Wolumen\n2024-02-01,2.4,2.5,2.3,2.407,1500\n",
        "a_d",
        "1500",
    ),
    (
        "A.csv",
        "Alpha | Price History\nA.PA\n\nExchange Date,Close,Net,%Chg,Open,Low,High,Volume,Turnover - USD,Flow\n"
        '01-Feb-2024,2.407,0.1,4%,2.4,2.3,2.5,"1,500","3,610.50",1\n',
        "A",
        "1500",
    ),
    (
        "x.csv",
        "Start Date,1/2/2024\n,A FP Equity\nDates,PX_LAST,PX_VOLUME\n2024-02-01,2.407,1500\n",
        "A FP Equity",
        "1500",
    ),
    (
        "x.csv",
        '"Historical Data"\nFR0000000010\nDate;Open;Last;Close;"Number of Shares";"Number of Trades"\n'
        "01/02/2024;2.4;2.41;2.407;1500;9\n",
        "FR0000000010",
        "1500",
    ),
    ("x.txt", "FR0000000010;01/02/24;2.40;2.50;2.30;2.407;1500\n", "FR0000000010", "1500"),
    ("closes_2024-02-01.csv", "ticker,close,volume\nA,2.407,1500\n", "A", "1500"),
]


@pytest.mark.parametrize(
    ("name", "text", "listing", "volume"),
    DOWNLOADS,
    ids=[
        "Yahoo",
        "Boursorama",
        "Investing FR",
        "Investing",
        "Nasdaq",
        "Stooq",
        "Refinitiv",
        "Bloomberg",
        "Euronext",
        "ABC",
        "day",
    ],
)
def test_a_download_in_the_prices_folder(tmp_path, name, text, listing, volume):
    submission = accepted(tmp_path, {f"prices/{name}": text})
    assert column(submission) == {(listing, "2024-02-01"): "2.407"}
    assert column(submission, "volume") == {(listing, "2024-02-01"): volume}
    assert not [note for note in submission.notes if "unknown column" in note.cause]


def test_a_list_of_one_day_keeps_each_listings_own_market_and_that_days_volume(tmp_path):
    text = """\
Name;ISIN;Symbol;Market;Currency;last Price;last Trade MIC Time;Volume;Closing Price;Closing Price DateTime
European Equities
01 Feb 2024
All datapoints as of the last trading day.
One;FR0000000010;2ONE;Trading After Hours;EUR;9,50;01/02/2024 19:00;1;9,50;01/02/2024
One;FR0000000010;ONE;Euronext Paris;EUR;10,50;01/02/2024 17:35;7;10,50;01/02/2024
Two;FR0000000028;TWO;Euronext Paris;EUR;19,00;01/02/2024 17:35;5;19,00;01/02/2024
Two;FR0000000028;TWO;Oslo Børs;NOK;210,00;12/01/2024 16:25;8;200,00;01/02/2024
Three;FR0000000036;THR;EuroTLX;EUR;-;-;-;-;-
"""
    submission = accepted(tmp_path, {"prices.csv": text, "instruments.csv": "id,isin,market\nTWO,FR0000000028,XOSL\n"})
    assert column(submission) == {("FR0000000010", "2024-02-01"): "10.5", ("FR0000000028", "2024-02-01"): "200"}
    assert column(submission, "volume") == {("FR0000000010", "2024-02-01"): "7"}
    assert "'FR0000000028' is quoted in 'NOK'" in submission.notes[-1].cause


def test_tickers_that_are_also_headings(tmp_path):
    text = "Date,LOW,OPEN,A,B,C\n2024-01-02,1,2,3,4,5\n"
    assert accepted(tmp_path, {"prices.csv": text}).listings == ("A", "B", "C", "LOW", "OPEN")


@pytest.mark.parametrize(
    ("name", "text", "place", "cause"),
    [
        ("prices/A.csv", "Date,Open,Adj Close\n2024-01-02,1,2\n", (1, "Adj Close"), "adjusted closes are never read"),
        ("prices.csv", "Date,Open,Close\n2024-01-02,1,2\n", (1, "id"), "this column is missing"),
        ("prices/HistoricalData_17.csv", "Date,Close/Last\n01/13/2024,2\n", (1, "id"), "set `id` in feed.toml"),
        ("prices.csv", "A,20240102,5,1,9,4,7\n", (1, ""), "no header"),
        ("prices.csv", "<TICKER>,<PER>,<DATE>,<CLOSE>\nA,W,20240102,1\n", (2, "<PER>"), "not daily"),
        ("prices.csv", "Date,A,B\n2024-01-02,1,2\n2024-01-03,1,-2\n", (3, "B"), "not above zero"),
        ("prices.csv", "Date,A,B\n2024-01-02,1,2\n2024-01-33,1,2\n", (3, "Date"), "not a date"),
        ("prices.csv", 'Date,A,"B\nC"\n2024-01-02,1,2\n', (3, "B\nC"), "not an id"),
        ("prices.csv", "Date,A,A\n2024-01-02,1,2\n", (2, "close"), "two rows for 'A'"),
        ("fx.csv", "Date,USD/EUR\n2024-01-02,0.9\n2024-01-03,0.9\n", (2, "USD/EUR"), "units per euro"),
        (
            "fx.csv",
            "CURRENCY,CURRENCY_DENOM,TIME_PERIOD,OBS_VALUE\nCHF,USD,2024-01-02,1\n",
            (2, "CURRENCY_DENOM"),
            "per euro",
        ),
    ],
)
def test_a_layout_that_cannot_be_trusted(tmp_path, name, text, place, cause):
    problems = read(tmp_path, {name: text}).problems
    assert places(problems) == [(name, *place)]
    assert cause in problems[0].cause


def test_settings_name_a_listing_and_a_column(tmp_path):
    settings = '[files."prices.csv"]\nid = "A"\ncolumns = { "Adj Close" = "close" }\n'
    files = {"prices.csv": "Date,Close,Adj Close\n2024-01-02,1,2\n", "feed.toml": settings}
    assert column(accepted(tmp_path, files)) == {("A", "2024-01-02"): "2"}


def test_a_warning_about_many_downloads_is_given_once(tmp_path):
    files = {f"prices/{name}.csv": "Date,Close,Adj Close\n2024-01-02,1,2\n" for name in "ABC"}
    (note,) = accepted(tmp_path, files).notes
    assert "adjusted for later splits" in note.cause
    assert note.cause.endswith("(and in 2 more files)")


def archive(text):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as file:
        file.writestr("eurofxref-hist.csv", text)
    return out.getvalue()


ECB = {
    "fx.csv": "Date, USD, \n2 January 2024, 1.095, \n",
    "eurofxref-hist.zip": archive("Date,USD,CYP,\n2024-01-02,1.095,N/A,\n"),
    "fx/portal.csv": '"DATE","TIME PERIOD","US dollar/Euro (EXR.D.USD.EUR.SP00.A)"\n"2024-01-01","01 Jan 2024"\n'
    '"2024-01-02","02 Jan 2024","1.095"\n',
    "fx/service.csv": "KEY,FREQ,CURRENCY,CURRENCY_DENOM,TIME_PERIOD,OBS_VALUE\nK,D,USD,EUR,2024-01-01,\n"
    "K,D,USD,EUR,2024-01-02,1.095\n",
    "eurofxref-daily.xml": '<e xmlns="http://www.ecb.int/vocabulary/2002-08-01/eurofxref"><Cube><Cube '
    'time="2024-01-02">'
    '<Cube currency="USD" rate="1.095"/></Cube></Cube></e>',
}


@pytest.mark.parametrize("name", ECB)
def test_the_ecbs_rates(tmp_path, name):
    assert accepted(tmp_path, {name: ECB[name]}).tables.fx == (Rate(date(2024, 1, 2), "USD", None, D("1.095")),)


def test_closing_rates_and_the_ecbs_complete_each_other(tmp_path):
    files = {"fx.csv": "Date,EURUSD=X\n2024-01-02,1.1\n", "eurofxref.csv": ECB["fx.csv"]}
    assert accepted(tmp_path, files).tables.fx == (Rate(date(2024, 1, 2), "USD", D("1.1"), D("1.095")),)
    clash = read(tmp_path, {"fx.csv": "date,currency,ecb_rate\n2024-01-02,USD,1.1\n"})
    assert "differs from row 2 of eurofxref.csv" in clash.problems[0].cause


def test_xml_entities_are_refused(tmp_path):
    text = '<!DOCTYPE e [<!ENTITY r "1">]>' + ECB["eurofxref-daily.xml"].replace("1.095", "&r;")
    assert "DOCTYPE or entities" in read(tmp_path, {"eurofxref-daily.xml": text}).problems[0].cause
