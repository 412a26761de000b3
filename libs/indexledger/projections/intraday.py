"""Finds one day on the intraday topic, at a cost that does not grow with the topic's history."""

import datetime as dt
import threading
from bisect import bisect_left
from collections.abc import Iterator
from functools import lru_cache

from google.protobuf.message import DecodeError

from indexledger.eventlog import topics
from indexledger.eventlog.api import Log, Record
from indexledger.eventlog.reading import between
from indexledger.v1.live_pb2 import Intraday, LevelCycle, OpeningPreview
from indexledger.v1.public_pb2 import LevelUpdate

# Calculators share the topic, and one catches up by at most a week. So dates are out of order by less than this.
_DISORDER_DAYS = 8
_DAYS_KEPT = 256


class IntradayHistory:
    """Any thread may ask. The first question about a day reads the weeks around it, and later ones only what is new."""

    def __init__(self, log: Log) -> None:
        self._log = log
        self._day = lru_cache(_DAYS_KEPT)(lambda date: _Day(log, date))

    def levels(self, series: str, date: dt.date, start: int = 0) -> Iterator[tuple[int, LevelUpdate]]:
        """A series' levels from the offset `start` on, each with its offset."""
        day = self._day(date).up_to_date()
        for record in between(self._log, topics.INTRADAY, max(start, day.start), day.end):
            cycle = _parsed(record).cycle
            if cycle.date == day.date and series in (codes := cycle.series[:]):
                yield record.offset, _level(cycle, codes.index(series))

    def preview_after(self, index: str, closed: dt.date) -> OpeningPreview | None:
        """The latest preview of the first open after a day."""
        return self._day(closed).up_to_date().previews.get(index)


class _Day:
    """The day's levels lie from the offset `start` to just before `end`. `previews` are those of the next open."""

    def __init__(self, log: Log, date: dt.date) -> None:
        self.date = date.isoformat()
        self.start = self.end = 0
        self.previews: dict[str, OpeningPreview] = {}
        self._log = log
        self._earliest, self._latest = _shifted(date, -_DISORDER_DAYS), _shifted(date, _DISORDER_DAYS)
        self._unread: int | None = None
        self._is_complete = False
        self._lock = threading.Lock()

    def up_to_date(self) -> "_Day":
        with self._lock:
            if self._unread is None:
                self._unread = bisect_left(range(self._log.end(topics.INTRADAY)), True, key=self._is_recent)
            for record in () if self._is_complete else self._log.read(topics.INTRADAY, self._unread):
                item = _parsed(record)
                if _date_of(item) > self._latest:
                    self._is_complete = True
                    break
                self._take(item, record.offset)
                self._unread = record.offset + 1
        return self

    def _take(self, item: Intraday, offset: int) -> None:
        preview = item.preview
        if item.cycle.date == self.date:
            self.start, self.end = self.start if self.end else offset, offset + 1
        elif self.date < preview.date <= self.previews.get(preview.index, preview).date:
            self.previews[preview.index] = preview

    def _is_recent(self, offset: int) -> bool:
        dates = (_date_of(_parsed(record)) for record in self._log.read(topics.INTRADAY, offset))
        return next(filter(None, dates), self._earliest) >= self._earliest


def _shifted(date: dt.date, days: int) -> str:
    return dt.date.fromordinal(min(max(date.toordinal() + days, 1), dt.date.max.toordinal())).isoformat()


def _parsed(record: Record) -> Intraday:
    """A malformed record counts as empty. The publisher has rejected it, so nothing of it went out."""
    try:
        item = Intraday.FromString(record.value)
    except DecodeError:
        return Intraday()
    return item if is_whole(item.cycle) or not item.HasField("cycle") else Intraday()


def is_whole(cycle: LevelCycle) -> bool:
    """Whether it has a time, and an entry for each series in every column."""
    columns = cycle.indices, cycle.families, cycle.statuses, cycle.levels, cycle.highs, cycle.lows
    return bool(cycle.time) and all(len(column) == len(cycle.series) for column in columns)


def _date_of(item: Intraday) -> str:
    return item.cycle.date or item.preview.date


def _level(cycle: LevelCycle, place: int) -> LevelUpdate:
    return LevelUpdate(
        series=cycle.series[place],
        index=cycle.indices[place],
        family=cycle.families[place],
        date=cycle.date,
        time=cycle.time,
        status=cycle.statuses[place],
        level=cycle.levels[place],
        high=cycle.highs[place],
        low=cycle.lows[place],
        corrected=cycle.kind == "corrected",
    )
