"""A store as its users meet it: a log to read, and a way to submit and wait, on either back end."""

import sys
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from pathlib import Path

from msgspec.structs import replace

from indexledger.host import lock
from indexledger.log import topics
from indexledger.log.api import Commit, Log, LogError, Outgoing, Record
from indexledger.log.sqlite import SqliteLog
from indexledger.v1 import chain_pb2, ledger_pb2
from indexledger.wire import parts
from indexledger.wire.codec import decode, from_message, sharing
from indexledger.wire.messages import GroupReview, JournalEntry, LedgerEvent, Receipt, Submission

KAFKA_SCHEME = "kafka://"
FILE_IN_FOLDER = "indexledger.db"
PATIENCE_SECONDS = 600.0
_SAY_AFTER_SECONDS = 15.0
_WARNING_BYTES = 2048


class Unanswered(LogError):
    """The services are silent. What was sent may still take effect."""


class Store:
    """The running services do the work. `patience` is how long they may be silent."""

    # Those of the services, where they are kept with the log.
    snapshots: SqliteLog | None = None

    def __init__(self, log: Log, patience: float = PATIENCE_SECONDS) -> None:
        self.log, self._patience = log, patience
        # Where the ledger ended before each request to close days that was made from here.
        self._ledger_before: dict[int, int] = {}
        self._reached: dict[str, LedgerEvent] = {}
        # The latest that were seen while waiting.
        self.warnings: deque[LedgerEvent] = deque(maxlen=100_000)

    def submit(self, submission: Submission, identifier: str | None = None) -> Receipt:
        """Returns once reference data has committed it or refused it. `identifier` is an idempotency key."""
        name = parts.identify(identifier, submission) if identifier else uuid.uuid4().hex
        ledger_end = self.log.end(topics.LEDGER)
        receipt = self._exchange(name, parts.records(name, submission))
        if receipt.entries and receipt.close_position == receipt.journal_position and not identifier:
            self._ledger_before = {receipt.close_position: ledger_end}
        return receipt

    def _exchange(self, name: str, records: list[Outgoing]) -> Receipt:
        start = self.log.end(topics.RECEIPTS)
        self.log.send(records)
        self._work()
        answers = self._follow(topics.RECEIPTS, start, "the reference-data and corporate-actions services")
        return decode(Receipt, next(record for record in answers if record.key == name).value)

    def _work(self) -> None:
        """Nothing to do here: the services run by themselves."""

    def wait(self, receipt: Receipt) -> dict[str, LedgerEvent]:
        """Each launched family's Reached event, once all have answered the receipt's request to close days."""
        families = {each.family for each in receipt.launched} if receipt.close_position else set()
        start = self._ledger_before.get(receipt.close_position, 0)
        records = self._follow(topics.LEDGER, start, "the calculator and the review engine")
        for family in families:
            while family not in self._reached or self._reached[family].journal_position < receipt.close_position:
                self._note(next(records).value)
        return {family: self._reached[family] for family in families}

    def _note(self, record: bytes) -> None:
        event = ledger_pb2.LedgerEvent.FromString(chain_pb2.Sealed.FromString(record).content)
        if event.HasField("warning"):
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

    def _exchange(self, name: str, records: list[Outgoing]) -> Receipt:
        with self.exclusive():
            try:
                return super()._exchange(name, records)
            finally:
                self.log.forget_transient()

    def _work(self) -> None:
        from indexledger.host.embedded import EmbeddedHost
        from indexledger.host.wiring import embedded_services

        with sharing(JournalEntry, GroupReview):
            EmbeddedHost(self.log, embedded_services(self.log), self._committed).pump()

    def _committed(self, commit: Commit) -> None:
        # This saves reading the ledger again. Reached ends its commit, and a warning is short.
        for record in commit.records:
            if record.topic == topics.LEDGER and (len(record.value) < _WARNING_BYTES or record is commit.records[-1]):
                self._note(record.value)
        if self._on_commit:
            self._on_commit(commit)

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
        from indexledger.log.kafka import KafkaLog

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
