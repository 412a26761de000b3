"""Rulings 6 and 14 to 18. A is at 10 and B at 30, 100 shares each, so M = 4000. X, at 20, is outside."""

from fractions import Fraction as F

import pytest

from tests.support.cases import FRI, MON, THU, TUE, WED, action, close_to, follow, held, steady

WEEK = steady(MON, FRI, A=10, B=30, C=5, X=20)


def bid(target="A", acquirer="X", **terms):
    return action("takeover", target, TUE, **{"new": 1, "old": 2, "other_id": acquirer, **terms})


@pytest.mark.parametrize(("terms", "day"), [({}, WED), ({"effective": THU}, THU)])
def test_a_cash_bid_removes_the_target_at_its_last_price_after_the_next_close(desk, terms, day):
    run = follow(desk, WEEK, action("takeover", "A", TUE, amount=15, **terms))
    assert [(row["date"], row["timing"], row["reason"]) for row in run.divisors("PX1")] == [
        (day, "after_close", "takeover")
    ]
    assert (run.composition("PX1"), run.series("PX1")) == ({"B": 100}, [1000] * 5)


@pytest.mark.parametrize(("cash", "in_shares"), [("4.99", True), (5, True), ("5.01", False)])
def test_a_bid_is_in_shares_from_three_quarters_of_the_offer_on_the_day_of_its_terms(desk, cash, in_shares):
    prices = steady(MON, MON, A=10, B=30, X=30) + steady(TUE, FRI, A=10, B=30, X=20)
    run = follow(desk, prices, bid(amount=cash, terms_date=MON))
    assert run.composition("PX1") == ({"B": 100, "X": 50} if in_shares else {"B": 100})
    assert run.divisor_ratios("PX1") == close_to([4000 / (4000 + 100 * F(cash)) if in_shares else F(3, 4)])


def test_an_acquirer_from_outside_takes_the_targets_factors_and_the_divisor_stays(desk):
    run = follow(desk, WEEK, bid(new=3, old=5), constituents=held("PX1", A=(500, 0.5, 0.4), B=100))
    assert [run.composition("PX1", column=column)["X"] for column in ("shares", "free_float", "capping")] == close_to(
        [300, 0.5, 0.4]
    )
    assert run.divisors("PX1") == []
    # The target counts at the offer, 12 and not 10, from the next close.
    assert run.series("PX1") == [1000, 1000, 1000, 1050, 1050]


def test_an_acquirer_inside_keeps_its_factors_and_the_divisor_moves_for_the_difference_in_f(desk):
    run = follow(desk, WEEK, bid(), constituents=held("PX1", A=(100, 0.6), B=100, X=(100, 0.3, 0.5)))
    assert run.composition("PX1") == {"B": 100, "X": 200}
    assert run.divisor_ratios("PX1") == close_to([F(3000 + 600, 3000 + 600 + 300)])


@pytest.mark.parametrize(
    ("terms", "instruments", "members"),
    [
        ({}, "id,market\nX,XAMS", {"B"}),
        ({"qualifies": "yes"}, "id,market\nX,XAMS", {"B", "X"}),
        ({"qualifies": "no"}, "id\nX", {"B"}),
    ],
)
def test_the_target_just_leaves_if_the_acquirer_does_not_qualify(desk, terms, instruments, members):
    assert set(follow(desk, WEEK, bid(**terms), instruments=instruments).composition("PX1")) == members


def test_an_acquirer_with_no_free_float_does_not_qualify(desk):
    run = follow(desk, WEEK, bid(), constituents=held("PX1", A=100, B=100, X=(100, 0)))
    assert run.composition("PX1") == {"B": 100, "X": 100}


def test_an_acquirer_that_leaves_at_the_same_close_does_not_qualify(desk):
    assert follow(desk, WEEK, bid(), action("delisting", "X", WED)).composition("PX1") == {"B": 100}


def test_an_acquirer_in_another_tier_qualifies_nowhere_in_the_family_nor_in_the_exporters(desk):
    tiers = held("PX1", A=100, B=100) + held("CN20", X=100) + held("CACT", A=100, B=100, X=100)
    others = held("C20EX", A=100, B=100) + held("FRENPF", A=100, B=100)
    run = follow(desk, WEEK, bid(qualifies="yes"), constituents=tiers + others)
    assert run.composition("PX1") == run.composition("C20EX") == {"B": 100}
    assert run.composition("CACT") == {"B": 100, "X": 100}
    assert run.composition("FRENPF") == {"B": 100, "X": 50}


def test_an_acquirer_of_several_targets_enters_once_and_in_one_tier(desk):
    prices = steady(MON, FRI, A=10, B=30, C=5, D=8, E=1, X=20)
    tiers = held("PX1", A=(100, 0.5), B=100, C=100) + held("CN20", D=100, E=100)
    run = follow(desk, prices, bid("D", new=2, old=5), bid("C", new=1, old=4), bid("A"), constituents=tiers)
    assert run.composition("PX1") == {"B": 100, "X": 50 + 25 * 2}
    assert run.composition("CN20") == {"E": 100}


def test_an_acquirer_with_no_price_yet_is_worth_what_the_target_implies(desk):
    prices = steady(MON, WED, A=10) + steady(MON, FRI, B=30) + steady(FRI, FRI, X=24)
    assert follow(desk, prices, bid()).series("PX1") == [1000, 1000, 1000, 1000, 1050]


@pytest.mark.parametrize(
    ("kind", "terms", "price"),
    [
        ("delisting", {}, 10),
        ("delisting", {"price": 4}, 4),
        ("delisting", {"price": 0}, 0),
        ("suspension_removal", {}, 0),
        ("suspension_removal", {"price": 4}, 4),
    ],
)
def test_a_removal_at_a_set_price_leaves_that_close_and_shows_in_the_next(desk, kind, terms, price):
    run = follow(desk, WEEK, action(kind, "A", TUE, **terms))
    assert run.series("PX1")[:3] == close_to([1000, 1000, F(3000 + 100 * price, 4)])
    assert len(run.divisors("PX1")) == (price > 0)


def test_all_the_removals_of_one_close_are_one_adjustment(desk):
    removals = action("suspension_removal", "A", TUE), action("delisting", "C", TUE)
    run = follow(desk, WEEK, *removals, constituents=held("PX1", A=100, B=100, C=200))
    assert [row["id"] for row in run.divisors("PX1")] == ["A C"]
    assert run.divisor_ratios("PX1") == close_to([F(3000, 4000)])


def test_a_member_that_is_suspended_or_becomes_ineligible_stays_at_its_last_price(desk):
    prices = steady(MON, MON, A=10) + steady(MON, FRI, B=30)
    run = follow(desk, prices, action("suspension", "A", TUE), instruments=f"id,flags,from\nB,penalty_bench,{TUE}")
    assert (run.composition("PX1"), run.series("PX1")) == ({"A": 100, "B": 100}, [1000] * 5)


def test_an_index_left_with_no_member_stops(desk):
    run = follow(desk, WEEK, action("delisting", "A", TUE), action("delisting", "B", TUE), status=3)
    assert "no value" in run.err
