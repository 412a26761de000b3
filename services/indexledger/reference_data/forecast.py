"""The history that a submission would give, calculated before anything is written.

Reference data needs it to find what a back-dated row restates, to accept holds, and to preview a dry run.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import partial

from msgspec.structs import replace

from indexledger.eventlog.messages import CloseDays, CloseSummary, DivisorChange, StoppedDay, Submission
from indexledger.methodology.calculation.engine import Calculation, Halted, groups_needed
from indexledger.methodology.calculation.plan import plan
from indexledger.methodology.checks.day_checks import DayChecks
from indexledger.methodology.checks.findings import Finding
from indexledger.methodology.intraday.opening import next_opening
from indexledger.methodology.model.catalogue import parse
from indexledger.methodology.model.events import AFTER_CLOSE, Adjustment, Event, Hold, HoldEffect, Reached
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.rows import Acceptance
from indexledger.methodology.review.reviewer import Reviewer
from indexledger.reference_data.days_to_close import last_day
from indexledger.reference_data.restatement_impact import DayEvents, ImpactTally, events_of
from indexledger.results.close_summary import Summariser, merged_holds, stopped_days

_DAYS_PREVIEWED = 5
_ACCEPTED_DAYS_LISTED = 100
_STILL_OPEN = "its markets are still open"


def _closes(request: CloseDays, day: dt.date, family: str) -> bool:
    early = request.early
    return day <= request.through or (early is not None and day == early.date and family in early.families)


def _events(calculation: Calculation, day: dt.date, request: CloseDays) -> DayEvents:
    if request.early and day == request.early.date:
        for family in {group.plan.family for group in calculation.groups.values()}.difference(request.early.families):
            calculation.halted.setdefault(family, Halted(day, _STILL_OPEN))
    return events_of(calculation, day, last_day(request))


class Forecast:
    """With `before`, the history on those facts is calculated beside it, as far as it was `closed`, and compared."""

    def __init__(
        self, after: Facts, submission: Submission, requested: Collection[str], closed: CloseDays, before: Facts | None
    ) -> None:
        self._facts, self._submission, self._closed = after, submission, closed
        self._families = {code: after.catalogue.first(code).family for code in requested}
        self._needed = {each.family for each in groups_needed(plan(after), set(self._families.values()))}
        self._new = Calculation(after, Reviewer(), checks=partial(DayChecks, acceptor=self._accept))
        self._old = Calculation(before, Reviewer(), checks=DayChecks) if before else None
        self.tally = ImpactTally(before or Facts())
        self.acceptances: set[Acceptance] = set()
        self._accepted: dict[dt.date, list[Hold]] = defaultdict(list)
        self._summariser = Summariser(_DAYS_PREVIEWED)
        self._last_day: DayEvents = {}

    def calculate(self, wanted: CloseDays) -> None:
        old, new = self._old, self._new
        closed, through = last_day(self._closed), last_day(wanted)
        while True:
            compares = old is not None and min(old.next_day, new.next_day) <= closed
            day = min(old.next_day, new.next_day) if old and compares else new.next_day
            if day > through and not compares:
                return
            was = _events(old, day, self._closed) if old and compares else {}
            self._last_day = now = _events(new, day, wanted)
            if old and compares:
                self.tally.compare(day, was, now, old.halted)
            for key, bodies in now.items():
                is_new = not _closes(self._closed, day, key[0])
                is_new |= compares and (key not in was or self.tally.is_affected(key))
                for body in bodies:
                    self._summariser.take_event(Event(day, key[1], body), is_new)

    def _accept(self, day: dt.date, finding: Finding, effect: HoldEffect) -> Acceptance | None:
        request, catalogue = self._submission.request, self._facts.catalogue
        if self._was_published(finding.acceptance(day)):
            acceptance = finding.acceptance(day)
        elif (
            request.accept and catalogue.first(effect.index).family in self._needed and day <= (request.through or day)
        ):
            acceptance = finding.acceptance(day, self._submission.by, request.accept.strip())
            self._accepted[day].append(finding.as_hold((effect,)))
        else:
            return None
        self.acceptances.add(acceptance)
        return acceptance

    def _was_published(self, finding: Acceptance) -> bool:
        """A day that went out with a finding is not held for it afterwards, when the checks become stricter."""
        old = self._old
        if old is None:
            return False
        checks = (each.checks for each in old.markets.values() if isinstance(each.checks, DayChecks))
        indices = (index for each in checks for index, found in each.found.items() if finding in found)
        return any(old.facts.catalogue.first(index).family not in old.halted for index in indices)

    def accepted(self) -> tuple[StoppedDay, ...]:
        """The holds that the submitter accepts."""
        days = []
        for day, holds in list(self._accepted.items())[:_ACCEPTED_DAYS_LISTED]:
            indices = sorted({effect.index for hold in holds for effect in hold.effects})
            days.append(StoppedDay(day, tuple(indices), self._submission.request.accept.strip(), merged_holds(holds)))
        return tuple(days)

    def stopped(self) -> tuple[StoppedDay, ...]:
        halted = ((family, each) for family, each in self._new.halted.items() if each.reason != _STILL_OPEN)
        halts = {family: Reached(each.day, each.reason, each.holds) for family, each in halted}
        return stopped_days(halts, self._families)

    def preview(self) -> CloseSummary:
        summary = self._summariser.summary(self._families, self.stopped())
        return replace(summary, next_divisors=tuple(each for each in self._next_divisors() if each.old != each.new))

    def _next_divisors(self) -> Iterator[DivisorChange]:
        """Those after the last close, and then the next day's start-of-day adjustments."""
        for (_, index), bodies in sorted(self._last_day.items()):
            evening = [each for each in bodies if isinstance(each, Adjustment) and each.timing == AFTER_CLOSE]
            yield from self._changes(self._new.last_day, index, evening)
        opening = next_opening(self._facts, self._new.state()).opening
        for each in opening.indices:
            yield from self._changes(opening.date, parse(each.definition).code, each.adjustments)

    def _changes(self, day: dt.date, index: str, adjustments: Collection[Adjustment]) -> Iterator[DivisorChange]:
        for each in adjustments if index in self._families else ():
            if each.old_divisor is not None:
                ids = tuple(dict.fromkeys(cause.id for cause in each.causes if cause.id))
                yield DivisorChange(day, index, each.timing, each.reason, ids, each.old_divisor, each.new_divisor)
