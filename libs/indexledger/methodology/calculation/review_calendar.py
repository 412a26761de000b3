"""The review whose cut-off falls on a day, for each group of indices (rulings 19 and 39)."""

import datetime as dt
from collections.abc import Iterator

from indexledger.methodology.model import schedule
from indexledger.methodology.model.events import ReviewDates
from indexledger.methodology.model.facts import Facts


def review_calendar(facts: Facts) -> "ReviewCalendar":
    return facts.derived(ReviewCalendar, ("calendar", "indices"))


class ReviewCalendar:
    """The calendar has no last year, so each year is laid out when it is first asked for."""

    def __init__(self, facts: Facts) -> None:
        self._catalogue, self._calendar = facts.catalogue, facts.trading_days
        self._years: dict[tuple[str, int], dict[dt.date, ReviewDates]] = {}

    def with_cut_off(self, lead: str, day: dt.date) -> ReviewDates | None:
        return self._year(lead, day.year).get(day)

    def effective_from(self, lead: str, day: dt.date) -> Iterator[ReviewDates]:
        """The reviews that take effect on or after a day, up to the end of the next year."""
        reviews = (dates for year in range(day.year - 1, day.year + 2) for dates in self._year(lead, year).values())
        return (dates for dates in reviews if dates.effective >= day)

    def last_effective(self, lead: str, day: dt.date) -> dt.date:
        """The effective day of the last review before a day, under the definition of its own time."""
        reviews = (dates for year in range(day.year - 2, day.year + 1) for dates in self._year(lead, year).values())
        return max((dates.effective for dates in reviews if dates.effective < day), default=dt.date.min)

    def _year(self, lead: str, year: int) -> dict[dt.date, ReviewDates]:
        if (lead, year) not in self._years:
            reviews = schedule.by_cut_off(lambda day: self._catalogue.on(lead, day).review, self._calendar, year)
            self._years[lead, year] = reviews
        return self._years[lead, year]
