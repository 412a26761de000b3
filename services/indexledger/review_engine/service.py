"""Reads the journal, follows every composition, and writes each review's outcome for the calculator.

It needs no divisor and no level, so it does not wait for the ledger: reviews are a function of the journal alone.
"""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence

from msgspec import Struct

from indexledger.eventlog import snapshots, topics
from indexledger.eventlog.api import Commit, Log, Outgoing, Record
from indexledger.eventlog.codec import decode, encode
from indexledger.eventlog.messages import CloseDays, GroupReview, Recalculation
from indexledger.eventlog.reading import last_record
from indexledger.eventlog.replica import JournalReplica, ReplicaState
from indexledger.eventlog.snapshots import SnapshotStore
from indexledger.methodology.calculation.engine import Calculation, CalculationState
from indexledger.methodology.calculation.group import Group
from indexledger.methodology.model.errors import BeyondSnapshot
from indexledger.methodology.model.events import ReviewDates
from indexledger.methodology.model.outcome import Outcome
from indexledger.methodology.review.ranking import Ranking
from indexledger.methodology.review.reviewer import Reviewer

# The first commits are small, since the calculator is waiting for them.
_FIRST_COMMIT_BYTES, _COMMIT_BYTES = 1 << 15, 1 << 20


class ReviewEngineSnapshot(Struct, frozen=True):
    journal: ReplicaState
    calculation: CalculationState
    annual_rankings: dict[str, Ranking]


class _Recorder(Reviewer):
    def __init__(self, annual_rankings: dict[str, Ranking] | None = None) -> None:
        super().__init__(annual_rankings)
        self.outcomes: list[Outcome] = []

    def outcome(self, group: Group, step: str, dates: ReviewDates) -> Outcome:
        self.outcomes.append(super().outcome(group, step, dates))
        return self.outcomes[-1]


class ReviewEngine:
    name = "review-engine"

    def __init__(self, snapshot_store: SnapshotStore | None = None) -> None:
        self._snapshot_store = snapshot_store
        self._calculation: Calculation | None = None
        self._reviewer = _Recorder()
        self._days_since_snapshot, self._has_new_snapshot = 0, False

    def recover(self, log: Log) -> Mapping[str, int]:
        self._log = log
        log.claim(self.name)
        record = last_record(log, topics.REVIEWS)
        self._written = decode(GroupReview, record.value) if record else GroupReview(0, 0, dt.date.min, "", ())
        saved = snapshots.load(self._snapshot_store, self.name, ReviewEngineSnapshot, log)
        self._journal = JournalReplica.restored(saved.journal if saved else None)
        if saved:
            self._reviewer = _Recorder(saved.annual_rankings)
            self._calculation = Calculation(self._journal.facts, self._reviewer, publish=False, state=saved.calculation)
        return {topics.JOURNAL: self._journal.next_offset}

    def handle(self, records: Sequence[Record]) -> Iterator[Commit]:
        for record in records:
            if self._has_new_snapshot:
                self._forget_old_facts()
            entry = self._journal.take(record)
            if entry and isinstance(entry.body, Recalculation):
                self._calculation = None
            elif entry and isinstance(entry.body, CloseDays) and entry.position >= self._written.journal_position:
                try:
                    yield from self._review_through(entry.body.through)
                except BeyondSnapshot:
                    self._calculation = None
                    yield from self._review_through(entry.body.through)
                self._save_snapshot()

    def _review_through(self, through: dt.date) -> Iterator[Commit]:
        if self._calculation is None:
            self._journal.load_whole_history(self._log)
            self._reviewer = _Recorder()
            self._calculation = Calculation(self._journal.facts, self._reviewer, publish=False)
        records: list[Outgoing] = []
        size, limit, latest = 0, min(_FIRST_COMMIT_BYTES, _COMMIT_BYTES), self._written
        while self._calculation.next_day <= through:
            for latest in self._review_day(self._calculation, self._reviewer):
                records.append(Outgoing(topics.REVIEWS, latest.lead, encode(latest)))
                size += len(records[-1].value)
            if records and (size >= limit or self._calculation.next_day > through):
                yield Commit(self.name, records)
                self._written, records, size, limit = latest, [], 0, min(2 * limit, _COMMIT_BYTES)
        if early := self._journal.progress.early:
            # On a copy, since the day is calculated again when the other families close it.
            reviewer, state = _Recorder(dict(self._reviewer.annual_rankings)), self._calculation.state().copy()
            ahead = Calculation(self._journal.facts, reviewer, publish=False, families=early.families, state=state)
            if reviews := self._review_day(ahead, reviewer):
                yield Commit(self.name, [Outgoing(topics.REVIEWS, each.lead, encode(each)) for each in reviews])
                self._written = reviews[-1]

    def _review_day(self, calculation: Calculation, reviewer: _Recorder) -> list[GroupReview]:
        progress, day, leads = self._journal.progress, calculation.next_day, calculation.awaiting_review()
        calculation.close_day()
        self._days_since_snapshot += 1
        outcomes: dict[str, list[Outcome]] = {lead: [] for lead in leads}
        for outcome in reviewer.outcomes:
            outcomes[outcome.lead].append(outcome)
        reviewer.outcomes = []
        reviews = []
        for lead in leads:
            if self._is_written(day, family := calculation.groups[lead].plan.family):
                continue
            halted = calculation.halted.get(family)
            steps, failure = tuple(outcomes[lead]), halted.reason if halted else ""
            reviews.append(GroupReview(progress.epoch, progress.close_position, day, lead, steps, failure))
        return reviews

    def _is_written(self, day: dt.date, family: str) -> bool:
        """A day's reviews are written together, unless some families have closed it before the others."""
        progress, written = self._journal.progress, self._written
        if progress.earlier and day == progress.earlier.date and progress.close_position > written.journal_position:
            return family in progress.earlier.families
        return (progress.epoch, day) <= (written.epoch, written.date)

    def _save_snapshot(self) -> None:
        if self._snapshot_store and self._calculation and self._days_since_snapshot >= snapshots.EVERY_DAYS:
            state = ReviewEngineSnapshot(
                self._journal.state(), self._calculation.state(), self._reviewer.annual_rankings
            )
            anchors = self._journal.last_record, last_record(self._log, topics.REVIEWS)
            snapshots.save(self._snapshot_store, self.name, state, anchors)
            self._days_since_snapshot, self._has_new_snapshot = 0, True

    def _forget_old_facts(self) -> None:
        """Carry on as a restart from the snapshot would. It waits for the next submission, which may never come."""
        self._has_new_snapshot = False
        self._journal.forget_old_facts()
        self._reviewer = _Recorder(self._reviewer.annual_rankings)
        if self._calculation:
            state = self._calculation.state()
            self._calculation = Calculation(self._journal.facts, self._reviewer, publish=False, state=state)
