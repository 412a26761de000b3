"""Rulings 1, 5, 19 and 39, and the shipped calendar."""

import datetime as dt

import pytest

from indexledger.definitions.calendar import shipped_calendar
from indexledger.definitions.loader import shipped_definitions
from indexledger.methodology.model.calendar import Calendar
from indexledger.methodology.model.catalogue import Catalogue
from indexledger.methodology.model.schedule import reviews_from
from indexledger.methodology.model.selection_rules import Review
from scripts import generate_calendar
from tests.support.cases import (
    CUT_OFF,
    EFFECTIVE,
    MON,
    THU,
    TUE,
    WED,
    WEIGHTING,
    close_to,
    decision,
    definition,
    held,
    steady,
    trading_days,
)
from tests.support.feeds import SMALLEST_INDEX, grid


@pytest.mark.parametrize(
    ("code", "year", "month", "annual", "dates"),
    [
        ("PX1", 2024, 9, True, "08-23 09-12 09-18 09-20"),
        ("PX1", 2024, 3, False, "02-16 03-07 03-13 03-15"),
        ("PX1", 2024, 6, False, "05-24 06-13 06-19 06-21"),
        ("PX1", 2024, 12, False, "11-22 12-12 12-18 12-20"),
        # The third Friday is Good Friday, and February has five Fridays.
        ("PX1", 2008, 3, False, "02-22 03-12 03-18 03-20"),
        ("C20EX", 2024, 9, True, "08-23 09-12 09-18 09-20"),
        ("WLENP", 2024, 3, True, "02-16 03-08 03-13 03-15"),
        ("FREOP", 2024, 9, False, "08-23 09-18 09-18 09-20"),
    ],
)
def test_review_dates(code, year, month, annual, dates):
    rule = Catalogue(shipped_definitions()).first(code).review
    found = next(reviews_from(rule, Calendar(shipped_calendar()), dt.date(year, month, 1)))
    steps = found.cut_off, found.announcement, found.weighting, found.effective
    assert (found.annual, steps) == (annual, tuple(dt.date.fromisoformat(f"{year}-{day}") for day in dates.split()))


@pytest.mark.slow
def test_the_shipped_calendar_is_that_of_exchange_calendars():
    assert generate_calendar.TARGET.read_text() == generate_calendar.table()


def test_a_user_can_add_and_remove_trading_days(desk):
    prices = grid(f"date A\n{MON} 10\n{TUE} 11\n{WED} 12\n2024-01-13 13")
    calendar = f"date,trading\n{TUE},no\n2024-01-13,yes"
    run = desk.run(prices=prices, calendar=calendar, indices=SMALLEST_INDEX.format(MON))
    assert [day[-2:] for day, _ in run.levels] == ["08", "10", "11", "12", "13"]


@pytest.mark.parametrize(
    ("options", "tables", "start"),
    [
        (["--from", THU], {"start": f"date,series,level\n{WED},MYEW,5", "constituents": held("MYEW", TUE, A=1)}, THU),
        ([], {"start": f"date,series,level\n{WED},MYEW,5", "constituents": held("MYEW", TUE, A=1)}, WED),
        ([], {"constituents": held("MYEW", TUE, A=1)}, TUE),
        ([], {}, MON),
        (["--from", "2024-01-14"], {}, "2024-01-12"),
    ],
)
def test_the_start_day(desk, options, tables, start):
    run = desk.run(*options, prices=steady(MON, "2024-01-16", A=10), indices=SMALLEST_INDEX.format(MON), **tables)
    assert min(run.levels)[0] == start


def test_a_composition_given_before_the_start_day_is_carried_up_to_it(desk):
    prices = grid(f"date A B\n{MON} 10 30\n{TUE} 5 30\n{WED} 5 30")
    split = f"action_id,id,type,date,new,old\nS,A,split,{TUE},2,1"
    run = desk.run(
        "--index",
        "PX1",
        "--no-reviews",
        "--from",
        WED,
        prices=prices,
        actions=split,
        constituents=held("PX1", A=100, B=100),
    )
    assert run.composition("PX1", WED) == {"A": 200, "B": 100}


@pytest.mark.parametrize(("start", "reviewed"), [("2024-02-15", True), (CUT_OFF, False)])
def test_a_review_whose_cut_off_is_not_after_the_start_day_is_skipped(desk, start, reviewed):
    prices = steady("2024-02-15", CUT_OFF, A=10, B=10) + steady("2024-02-19", "2024-03-18", A=20, B=10)
    run = desk.run(prices=prices, indices=SMALLEST_INDEX.format(start))
    assert run.composition("MYEW")["A"] == (25_000_000 if reviewed else 50_000_000)


def test_the_smallest_index_takes_every_priced_listing_at_equal_weights_of_the_weighting_day(desk):
    prices = steady(MON, WEIGHTING, A=10, B=30) + steady("2024-03-14", "2024-03-18", A=20, B=30)
    prices += (
        steady(CUT_OFF, EFFECTIVE, C=7)
        + steady("2024-03-18", "2024-03-18", C=14)
        + steady("2024-02-19", "2024-03-18", D=1)
    )
    run = desk.run(prices=prices, indices=SMALLEST_INDEX.format(MON))
    assert run.composition("MYEW", MON) == {"A": 50_000_000, "B": 16_666_667}
    assert run.composition("MYEW", EFFECTIVE) == {"A": 33_333_333, "B": 11_111_111, "C": 47_619_048}
    level = 1000 * (1_000_000_000 + 500_000_010) / (500_000_000 + 500_000_010)
    value = 666_666_660 + 333_333_330 + 333_333_336
    assert run.series("MYEW")[-2:] == close_to([level, level * (value + 333_333_336) / value])


