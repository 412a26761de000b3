"""The table of corporate-action types. A is at 10 and B at 30, 100 shares each, so M = 4000."""

import datetime as dt
from fractions import Fraction as F

import pytest

from indexledger.methodology.actions.action_calendar import ActionCalendar
from indexledger.methodology.actions.action_types import ACTION_TYPES, RATIO, ActionType, Timing, UnknownActionType
from indexledger.methodology.actions.ex_date import Effect, price_less_cash, shares_after_split
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.paragraphs import Paragraphs
from indexledger.methodology.model.rows import Action, Tables
from tests.support.cases import MON, TUE, WED, action, close_to, decision, follow
from tests.support.feeds import indexledger

PRICES = f"date A B\n{MON} 10 30\n{TUE} - 30\n{WED} 12 30"


def price_after_return(action, price, cum):
    after = (price - action.amount) * action.old / action.new
    return Effect(
        action, price, after, "P' = (P - amount) / r", {"amount": action.amount, "r": action.new / action.old}
    )


@pytest.fixture
def capital_return(monkeypatch):
    """A type that the product does not have: cash is paid back, and the shares are consolidated."""
    entry = ActionType(
        timing=Timing.BEFORE_OPEN,
        order=35,
        paragraphs=Paragraphs("9.1", "9.2", "9.3", "ruling 99"),
        needs=("amount", *RATIO),
        price_rule=price_after_return,
        share_rule=shares_after_split,
    )
    monkeypatch.setitem(ACTION_TYPES, "capital_return", entry)


def test_one_entry_takes_a_new_type_from_the_feed_to_the_level(desk, capital_return):
    returned = action("capital_return", "A", TUE, amount=3, new=4, old=5)
    run = follow(desk, PRICES, returned, action("special_dividend", "A", TUE, amount=1))
    # The special dividend leaves 9. Then 3 are paid back, which leaves 80 shares at 7.5, so d = 3.6.
    assert [row["reason"] for row in run.divisors("PX1")] == ["special_dividend", "capital_return"]
    assert run.composition("PX1") == {"A": 80, "B": 100}
    assert run.series("PX1") == close_to([1000, 1000, (80 * 12 + 3000) / F("3.6")])
    explained = indexledger("explain", "divisor", "PX1", "--store", desk.store).out
    assert "CAC family 9.1; ruling 99" in explained
    assert "(9 - 3) / 0.8 = 7.5" in explained


def test_the_terms_of_a_new_type_are_checked(desk, capital_return):
    run = follow(desk, PRICES, action("capital_return", "A", TUE, new=4, old=5, percent=5), status=2)
    assert "type capital_return needs amount" in run.err
    assert "type capital_return takes no percent" in run.err


def test_a_feed_with_an_unknown_type_is_refused(desk):
    run = follow(desk, PRICES, action("capital_return", "A", TUE, amount=3), status=2)
    assert "'capital_return' is not a type of action" in run.err


def test_the_calendar_raises_on_an_unknown_type():
    facts = Facts()
    facts.change(Tables(actions=(Action("1", "A", "capital_return", dt.date(2024, 1, 9)),)))
    with pytest.raises(UnknownActionType, match="'capital_return' is not a type of action"):
        ActionCalendar(facts)


def test_a_treatment_that_no_type_has_is_refused(desk):
    run = follow(desk, PRICES, decisions=[decision("treat_as", "A", TUE, value="gift")], status=2)
    assert (
        "row 2, column value: treat_as needs one of cash_bid, dividend, new_shares, rights_only, share_bid" in run.err
    )


@pytest.mark.parametrize(
    ("entry", "lacking"),
    [
        ({"timing": Timing.BEFORE_OPEN, "order": 1}, "price rule"),
        ({"timing": Timing.REINVESTED}, "place in the order"),
        ({"timing": Timing.BEFORE_OPEN, "order": 1, "price_rule": price_less_cash}, "paragraphs"),
    ],
)
def test_an_incomplete_entry_is_refused(entry, lacking):
    with pytest.raises(ValueError, match=lacking):
        ActionType(**entry)


def test_no_two_types_share_a_place_in_the_order_or_a_treatment():
    places = [kind.order for kind in ACTION_TYPES.values() if kind.goes_ex]
    treatments = [value for kind in ACTION_TYPES.values() for value in kind.treatments]
    assert (len(set(places)), len(set(treatments))) == (len(places), len(treatments))


def test_a_snapshot_keeps_the_types_that_matter_after_their_date():
    passing = {name for name, kind in ACTION_TYPES.items() if not kind.is_lasting}
    assert passing == {"dividend", "scrip_dividend", "special_dividend", "other_rights", "rights", "tender"}
