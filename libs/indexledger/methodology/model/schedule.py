"""The review calendar (CAC family 5.1.2; CDP Environment 4.1.2; ruling 19)."""

import datetime as dt
from calendar import FRIDAY
from collections.abc import Iterator

from indexledger.methodology.model.calendar import Calendar
from indexledger.methodology.model.definition import Review
from indexledger.methodology.model.events import ReviewDates

_WEEK = dt.timedelta(weeks=1)


def review_dates(rule: Review, calendar: Calendar, year: int, month: int) -> ReviewDates:
    """The review that takes effect in a month."""
    first = dt.date(year, month, 1)
    first_friday = first + dt.timedelta((FRIDAY - first.weekday()) % 7)
    cut_off = calendar.on_or_before(first_friday - 2 * _WEEK)
    effective = calendar.on_or_before(first_friday + 2 * _WEEK)
    annual = month == rule.annual_month
    announcement = calendar.before(effective, rule.annual_announce_days if annual else rule.announce_days)
    weighting = calendar.before(effective, rule.weighting_days)
    return ReviewDates(annual, cut_off, max(announcement, cut_off), max(weighting, cut_off), effective)


def reviews_from(rule: Review, calendar: Calendar, day: dt.date) -> Iterator[ReviewDates]:
    """The reviews that take effect on or after a day, up to the end of the next year."""
    for year in (day.year, day.year + 1):
        for month in sorted(rule.months):
            if (dates := review_dates(rule, calendar, year, month)).effective >= day:
                yield dates


def by_cut_off(rule: Review, calendar: Calendar, year: int) -> dict[dt.date, ReviewDates]:
    """The reviews of that year and the next, by cut-off. A cut-off must lie in the month before a review month."""
    reviews = reviews_from(rule, calendar, dt.date(year, 1, 1))
    return {dates.cut_off: dates for dates in reviews if dates.cut_off.month % 12 + 1 in rule.months}


def all_on(day: dt.date) -> ReviewDates:
    """Ruling 5: the annual review that gives an index its first composition."""
    return ReviewDates(True, day, day, day, day)
