"""Reads the journal and the reviews, closes days, and writes the ledger."""

import datetime as dt
import logging
from collections import Counter, deque
from collections.abc import Collection, Iterator, Mapping, Sequence

from msgspec import Struct
from msgspec.structs import replace

from indexledger.calculator.chain import FamilyLedger
from indexledger.eventlog import snapshots, topics
from indexledger.eventlog.api import Commit, Log, Outgoing, Record
from indexledger.eventlog.chain import LedgerReader, unseal
from indexledger.eventlog.messages import CloseDays, Recalculation
from indexledger.eventlog.reading import backwards, last_record
from indexledger.eventlog.replica import JournalReplica, ReplicaState
from indexledger.eventlog.review_outcomes import ReviewOutcomes
from indexledger.eventlog.snapshots import SnapshotStore
from indexledger.methodology.calculation.engine import Calculation, CalculationState, Halted
from indexledger.methodology.checks.day_checks import input_checks
from indexledger.methodology.model.calendar import Calendar
from indexledger.methodology.model.errors import BeyondSnapshot
from indexledger.methodology.model.events import Event, Reached, Restated

# Each commit waits for the disk, so the families commit only when this much has gathered, the largest first.
_COMMIT_BYTES = 8 << 20
# Calculating some days and only then sealing them keeps each step in the processor's cache.
_EVENTS_AT_A_TIME = 256
logger = logging.getLogger(__name__)


class _CalculatorSnapshot(Struct, frozen=True):
    journal: ReplicaState
    calculation: CalculationState
    chains: dict[str, FamilyLedger]
    diverged: dict[str, Halted]
    ledger_offset: int
    reviews_offset: int


