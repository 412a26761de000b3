"""Ruling 7. A is at 10 and B at 30, 100 shares each, so M = 4000. A does not trade on Wednesday, its ex-date."""

import datetime as dt
from fractions import Fraction as F

import pytest

from indexledger.methodology.actions.action_calendar import ActionCalendar
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.rows import Action, Tables
from tests.support.cases import MON, TUE, WED, action, close_to, follow

PRICES = f"date A B N\n{MON} 10 30 -\n{TUE} 10 30 -\n{WED} - 30 4"
TENDER = action("tender", "A", WED, percent=20, price=15)


@pytest.mark.parametrize("step", [1, -1])
def test_the_calendar_keeps_the_order_of_the_ruling_whatever_the_ids_of_the_actions(step):
    order = "dividend scrip_dividend special_dividend other_rights spin_off rights tender bonus split".split()  # noqa: SIM905
    day, facts = dt.date.fromisoformat(WED), Facts()
    facts.change(Tables(actions=tuple(Action(str(n), "A", kind, day) for n, kind in enumerate(order[::step]))))
    calendar = ActionCalendar(facts)
    assert [each.type for each in calendar.dividends[day] + calendar.ex_date[day]] == order


def test_rights_come_before_a_tender(desk):
    run = follow(desk, PRICES, TENDER, action("rights", "A", WED, new=1, old=4, price=5))
    # The rights give 125 shares at (4 x 10 + 5) / 5 = 9. The tender leaves 100 at (9 - 0.2 x 15) / 0.8 = 7.5.
    assert run.divisor_ratios("PX1") == close_to([F(4125, 4000), F(3750, 4125)])
    assert run.composition("PX1", column="weight")["A"] == close_to(F(750, 3750))


def test_a_spin_off_comes_before_rights(desk):
    spin_off = action("spin_off", "A", WED, new=1, old=2, other_id="N", price=4)
    run = follow(desk, PRICES, action("rights", "A", WED, new=1, old=4, price=3), spin_off)
    # The 100 shares get 50 of N, and fall to 8. The rights then bring in 25 x 3.
    assert run.composition("PX1") == {"A": 125, "B": 100, "N": 50}
    assert run.divisor_ratios("PX1") == close_to([F(4075, 4000)])


def test_a_tender_comes_before_a_bonus_issue(desk):
    run = follow(desk, PRICES, action("bonus", "A", WED, new=1, old=4), TENDER)
    # The company buys 20 shares at 15, and not 25.
    assert run.divisor_ratios("PX1") == close_to([F(3700, 4000)])
    assert run.composition("PX1")["A"] == 100
