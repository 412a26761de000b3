from datetime import date
from decimal import Decimal as D

import numpy as np
import pytest
from msgspec.structs import replace

from indexledger.eventlog.messages import Source, Submission
from indexledger.feed.validation import check
from indexledger.methodology.model import rows
from indexledger.methodology.model.closes import Closes, Column, Exact

DAY = date(2024, 1, 2)
STAKE = rows.Stake("H", "fund", D(5))


@pytest.mark.parametrize(
    ("table", "row", "column", "cause"),
    [
        ("instruments", rows.Instrument("A", currency="GBp"), "currency", "not a currency code"),
        ("instruments", rows.Instrument("A", market=""), "market", "a value is needed"),
        ("instruments", rows.Instrument(" A"), "id", "not an id"),
        ("instruments", rows.Instrument("A", flags=("holding", "big")), "flags", "'big' is not one of"),
        ("fx", rows.Rate(DAY, "USD", D(0)), "rate", "not above zero"),
        ("fx", rows.Rate(DAY, "USD", D("sNaN")), "rate", "not above zero"),
        ("fx", rows.Rate(DAY, "USD", D("1e999999999")), "rate", "more than 34 digits"),
        ("fx", rows.Rate(DAY, "EUR", D(2)), "rate", "can only be 1"),
        ("shares", rows.Shares(date(1, 1, 1), "A", D(1)), "date", "from 1970"),
        ("holdings", rows.Register(DAY, "A", (STAKE, STAKE)), "holder", "listed twice"),
        ("holdings", rows.Register(DAY, "A", (replace(STAKE, percent=D(101)),)), "percent", "0 to 100"),
        ("members", rows.MemberList(DAY, "U", ("A", "")), "id", "a value is needed"),
        ("withholding", rows.Withholding("FR", D(25)), "rate", "not a fraction"),
        ("constituents", rows.GivenComposition(DAY, "X", ()), "id", "no constituent"),
        ("constituents", rows.GivenComposition(DAY, "X", (rows.Constituent("A"),)), "shares", "shares for all"),
        ("launches", rows.Launch("X", date(9999, 1, 1)), "start", "to 2060"),
    ],
)
def test_a_bad_row_is_reported_once(table, row, column, cause):
    (problem,) = check(Submission(tables=rows.Tables(**{table: (row,)})))
    assert (problem.file, problem.row, problem.column) == (table, 1, column)
    assert cause in problem.cause


def test_a_second_row_for_a_key_is_placed_by_its_source():
    actions = rows.Action("A1", "A", "split", DAY), rows.Action("A1", "A", "split", date(2024, 2, 1))
    sources = Source("actions", "a.csv", (7,)), Source("actions", "b.csv", (9,))
    (problem,) = check(Submission(tables=rows.Tables(actions=actions), sources=sources))
    assert str(problem) == "b.csv, row 9: a second row for 'A1' on 2024-02-01"


def units(*values, scale=9, exact=()):
    return Column(scale, np.array(values, "<i8").tobytes(), exact)


def numbers(*values):
    return np.array(values, "<u4").tobytes()


GOOD = Closes(DAY, numbers(0, 1), units(5, 0, exact=(Exact(1, D("1e-10")),)), units(0, -1, scale=0))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"listings": b"abc"}, "listing numbers"),
        ({"listings": numbers(1, 0)}, "listing numbers"),
        ({"listings": numbers(0, 2)}, "listing numbers"),
        ({"close": Column()}, "0 bytes of units for 2 listings"),
        ({"close": units(1, 2, scale=2)}, "the scale is 2"),
        ({"close": units(1, 0)}, "'B' on 2024-01-02: '0' is not above zero"),
        ({"close": units(-1, 1)}, "'A' on 2024-01-02: a value is needed"),
        ({"close": units(1, 0, exact=(Exact(1, D(-1)),))}, "not above zero"),
        ({"close": units(1, 1, exact=(Exact(1, D(1)),))}, "exact values"),
        ({"close": units(1, 1, exact=(Exact(2, D(1)),))}, "exact values"),
        ({"volume": units(1, -2, scale=0)}, "not zero or more"),
        ({"date": date(2100, 1, 1)}, "to 2060"),
    ],
)
def test_malformed_closes(change, cause):
    assert check(Submission(listings=("A", "B"), closes=(GOOD,))) == []
    (problem,) = check(Submission(listings=("A", "B"), closes=(replace(GOOD, **change),)))
    assert cause in problem.cause


def test_listings_out_of_order_and_a_day_given_twice():
    causes = [each.cause for each in check(Submission(listings=("B", "A"), closes=(GOOD, GOOD)))]
    assert causes == ["the listings are not in ascending order, each once", "2 sets of closes for 2024-01-02"]
