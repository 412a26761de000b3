"""Each invariant is shown to fail when a rule is made wrong. A is at 10 and B at 30, 100 shares each."""

from dataclasses import replace
from decimal import Decimal, localcontext

import pytest

from indexledger.methodology.actions import ex_date, removals
from indexledger.methodology.actions.action_types import ACTION_TYPES
from indexledger.methodology.actions.portfolio import Portfolio
from indexledger.methodology.model.errors import BrokenInvariant
from indexledger.methodology.model.events import Holding
from indexledger.projections.composition import weigh
from tests.support.cases import MON, THU, WED, action, follow, held, steady

PRICES = steady(MON, THU, A=10, B=30, N=4)
# EZENP is of another family, and does not hold A.
TWO_FAMILIES = held("PX1", A=100, B=100) + held("EZENP", B=100)


def halt_on_wednesday(desk, wrong):
    """Only the family that holds A halts, and it publishes nothing of that day."""
    run = follow(desk, PRICES, wrong, constituents=TWO_FAMILIES, status=3)
    assert (run.series("PX1"), run.series("EZENP")) == ([1000] * 2, [1000] * 4)
    assert f"{WED} cannot be calculated for PX1: an invariant of the calculation is broken" in run.err
    return run.err


def give_share_rule(monkeypatch, name, rule):
    monkeypatch.setitem(ACTION_TYPES, name, replace(ACTION_TYPES[name], share_rule=rule))


def test_a_split_must_keep_the_value_held(desk, monkeypatch):
    give_share_rule(monkeypatch, "split", ex_date.shares_after_bonus)
    assert "from 1000 to 1500" in halt_on_wednesday(desk, action("split", "A", WED, new=2, old=1))


def test_a_spin_off_must_keep_the_value_held(desk, monkeypatch):
    give_share_rule(monkeypatch, "spin_off", ex_date.shares_after_split)
    # 50 shares of A at 8, and 25 of N at 4.
    spin_off = action("spin_off", "A", WED, new=1, old=2, other_id="N", price=4)
    assert "from 1000 to 500" in halt_on_wednesday(desk, spin_off)


@pytest.mark.parametrize(
    ("terms", "levels"), [({}, "1000.000000 to 875.000000"), ({"price": 4}, "850.000000 to 800.000000")]
)
def test_a_removal_must_keep_the_level_but_for_a_set_price(desk, monkeypatch, terms, levels):
    remove = removals._remove

    def with_half_the_flow(*arguments):
        remove(*arguments)
        arguments[-1].flow /= 2

    monkeypatch.setattr(removals, "_remove", with_half_the_flow)
    assert f"moves the level from {levels}" in halt_on_wednesday(desk, action("delisting", "A", WED, **terms))


def test_an_action_must_not_leave_a_negative_holding(desk, monkeypatch):
    give_share_rule(monkeypatch, "special_dividend", lambda shares, *_: (-shares, "Q' = -Q"))
    assert "the holding of A is negative" in halt_on_wednesday(desk, action("special_dividend", "A", WED, amount=1))


@pytest.mark.parametrize("factors", [(-1, 1, 1), (1, -1, 1), (1, 1, -1)])
def test_a_new_composition_must_have_no_negative_holding(factors):
    with pytest.raises(BrokenInvariant, match="the holding of A is negative"):
        Portfolio.of([Holding("A", *map(Decimal, factors))])


def test_weights_must_sum_to_one():
    thirds = [Holding(listing, Decimal(1)) for listing in "ABC"], [Decimal(1)] * 3
    with localcontext(prec=34):
        assert weigh(*thirds) == (3, [Decimal("0." + "3" * 34)] * 3)
    with localcontext(prec=6), pytest.raises(BrokenInvariant, match=r"the weights sum to 0\.999999"):
        weigh(*thirds)
