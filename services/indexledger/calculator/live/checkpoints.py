"""Saves the session now and then, so that a restart reads only the ticks since. A checkpoint is only a cache."""

import time
from collections.abc import Sequence
from hashlib import sha256

from msgspec import Struct

from indexledger.calculator.live.tick_processor import ProcessorState, TickProcessor
from indexledger.eventlog import snapshots
from indexledger.eventlog.api import Log, Record
from indexledger.eventlog.snapshots import SnapshotStore
from indexledger.methodology.intraday.hours import SECOND

# A checkpoint is due once both this much of the session and this many bytes of ticks have passed since the last.
EVERY = 300 * SECOND
MIN_BYTES = 100_000
# A session that is sped up, or being caught up, is not saved more often than this.
MIN_SECONDS = 30


class _Checkpoint(Struct, frozen=True):
    processor: ProcessorState
    next_offset: int


class Checkpoints:
    def __init__(self, store: SnapshotStore | None, writer: str) -> None:
        # A list of families can be too long for a file's name.
        self._store, self._name = store, f"session-{sha256(writer.encode()).hexdigest()[:16]}"
        self._saved_at = self._bytes_since = 0
        self._not_before = 0.0

    def resume(self, processor: TickProcessor, log: Log, opening_offset: int) -> int:
        """Restore the session that opened at an offset, if it has a checkpoint. Returns the offset to read from."""
        saved = snapshots.load(self._store, self._name, _Checkpoint, log)
        if saved is None or saved.processor.opening_offset != opening_offset:
            return opening_offset
        processor.restore(saved.processor)
        self._saved_at = saved.processor.session.clock
        return saved.next_offset

    def save_if_due(self, processor: TickProcessor, ticks: Sequence[Record]) -> None:
        """Call it once the processor has taken the ticks, and all their outputs have been committed."""
        if self._store is None or processor.session is None or time.monotonic() < self._not_before:
            return
        if self._bytes_since < MIN_BYTES:
            self._bytes_since += sum(len(record.value) for record in ticks)
        if self._bytes_since >= MIN_BYTES and abs(processor.session.clock - self._saved_at) >= EVERY:
            snapshots.save(self._store, self._name, _Checkpoint(processor.state(), ticks[-1].offset + 1), [ticks[-1]])
            self._saved_at, self._bytes_since = processor.session.clock, 0
            self._not_before = time.monotonic() + MIN_SECONDS
