import gzip
import io
import os
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from indexledger.eventlog.codec import encode
from indexledger.feed import content
from indexledger.feed.folder import read_feed
from indexledger.feed.validation import check
from tests.feed.feeds import CLEAN, accepted, column, places, read

pytestmark = pytest.mark.usefixtures("either_way")

PRICES = "date,id,close\n"


def test_all_problems_are_listed_at_once_and_good_rows_stay(tmp_path):
    files = {
        "prices.csv": PRICES + "2024-01-02,A,1\n\n2024-02-30,A,abc\n2024-01-03,,-1\n2024-01-04,A,\n2024-01-05,A,1,5\n",
        "instruments.csv": 'id,name,currency\nA,"two\nlines",EUR\nB,,EURO\n',
    }
    submission = read(tmp_path, files)
    assert [str(each) for each in submission.problems] == [
        "instruments.csv, row 4, column currency: 'EURO' is not a currency code such as EUR, GBP for pounds "
        "or GBX for pence",
        "prices.csv, row 4, column date: '2024-02-30' is not a date",
        "prices.csv, row 4, column close: 'abc' is not a number",
        "prices.csv, row 5, column id: a value is needed",
        "prices.csv, row 5, column close: '-1' is not above zero",
        "prices.csv, row 6, column close: a value is needed",
        "prices.csv, row 7: more cells than the 3 of the header; a number or a name that holds a comma needs quotes",
    ]
    assert column(submission) == {("A", "2024-01-02"): "1"}
    assert [each.id for each in submission.tables.instruments] == ["A"]
    assert check(submission) == []


@pytest.mark.parametrize(
    ("name", "old", "new", "row", "heading", "cause"),
    [
        ("prices.csv", "12.5,", "0.00,", 6, "close", "not above zero"),
        ("prices.csv", "12.5,", "inf,", 6, "close", "not a number"),
        ("prices.csv", "12.5,", "#REF!,", 6, "close", "not a number"),
        ("prices.csv", "12.5,", "12%,", 6, "close", "not a number"),
        ("prices.csv", "12.5,", "1e9999,", 6, "close", "more than 34 digits"),
        ("prices.csv", "12.5,", "1." + "1" * 34 + ",", 6, "close", "more than 34 digits"),
        ("prices.csv", ",800,", ",-800,", 3, "volume", "not zero or more"),
        ("prices.csv", "2024-01-15,BBB", "1969-12-31,BBB", 6, "date", "from 1970 to 2060"),
        ("prices.csv", "2024-01-15,BBB", "2024-01-14T23:00:00Z,BBB", 6, "date", "midnight of the next day"),
        ("prices.csv", "2024-01-15,BBB", "2024-01-15,#REF!", 6, "id", "spreadsheet's error"),
        ("prices.csv", "2024-01-15,BBB", "2024-01-15,bbb", 6, "id", "'bbb' is nearly 'BBB'"),
        ("prices.csv", "2024-01-15,BBB", "2024-01-15,AAA", 6, "close", "12.5 here, but 1240 in row 5"),
        ("prices.csv", "2024-01-15,BBB", '2024-01-15,"BBB', 6, "", "never closed"),
        ("prices.csv", "close", "clsoe", 1, "close", "this column is missing"),
        ("prices.csv", ",id,", ",idd,", 1, "id", "this column is missing"),
        ("prices.csv", "turnover", "Close", 1, "close", "two columns have this heading"),
        ("instruments.csv", "GBp", "gbp", 4, "currency", "pounds or pence"),
        ("instruments.csv", "auction_only", "auction", 5, "flags", "nearest known name is auction_only"),
        ("instruments.csv", "XLON", "London", 4, "market", "(MIC)"),
        ("fx.csv", "0.86,", ",", 3, "rate", "a rate or an ecb_rate is needed"),
        ("fx.csv", "GBP", "GBP/EUR", 3, "currency", "units per euro"),
        ("shares.csv", "0.855", "85.5", 3, "free_float", "write 25% or 0.25"),
        ("shares.csv", "id,shares", "id,shares (millions)", 1, "shares", "this column is missing"),
        ("shares.csv", "2024-01-15,BBB", "2024-01-02,AAA", 3, "shares", "differs from row 2"),
        ("holdings.csv", "fund,12", "fund,99", 2, "percent", "add up to 106.5%"),
        ("holdings.csv", ",fund", ",bank", 3, "kind", "one of fund"),
        ("holdings.csv", "yes", "maybe", 3, "board_seat", "not yes or no"),
        ("scores.csv", "A-", "A+", 2, "climate", "one of A, A-"),
        ("revenues.csv", "847,0", "847,848", 3, "revenue_europe", "more than the whole"),
        ("actions.csv", "A3", "A1", 4, "type", "differs from row 2"),
        ("actions.csv", "-14,\n", "-14,\nA5;AAA FP;dividend;2024-04-02;1\n", 6, "id", "a value is needed"),
        ("constituents.csv", "2500,1,1,", ",1,1,0.5", 2, "shares", "shares for all or weights for all"),
        (
            "constituents.csv",
            "0.625\n2024-02-01,CN20,BBB,,,,0.375",
            "62.5%\n2024-02-01,CN20,BBB,,,,37.5",
            5,
            "weight",
            "percent sign",
        ),
        ("calendar.csv", "13:00", "25:00", 3, "closes", "a time such as"),
        ("decisions.csv", "Simulated outage", "", 3, "reason", "a value is needed"),
    ],
)
def test_a_mistake_is_placed_and_named(tmp_path, name, old, new, row, heading, cause):
    assert old in CLEAN[name]
    submission = read(tmp_path, {name: CLEAN[name].replace(old, new)})
    assert places(submission.problems)[0] == (name, row, heading)
    assert cause in submission.problems[0].cause
    assert check(submission) == []


