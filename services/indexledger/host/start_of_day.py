"""The start-of-day adjustments that follow the last close, which reach the ledger only with the next close."""

import datetime as dt
from collections import deque
from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from indexledger.calculator.service import Calculator
from indexledger.eventlog import topics
from indexledger.eventlog.api import Commit, Log, LogError, Outgoing, Record
from indexledger.eventlog.snapshots import SnapshotStore
from indexledger.methodology.calculation.engine import CalculationState
from indexledger.methodology.intraday.opening import next_opening
from indexledger.methodology.model.catalogue import parse
from indexledger.methodology.model.errors import BeyondSnapshot
from indexledger.methodology.model.facts import Facts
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
        return _starts_of_day(journal.facts, closed)
    except BeyondSnapshot:
        journal.load_whole_history(log)
        return _starts_of_day(journal.facts, closed)


def _starts_of_day(facts: Facts, closed: CalculationState) -> dict[str, StartOfDay]:
    """Each index's next day is on its own calendar."""
    days = {code: facts.of_index(code).trading_days.after(closed.day) for code in facts.launches.subjects()}
    found = {}
    for day in sorted(set(days.values())):
        for each in next_opening(facts, replace(closed, day=day - dt.timedelta(1))).opening.indices:
            if days[code := parse(each.definition).code] == day:
                found[code] = StartOfDay(day, each.adjustments)
    return found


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
