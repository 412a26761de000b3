"""Reads the ticks and the intraday messages back from the session seals."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Callable, Iterator
from contextlib import suppress

from msgspec.structs import replace

from indexledger.calculator.live.packing import unpack
from indexledger.eventlog import topics
from indexledger.eventlog.api import Log, Record
from indexledger.eventlog.codec import Malformed, decode
from indexledger.eventlog.later_topics import has_topic
from indexledger.eventlog.messages import Sealed
from indexledger.eventlog.reading import between
from indexledger.eventlog.seals import Seal, SessionRecords

# It is told the number of a seal whose records cannot be read, the seal's date, and the cause.
OnDamage = Callable[[int, dt.date | None, str], None]


class SealedRange:
    """The seals from one start of sealing to the next. Within it the offsets of each topic run on without a break.

    It reads what the seals hold whether or not they match their hashes, so that an audit can say what was changed.
    """

    def __init__(self, log: Log, offset: int, start: SessionRecords, on_damage: OnDamage) -> None:
        self._log, self._on_damage = log, on_damage
        self.ticks_start = self.ticks_end = start.ticks_end
        self.intraday_start = self.intraday_end = start.intraday_end
        # For each session: the ticks that were sealed before it, and the offset of its first seal.
        self._places = [(start.ticks_end, offset)]
        self._date = start.date
        self._end = offset + 1

    def add(self, offset: int, body: SessionRecords) -> None:
        if body.date != self._date:
            self._places.append((self.ticks_end, offset))
        self.ticks_end, self.intraday_end, self._date = body.ticks_end, body.intraday_end, body.date
        self._end = offset + 1

    def ticks(self, start: int = 0) -> Iterator[Record]:
        place = max(bisect_right(self._places, start, key=lambda each: each[0]) - 1, 0)
        return self._records(topics.TICKS, self._places[place][1], start)

    def intraday(self) -> Iterator[Record]:
        return self._records(topics.INTRADAY, self._places[0][1], 0)

    def _records(self, topic: str, first_seal: int, start: int) -> Iterator[Record]:
        data = b""
        for _, number, body in _bodies(self._log, first_seal, self._end):
            if body.topic != topic:
                continue
            if not body.count:
                data += body.data
                continue
            whole, data = replace(body, data=data + body.data), b""
            if (body.ticks_end if topic == topics.TICKS else body.intraday_end) <= start:
                continue
            try:
                records = unpack(whole)
            except Malformed as error:
                self._on_damage(number, body.date, str(error))
                continue
            yield from records if records[0].offset >= start else (each for each in records if each.offset >= start)


def sealed_ranges(log: Log, on_damage: OnDamage, end: int | None = None) -> list[SealedRange]:
    """From the seals before the offset `end`."""
    ranges: list[SealedRange] = []
    if has_topic(log, topics.SESSION_SEALS):
        for offset, _, body in _bodies(log, 0, log.end(topics.SESSION_SEALS) if end is None else end):
            if not (body.topic and ranges):
                ranges.append(SealedRange(log, offset, SessionRecords() if body.topic else body, on_damage))
            ranges[-1].add(offset, body)
    return ranges


def _bodies(log: Log, start: int, end: int) -> Iterator[tuple[int, int, SessionRecords]]:
    """Each with its offset and its number. To report a record that is no seal is the job of the chain's check."""
    for record in between(log, topics.SESSION_SEALS, start, end):
        with suppress(Malformed):
            seal = decode(Seal, decode(Sealed, record.value).content)
            if isinstance(seal.body, SessionRecords):
                yield record.offset, seal.number, seal.body
