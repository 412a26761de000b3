"""Ruling 41: one share of each member, whatever happens to it."""

from fractions import Fraction

import pytest

from tests.support.cases import (
    CUT_OFF,
    EFFECTIVE,
    MON,
    THU,
    TUE,
    WED,
    action,
    close_to,
    decision,
    definition,
    held,
    steady,
)
from tests.support.feeds import grid, indexledger

PRICE = definition('[weighting]\nscheme = "price"')
# Each action of a listing that closed at 100, and its price after it.
EX_DATE = {
    "split": ({"new": 4, "old": 1}, 25),
    "bonus": ({"new": 1, "old": 4}, 80),
    "rights": ({"new": 1, "old": 4, "price": 50}, 90),
    "special_dividend": ({"amount": 7}, 93),
    "other_rights": ({"new": 1, "old": 2, "other_id": "RIGHT", "price": 4}, 98),
    "spin_off": ({"new": 1, "old": 2, "other_id": "NEW", "price": 30}, 85),
    "tender": ({"percent": 20, "price": 140}, 90),
}
BIDS = [
    action("takeover", "T1", TUE, effective=WED, new=1, old=2, other_id="OUT", amount=5),
    action("takeover", "T2", TUE, effective=WED, new=1, old=1, other_id="OUT"),
    action("takeover", "T3", TUE, effective=WED, new=2, old=1, other_id="split"),
]
EVERY_ACTION = [action(kind, kind, WED, **terms) for kind, (terms, _) in EX_DATE.items()] + BIDS


def run_actions(desk, actions, **tables):
    """Each listing is named after its action, and closes at its adjusted price. The bids are at the targets' closes."""
    others = {"T1": 45, "T2": 80, "T3": 50, "OUT": 80}
    acted = {each["id"] for each in actions}
    after = {kind: price if kind in acted else 100 for kind, (_, price) in EX_DATE.items()}
    return desk.run(
        "--index",
        "OWN",
        indices=PRICE,
        prices=steady(MON, TUE, **dict.fromkeys(EX_DATE, 100), **others)
        + steady(WED, THU, **after, **others, NEW=30, RIGHT=4),
        constituents=held("OWN", **dict.fromkeys([*EX_DATE, "T1", "T2", "T3"], 1)),
        actions=actions,
        **tables,
    )


def test_every_action_moves_the_divisor_and_leaves_one_share_of_each(desk):
    run = run_actions(desk, EVERY_ACTION)
    assert run.series("OWN") == close_to([1000] * 4)
    for column in ("shares", "free_float", "capping"):
        assert run.composition("OWN", column=column) == dict.fromkeys([*EX_DATE, "OUT"], 1)
    value, expected = 875, []
    for _, (_, price) in sorted(EX_DATE.items()):
        expected.append(Fraction(value - 100 + price, value))
        value -= 100 - price
    assert run.divisor_ratios("OWN") == close_to([*expected, Fraction(value - 175 + 80, value)])
    text = indexledger("explain", "divisor", "OWN", WED, "--store", desk.store).out
    assert "holds one share of each member" in text
    assert "(1 x 25 - 1 x 100) x 1 x 1 / 1 = -75" in text and "80 - 1 x 1 x 1 x (0.5 x 80 + 5) = 35" in text
    assert indexledger("explain", "level", "OWN", WED, "--store", desk.store).status == 0


def test_a_decision_for_new_shares_adds_none(desk):
    rights = action("rights", "rights", WED, **EX_DATE["rights"][0])
    run = run_actions(desk, [rights], decisions=[decision("treat_as", "rights", WED, "OWN", "new_shares")])
    assert set(run.composition("OWN").values()) == {1}


def test_a_share_bid_counts_the_target_at_the_offer(desk):
    """The offer of 60 is 10 above the close, which lifts the level from 150 / 0.15 to 160 / 0.15."""
    bid = action("takeover", "T", MON, effective=TUE, new=3, old=5, other_id="A")
    run = desk.run(indices=PRICE, prices=steady(MON, WED, A=100, T=50), actions=[bid])
    assert run.series("OWN") == close_to([1000, 1000, Fraction(3200, 3)])


def test_a_spin_off_without_an_estimate_halts_until_it_has_one(desk):
    feed = {"indices": PRICE, "prices": grid(f"date A B\n{MON} 100 100\n{TUE} 70 100") + steady(TUE, TUE, N=30)}
    spin_off = action("spin_off", "A", TUE, new=1, old=1, other_id="N")
    assert "give it an estimated `price`" in desk.run(actions=[spin_off], status=3, **feed).err
    assert desk.run(actions=[spin_off | {"price": 30}], **feed).series("OWN") == close_to([1000, 1000])


def test_a_pending_composition_keeps_one_share_through_its_actions(desk):
    """C is added by the review, and splits and spins off before it takes effect."""
    run = desk.run(
        indices=PRICE,
        prices=steady(MON, EFFECTIVE, A=100)
        + steady(CUT_OFF, CUT_OFF, C=100)
        + steady(EFFECTIVE, EFFECTIVE, C=40, N=9),
        actions=[
            action("split", "C", "2024-03-14", new=2, old=1),
            action("spin_off", "C", EFFECTIVE, new=1, old=1, other_id="N"),
        ],
    )
    assert run.composition("OWN", EFFECTIVE) == {"A": 1, "C": 1}
    assert run.divisor_ratios("OWN") == close_to([1.4])


@pytest.mark.parametrize(
    ("rows", "warns"),
    [
        (held("OWN", A=1, B=(1, 1, 1)), False),
        (held("OWN", A=500, B=(1, 0.5)), True),
        ([{"date": MON, "index": "OWN", "id": id, "weight": 50} for id in "AB"], True),
    ],
)
def test_a_supplied_composition_gives_only_the_members(desk, rows, warns):
    run = desk.run(indices=PRICE, prices=grid(f"date A B\n{MON} 10 40\n{TUE} 20 40"), constituents=rows)
    assert run.series("OWN") == close_to([1000, 1200])
    assert ("supplied_figures_ignored" in {row["kind"] for row in run.rows("warnings")}) == warns
