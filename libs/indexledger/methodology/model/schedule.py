"""The review calendar (CAC family 5.1.2; CDP Environment 4.1.2; rulings 19 and 39)."""

import datetime as dt
from calendar import FRIDAY, monthrange
from collections.abc import Callable, Iterator
from itertools import product

from indexledger.methodology.model.calendar import Calendar
from indexledger.methodology.model.events import ReviewDates
from indexledger.methodology.model.selection_rules import Review
from indexledger.methodology.model.versioning import versioned

_WEEK = dt.timedelta(weeks=1)
_MONTH_END_CUT_OFF_DAYS = 6
# The `[review]` section that is in force on a day.
RuleOn = Callable[[dt.date], Review]


def reviews_around(rule_on: RuleOn, calendar: Calendar, year: int) -> Iterator[ReviewDates]:
    """The reviews of a year and of the years before and after it.

    Each follows the rule in force on the cut-off of ruling 19, even if that rule or ruling 39 then moves the cut-off.
    """
    previous_effective = dt.date.min
    for each_year, month in product((year - 1, year, year + 1), range(1, 13)):
        first = dt.date(each_year, month, 1)
        first_friday = first + dt.timedelta((FRIDAY - first.weekday()) % 7)
        cut_off = calendar.on_or_before(first_friday - 2 * _WEEK)
        if month in (rule := rule_on(cut_off)).months:
            last = first.replace(day=monthrange(each_year, month)[1])
            effective = calendar.on_or_before(
                {"third_friday": first_friday + 2 * _WEEK, "last_trading_day": last}[rule.day]
            )
            if (days := cut_off_days(rule)) is not None:
                cut_off = calendar.before(effective, days)
            cut_off = after_previous_review(cut_off, previous_effective, calendar)
            dates = _steps(rule, calendar, month == rule.annual_month, cut_off, effective)
            previous_effective = dates.effective
            yield dates


def cut_off_days(rule: Review) -> int | None:
    """The trading days from the cut-off to the effective day; None where ruling 19 sets the cut-off."""
    if rule.cut_off_days is None and rule.day == "last_trading_day":
        return _MONTH_END_CUT_OFF_DAYS
    return rule.cut_off_days


@versioned
def after_previous_review(cut_off: dt.date, previous_effective: dt.date, calendar: Calendar) -> dt.date:
    """Ruling 39: a cut-off on or before the previous review's effective day moves to the trading day after that."""
    return cut_off if cut_off > previous_effective else calendar.after(previous_effective)


def _steps(rule: Review, calendar: Calendar, annual: bool, cut_off: dt.date, effective: dt.date) -> ReviewDates:
    """A step that would come before the cut-off is taken on that day."""
    announcement = calendar.before(effective, rule.annual_announce_days if annual else rule.announce_days)
    weighting = calendar.before(effective, rule.weighting_days)
    return ReviewDates(annual, cut_off, max(announcement, cut_off), max(weighting, cut_off), max(effective, cut_off))


def reviews_from(rule: Review, calendar: Calendar, day: dt.date) -> Iterator[ReviewDates]:
    """The reviews under one rule that take effect on or after a day, up to the end of the next year."""
    return (dates for dates in reviews_around(lambda _: rule, calendar, day.year) if dates.effective >= day)


@versioned
def by_cut_off(rule_on: RuleOn, calendar: Calendar, year: int) -> dict[dt.date, ReviewDates]:
    """The reviews whose cut-off is in a year."""
    return {dates.cut_off: dates for dates in reviews_around(rule_on, calendar, year) if dates.cut_off.year == year}


def all_on(day: dt.date) -> ReviewDates:
    """Ruling 5: the annual review that gives an index its first composition."""
    return ReviewDates(True, day, day, day, day)
