"""Which days a submission closes, and for which families."""

import datetime as dt

from indexledger.eventlog.messages import CloseDays, EarlyClose, Problem, Request
from indexledger.methodology.checks.findings import some
from indexledger.methodology.model.calendar import LAST_DAY, Calendar
from indexledger.methodology.model.facts import Facts
from indexledger.reference_data.early_close import early_close


def last_day(request: CloseDays | None) -> dt.date:
    """The last day that any family closes."""
    return dt.date.min if request is None else request.early.date if request.early else request.through


class DaysToClose:
    """`wanted` takes in what is `closed` already. It is None until the store is asked to close a day."""

    def __init__(
        self, facts: Facts, calendar: Calendar, closed: CloseDays | None, request: Request, today: dt.date
    ) -> None:
        self._facts, self._calendar, self._closed, self._request = facts, calendar, closed, request
        self.wanted, self.waiting = closed, ""
        self.problems: list[Problem] = []
        if facts.price_dates:
            self._choose()
        elif request.close or request.launch or closed:
            self.problems.append(Problem("there are no prices: the feed needs prices.csv"))
        if last_day(self.wanted) > max(today, last_day(closed)) and not request.allow_future:
            self.problems.append(self._in_the_future(today))

    def _choose(self) -> None:
        request, closed, calendar = self._request, self._closed, self._calendar
        last_price_date = self._facts.price_dates[-1]
        last = calendar.on_or_before(min(last_price_date, LAST_DAY))
        asked = calendar.on_or_before(request.through or last) if request.close else None
        if asked and asked > last:
            self.waiting = f"{calendar.after(last)} waits for its closes: the last price date is {last_price_date}"
        if days := [day for day in (None if request.families else asked, closed and closed.through) if day]:
            through = calendar.on_or_before(min(max(days), last))
            following = calendar.after(through)
            self.wanted = CloseDays(through, early=self._early(following, asked) if following <= last else None)
        elif request.families:
            self.problems.append(Problem("a store's first day is closed for all families at once"))

    def _early(self, day: dt.date, asked: dt.date | None) -> EarlyClose | None:
        """`day` is the first that is not closed for all."""
        facts, before = self._facts, self._closed and self._closed.early
        families = set(before.families if before and before.date == day else ())
        if self._request.families and asked:
            launched = {facts.catalogue.first(code).family for code in facts.launches.subjects()}
            if unknown := set(self._request.families) - launched:
                self.problems.append(Problem(f"there is no launched family {some(unknown)}"))
            elif asked > day:
                self.problems.append(
                    Problem(f"some families can close only the first open day, {day}, before the rest")
                )
            elif asked == day:
                families.update(self._request.families)
        return early_close(facts, day, families) if families else None

    def _in_the_future(self, today: dt.date) -> Problem:
        facts = self._facts
        first = facts.price_dates_in(today, dt.date.max)[0]
        closes = facts.closes(first)
        ids = [facts.listings[number] for number in closes.numbers().tolist()] if closes else []
        what = f"this would close days up to {last_day(self.wanted)}, and today is {today}"
        remedy = "correct the date, stop earlier with --to, or give --allow-future"
        return Problem(f"{what}. The first closes after today are dated {first}, for {some(ids)}: {remedy}", "prices")
