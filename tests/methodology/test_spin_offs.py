"""Ruling 13. A is at 10 and B at 30, 100 shares each. A hands out one N for every two shares."""

from fractions import Fraction as F

import pytest

from tests.support.cases import (
    CUT_OFF,
    EFFECTIVE,
    MON,
    THU,
    TUE,
    WED,
    WEIGHTING,
    action,
    close_to,
    decision,
    follow,
    held,
    steady,
)
from tests.support.feeds import SMALLEST_INDEX

LATE_LISTING = f"date A B N\n{MON} 10 30 -\n{TUE} 8 30 -\n{WED} 8 30 4\n{THU} 8 30 6"


def spin_off(date=TUE, kind="spin_off", **terms):
    return action(kind, "A", date, new=1, old=2, other_id="N", **terms)


@pytest.mark.parametrize(("terms", "tuesday"), [({"price": 4}, 1000), ({}, 950)])
def test_the_new_company_enters_at_its_estimate_or_at_zero_and_the_divisor_stays(desk, terms, tuesday):
    run = follow(desk, LATE_LISTING, spin_off(**terms), constituents=held("PX1", A=(500, 0.5, 0.4), B=100))
    assert run.series("PX1") == [1000, tuesday, 1000, 1025]
    assert [run.composition("PX1", column=column)["N"] for column in ("shares", "free_float", "capping")] == close_to(
        [250, 0.5, 0.4]
    )
    assert run.divisors("PX1") == []


def test_an_estimate_in_the_new_companys_currency_comes_off_a_parent_that_does_not_trade(desk):
    prices = f"date A B N\n{MON} 10 30 -\n{TUE} - 30 -\n{WED} - 30 10"
    run = follow(
        desk,
        prices,
        spin_off(price=8),
        index="EZENP",
        instruments="id,currency\nN,USD",
        fx=f"date,currency,rate\n{MON},USD,2",
    )
    assert run.series("EZENP") == [1000, 1000, 1012.5]


@pytest.mark.parametrize(
    ("index", "instruments", "terms", "stays"),
    [
        ("PX1", "id,market\nN,XAMS", {}, False),
        ("PX1", "id,market,flags\nN,XAMS,french_presence", {}, True),
        ("PX1", "id,flags\nN,holding", {}, False),
        ("PX1", "id,market\nN,XAMS", {"qualifies": "yes"}, True),
        ("PX1", "id\nN", {"qualifies": "no"}, False),
        ("PX1", "id\nN", {"kind": "other_rights"}, False),
        ("C20EX", "id,flags\nN,auction_only", {}, False),
        ("FRENPF", "id,icb\nN,60101010", {}, True),
        ("FREOP", "id,icb\nN,60101010", {}, False),
        ("EZENP", "id,market\nN,XAMS", {}, True),
        ("EZENP", "id,market\nN,XLON", {}, False),
        ("WLENP", "id,market\nN,XLON", {}, True),
        ("WLENP", "id,market\nN,XTKS", {}, False),
    ],
)
def test_one_that_does_not_qualify_leaves_after_its_first_day_with_a_price(desk, index, instruments, terms, stays):
    run = follow(desk, LATE_LISTING, spin_off(**terms), index=index, instruments=instruments)
    assert ("N" in run.composition(index)) == stays
    assert [(row["date"], row["timing"], row["id"]) for row in run.divisors(index)] == (
        [] if stays else [(WED, "after_close", "N")]
    )
    assert run.levels[THU, index] == close_to(1025 if stays else 1000)


def test_a_parent_that_no_longer_qualifies_leaves_after_the_ex_date(desk):
    run = follow(desk, LATE_LISTING, spin_off(price=4), instruments=f"id,flags,from\nA,holding,{TUE}")
    assert [(row["date"], row["id"]) for row in run.divisors("PX1")] == [(TUE, "A")]
    assert run.divisor_ratios("PX1") == close_to([F(3200, 4000)])
    assert run.composition("PX1") == {"B": 100, "N": 50}


def test_if_neither_qualifies_the_parent_leaves_at_the_close_before(desk):
    run = follow(desk, LATE_LISTING, spin_off(WED, qualifies="no"), instruments=f"id,flags,from\nA,holding,{WED}")
    assert [(row["date"], row["timing"], row["id"]) for row in run.divisors("PX1")] == [(TUE, "after_close", "A")]
    assert run.composition("PX1") == {"B": 100}


def test_shares_of_a_company_that_is_already_a_member_add_to_its_holding(desk):
    prices = f"date A B N\n{MON} 10 30 4\n{TUE} 8 30 4"
    run = follow(desk, prices, spin_off(price=4), constituents=held("PX1", A=100, B=100, N=(100, 0.5)))
    assert (run.composition("PX1")["N"], run.series("PX1")) == (200, [1000, 1000])


def test_a_review_that_would_weigh_a_company_at_zero_stops_until_it_has_an_estimate(desk):
    feed = {
        "prices": steady(MON, CUT_OFF, A=10, B=30) + steady("2024-02-19", EFFECTIVE, A=8, B=30),
        "instruments": "id\nN",
        "actions": [spin_off("2024-02-19")],
        "indices": SMALLEST_INDEX.format(MON),
    }
    stopped = desk.run(status=3, **feed)
    assert f"{WEIGHTING} cannot be calculated for MYEW: N is still carried at zero" in stopped.err
    run = desk.run(decisions=[decision("set_price", "N", WEIGHTING, "*", 4)])
    assert run.composition("MYEW") == {"A": 41666667, "B": 11111111, "N": 83333333}


def test_a_review_that_would_drop_a_company_at_zero_stops(desk):
    shares = f"date,id,shares\n{MON},A,100\n{MON},B,100"
    prices = steady(MON, EFFECTIVE, volume=10, A=10, B=30)
    run = desk.run(
        "--index",
        "PX1",
        "--from",
        MON,
        status=3,
        prices=prices,
        shares=shares,
        instruments="id\nN",
        actions=[spin_off()],
        constituents=held("PX1", A=100, B=100),
    )
    assert f"{EFFECTIVE} cannot be calculated for PX1: N is still carried at zero" in run.err
