import csv
import datetime as dt
import io
import re
from decimal import Decimal as D

import openpyxl
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from indexledger.feed.dates import readings
from tests.feed.feeds import CLEAN, accepted, column, facts, in_french, places, read

pytestmark = pytest.mark.usefixtures("either_way")


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return facts(accepted(tmp_path_factory.mktemp("clean"), CLEAN))


def rewritten(text, cell=str, header=str, **dialect):
    first, *rows = csv.reader(io.StringIO(text))
    out = io.StringIO()
    csv.writer(out, **dialect).writerows([map(header, first), *(map(cell, row) for row in rows)])
    return out.getvalue()


def typed(cell):
    if re.fullmatch(r"\d{4}-\d\d-\d\d", cell):
        return dt.date.fromisoformat(cell)
    return float(cell) if re.fullmatch(r"-?[\d.]+", cell) else {"yes": True, "no": False, "": None}.get(cell, cell)


def workbook(formats=(), **sheets):
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for place, form in formats:
            sheet[place].number_format = form
    book.save(out)
    return out.getvalue()


def parquet(text):
    out = io.BytesIO()
    pl.read_csv(text.encode(), try_parse_dates=True).write_parquet(out)
    return out.getvalue()


FORMS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: rewritten(text, delimiter="\t").encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-le"),
    "old Mac line ends": lambda text: text.replace("\n", "\r"),
    "all quoted": lambda text: rewritten(text, quoting=csv.QUOTE_ALL),
    "spaces and capitals": lambda text: rewritten(text, " {}\xa0".format, lambda name: name.replace("_", " ").title()),
    "titles and blanks": lambda text: "Export, 2024\n\n" + text.replace("\n", "\n\n") + ",,\nSource: simulated data\n",
    "declared separator": lambda text: "sep=|\n" + rewritten(text, delimiter="|"),
    "repeated header": lambda text: text + text,
    "no value": lambda text: rewritten(text, lambda cell: cell or "#N/A"),
    "French spreadsheet": lambda text: in_french(text).encode("cp1252"),
    "workbook": lambda text: workbook(data=[list(map(typed, row)) for row in csv.reader(io.StringIO(text))]),
    "workbook of text": lambda text: workbook(notes=[["Read me"]], data=list(csv.reader(io.StringIO(text)))),
    "Parquet": parquet,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_file_in_another_form_gives_the_same_facts(clean, tmp_path, form):
    assert facts(accepted(tmp_path, {name: FORMS[form](text) for name, text in CLEAN.items()})) == clean


def test_french_headings_and_codes_in_any_case(tmp_path):
    files = {
        "prices.csv": "Séance;Code ISIN;Cours de clôture (€);Quantité\n15/01/2024;fr0000000010;1 234,50 €;1 500\n",
        "instruments.csv": "Mnémo;Libellé;ISIN;Devise;Pays;Marché\nAAA;Simulée;fr0000000028;usd;us;xnys\n",
        "constituents.csv": "Date;Indice;Ticker;Pondération (%)\n15/01/2024;px1;aaa;62,5\n",
        "actions.csv": "Ref;Ticker;Type;Ex-date;Amount;Amount (EUR);Fongible\n"
        "A1;aaa;Special Dividend;15/01/2024;2;1,8;OUI\n",
        "decisions.csv": "date;index;decision;id;value;by;reason\n15/01/2024;*;Keep suspended;AAA;01/03/2024;x;y\n",
    }
    submission = accepted(tmp_path, files)
    tables = submission.tables
    (instrument,), (composition,), (action,) = tables.instruments, tables.constituents, tables.actions
    assert column(submission) == {("FR0000000010", "2024-01-15"): "1234.5"}
    assert column(submission, "volume") == {("FR0000000010", "2024-01-15"): "1500"}
    assert (instrument.id, instrument.isin, instrument.currency, instrument.market) == (
        "AAA",
        "FR0000000028",
        "USD",
        "XNYS",
    )
    assert (composition.index, composition.constituents[0].id, composition.constituents[0].weight) == (
        "PX1",
        "AAA",
        D("0.625"),
    )
    assert (action.id, action.type, action.amount, action.amount_eur, action.fungible) == (
        "AAA",
        "special_dividend",
        2,
        D("1.8"),
        True,
    )
    assert (tables.decisions[0].decision, tables.decisions[0].value) == ("keep_suspended", "2024-03-01")


def test_an_alias_may_hold_spaces(tmp_path):
    (row,) = accepted(
        tmp_path, {"instruments.csv": "id,aliases\nA,A.PA 'A FP Equity' fr0000000010\n"}
    ).tables.instruments
    assert row.aliases == ("A FP Equity", "A.PA", "FR0000000010")


