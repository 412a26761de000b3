"""The review whose cut-off falls on a day, for each group of indices (ruling 19)."""

import datetime as dt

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
        if (lead, day.year) not in self._years:
            self._years[lead, day.year] = self._year(lead, day.year)
        return self._years[lead, day.year].get(day)

    def _year(self, lead: str, year: int) -> dict[dt.date, ReviewDates]:
        """A cut-off counts only under the version of the definition that is in force on its day."""
        return {
            day: dates
            for version in self._catalogue.versions[lead]
            for day, dates in schedule.by_cut_off(version.review, self._calendar, year).items()
            if self._catalogue.on(lead, day).review == version.review
        }
