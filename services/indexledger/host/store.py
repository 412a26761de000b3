"""A store as its users meet it: a log to read, and a way to submit and wait, on either back end."""

import sys
import time
import uuid
from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from pathlib import Path

from msgspec.structs import replace

from indexledger.eventlog import parts, topics
from indexledger.eventlog.api import Log, LogError, Record
from indexledger.eventlog.chain import LedgerLink
from indexledger.eventlog.codec import decode
from indexledger.eventlog.messages import LedgerEvent, Receipt, Submission
from indexledger.eventlog.sqlite import SqliteLog
from indexledger.host import lock
from indexledger.host.embedded import EmbeddedHost
from indexledger.host.service_names import CALCULATOR, CORPORATE_ACTIONS, REFERENCE_DATA, REVIEW_ENGINE
from indexledger.host.wiring import build_service
from indexledger.host.worker import calculate_in_worker

KAFKA_SCHEME = "kafka://"
FILE_IN_FOLDER = "indexledger.db"
PATIENCE_SECONDS = 600.0
_SAY_AFTER_SECONDS = 15.0
# From this many new journal entries, most of which are a day each, the calculator is worth a process of its own.
_BACK_FILL_ENTRIES = 250

# Takes each ledger event, and whether it was written after the last submission was sent.
LedgerObserver = Callable[[LedgerLink, bool], None]


class Unanswered(LogError):
    """The services are silent. What was sent may still take effect."""


class Store:
    """The running services do the work. `patience` is how long they may be silent."""

    # Those of the services, where they are kept with the log.
    snapshots: SqliteLog | None = None
    _hands_over = False

    def __init__(self, log: Log, patience: float = PATIENCE_SECONDS) -> None:
        self.log, self._patience = log, patience
        self._observers: list[LedgerObserver] = []
        self._needs_whole_ledger = False
        self._reached: dict[str, LedgerEvent] = {}
        # The ledger's end when the last submission was sent, and the offset from which to read on.
        self._ledger_before = self._unread = 0
        # The journal position of the request to close days that the last submission made, if it made one.
        self._requested = 0

    def observe_ledger(self, observer: LedgerObserver, whole: bool = False) -> None:
        """Call it before submitting. The observer gets the events that are read: with `whole`, from the first."""
        self._observers.append(observer)
        self._needs_whole_ledger |= whole

    def submit(self, submission: Submission, identifier: str | None = None) -> Receipt:
        """Returns once reference data has committed it or refused it. `identifier` is an idempotency key."""
        name = parts.identify(identifier, submission) if identifier else uuid.uuid4().hex
        self._ledger_before = self.log.end(topics.LEDGER)
        self._read_from(self._ledger_before)
        receipt = self._exchange(name, submission)
        is_new = receipt.entries and receipt.close_position == receipt.journal_position and not identifier
        self._requested = receipt.close_position if is_new else 0
        return receipt

    def _exchange(self, name: str, submission: Submission) -> Receipt:
        start = self.log.end(topics.RECEIPTS)
        self.log.send(parts.records(name, submission, self._hands_over))
        self._work()
        answers = self._follow(topics.RECEIPTS, start, "the reference-data and corporate-actions services")
        return decode(Receipt, next(record for record in answers if record.key == name).value)

    def _work(self) -> None:
        """Nothing to do here: the services run by themselves."""

    def wait(self, receipt: Receipt) -> dict[str, LedgerEvent]:
        """Each launched family's Reached event, once all have answered the receipt's request to close days."""
        families = {each.family for each in receipt.launched} if receipt.close_position else set()
        if receipt.close_position != self._requested and not self._has_reached(families, receipt):
            self._read_from(0)
        records = self._follow(topics.LEDGER, self._unread, "the calculator and the review engine")
        while not self._has_reached(families, receipt):
            self._take(next(records))
        return {family: self._reached[family] for family in families}

    def _has_reached(self, families: Collection[str], receipt: Receipt) -> bool:
        answered = (self._reached.get(family) for family in families)
        return all(event and event.journal_position >= receipt.close_position for event in answered)

    def read_ledger(self) -> None:
        """Read on to the ledger's present end."""
        for record in self.log.read(topics.LEDGER, self._unread):
            self._take(record)

    def _read_from(self, offset: int) -> None:
        """An observer of the whole ledger must get each event once, so then the reading never skips or goes back."""
        if not self._needs_whole_ledger:
            self._unread = offset

    def _take(self, record: Record) -> None:
        self._unread = record.offset + 1
        link, is_new = LedgerLink.of(record.value), record.offset >= self._ledger_before
        for observer in self._observers:
            observer(link, is_new)
        if link.kind == "reached":
            known = self._reached.get(link.family)
            if known is None or known.sequence < link.head.number:
                self._reached[link.family] = link.decoded()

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
    _hands_over = True

    def __init__(self, log: SqliteLog) -> None:
        super().__init__(log, patience=0)
        self.snapshots = log

    def _exchange(self, name: str, submission: Submission) -> Receipt:
        with self.exclusive():
            try:
                return super()._exchange(name, submission)
            finally:
                self.log.forget_transient()

    def _work(self) -> None:
        log, before = self.log, self.log.end(topics.JOURNAL)
        self._run(CORPORATE_ACTIONS, REFERENCE_DATA)
        if log.path is None or log.end(topics.JOURNAL) - before < _BACK_FILL_ENTRIES:
            self._run(REVIEW_ENGINE, CALCULATOR)
        elif not calculate_in_worker(log.path, lambda: self._run(REVIEW_ENGINE), self.read_ledger):
            self._run(CALCULATOR)

    def _run(self, *names: str) -> None:
        """Run some services until they are idle."""
        EmbeddedHost(self.log, [build_service(name, self.log) for name in names]).pump()

    def exclusive(self) -> AbstractContextManager[None]:
        return lock.exclusive(self.log.path) if self.log.path else nullcontext()


@contextmanager
def open_store(location: str, create: bool = False, *, patience: float = PATIENCE_SECONDS) -> Iterator[Store]:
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
        yield EmbeddedStore(log)


def rehearse(submission: Submission) -> Receipt:
    """What an empty store would answer. Nothing is written anywhere."""
    with closing(SqliteLog(None)) as log:
        return EmbeddedStore(log).submit(replace(submission, request=replace(submission.request, dry_run=True)))