@pytest.mark.parametrize(("heading", "alias"), [("aliases", "A FP Equity"), ("Ticker", "A FP")])
def test_a_terminals_ticker_is_one_alias(tmp_path, heading, alias):
    (row,) = accepted(tmp_path, {"instruments.csv": f"id,{heading}\nA,{alias}\n"}).tables.instruments
    assert row.aliases == (alias,)


def test_tickers_that_look_like_no_value_or_a_total(tmp_path):
    ids = ("2020", "NA", "NAN", "NULL", "Total")
    assert (
        accepted(
            tmp_path, {"prices.csv": "id,date,close\n" + "".join(f"{each},2024-01-02,1\n" for each in ids)}
        ).listings
        == ids
    )


@pytest.mark.parametrize(
    "text",
    [
        *("2024/3/5", "2024.03.05", "20240305", "2024-03-05 00:00:00+01:00", "2024-03-05T17:35:00Z", "45356"),
        *("5 March 2024", "05-Mar-24", "05MAR2024", "Mar 5, 2024", "Tuesday, March 5th, 2024", "mardi 5 mars 2024"),
        *("mar. 5 mars 2024", "5 Mar 2024 5:35 PM", "5. März 2024"),
    ],
)
def test_a_date_that_reads_one_way(text):
    assert list(readings(text).values()) == [dt.date(2024, 3, 5)]


@pytest.mark.parametrize(
    "text", ["2024-03", "March 2024", "5 jui 2024", "31/02/2024", "2024-13-01", "050324", "12.5", "1/2"]
)
def test_what_is_no_date(text):
    assert readings(text) == {}


def prices(*cells, separator=";"):
    lines = [separator.join((day, "A", close)) for day, close in cells]
    return {"prices.csv": "\n".join([separator.join(("date", "id", "close")), *lines])}


def test_day_or_month_first_is_never_guessed(tmp_path):
    files = prices(("01/01/2024", "1"), ("01/02/2024", "2"))
    assert [str(each) for each in read(tmp_path, files).problems] == [
        "prices.csv, row 3, column date: '01/02/2024' may be 1 February 2024 or 2 January 2024: "
        "settle it with --dates dmy or --dates mdy, or with `dates` in feed.toml"
    ]
    assert column(accepted(tmp_path, files, dates="dmy"))["A", "2024-02-01"] == "2"
    assert column(accepted(tmp_path, files | {"feed.toml": 'dates = "mdy"'}))["A", "2024-01-02"] == "2"
    assert column(accepted(tmp_path, files, dates="dmy"))["A", "2024-02-01"] == "2"
    own = {"feed.toml": '[files."pri*"]\ndates = "mdy"'}
    assert column(accepted(tmp_path, files | own, dates="dmy"))["A", "2024-01-02"] == "2"


def test_one_date_settles_the_order_of_its_file(tmp_path):
    submission = accepted(tmp_path, prices(("01/02/24", "1"), ("01/13/24", "2")), dates="dmy")
    assert column(submission) == {("A", "2024-01-02"): "1", ("A", "2024-01-13"): "2"}
    assert "dmy does not fit" in submission.notes[0].cause
    mixed = prices(("13/01/2024", "1"), ("14/01/2024", "1"), ("01/15/2024", "2"))
    assert places(read(tmp_path, mixed).problems) == [("prices.csv", 4, "date")]


@pytest.mark.parametrize("days", [["24-01-15"], ["24/01/15", "24/01/16"]])
def test_a_short_year_may_come_first(tmp_path, days):
    files = prices(*((day, "1") for day in days))
    assert "--dates ymd" in read(tmp_path, files).problems[0].cause
    assert accepted(tmp_path, files, dates="ymd").closes[0].date == dt.date(2024, 1, 15)


def test_only_a_file_of_the_same_kind_lends_its_order_and_that_is_said(tmp_path):
    start = {"start.csv": "date;series;level\n01/02/2024;PX1;1000\n"}
    submission = accepted(tmp_path, prices(("13/02/2024", "1")) | start)
    assert submission.tables.start[0].date == dt.date(2024, 2, 1)
    assert "read like prices.csv; --dates dmy confirms it" in submission.notes[0].cause
    assert places(read(tmp_path, prices(("13/02/2024", "1"), separator=",")).problems) == [("start.csv", 2, "date")]
    disagreeing = prices(("13/02/2024", "1")) | {"fx.csv": "date;currency;rate\n02/13/2024;USD;1\n"}
    assert places(read(tmp_path, disagreeing).problems) == [("start.csv", 2, "date")]


