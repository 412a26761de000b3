"""The start-of-day adjustments that follow the last close, which reach the ledger only with the next close."""

from collections import deque
from collections.abc import Iterator, Sequence

from indexledger.calculator.service import Calculator
from indexledger.eventlog import topics
from indexledger.eventlog.api import Commit, Log, LogError, Outgoing, Record
from indexledger.eventlog.snapshots import SnapshotStore
from indexledger.methodology.intraday.opening import next_opening
from indexledger.methodology.model.catalogue import parse
from indexledger.methodology.model.errors import BeyondSnapshot
from indexledger.results.daily_files import StartOfDay


def next_start_of_day(log: Log, snapshots: SnapshotStore | None, position: int) -> dict[str, StartOfDay]:
    """By index, from a calculator that writes nothing. Empty if the journal has gone on from `position`."""
    read_only = _ReadOnlyLog(log, snapshots)
    calculator = Calculator(read_only)
    starts = calculator.recover(read_only)
    for topic in (topics.REVIEWS, topics.JOURNAL):
        for record in log.read(topic, starts[topic]):
            deque(calculator.handle([record]), maxlen=0)
    closed, journal = calculator.at_last_close(), calculator.journal
    if closed is None or journal.head.number != position:
        return {}
    try:
        opening = next_opening(journal.facts, closed).opening
    except BeyondSnapshot:
        journal.load_whole_history(log)
        opening = next_opening(journal.facts, closed).opening
    return {parse(each.definition).code: StartOfDay(opening.date, each.adjustments) for each in opening.indices}


class _ReadOnlyLog:
    """A log and its snapshots, for a service that must neither write nor fence the one that does."""

    def __init__(self, log: Log, snapshots: SnapshotStore | None) -> None:
        self._log = log
        self._snapshots = snapshots

    def read(self, topic: str, start: int = 0, wait: float = 0) -> Iterator[Record]:
        return self._log.read(topic, start, wait)

    def end(self, topic: str) -> int:
        return self._log.end(topic)

    def load_snapshot(self, name: str) -> bytes | None:
        return self._snapshots.load_snapshot(name) if self._snapshots else None

    def save_snapshot(self, name: str, value: bytes) -> None:
        pass

    def claim(self, stream: str) -> None:
        pass

    def append(self, commit: Commit) -> None:
        self.send(commit.records)

    def send(self, records: Sequence[Outgoing]) -> None:
        raise LogError("this view of the log is read-only")

    def close(self) -> None:
        pass
