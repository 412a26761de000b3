"""A store as its users meet it: a log to read, and a way to submit and wait, on either back end."""

import sys
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec.structs import replace

from indexledger.eventlog import parts, topics
from indexledger.eventlog.api import Commit, Log, LogError, Record
from indexledger.eventlog.codec import decode, from_message
from indexledger.eventlog.messages import LedgerEvent, Receipt, Submission
from indexledger.eventlog.sharing import sharing
from indexledger.eventlog.sqlite import SqliteLog
from indexledger.host import lock
from indexledger.v1 import ledger_pb2
from indexledger.v1.chain_pb2 import Sealed

if TYPE_CHECKING:
    from indexledger.results.follower import Follower

KAFKA_SCHEME = "kafka://"
FILE_IN_FOLDER = "indexledger.db"
PATIENCE_SECONDS = 600.0
_SAY_AFTER_SECONDS = 15.0
_SPARE_SECONDS = 0.02


class Unanswered(LogError):
    """The services are silent. What was sent may still take effect."""


class Store:
    """The running services do the work. `patience` is how long they may be silent."""

    # Those of the services, where they are kept with the log.
    snapshots: SqliteLog | None = None
    # Whether the follower shares the machine with a back-fill.
    _in_haste = False

    def __init__(self, log: Log, patience: float = PATIENCE_SECONDS) -> None:
        self.log, self._patience = log, patience
        # If one is set, it is given the whole ledger, as far as that is read while waiting.
        self.follower: Follower | None = None
        # The latest that have been written since the last submission was sent.
        self.warnings: deque[LedgerEvent] = deque(maxlen=100_000)
        self._reached: dict[str, LedgerEvent] = {}
        # Where the ledger ended then, where to read on, and the request to close days that it made, if it made one.
        self._ledger_before = self._unread = self._requested = 0

    def submit(self, submission: Submission, identifier: str | None = None) -> Receipt:
        """Returns once reference data has committed it or refused it. `identifier` is an idempotency key."""
        name = parts.identify(identifier, submission) if identifier else uuid.uuid4().hex
        self._ledger_before = self._unread = self.log.end(topics.LEDGER)
        receipt = self._exchange(name, submission)
        is_new = receipt.entries and receipt.close_position == receipt.journal_position and not identifier
        self._requested = receipt.close_position if is_new else 0
        return receipt

    def _exchange(self, name: str, submission: Submission) -> Receipt:
        start = self.log.end(topics.RECEIPTS)
        self.log.send(parts.records(name, submission))
        self._work()
        answers = self._follow(topics.RECEIPTS, start, "the reference-data and corporate-actions services")
        return decode(Receipt, next(record for record in answers if record.key == name).value)

    def _work(self) -> None:
        """Nothing to do here: the services run by themselves."""

    def wait(self, receipt: Receipt) -> dict[str, LedgerEvent]:
        """Each launched family's Reached event, once all have answered the receipt's request to close days."""
        families = {each.family for each in receipt.launched} if receipt.close_position else set()
        if receipt.close_position != self._requested:
            self._unread = 0
        records = self._follow(topics.LEDGER, self._next_offset, "the calculator and the review engine")
        for family in families:
            while family not in self._reached or self._reached[family].journal_position < receipt.close_position:
                self._hear(next(records))
        return {family: self._reached[family] for family in families}

    @property
    def _next_offset(self) -> int:
        return self.follower.next_offset if self.follower else self._unread

    def _hear(self, record: Record) -> None:
        self._unread = record.offset + 1
        link = self.follower.take(record, in_haste=self._in_haste) if self.follower else None
        if link and link.kind not in ("warning", "reached"):
            return
        event = link.event if link else ledger_pb2.LedgerEvent.FromString(Sealed.FromString(record.value).content)
        if event.HasField("warning") and record.offset >= self._ledger_before:
            self.warnings.append(from_message(LedgerEvent, event))
        elif event.HasField("reached"):
            known = self._reached.get(event.family)
            if known is None or known.sequence < event.sequence:
                self._reached[event.family] = from_message(LedgerEvent, event)

    def _follow(self, topic: str, start: int, services: str) -> Iterator[Record]:
        heard, said = time.monotonic(), False
        while True:
            for record in self.log.read(topic, start, min(self._patience, 1)):
                start = record.offset + 1
                yield record
                heard = time.monotonic()
            silence = time.monotonic() - heard
            if silence >= self._patience:
                queued = "what was sent stays queued, and `indexledger status` shows which are running"
                raise Unanswered(f"no answer from {services} in {self._patience:g} s: {queued}")
            if silence > _SAY_AFTER_SECONDS and not said:
                said = True
                print(f"indexledger: still waiting for {services}", file=sys.stderr)


class EmbeddedStore(Store):
    """The services run here, for as long as a submission takes."""

    log: SqliteLog

    def __init__(self, log: SqliteLog, on_commit: Callable[[Commit], None] | None = None) -> None:
        super().__init__(log, patience=0)
        self.snapshots, self._on_commit = log, on_commit

    def _exchange(self, name: str, submission: Submission) -> Receipt:
        with self.exclusive(), sharing(), self.log.keeping_at_hand(topics.JOURNAL):
            try:
                return super()._exchange(name, submission)
            finally:
                self.log.forget_transient()

    def _work(self) -> None:
        from indexledger.host.wiring import run_embedded

        run_embedded(self.log, self._on_commit, self._read_on)

    def _read_on(self) -> None:
        """What the calculator leaves no time for is shared between both cores when the files are written."""
        self._in_haste, start = True, self._next_offset
        for record in self.log.read(topics.LEDGER, start):
            self._hear(record)
        until = time.monotonic() + _SPARE_SECONDS
        while self.follower and self.follower.backlog and self._next_offset == start and time.monotonic() < until:
            self.follower.use_spare_time()

    def exclusive(self) -> AbstractContextManager[None]:
        return lock.exclusive(self.log.path) if self.log.path else nullcontext()


@contextmanager
def open_store(
    location: str,
    create: bool = False,
    *,
    patience: float = PATIENCE_SECONDS,
    on_commit: Callable[[Commit], None] | None = None,
) -> Iterator[Store]:
    """`location` is kafka://HOST:PORT, a file, or a folder to keep the file in."""
    if location.startswith(KAFKA_SCHEME):
        from indexledger.eventlog.kafka.log import KafkaLog

        with closing(KafkaLog.open(location, create=create)) as kafka:
            yield Store(kafka, patience)
        return
    if "://" in location or not location:
        raise LogError(f"a store is a local path or {KAFKA_SCHEME}HOST:PORT, not {location!r}")
    path = Path(location)
    path = path / FILE_IN_FOLDER if path.is_dir() or location.endswith("/") else path
    if not (create or path.exists()):
        raise LogError(f"there is no store at {path}")
    with closing(SqliteLog(path)) as log:
        yield EmbeddedStore(log, on_commit)


def rehearse(submission: Submission) -> Receipt:
    """What an empty store would answer. Nothing is written anywhere."""
    with closing(SqliteLog(None)) as log:
        return EmbeddedStore(log).submit(replace(submission, request=replace(submission.request, dry_run=True)))