@pytest.mark.parametrize(
    ("cell", "separator", "point", "comma"),
    [("1,234", ";", "1234", "1.234"), ('"1,234"', ",", "1234", "1.234"), ("1.234", ";", "1.234", "1234")],
)
def test_a_thousand_or_a_fraction_is_never_guessed(tmp_path, cell, separator, point, comma):
    files = prices(("2024-01-02", cell), separator=separator) | {"shares.csv": CLEAN["shares.csv"]}
    (problem,) = read(tmp_path, files).problems
    assert "may be 1234 or 1.234: settle it with --decimal point or --decimal comma" in problem.cause
    for mark, value in (("point", point), ("comma", comma)):
        assert column(accepted(tmp_path, files, decimal=mark)) == {("A", "2024-01-02"): value}


@pytest.mark.parametrize("cells", [("12.5", "13.5", "14,5"), ("12,5", "13,5", "1.234"), ("1234.5", "12.5", "1,234")])
def test_a_stray_mark_is_refused(tmp_path, cells):
    files = prices(*zip(("2024-01-02", "2024-01-03", "2024-01-04"), cells, strict=True))
    assert places(read(tmp_path, files).problems) == [("prices.csv", 4, "close")]


@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    st.lists(st.decimals("0.0001", "1e10", places=4), min_size=1, max_size=4),
    st.sampled_from([".,", ". ", ".'", ",.", ", ", ",\u202f"]),
)
def test_a_number_survives_any_marks(tmp_path_factory, values, marks):
    cells = [
        (f"2024-01-{day:02}", f"{value:,f}".translate(str.maketrans(".,", marks)))
        for day, value in enumerate(values, 1)
    ]
    assert list(map(D, column(accepted(tmp_path_factory.mktemp("n"), prices(*cells))).values())) == values


def test_percent_signs(tmp_path):
    files = {
        "withholding.csv": "country;rate\nDE;26,375 %\nFR;0,3\n",
        "holdings.csv": "date,id,holder,kind,percent\n2024-01-02,A,H,fund,7.5%\n",
    }
    tables = accepted(tmp_path, files).tables
    assert [each.rate for each in tables.withholding] == [D("0.26375"), D("0.3")]
    assert tables.holdings[0].stakes[0].percent == D("7.5")


def test_a_number_that_a_spreadsheet_shortened_gets_a_warning(tmp_path):
    submission = accepted(tmp_path, {"shares.csv": "date;id;shares\n2024-01-02;A;1,59E+10\n"})
    assert repr(submission.tables.shares[0].shares) == "Decimal('15900000000')"
    assert "rounded for display" in submission.notes[0].cause


def test_a_code_page_is_said_or_asked_for(tmp_path):
    western = accepted(tmp_path, {"instruments.csv": "id,name\nA,Société\n".encode("cp1252")})
    assert western.tables.instruments[0].name == "Société"
    assert "--encoding" in western.notes[0].cause
    for data in ("id,name\nA,Société G".encode() + b"\xe9\n", "id,name\nA,Пример\n".encode("cp1251")):
        assert "--encoding" in read(tmp_path, {"instruments.csv": data}).problems[0].cause
    assert accepted(tmp_path, {}, encoding="cp1251").tables.instruments[0].name == "Пример"


def test_a_workbook_is_read_as_it_shows(tmp_path):
    day = dt.date(2024, 1, 2)
    holdings = [["date", "id", "holder", "kind", "percent"], [day, 2020, "H", "fund", 0.075]]
    closes = [
        ["date", "id", "close", "volume"],
        [day, "A", 1.234, "1.500"],
        [day, "B", 0.1 + 0.2, 1],
        [day, "C", "2,5", 1],
    ]
    files = {"holdings.xlsx": workbook([("E2", "0.0%")], data=holdings), "prices.xlsx": workbook(data=closes)}
    submission = accepted(tmp_path, files)
    assert (submission.tables.holdings[0].id, submission.tables.holdings[0].stakes[0].percent) == ("2020", D("7.5"))
    assert list(column(submission).values()) == ["1.234", "0.3", "2.5"]
    assert column(submission, "volume")["A", "2024-01-02"] == "1500"


def test_a_workbook_that_leaves_a_doubt(tmp_path):
    sheets = {name: [["date", "id", "close"], ["2024-01-02", "A", close]] for name, close in (("old", 1), ("new", 2))}
    assert "--sheet" in read(tmp_path, {"prices.xlsx": workbook(**sheets)}).problems[0].cause
    assert column(accepted(tmp_path, {}, sheet="New")) == {("A", "2024-01-02"): "2"}
    formula = workbook(data=[["date", "id", "close", "volume"], ["2024-01-02", "A", 1, "=1+1"]])
    assert places(read(tmp_path, {"prices.xlsx": formula}).problems) == [("prices.xlsx", 2, "D")]
