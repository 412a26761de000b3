"""Deciding on one submission: the journal entries it makes, or every reason to refuse it."""

import datetime as dt
from collections.abc import Iterator, Sequence
from collections.abc import Set as AbstractSet
from itertools import chain, islice
from typing import Any

from msgspec.structs import replace
from pydantic import ValidationError

from indexledger.definitions.input_checks import input_mistakes
from indexledger.definitions.loader import describe, shipped_definitions
from indexledger.eventlog.messages import (
    Affected,
    CloseDays,
    CloseSummary,
    Fact,
    Listings,
    NotStarted,
    Problem,
    Recalculation,
    Rows,
    StoppedDay,
    Submission,
)
from indexledger.eventlog.source_location import SourceRow, source_rows
from indexledger.methodology.calculation.plan import closing_days
from indexledger.methodology.checks.findings import POLICIES, WARN
from indexledger.methodology.model import decisions
from indexledger.methodology.model.calendar import FIRST_DAY, LAST_DAY, Calendar
from indexledger.methodology.model.catalogue import parse
from indexledger.methodology.model.closes import Closes
from indexledger.methodology.model.errors import BeyondSnapshot
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.numbers import official
from indexledger.methodology.model.rows import REQUESTED_TABLES, CheckPolicy, Row, Tables, key
from indexledger.reference_data import back_dating, changes, checks, launching, market_calendars
from indexledger.reference_data.assumptions.notes import assumptions
from indexledger.reference_data.changes import RowChange
from indexledger.reference_data.days_to_close import DaysToClose, last_day
from indexledger.reference_data.early_close import LastClose
from indexledger.reference_data.forecast import Forecast
from indexledger.reference_data.names import Names
from indexledger.reference_data.restatement_impact import RestatementImpact

_ROWS_PER_ENTRY = 2000
_ROWS_SHOWN = 25
# Each accepted finding repeats the reason, in the journal and in the ledger.
_LONGEST_REASON = 1000
# Names are resolved through these, so they go first.
_NAMING_TABLES = ("calendar", "indices", "instruments")


