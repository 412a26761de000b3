"""Compares the live levels on the public topic with those that the calculators put on the intraday topic."""

import datetime as dt
from collections import defaultdict, deque
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from google.protobuf.message import DecodeError

from indexledger.audit.consistent_view import ConsistentView
from indexledger.audit.report import SESSION, Finding
from indexledger.eventlog import topics
from indexledger.publisher.public_writer import WITHDRAWN
from indexledger.v1.live_pb2 import Intraday
from indexledger.v1.public_pb2 import LevelUpdate

# More than a series has in a day. It bounds the memory when a series' levels are not published.
_LEVELS_KEPT = 20_000


class _Level(NamedTuple):
    date: str
    time: str
    corrected: bool
    status: str
    level: str
    high: str
    low: str
    index: str  # type: ignore[assignment]  # The field of LevelUpdate, which hides the method of a tuple.
    family: str

    def __str__(self) -> str:
        return f"{self.level} ({self.status}" + (f", high {self.high}, low {self.low})" if self.high else ")")


class PublicLevelsCheck:
    """Each series must have the same levels in the same order on both topics.

    The last levels of a day may be missing, because the publisher is behind or sends none after the official close.
    """

    def __init__(self, view: ConsistentView) -> None:
        self._view = view
        self._intraday = view.read(topics.INTRADAY)
        self._waiting: dict[str, deque[_Level]] = defaultdict(lambda: deque(maxlen=_LEVELS_KEPT))
        self.agreed = 0

    def findings(self) -> Iterator[Finding]:
        # The levels of these series were held back while their day had a close.
        reopened: set[str] = set()
        for record in self._view.read(topics.LEVELS):
            try:
                update = LevelUpdate.FromString(record.value)
            except DecodeError:
                continue  # The comparison with the ledger reports it.
            series = update.series
            if not update.time:
                if update.status == WITHDRAWN:
                    reopened.add(series)
                continue
            sent = _Level._make(getattr(update, name) for name in _Level._fields)
            skipped, due = self._take(series, sent)
            if skipped and series not in reopened:
                yield _finding(series, skipped, record.offset, f"is missing from {topics.LEVELS} before record")
            reopened.discard(series)
            if due == sent:
                self.agreed += 1
            else:
                calculated = f"was calculated as {due}" if due else "was never calculated"
                yield _finding(series, sent, record.offset, f"{calculated}, but is {sent} in {topics.LEVELS}, record")

    def _take(self, series: str, sent: _Level) -> tuple[_Level | None, _Level | None]:
        """The first level of the day that the public one has passed over, and the one that it should be."""
        queue, skipped = self._waiting[series], None
        while queue or self._read_on(queue):
            if queue[0][:3] == sent[:3]:
                return skipped, queue.popleft()
            if queue[0][:2] > sent[:2] and not (sent.corrected and any(each[:3] == sent[:3] for each in queue)):
                break
            passed = queue.popleft()
            skipped = skipped or (passed if passed.date == sent.date else None)
        return skipped, None

    def _read_on(self, queue: deque[_Level]) -> bool:
        while not queue and (record := next(self._intraday, None)):
            with suppress(DecodeError):
                cycle = Intraday.FromString(record.value).cycle
                when = cycle.date, cycle.time, cycle.kind == "corrected"
                columns = cycle.statuses, cycle.levels, cycle.highs, cycle.lows, cycle.indices, cycle.families
                for series, *row in zip(cycle.series[:], *(column[:] for column in columns), strict=False):
                    self._waiting[series].append(_Level._make((*when, *row)))
        return bool(queue)


def _finding(series: str, level: _Level, offset: int, fault: str) -> Finding:
    day = None
    with suppress(ValueError):
        day = dt.date.fromisoformat(level.date)
    message = f"{level.date}: the level of {series} at {level.time[11:19]} {fault} {offset}"
    return Finding(SESSION, message, level.family, offset, day)