def test_a_given_composition_replaces_the_engines_own_and_weights_on_any_scale_stand_in_for_shares(desk):
    prices = grid(f"date A B\n{MON} 10 30\n{TUE} 10 30\n{WED} 20 30")
    weights = f"date,index,id,weight\n{TUE},MYEW,A,3\n{TUE},MYEW,B,9"
    run = desk.run("--from", MON, prices=prices, constituents=weights, indices=SMALLEST_INDEX.format(MON))
    assert run.composition("MYEW", TUE, "weight") == close_to({"A": 0.25, "B": 0.75})
    assert run.series("MYEW") == close_to([1000, 1000, 1250])


MONTHLY = f"[review]\nmonths = {list(range(1, 13))}\n"
EQUAL = '[weighting]\nscheme = "equal"\n'


def cut_offs(run):
    return sorted({row["date"][5:] for row in run.rows("reviews")})


def test_no_monthly_review_is_skipped(desk):
    """March, May, August and November 2024 have five Fridays. In the others the penultimate one is the third."""
    run = desk.run(
        prices=steady(MON, MON, A=10) + steady("2024-12-23", "2024-12-23", A=10), indices=definition(MONTHLY + EQUAL)
    )
    after_the_start = "01-22 02-19 03-22 04-22 05-24 06-24 07-22 08-23 09-23 10-21 11-22 12-23"
    assert cut_offs(run) == ["01-08", *after_the_start.split()]


def test_a_monthly_index_is_reset_in_march_too(desk):
    prices = steady(MON, "2024-02-20", A=8, B=10) + steady("2024-02-21", EFFECTIVE, A=10, B=10)
    run = desk.run(prices=prices + steady("2024-03-18", "2024-03-18", A=12, B=10), indices=definition(MONTHLY + EQUAL))
    assert run.series("OWN")[-2:] == close_to([1125, 1125 * 1.1])


def test_januarys_cut_off_moves_past_decembers_effective_day():
    rule = Review(months=(1, 12), annual_month=12)
    found = next(reviews_from(rule, Calendar(shipped_calendar()), dt.date(2025, 1, 1)))
    assert (str(found.cut_off), str(found.effective)) == ("2024-12-23", "2025-01-17")


@pytest.mark.parametrize(("reopens", "effective"), [("2024-03-14", EFFECTIVE), ("2024-03-18", "2024-03-18")])
def test_a_cut_off_that_moves_past_other_steps_takes_them_along(desk, reopens, effective):
    closed = [{"date": day, "trading": "no"} for day in trading_days("2024-02-19", reopens)[:-1]]
    prices = steady(MON, CUT_OFF, A=10, B=10) + steady(reopens, "2024-03-19", A=20, B=10)
    run = desk.run(prices=prices, calendar=closed, indices=definition(MONTHLY + EQUAL))
    assert cut_offs(run)[-1] == reopens[5:]
    assert run.composition("OWN", effective) == {"A": 25_000_000, "B": 50_000_000}


def test_a_decision_belongs_to_one_monthly_review(desk):
    decisions = [decision("exclude", "A", "2024-02-01", "OWN"), decision("exclude", "B", "2024-02-19", "OWN")]
    prices = steady(MON, "2024-04-19", A=10, B=10, C=10)
    run = desk.run(prices=prices, decisions=decisions, indices=definition(MONTHLY + EQUAL))
    assert ["".join(run.composition("OWN", day)) for day in (CUT_OFF, EFFECTIVE, "2024-04-19")] == ["BC", "AC", "ABC"]


def test_a_change_of_months_drops_no_review_and_repeats_no_decision(desk):
    """July's cut-off would be June's effective day, though June is no review month by then."""
    change = "[[changes]]\nfrom = 2024-06-03\nreview.months = [7, 9]"
    run = desk.run(
        prices=steady("2024-05-02", "2024-07-19", A=10, B=10),
        decisions=[decision("exclude", "A", "2024-05-10", "OWN")],
        indices=definition(EQUAL + change, base_date="2024-05-02"),
    )
    assert cut_offs(run) == ["05-02", "05-24", "06-24"]
    assert ["".join(run.composition("OWN", day)) for day in ("2024-06-21", "2024-07-19")] == ["B", "AB"]


def test_a_decision_after_the_weighting_day_is_refused_even_if_the_months_have_changed_since_the_cut_off(desk):
    change = "[[changes]]\nfrom = 2024-03-01\nreview = { months = [9] }"
    tables = {"prices": steady("2024-02-14", "2024-03-14", A=10, B=20)}
    tables["indices"] = definition(f'[weighting]\nscheme = "equal"\n{change}', base_date="2024-02-14")
    refused = desk.run("--index", "OWN", status=2, decisions=[decision("exclude", "A", "2024-03-14", "OWN")], **tables)
    assert "can be revised until its weighting day, 2024-03-13" in refused.err
