"""data.csv and interest.csv, from the file to the journal."""

from datetime import date
from decimal import Decimal as D

import pytest

from indexledger.eventlog.codec import decode, encode
from indexledger.eventlog.messages import Submission
from indexledger.feed.folder import read_feed
from indexledger.feed.validation import check
from indexledger.methodology.calculation.recent import recent, restore
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.rows import Datum, Interest, Tables
from tests.support.cases import MON, TUE, definition, steady
from tests.support.feeds import Desk, indexledger, write_feed

DAY = date(2024, 1, 8)


def read(folder, **tables):
    return read_feed(write_feed(folder, **tables)).submission


def values(submission):
    return {row.subject: row.content for row in submission.tables.data}


def test_each_filled_cell_is_a_row_and_numbers_have_one_spelling(tmp_path):
    found = read(tmp_path, data=f"date,id,Yield (%),Main activity\n{MON},A,1.50,none\n{MON},B,-2e1,\n{MON},C,,Oil")
    assert (found.problems, found.notes, check(found)) == ((), (), [])
    assert found.tables.data == (
        Datum(DAY, "A", "main_activity", "none"),
        Datum(DAY, "A", "yield", "1.5"),
        Datum(DAY, "B", "yield", "-20"),
        Datum(DAY, "C", "main_activity", "Oil"),
    )
    assert decode(Submission, encode(found)) == found


def test_decimal_commas_percent_signs_and_text_among_numbers(tmp_path):
    found = read(tmp_path, data=f"date;id;a;b;c\n{MON};A;1 234,5;5%;3\n{MON};B;NA;0,5%;<1")
    assert values(found) == {"A a": D("1234.5"), "A b": D("0.05"), "A c": 3, "B b": D("0.005"), "B c": "<1"}
    assert [(note.row, note.column, note.cause[:30]) for note in found.notes] == [
        (3, "a", "'NA' is read as an empty cell:"),
        (2, "b", "a number with a percent sign i"),
        (3, "c", "this column has numbers, but 1"),
    ]


@pytest.mark.parametrize(
    ("table", "text", "row", "column", "cause"),
    [
        ("data", f"date,id,a\n{MON},A,1\n{MON},A,2", 3, "value", "two rows for id 'A', column 'a'"),
        ("data", f"date,id,a b,A-B\n{MON},A,1,2", 1, "A-B", "two columns would be data.a_b"),
        ("data", f"date,id,a\n{MON},A,1e99", 2, "a", "more than 34 digits"),
        ("data", f"date,id,a\n{MON},A,5%\n{MON},B,7", 3, "a", "has no percent sign"),
        ("data", f"date,id,a\n{MON},A,#REF!", 2, "a", "a spreadsheet's error"),
        ("data", f"date,id,a,b\n{MON},A,1,2\n2024-13-45,A,1,2", 3, "date", "2024-13-45"),
        ("data", f"date,a\n{MON},1", 1, "id", "this column is missing"),
        ("data", "date,id," + ",".join(f"c{n}" for n in range(1001)), 1, "", "limit of 1,000 columns"),
        ("interest", f"date,currency,rate\n{MON},EUR,3.9", 2, "rate", "write 3.9% or 0.039"),
        ("interest", f"date,currency,rate\n{MON},GBX,0.05", 2, "currency", "give the rate of GBP"),
    ],
    ids=range(10),
)
def test_a_problem_names_its_cell(tmp_path, table, text, row, column, cause):
    [problem] = read(tmp_path, **{table: text}).problems
    assert (problem.file, problem.row, problem.column) == (f"{table}.csv", row, column) and cause in problem.cause


def test_interest_may_be_zero_or_negative(tmp_path):
    found = read(tmp_path, interest=f"date,currency,rate\n{MON},CHF,-0.75%\n{MON},JPY,0")
    assert found.tables.interest == (Interest(DAY, "CHF", D("-0.0075")), Interest(DAY, "JPY", D(0)))


def test_a_submission_that_skips_the_reader_is_checked():
    data = (Datum(DAY, "A", "Two words", "1"), Datum(DAY, "A", "a", "9" * 35), Datum(DAY, "A", "b", ""))
    problems = check(Submission(tables=Tables(data=data, interest=(Interest(DAY, "EUR", D(4)),))))
    assert [each.column for each in problems] == ["column", "value", "value", "rate"]


def test_a_snapshot_keeps_each_columns_value_in_force():
    rows = [Datum(date(year, 1, 2), "A", column, "1") for year, column in ((2019, "a"), (2020, "a"), (2018, "b"))]
    facts = Facts()
    facts.change(Tables(data=tuple(rows), interest=(rate := Interest(date(2019, 1, 2), "EUR", D(0)),)))
    restored = restore(recent(facts, DAY))
    assert (list(restored.data), restored.interest.on("EUR", DAY)) == (rows[1:], rate)


def test_they_enter_the_journal_under_a_listings_one_name(tmp_path):
    desk = Desk(tmp_path)
    feed = {
        "prices": steady(MON, TUE, ALPHA=10),
        "instruments": "id,aliases\nALPHA,AL.PA",
        "indices": definition('[weighting]\nscheme = "equal"'),
        "interest": f"date,currency,rate\n{MON},EUR,-0.005",
    }
    first = desk.run(**feed, data=f"date,id,a\n{MON},AL.PA,1\n{MON},ALPHAA,2")
    assert "their rows are not used: ALPHAA (did you mean ALPHA?)" in first.out + first.err
    verified = indexledger("verify", "--store", desk.store)
    assert verified.status == 0 and indexledger("audit", "--store", desk.store).status == 0
    desk.run(**feed, data=f"date,id,a\n{MON},ALPHA,1.0")
    assert indexledger("verify", "--store", desk.store).out == verified.out
