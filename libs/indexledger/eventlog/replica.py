"""The journal as far as a service has read it."""

import datetime as dt
from typing import Self

from msgspec import Struct

from indexledger.eventlog import topics
from indexledger.eventlog.api import Log, Record
from indexledger.eventlog.chain import Head, JournalReader
from indexledger.eventlog.messages import CloseDays, EarlyClose, Fact, JournalEntry, Listings, Recalculation, Rows
from indexledger.methodology.calculation import recent
from indexledger.methodology.model.closes import Closes
from indexledger.methodology.model.facts import Facts


class JournalProgress(Struct):
    # The position of the latest Recalculation, and the entry itself until the CloseDays after it has been answered.
    epoch: int = 0
    recalculation: Recalculation | None = None
    # The latest CloseDays.
    close_position: int = 0
    through: dt.date | None = None
    early: EarlyClose | None = None
    # The early close of the CloseDays before it, unless a Recalculation has come between.
    earlier: EarlyClose | None = None

    @property
    def closed(self) -> CloseDays | None:
        return CloseDays(self.through, early=self.early) if self.through else None


class ReplicaState(Struct, frozen=True):
    facts: recent.RecentFacts
    head: Head
    next_offset: int
    progress: JournalProgress


class JournalReplica:
    def __init__(self) -> None:
        self.facts = Facts()
        self.progress = JournalProgress()
        self.last_record: Record | None = None
        self.next_offset = 0
        self._reader = JournalReader()

    @classmethod
    def restored(cls, state: ReplicaState | None) -> Self:
        replica = cls()
        if state:
            replica.facts, replica.progress = recent.restore(state.facts), state.progress
            replica._reader.head, replica.next_offset = state.head, state.next_offset
        return replica

    def state(self) -> ReplicaState:
        closed = self.progress.through or dt.date.min + dt.timedelta(1000)
        return ReplicaState(recent.recent(self.facts, closed), self.head, self.next_offset, self.progress)

    @property
    def head(self) -> Head:
        return self._reader.head

    def take(self, record: Record) -> JournalEntry | None:
        """Apply the next record. A repeat gives None."""
        entry = self._reader.accept(record.value)
        self.last_record, self.next_offset = record, record.offset + 1
        if entry:
            enter(self.facts, entry.body)
            self.advance(entry, self.head.hash)
        return entry

    def advance(self, entry: JournalEntry, digest: bytes) -> None:
        """Move past an entry whose facts have been entered."""
        self._reader.head, progress = Head(entry.position, digest), self.progress
        if isinstance(entry.body, Recalculation):
            progress.epoch, progress.recalculation, progress.early = entry.position, entry.body, None
        elif isinstance(entry.body, CloseDays):
            progress.close_position, progress.through = entry.position, entry.body.through
            progress.earlier, progress.early = progress.early, entry.body.early
            if progress.epoch != entry.position - 1:
                progress.recalculation = None

    def forget_old_facts(self) -> None:
        """Keep only what a snapshot would, so that memory does not grow with the years."""
        self.facts = recent.restore(self.state().facts)

    def load_whole_history(self, log: Log) -> None:
        """Bring back what a snapshot left out."""
        if self.facts.horizon > dt.date.min:
            whole = JournalReplica()
            for record in log.read(topics.JOURNAL):
                if whole.head.number < self.head.number:
                    whole.take(record)
            self.facts = whole.facts


def enter(facts: Facts, fact: Fact) -> None:
    if isinstance(fact, Closes):
        facts.put_closes(fact)
    elif isinstance(fact, Rows):
        facts.change(fact.added, fact.withdrawn)
    elif isinstance(fact, Listings):
        facts.add_listings(fact.ids)