def test_rows_that_differ_across_files_name_both(tmp_path):
    files = {
        "prices/a.csv": PRICES + "2024-01-02,A,1\n2024-01-03,A,2\n",
        "prices/b.csv": PRICES + "2024-01-02,A,1.0\n2024-01-03,A,3\n",
    }
    assert [str(each) for each in read(tmp_path, files).problems] == [
        "prices/b.csv, row 3, column close: two rows for 'A' on 2024-01-03: 3 here, but 2 in row 3 of prices/a.csv"
    ]


def test_ids_that_differ_by_case_are_two_listings_if_instruments_say_so(tmp_path):
    files = {"prices.csv": PRICES + "2024-01-02,BAP,1\n2024-01-02,BAp,2\n", "instruments.csv": "id\nBAP\nBAp\n"}
    assert accepted(tmp_path, files).listings == ("BAP", "BAp")


def test_the_list_is_bounded_and_says_how_many_more(tmp_path):
    problems = read(tmp_path, {"prices.csv": PRICES + "".join(f"2024-01-02,S{n},x\n" for n in range(1500))}).problems
    assert (len(problems), str(problems[-1])) == (201, "prices.csv: and 1,300 more problems")


def test_unknown_files_and_columns_and_short_rows_get_a_warning(tmp_path):
    files = {
        "prices.csv": "date,id,close,volume\n2024-01-02,A,1,5\n2024-01-03,A,2\n",
        "shares.csv": "date,id,shares,free_flaot\n2024-01-02,A,1,0.5\n",
        "action.csv": "",
        "mine.toml": "",
        "README.md": "",
        "~$shares.xlsx": "",
    }
    assert [str(each) for each in accepted(tmp_path, files).notes] == [
        "action.csv: unknown file, ignored; the nearest known name is actions.csv",
        "mine.toml: unknown file, ignored; an index definition belongs in indices/",
        "prices.csv, row 3: fewer cells than the 4 of the header: the last are taken to be empty",
        "shares.csv, row 1, column free_flaot: unknown column, ignored; the nearest known name is free_float",
    ]


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "the file is empty"),
        (gzip.compress(CLEAN["prices.csv"].encode())[:-9], "damaged or incomplete gzip"),
        (zipped(a="1", b="2"), "archive of 2 files"),
        (zipped(**{"xl/workbook.xml": "<"}), "damaged workbook"),
        (b"PAR1 and no more", "damaged Parquet"),
        (b"\xd0\xcf\x11\xe0", "save it as plain .xlsx"),
        (b"<!DOCTYPE html><p>Sign in", "a web page"),
        (b"\x89PNG\0\0\0\r", "not a text file"),
        (b"0" * 3000, "limit of"),
        (gzip.compress(b"0" * 3000), "once decompressed"),
        (zipped(a="0" * 3000), "once decompressed"),
        (zipped(**{"xl/workbook.xml": "0" * 3000}), "once decompressed"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_no_table_or_too_large(tmp_path, monkeypatch, data, cause):
    monkeypatch.setattr(content, "LARGEST_TABLE", 2000)
    monkeypatch.setattr(content, "LARGEST_WORKBOOK", 2000)
    (problem,) = read(tmp_path, {"prices.csv": data}).problems
    assert problem.file == "prices.csv"
    assert cause in problem.cause


def test_a_folder_that_is_no_feed(tmp_path):
    def cause(path):
        return read_feed(path).submission.problems[0].cause

    assert "No such file" in cause(tmp_path / "absent")
    assert "no feed file" in cause(tmp_path)
    os.mkfifo(tmp_path / "prices.csv")
    assert "not a regular file" in cause(tmp_path)
    assert "not a folder" in cause(tmp_path / "prices.csv")
    (tmp_path / "prices.xlsx").touch()
    assert "keep only one" in cause(tmp_path)


def test_mistakes_in_the_settings(tmp_path):
    text = 'date = "dmy"\ndecimal = ","\nid = "A"\n[files."price.csv"]\nencoding = "hex"\n'
    submission = read(tmp_path, {"feed.toml": text, "prices.csv": CLEAN["prices.csv"]})
    assert sorted(each.cause for each in submission.problems) == [
        "date: no such option; the nearest known name is dates",
        "decimal: ',' is not one of point, comma",
        "files.\"price.csv\".encoding: 'hex' is not a known encoding",
        'id belongs to one file: put it under a heading such as [files."prices.csv"]',
    ]
    assert [each.cause for each in submission.notes] == ["'price.csv' matches no file of the feed"]


HEADINGS = ["date", "id", "Close", "Ticker", "PX_LAST", "volume", "A Close", "USD", "rate", "currency", "time", "price"]
VALUES = ["2024-01-02", "01/02/24", "13/01/2024", "45293", "1", "0", "1,234", "1.5", "-1", "1e5", "5%", "A", "X Equity"]
ODDITIES = ["", " ", "#N/A", '"', '"a\nb"', "é", "\0", "# note", "Total", "a b", "\r", "2024-01-02 09:00", "²"]
ROWS = st.lists(st.lists(st.sampled_from(HEADINGS + VALUES + ODDITIES), max_size=7), max_size=6)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    st.sampled_from([*CLEAN, *["prices/A.csv"] * 8, "fx.csv", "ticks.csv"]),
    st.booleans(),
    ROWS,
    st.sampled_from(",;\t"),
)
def test_no_text_raises_and_no_problem_is_left_for_the_check(tmp_path_factory, name, headed, rows, separator):
    start = CLEAN.get(name, "time,id,price\n").splitlines()[:2] if headed else []
    text = "\n".join([*(line.replace(",", separator) for line in start), *map(separator.join, rows)])
    folder = tmp_path_factory.mktemp("any")
    submission = read(folder, {name: text})
    read_feed(folder).read_ticks() if name == "ticks.csv" else encode(submission)
    assert check(submission) == []
    assert all(problem.file and problem.row <= len(text.splitlines()) + 1 for problem in submission.problems)