class Admission:
    """Works on a copy of the facts, `after`, which replaces them only if there are no `problems`."""

    def __init__(
        self, before: Facts, closed: CloseDays | None, submission: Submission, today: dt.date, last_close: LastClose
    ) -> None:
        self._today, self._last_close = today, last_close
        self._before, self._closed, self._submission, self._request = before, closed, submission, submission.request
        self.after = before.copy()
        self.problems, self.notes = list(submission.problems), list(submission.notes)
        self._wanted, self.waiting, self.impact = closed, "", RestatementImpact()
        self.requested: list[str] = []
        self.not_started: tuple[NotStarted, ...] = ()
        self.accepted: tuple[StoppedDay, ...] = ()
        self.preview: CloseSummary | None = None
        self._changes: list[RowChange] = []
        # By table: the rows added or replaced, and those withdrawn.
        self._entered: dict[str, tuple[list[Row], list[Row]]] = {}
        self._closes: list[Closes] = []
        self._recalculation: Recalculation | None = None
        self._checks_again = False

    @property
    def through(self) -> dt.date | None:
        """The last day that is closed for all families, if the submission is accepted."""
        return self._wanted.through if self._wanted else None

    @official
    def decide(self, malformed: Sequence[Problem]) -> None:
        """`malformed` is what `validation.check` finds."""
        if unsound := [*malformed, *self._unsound_request(), *self._unsound_definitions()]:
            self.problems += unsound
            return
        given = {table: source_rows(self._submission, table) for table in Tables.__struct_fields__}
        self._add_shipped(given)
        for table in _NAMING_TABLES:
            self._enter(table, given[table])
        files = {located.row.code: located.file for located in given["indices"]}
        if any(problem.file.endswith(".toml") and "indices" in problem.file for problem in self.problems):
            # An index that could not be read is missing, and every row that names it would seem wrong too.
            return
        if mistakes := self.after.catalogue.mistakes():
            self.problems += [Problem(cause, files.get(code, code)) for code, cause in mistakes]
            return
        self._take_calendars({basis.calendar for basis in self.after.catalogue.bases})
        names = Names(self.after, self.problems)
        names.check_history(given["instruments"])
        self._enter_closes(names)
        given["decisions"] = [located for located in given["decisions"] if self._is_well_formed(located)]
        for table in Tables.__struct_fields__:
            if table not in (*_NAMING_TABLES, *REQUESTED_TABLES):
                self._enter(table, names.resolved(table, given[table]))
        self.problems += checks.problems_of(self._changes, self._before, self.after)
        found = (names.find(name, SourceRow(None, "--index", 0), "") for name in self._request.indices)
        self.requested = sorted({each[0] for each in found if each})
        steps = self._choose_days_to_launch, self._launch, self._choose_days, self._add_calendars, self._set_checks
        for step in (*steps, self._forecast):
            if not self.problems:
                step()
        if not self.problems:
            closed = self._closed.through if self._closed else None
            self.notes += assumptions(self._before, self.after, self._changes, self._closes, closed, self.through)

    def _unsound_request(self) -> Iterator[Problem]:
        request = self._request
        if not self._submission.by.strip():
            yield Problem("a submission needs an author")
        for table in set(request.replace) - ({"prices", *Tables.__struct_fields__} - {"checks", "acceptances"}):
            yield Problem(f"there is no table {table} to replace")
        for option, day in (("--from", request.start), ("--to", request.through)):
            if day and not FIRST_DAY < day <= LAST_DAY:
                yield Problem(f"{option} {day} is outside the trading calendar, {FIRST_DAY} to {LAST_DAY}")
        if request.corrections and not request.restate.strip():
            yield Problem("a correction of the calculation needs a reason to restate")
        if request.checks and request.checks not in POLICIES:
            yield Problem(f"the checks can be {' or '.join(POLICIES)}, not {request.checks[:40]!r}")
        if request.accept and not request.accept.strip():
            yield Problem("accepting a hold needs a reason")
        if len(request.accept) > _LONGEST_REASON:
            yield Problem(f"the reason to accept a hold may have up to {_LONGEST_REASON:,} characters")
        if self._submission.tables.launches:
            yield Problem("indices are launched by the request, not by rows")
        if self._submission.tables.checks or self._submission.tables.acceptances:
            yield Problem("the checks are set, and holds are accepted, by the request and not by rows")

    def _unsound_definitions(self) -> Iterator[Problem]:
        for row in self._submission.tables.indices:
            try:
                if parse(row.json).code != row.code:
                    yield Problem("code: it differs from that of its row", row.code)
                yield from (Problem(cause, row.code) for cause in input_mistakes(parse(row.json)))
            except ValidationError as error:
                yield from (Problem(cause, row.code) for cause in describe(error))

    def _add_shipped(self, given: dict[str, list[SourceRow]]) -> None:
        """A store takes its calendar and the shipped definitions once, so an upgrade changes neither."""
        calendar, indices = given["calendar"], given["indices"]
        if not self._before.calendar or "calendar" in self._request.replace:
            calendar += market_calendars.beside(calendar, self._before)
        if not self._before.indices:
            codes = {located.row.code for located in indices}
            indices += [SourceRow(row, f"{row.code}.toml", 0) for row in shipped_definitions() if row.code not in codes]

    def _is_well_formed(self, located: SourceRow) -> bool:
        mistakes = [located.problem(cause, column) for column, cause in decisions.mistakes(located.row)]
        self.problems += mistakes
        return not mistakes

    def _enter(self, table: str, given: Sequence[SourceRow]) -> None:
        found = changes.row_changes(self._before, table, given, table in self._request.replace)
        if table == "actions":
            found += changes.cancellations(self._before, self._submission.cancelled_actions, self.problems)
            found = changes.without_twins(self._before, found, self.notes) if found else found
        self._changes += found
        self._apply(table, found)

    def _apply(self, table: str, found: Sequence[RowChange]) -> None:
        # In the journal's order, so that `after` is just what a replay gives.
        added = sorted([each.new for each in found if each.new], key=key)
        withdrawn = sorted([each.old for each in found if each.old and not each.new], key=key)
        added_before, withdrawn_before = self._entered.get(table, ([], []))
        self._entered[table] = added_before + added, withdrawn_before + withdrawn
        self.after.change(Tables(**{table: added}), Tables(**{table: withdrawn}))  # type: ignore[arg-type]

    def _enter_closes(self, names: Names) -> None:
        submission, after = self._submission, self.after
        ids = [names.listing(name, SourceRow(None, "prices", 0)) for name in submission.listings]
        after.add_listings(sorted({*ids, *after.instruments.subjects()} - after.numbers.keys()))
        whole = "prices" in self._request.replace
        self._closes = changes.closes_changes(self._before, submission.closes, ids, after, whole, self.problems)
        for closes in self._closes:
            after.put_closes(closes)

    def _choose_days_to_launch(self) -> None:
        """The last day on any index's calendar. It shows which indices can start, and so which calendars count."""
        calendar = Calendar(self.after.calendar, {basis.calendar for basis in self.after.catalogue.bases})
        self._choose_days(calendar if self._request.launch else None)

    def _choose_days(self, calendar: Calendar | None = None) -> None:
        days = DaysToClose(self.after, calendar or closing_days(self.after), self._closed, self._request, self._today)
        self._wanted, self.waiting = days.wanted, days.waiting
        self.problems += days.problems

    def _launch(self) -> None:
        request, after = self._request, self.after
        refused: dict[str, launching.Obstacle] = {}
        if request.launch and self.through:
            codes = self.requested or sorted(after.catalogue.versions)
            new, refused = launching.launches(after, codes, request, self.through)
            self._enter("launches", [SourceRow(launch, "", 0) for launch in new])
        elif request.launch:
            self.problems.append(Problem("an index is launched only by a request that closes its start day"))
        for launch in after.launches:
            if stray := "; ".join(launching.stray_start_levels(after, launch)):
                refused[launch.index] = launching.Obstacle(stray)
        self.not_started = tuple(NotStarted(code, refused[code].reason) for code in sorted(refused))
        for code in sorted(refused):
            if self.requested or after.launches.of(code):
                self.problems.append(launching.cannot_start(code, refused.pop(code)))
        (self.notes if after.launches else self.problems).extend(launching.not_started_lines(refused))
        if self.through and not (after.launches or self.problems):
            self.problems.append(Problem("there is no index to close days for: launch one"))

    def _is_changed(self) -> bool:
        return bool(self._changes or self._closes or self._wanted != self._closed or self._request.corrections)

    def _add_calendars(self) -> None:
        """The calendars of new markets come only with a submission that appends something anyway."""
        if self._is_changed():
            self._take_calendars(self.after.quotation.ever_on.keys())

    def _take_calendars(self, markets: AbstractSet[str]) -> None:
        if new := market_calendars.not_yet_taken(markets, self.after):
            self._apply("calendar", new)
            self._checks_again |= market_calendars.may_change_warnings(new, self._before)

    def _set_checks(self) -> None:
        """The policy enters the journal with a store's first facts, or with the first after release 0.1.0."""
        if level := self._request.checks or (WARN if self._is_changed() and not self._before.checks else ""):
            self._enter("checks", [SourceRow(CheckPolicy(level), "--checks", 0)])

    def _forecast(self) -> None:
        """Calculate the history, if the submission reaches back into closed days, accepts holds or is previewed."""
        request, before, after = self._request, self._before, self.after
        if self._wanted is None:
            return
        closed = self._closed or CloseDays(dt.date.min)
        causes = self._back_dated(last_day(closed), last_day(self._wanted)) if self._closed else None
        if causes is not None and self._leaves_early_close_as_it_is(closed, self._wanted):
            causes = None
        if causes is None and not (request.accept or request.preview):
            return
        if before.horizon > dt.date.min:
            raise BeyondSnapshot
        requested = self.requested or sorted(after.launches.subjects())
        forecast = Forecast(after, self._submission, requested, closed, None if causes is None else before)
        forecast.calculate(self._wanted)
        self.accepted, self.preview = forecast.accepted(), forecast.preview() if request.preview else None
        if request.accept and not self.accepted:
            self.notes.append(Problem("no day is held, so nothing has been accepted"))
        self._enter("acceptances", [SourceRow(each, "--accept", 0) for each in forecast.acceptances])
        if causes is not None or any(each.date <= last_day(closed) for each in forecast.acceptances):
            self._restate(forecast, causes or iter(()))

    def _leaves_early_close_as_it_is(self, closed: CloseDays, wanted: CloseDays) -> bool:
        """The rest of a day's rows come after some families have closed it. Usually they do not concern those."""
        if not closed.early or last_day(wanted) < closed.early.date:
            return False
        is_only_that_day = self._back_dated(closed.through, wanted.through) is None
        return is_only_that_day and self._last_close.is_unaffected(closed.early, self._before, self.after)

    def _back_dated(self, closed: dt.date, through: dt.date) -> Iterator[Problem] | None:
        """A description of each change that may affect a closed day. None if there is no such change."""
        before, after = self._before, self.after
        rows = [change for change in self._changes if back_dating.reaches_back(change, closed, before, after)]
        days = [closes for closes in self._closes if closes.date <= closed]
        starts = list(back_dating.moved_starts(before, after))
        if not (rows or days or starts or self._checks_again or self._request.corrections or through < closed):
            return None
        prices = (problem for closes in days for problem in back_dating.described_closes(closes, before, after))
        inputs = (change for change in rows if not isinstance(change.new, CheckPolicy))
        return chain(starts, map(back_dating.described, inputs), prices)

    def _restate(self, forecast: Forecast, causes: Iterator[Problem]) -> None:
        request, self.impact = self._request, forecast.tally.impact()
        first_days: dict[tuple[str, str], dt.date] = {}
        for each in sorted((*self.impact.affected, *request.corrections), key=lambda each: each.date):
            first_days.setdefault((each.family, each.index), each.date)
        affected = tuple(Affected(*key, day) for key, day in sorted(first_days.items()))
        self.impact = self.impact._replace(affected=affected)
        reason = request.restate.strip()
        self._recalculation = Recalculation(self._submission.by, reason, affected)
        if affected and not reason:
            shown = list(islice(causes, _ROWS_SHOWN + 1))
            self.problems += shown[:_ROWS_SHOWN] + [Problem("and more rows")] * (len(shown) > _ROWS_SHOWN)
            held = (each for each in forecast.stopped() if each.holds and each.date <= last_day(self._closed))
            self.problems += [Problem(f"{each.date} would be held: {each.holds[0].message}") for each in held]
            since = min(each.date for each in affected)
            self.problems.append(Problem(f"this changes closed days from {since}: to accept it, give --restate REASON"))

    def entries(self) -> list[Fact]:
        """In canonical order, with the request to close days last."""
        new_ids = self.after.listings[len(self._before.listings) :]
        facts: list[Fact] = [Listings(tuple(ids)) for ids in _in_batches(new_ids)]
        for table in Tables.__struct_fields__:
            added, withdrawn = self._entered.get(table, ([], []))
            facts += [Rows(withdrawn=Tables(**{table: rows})) for rows in _in_batches(withdrawn)]
            facts += [Rows(added=Tables(**{table: rows})) for rows in _in_batches(added)]
        facts += self._closes
        if self._recalculation:
            facts.append(self._recalculation)
        if self._wanted and (self._recalculation or self._wanted != self._closed):
            facts.append(replace(self._wanted, allow_future=self._request.allow_future))
        return facts


def _in_batches(items: Sequence[Any]) -> Iterator[tuple[Any, ...]]:
    return (tuple(items[start : start + _ROWS_PER_ENTRY]) for start in range(0, len(items), _ROWS_PER_ENTRY))
