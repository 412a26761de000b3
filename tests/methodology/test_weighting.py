"""Shares, free float and capping at a review of the CAC family (rulings 27 and 28). Every close is 10."""

from fractions import Fraction as F

import pytest

from tests.support.cases import (
    ANNUAL_CUT_OFF,
    ANNUAL_EFFECTIVE,
    ANNUAL_WEIGHTING,
    CUT_OFF,
    EFFECTIVE,
    MON,
    action,
    close_to,
    decision,
    definition,
    held,
    steady,
)

TEN = {f"S{n}": 1000 for n in range(10)}


def review(desk, listed, current, annual=False, more_prices=(), **tables):
    """`listed` has shares, or (shares, free float), at the cut-off; `current` is the CAC 40 before."""
    start, end = ("2024-08-01", ANNUAL_EFFECTIVE) if annual else (MON, EFFECTIVE)
    listed = {id: each if isinstance(each, tuple) else (each, 1) for id, each in listed.items()}
    tables["constituents"] = held("PX1", start, **current) + tables.get("constituents", [])
    run = desk.run(
        *("--index", "PX1"),
        prices=[{"date": day, "id": id, "close": 10, "volume": 10**6} for day in (start, end) for id in listed]
        + list(more_prices),
        shares=[
            {"date": start, "id": id, "shares": shares, "free_float": factor} for id, (shares, factor) in listed.items()
        ],
        **tables,
    )
    columns = [run.composition("PX1", end, column) for column in ("shares", "free_float", "capping", "weight")]
    return {id: [column[id] for column in columns] for id in columns[0]}


@pytest.mark.parametrize(
    ("listed", "after"),
    [
        ((1200, 0.55), (1000, 0.5)),
        ((1201, 0.55), (1201, 0.55)),
        ((800, 0.45), (1000, 0.5)),
        ((799, 0.45), (799, 0.45)),
        ((1001, 0.6), (1001, 0.6)),
        ((1001, 0.4), (1001, 0.4)),
    ],
)
def test_a_quarterly_review_refreshes_both_when_shares_move_over_a_fifth_or_free_float_two_bands(desk, listed, after):
    assert review(desk, TEN | {"A": listed}, TEN | {"A": (1000, 0.5)})["A"][:2] == close_to(list(after))


def test_a_company_that_enters_a_tier_is_refreshed_whatever_the_thresholds(desk):
    assert review(desk, TEN | {"A": (1001, 0.55)}, TEN, constituents=held("CN20", A=(1000, 0.5)))["A"][:2] == close_to(
        [1001, 0.55]
    )


def test_the_annual_review_refreshes_all_and_resets_capping(desk):
    assert review(desk, TEN | {"A": (1001, 0.55)}, TEN | {"A": (1000, 0.5, 0.3)}, annual=True)["A"][:3] == close_to(
        [1001, 0.55, 1]
    )


@pytest.mark.parametrize(
    ("listed", "capping"), [((2000, 0.5), 0.4), ((1000, 0.8), 0.5), ((500, 0.5), 1), ((1100, 0.5), 0.8)]
)
def test_a_capped_company_keeps_its_capped_shares_at_a_quarterly_review_with_f_at_most_one(desk, listed, capping):
    assert review(desk, TEN | {"A": listed}, TEN | {"A": (1000, 0.5, 0.8)})["A"][2] == close_to(capping)


@pytest.mark.parametrize(("shares", "capping"), [(2999, 1), (3000, 1), (3001, F(3000, 3001))])
def test_a_weight_over_fifteen_percent_is_capped(desk, shares, capping):
    others = {f"S{n}": 1000 for n in range(17)}
    assert review(desk, others | {"A": shares}, others, annual=True)["A"][2] == close_to(capping)


def test_capping_is_repeated_until_no_weight_is_over(desk):
    # B is 2.7% at first, and 19.6% once A is capped. Both at 15% leave 70% to the other 10,000.
    after = review(desk, TEN | {"A": 100_000, "B": 3000}, TEN, annual=True)
    assert [after[id][2] for id in ("A", "B", "S0")] == close_to([F(15, 70) / 10, F(15, 70) * F(10, 3), 1])
    assert [after[id][3] for id in ("A", "B", "S0")] == close_to([0.15, 0.15, 0.07])


def test_capping_is_on_the_closes_of_the_weighting_day(desk):
    closes = {ANNUAL_CUT_OFF: 5, ANNUAL_WEIGHTING: 40}
    after = review(
        desk, TEN | {"A": 1000}, TEN, True, [{"date": day, "id": "A", "close": close} for day, close in closes.items()]
    )
    assert after["A"][2] == close_to(F(15, 85) * 100_000 / 40_000)


def test_a_quarterly_review_caps_only_those_it_adds(desk):
    after = review(desk, TEN | {"OLD": 7000, "NEW": 9000}, TEN | {"OLD": 7000})
    assert [after["NEW"][2:], after["OLD"][2:]] == [close_to([F(1, 3), 0.15]), close_to([1, 0.35])]


@pytest.mark.parametrize(("count", "weights"), [(6, [F(1, 6)] * 2), (7, [0.1, 0.15])])
def test_under_seven_members_the_annual_review_caps_to_equal_weights(desk, count, weights):
    listed = {f"S{n}": 1000 * 3**n for n in range(count)}
    after = review(desk, listed, {"S0": 1000}, annual=True)
    assert [after["S0"][3], after["S5"][3], after["S0"][2]] == close_to([*weights, 1])


def test_a_company_with_no_free_float_is_selected_with_no_weight(desk):
    assert review(desk, TEN | {"A": (1000, 0.02)}, TEN, annual=True)["A"] == [1000, 0, 1, 0]


def test_actions_after_the_cut_off_apply_to_the_pending_composition(desk):
    actions = [
        action("split", "A", "2024-02-19", new=2, old=1),
        action("rights", "B", "2024-03-14", new=1, old=4, price=5),
        action("takeover", "C", "2024-03-01", new=1, old=2, other_id="S0"),
    ]
    after = review(desk, TEN | {"A": 300, "B": 400, "C": 600}, TEN, actions=actions)
    assert {id: after[id][0] for id in after if id not in TEN or id == "S0"} == {"A": 600, "B": 500, "S0": 1300}


@pytest.mark.parametrize("day", [CUT_OFF, "2024-03-01"])
def test_a_decision_keeps_the_share_count_after_a_merger(desk, day):
    after = review(
        desk, TEN | {"A": (1500, 0.8)}, TEN | {"A": (1000, 0.5)}, decisions=[decision("keep_shares", "A", day)]
    )
    assert after["A"][:2] == close_to([1000, 0.8])


@pytest.mark.parametrize(("cap_at", "weight"), [("annual", 0.5), ("every_review", 0.25)])
def test_cap_at_says_whether_a_quarterly_review_caps_a_member_again(desk, cap_at, weight):
    """Five start at 20%. A's price then rises fourfold, to half of the index."""
    others = dict.fromkeys("BCDE", 10)
    run = desk.run(
        indices=definition(f'[weighting]\nscheme = "free_float"\ncap = 0.25\ncap_at = "{cap_at}"'),
        prices=steady(MON, MON, A=10, **others) + steady(CUT_OFF, EFFECTIVE, A=40, **others),
        shares=[{"date": MON, "id": id, "shares": 1000} for id in "ABCDE"],
    )
    assert run.composition("OWN", EFFECTIVE, "weight") == close_to(
        {"A": weight} | dict.fromkeys(others, (1 - weight) / 4)
    )
    assert any(row["kind"] == "weight_above_cap" for row in run.rows("warnings")) == (cap_at == "annual")
