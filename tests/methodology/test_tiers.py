"""Ruling 26, and the decisions that bear on a review. Company n is the n-th by cap and by turnover."""

import pytest

from tests.support.cases import CUT_OFF, EFFECTIVE, MON, WEIGHTING, action, decision, held
from tests.support.feeds import indexledger

TIERS = ("PX1", "CN20", "CACMD", "CACS")
UNIONS = {"CACLG": TIERS[:2], "PX4": TIERS[:3], "CACMS": TIERS[2:], "CACT": TIERS}


def name(number):
    return f"C{number:03}"


def span(first, last):
    return set(range(first, last + 1))


IN_ORDER = {"PX1": span(1, 40), "CN20": span(41, 60), "CACMD": span(61, 120), "CACS": span(121, 130)}


def review(desk, status=0, tables=(), **current):
    """The tiers after the March review, given those before it."""
    current = IN_ORDER | current
    current |= {union: set().union(*(current[tier] for tier in tiers)) for union, tiers in UNIONS.items()}
    run = desk.run(
        *(option for code in current for option in ("--index", code)),
        prices=[
            {"date": day, "id": name(n), "close": 500 - n, "volume": 1000}
            for day in (MON, EFFECTIVE)
            for n in span(1, 130)
        ],
        shares=[{"date": MON, "id": name(n), "shares": 1000} for n in span(1, 130)],
        constituents=[
            row for code, members in current.items() for row in held(code, **{name(n): 1000 for n in members})
        ],
        status=status,
        **dict(tables),
    )
    if status:
        return run
    after = {code: {int(id[1:]) for id in run.composition(code, EFFECTIVE)} for code in current}
    for union, tiers in UNIONS.items():
        assert sorted(after[union]) == sorted(number for tier in tiers for number in after[tier])
    return after | {"run": run}


def test_tiers_take_the_ranking_in_order(desk):
    after = review(desk)
    assert {tier: after[tier] for tier in TIERS} == IN_ORDER


@pytest.mark.parametrize(("member", "stays"), [(45, True), (46, False)])
def test_a_member_of_the_cac_40_keeps_its_place_down_to_forty_fifth(desk, member, stays):
    after = review(desk, PX1=span(1, 39) | {member}, CN20=span(40, 60) - {member})
    assert after["PX1"] == span(1, 39) | {member if stays else 40}


@pytest.mark.parametrize(("outsider", "enters"), [(35, True), (36, False)])
def test_an_outsider_pushes_a_member_out_only_from_thirty_fifth(desk, outsider, enters):
    after = review(desk, PX1=span(1, 41) - {outsider}, CN20=span(42, 60) | {outsider})
    assert after["PX1"] == (span(1, 40) if enters else span(1, 41) - {outsider})


@pytest.mark.parametrize(("member", "stays"), [(65, True), (66, False)])
@pytest.mark.parametrize("tier", ["PX1", "CN20"])
def test_the_next_20_gives_priority_to_its_own_and_to_those_from_above(desk, tier, member, stays):
    before = {"PX1": span(1, 40), "CN20": span(41, 59), "CACMD": span(60, 120) - {member}}
    before[tier] |= {member}
    assert review(desk, **before)["CN20"] == span(41, 59) | {member if stays else 60}


@pytest.mark.parametrize(("member", "stays"), [(125, True), (126, False)])
def test_the_mid_60_has_a_buffer_down_to_sixty_fifth(desk, member, stays):
    after = review(desk, CACMD=span(61, 119) | {member}, CACS=span(120, 130) - {member})
    assert after["CACMD"] == span(61, 119) | {member if stays else 120}


def test_a_vacancy_after_the_cut_off_is_not_refilled(desk):
    assert review(desk, tables={"actions": [action("delisting", name(1), "2024-02-19")]})["PX1"] == span(2, 40)


def test_a_decision_before_the_cut_off_keeps_each_tier_at_its_size(desk):
    decisions = [
        decision("include", name(100), CUT_OFF),
        decision("exclude", name(1), "2024-02-01"),
        decision("exclude", name(2), CUT_OFF, "CACT"),
    ]
    after = review(desk, tables={"decisions": decisions})
    assert after["PX1"] == span(3, 41) | {100}
    assert after["CN20"] == {1} | span(42, 60)
    assert after["CACT"] == span(1, 130) - {2}
    outcomes = after["run"].candidates(CUT_OFF)
    assert outcomes[name(100)]["reason"] == f"include, decided for {CUT_OFF} by committee: minuted"
    assert "exclude" in outcomes[name(2)]["reason"]


def test_a_decision_revises_the_selection_until_the_weighting_day(desk):
    decisions = [decision("exclude", name(1), "2024-02-19"), decision("include", name(50), WEIGHTING)]
    after = review(desk, tables={"decisions": decisions})
    assert after["PX1"] == span(2, 40) | {50}
    assert after["CN20"] == span(41, 60) - {50}


@pytest.mark.parametrize("day", ["2024-03-14", EFFECTIVE])
def test_a_revision_after_the_weighting_day_is_refused(desk, day):
    run = review(desk, 2, {"decisions": [decision("exclude", name(1), day)]})
    assert (
        f"decisions.csv, row 2, column date: the review of PX1 that takes effect on {EFFECTIVE} can be revised until"
        in run.err
    )


def test_a_decision_to_include_a_company_that_is_gone_stops_the_review(desk):
    tables = {
        "decisions": [decision("include", name(99), CUT_OFF)],
        "actions": [action("delisting", name(99), "2024-02-01")],
    }
    assert "to include C099 cannot be followed" in review(desk, 3, tables).err


def test_a_company_that_changes_tier_is_told_why(desk):
    before = {
        "PX1": span(1, 40) - {3, 4, 5} | {41, 49, 70},
        "CN20": span(42, 60) - {49} | {3, 4},
        "CACMD": span(61, 120) - {70} | {128},
        "CACS": span(121, 130) - {128} | {5},
    }
    reasons = {int(id[1:]): row["reason"] for id, row in review(desk, **before)["run"].candidates(CUT_OFF).items()}
    left = "of those that the tiers above leave"
    assert {number: reasons[number] for number in (2, 3, 5, 41, 49, 70, 128)} == {
        2: "ranked ahead of the buffer zone",
        3: "it moves up from CN20 to PX1: ranked ahead of the buffer zone",
        5: "it moves up from CACS to PX1: ranked ahead of the buffer zone",
        41: "it leaves PX1: ranked 41, in the buffer zone of 36 to 45, but others filled its places first; "
        f"CN20 takes it: ranked 1 {left}",
        49: f"it leaves PX1: ranked 49, below the buffer zone of 36 to 45; CN20 takes it: ranked 9 {left}",
        70: "it leaves PX1: ranked 70, below the buffer zone of 36 to 45; "
        f"it misses CN20: ranked 30 {left}, below the buffer zone of 16 to 25; CACMD takes it: ranked 10 {left}",
        128: f"it leaves CACMD: ranked 68 {left}, below the buffer zone of 56 to 65; CACS takes it: ranked 8 {left}",
    }
    answer = indexledger("explain", "review", "PX1", name(49), "--store", desk.store)
    assert reasons[49] in " ".join(answer.out.split())