class Calculator:
    """Given `families`, it writes only those. One that reads another recalculates it, so it stops when that does."""

    name = "calculator"

    def __init__(self, snapshot_store: SnapshotStore | None = None, families: Collection[str] = ()) -> None:
        self._snapshot_store, self._families = snapshot_store, sorted(families)
        self._snapshot_name = "+".join([self.name, *self._families])
        self._calculation: Calculation | None = None
        self._chains: dict[str, FamilyLedger] = {}
        self._diverged: dict[str, Halted] = {}
        # Journal records after the open close request. They are not applied until it has been answered.
        self._queued: deque[Record] = deque()
        self._answering: list[FamilyLedger] = []
        self._unsent: dict[str, list[Outgoing]] = {}
        self._unsent_bytes: Counter[str] = Counter()
        self._days_since_snapshot, self._has_new_snapshot = 0, False
        self.waiting = ""

    def recover(self, log: Log) -> Mapping[str, int]:
        self._log = log
        saved = snapshots.load(self._snapshot_store, self._snapshot_name, _CalculatorSnapshot, log)
        self._journal = JournalReplica.restored(saved.journal if saved else None)
        self._reviews = ReviewOutcomes(saved.reviews_offset if saved else 0)
        if saved:
            self._calculation, self._diverged = self._new_calculation(saved.calculation), saved.diverged
            self._take_over(saved.chains, saved.ledger_offset)
        return {topics.JOURNAL: self._journal.next_offset, topics.REVIEWS: self._reviews.resume_offset}

    def handle(self, records: Sequence[Record]) -> Iterator[Commit]:
        for record in records:
            if record.topic == topics.REVIEWS:
                self._reviews.take(record)
            else:
                self._queued.append(record)
        while True:
            if self._answering:
                yield from self._answer()
            if self._answering or not self._queued:
                return
            if self._has_new_snapshot:
                self._forget_old_facts()
            entry = self._journal.take(self._queued.popleft())
            if entry and isinstance(entry.body, Recalculation):
                self._calculation = None
                self._reviews.forget_through(entry.position, dt.date.min)
            elif entry and isinstance(entry.body, CloseDays):
                self._take_request(entry.position)

    @property
    def journal(self) -> JournalReplica:
        return self._journal

    def at_last_close(self) -> CalculationState | None:
        """What the next session opens from: shared, not copied. None until every requested day is closed."""
        if self._answering or self._queued or self._journal.progress.through is None:
            return None
        # After a restart the calculation may be behind the ledger. With no request open this writes nothing.
        deque(self._answer(), maxlen=0)
        if self.waiting or self._calculation is None:
            return None
        state = self._calculation.state()
        return replace(state, halted=state.halted | self._diverged)

    def _new_calculation(self, state: CalculationState | None = None, families: Collection[str] = ()) -> Calculation:
        return Calculation(
            self._journal.facts, self._reviews, checks=input_checks, families=families or self._families, state=state
        )

    def _take_over(self, chains: dict[str, FamilyLedger], start: int) -> None:
        """Fence any earlier writer of these families, and only then read how far it got."""
        for chain in chains.values():
            self._log.claim(chain.stream)
        reader = LedgerReader({family: chain.head for family, chain in chains.items()})
        for record in self._log.read(topics.LEDGER, start):
            if record.key in chains and (link := reader.accept(record.value)):
                chains[link.family].apply(link.decoded(), link.head.hash)
        self._chains |= chains

    def _take_request(self, position: int) -> None:
        facts, recalculation = self._journal.facts, self._journal.progress.recalculation
        launched = {facts.catalogue.first(launch.index).family for launch in facts.launches}
        own = sorted(launched.intersection(self._families or launched))
        if new := {family: FamilyLedger(family) for family in own if family not in self._chains}:
            self._take_over(new, 0)
        self._answering = [self._chains[family] for family in own if self._chains[family].answered < position]
        for chain in self._answering:
            if recalculation and chain.begun < position:
                restated = Restated(recalculation.by, recalculation.reason)
                affected = (each for each in recalculation.affected if each.family == chain.family)
                self._write(chain, [Event(each.date, each.index, restated) for each in affected])

    def _answer(self) -> Iterator[Commit]:
        try:
            yield from self._close_days()
        except BeyondSnapshot:
            self._calculation = None
            for record in self._log.read(topics.REVIEWS):
                self._reviews.take(record)
            yield from self._close_days()

    def _close_days(self) -> Iterator[Commit]:
        """Days that the ledger already has are calculated again, but not written."""
        if self._calculation is None:
            self._journal.load_whole_history(self._log)
            self._calculation, self._diverged = self._new_calculation(), {}
        calculation, progress = self._calculation, self._journal.progress
        assert progress.through is not None
        while days := self._next_days(calculation, progress.through):
            for events in days:
                self._record_day(events)
                while self._unsent_bytes.total() >= _COMMIT_BYTES:
                    yield self._commit(self._unsent_bytes.most_common(1)[0][0])
        early = self._close_early(calculation) if calculation.next_day > progress.through else None
        if early is None:
            yield from self._flush()
            return
        for chain in self._answering:
            self._write(chain, [early.get(chain.family) or self._reached(chain.family, calculation, progress.through)])
        self._answering, self.waiting = [], ""
        yield from self._flush()
        self._reviews.forget_through(progress.epoch, progress.through)
        self._save_snapshot(calculation)

    def _close_early(self, calculation: Calculation) -> dict[str, Event] | None:
        """Close the next day for the families that need not wait, on a copy: all families share one set of prices.

        Returns each one's Reached event, or None while a review is awaited.
        """
        epoch, early = self._journal.progress.epoch, self._journal.progress.early
        families = [chain.family for chain in self._answering if early and chain.family in early.families]
        if not (early and families):
            return {}
        ahead = self._new_calculation(calculation.state().copy(), families)
        if missing := self._reviews.missing(epoch, early.date, ahead.awaiting_review(), keep=True):
            self._wait(f"{early.date} waits for the review of {', '.join(missing)}")
            return None
        self._record_day({family: events for family, events in ahead.close_day().items() if family in families})
        return {family: self._reached(family, ahead, early.date) for family in families}

    def _next_days(self, calculation: Calculation, through: dt.date) -> list[dict[str, list[Event]]]:
        """Calculate some more days, stopping at one whose review has not arrived."""
        days, count = [], 0
        while count < _EVENTS_AT_A_TIME and (day := calculation.next_day) <= through:
            if missing := self._reviews.missing(self._journal.progress.epoch, day, calculation.awaiting_review()):
                self._wait(f"{day} waits for the review of {', '.join(missing)}")
                break
            days.append(calculation.close_day())
            count += sum(map(len, days[-1].values()))
        return days

    def _wait(self, reason: str) -> None:
        if reason != self.waiting:
            self.waiting = reason
            logger.info("%s", reason)

    def _record_day(self, events: Mapping[str, list[Event]]) -> None:
        self._days_since_snapshot += 1
        request = self._journal.progress.close_position
        for family, today in events.items():
            chain = self._chains.get(family)
            # A chain that has gone on to a later request may have been restated since.
            if chain is None or chain.begun > request:
                continue
            new = [event for event in today if chain.is_new(event)]
            for event in today if len(new) < len(today) else ():
                if chain.contradicts(event):
                    reason = f"{event.index} no longer calculates to the close published for {event.date}: run an audit"
                    self._diverged[family] = Halted(self._trading_days(family).after(event.date), reason)
            if chain.answered < request and family not in self._diverged:
                self._write(chain, new)

    def _reached(self, family: str, calculation: Calculation, through: dt.date) -> Event:
        halted = self._diverged.get(family) or calculation.halted.get(family)
        if halted is None:
            return Event(through, "", Reached())
        logger.error("the %s family has stopped on %s: %s", family, halted.day, halted.reason)
        return Event(
            self._trading_days(family).before(halted.day), "", Reached(halted.day, halted.reason, halted.holds)
        )

    def _trading_days(self, family: str) -> Calendar:
        facts = self._journal.facts
        code = next(code for code in facts.catalogue.versions if facts.catalogue.first(code).family == family)
        return facts.of_index(code).trading_days

    def _write(self, chain: FamilyLedger, events: Sequence[Event]) -> None:
        request = self._journal.head
        if records := [chain.write(event, request) for event in events]:
            self._unsent.setdefault(chain.stream, []).extend(records)
            self._unsent_bytes[chain.stream] += sum([len(record.value) for record in records])

    def _flush(self) -> list[Commit]:
        return [self._commit(stream) for stream in list(self._unsent)]

    def _commit(self, stream: str) -> Commit:
        del self._unsent_bytes[stream]
        return Commit(stream, self._unsent.pop(stream))

    def _save_snapshot(self, calculation: Calculation) -> None:
        if self._snapshot_store and self._days_since_snapshot >= snapshots.EVERY_DAYS:
            written = last_record(self._log, topics.LEDGER)
            if written and not self._has_written_all(written.offset + 1):
                return
            offsets = written.offset + 1 if written else 0, self._reviews.resume_offset
            state = _CalculatorSnapshot(
                self._journal.state(), calculation.state(), self._chains, self._diverged, *offsets
            )
            anchors = self._journal.last_record, self._reviews.last_record, written
            snapshots.save(self._snapshot_store, self._snapshot_name, state, anchors)
            self._days_since_snapshot, self._has_new_snapshot = 0, True

    def _forget_old_facts(self) -> None:
        """Carry on as a restart from the snapshot would. It waits for the next submission, which may never come."""
        self._has_new_snapshot = False
        self._journal.forget_old_facts()
        if self._calculation:
            self._calculation = self._new_calculation(self._calculation.state())

    def _has_written_all(self, end: int) -> bool:
        """False if another calculator has replaced this one: a snapshot would then skip that one's events."""
        heads = {family: chain.head.hash for family, chain in self._chains.items() if chain.head.number}
        records = backwards(self._log, topics.LEDGER, end)
        while heads and (record := next(records, None)):
            if record.key in heads and heads.pop(record.key) != unseal(record.value).hash:
                return False
        return True
