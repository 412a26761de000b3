"""Copies the ticks and intraday topics, a stretch at a time, into the chain of session seals."""

import datetime as dt
import logging
from collections.abc import Sequence
from contextlib import suppress
from itertools import chain
from typing import NamedTuple

from google.protobuf.message import DecodeError
from msgspec.structs import replace

from indexledger.calculator.live.expiry import oldest_tick
from indexledger.calculator.live.messages import STREAM
from indexledger.calculator.live.packing import pack
from indexledger.calculator.live.progress import latest_progress
from indexledger.eventlog import topics
from indexledger.eventlog.api import Commit, Fenced, Log, LogError, Record
from indexledger.eventlog.reading import backwards, batches, between
from indexledger.eventlog.seals import SealWriter, SessionRecords
from indexledger.v1 import live_pb2

SEAL_STREAM = f"{STREAM}._seals"
STRETCH_BYTES = 4 << 20
# One tick can be as large as a record may be, and then takes several seals.
_DATA_BYTES = 8 << 20
logger = logging.getLogger(__name__)


class TakenTicks(NamedTuple):
    """The ticks that the calculator has taken since an offset, and the session that it is in."""

    start: int
    ticks: Sequence[Record]
    date: dt.date | None


class SealChain:
    """Each seal says how far the topics are sealed, and its stream has one writer, so every record is sealed once.

    Any calculator may seal, for all families. So this commits by itself: losing the stream to another calculator must
    not end this one. It then stands by, and claims the stream again only if the chain has stopped growing.
    """

    def __init__(self, log: Log) -> None:
        self._log = log
        self._writer: SealWriter | None = None
        # The end of the topic of seals when this last wrote it or looked at it.
        self._end = 0
        # The end of that topic when the intraday topic was found empty, as it is in a new store and after an import.
        self._end_when_new: int | None = None
        self.stands_by = False
        self.trouble = ""

    def begin(self) -> None:
        """Record where sealing starts, unless it only has to go on."""
        end = self._log.end(topics.SESSION_SEALS)
        if next(self._log.read(topics.INTRADAY), None) is None:
            self._end_when_new = end
        if not end or self._end_when_new is not None:
            self.extend(None)

    def extend(self, taken: TakenTicks | None) -> None:
        """It raises no error: levels matter more than seals, and the topics keep whatever is still to be sealed."""
        try:
            if self.stands_by and (end := self._log.end(topics.SESSION_SEALS)) != self._end:
                self._end, self.trouble = end, ""
                return
            self._writer = self._writer or self._claim()
            if taken:
                self._seal(self._writer, taken)
            self.stands_by, self.trouble = False, ""
        except Fenced:
            self._writer, self.stands_by = None, True
        except Exception as error:
            if not isinstance(error, LogError):
                logger.exception("a seal cannot be made")
            self._writer, self.stands_by, self.trouble = None, True, f"sessions are not being sealed: {error}"

    def _claim(self) -> SealWriter:
        self._log.claim(SEAL_STREAM)
        writer = SealWriter(self._log, topics.SESSION_SEALS)
        self._end = self._log.end(topics.SESSION_SEALS)
        last, oldest = writer.last_body, oldest_tick(self._log)
        if self._end_when_new is not None and not self._has_seal_from(self._end_when_new):
            if last != (start := SessionRecords(oldest, 0)):
                self._commit(writer, [start])
        elif not isinstance(last, SessionRecords):
            ticks, intraday = _current_session(self._log)
            self._commit(writer, [SessionRecords(max(ticks, oldest), intraday)])
        elif oldest > last.ticks_end:
            logger.warning("offsets %d to %d of the ticks expired before they were sealed", last.ticks_end, oldest - 1)
            self._commit(writer, [SessionRecords(oldest, max(_current_session(self._log)[1], last.intraday_end))])
        self._end_when_new = None
        return writer

    def _has_seal_from(self, offset: int) -> bool:
        return next(self._log.read(topics.SESSION_SEALS, offset), None) is not None

    def _seal(self, writer: SealWriter, taken: TakenTicks) -> None:
        last = writer.last_body
        assert isinstance(last, SessionRecords)
        # Calculators in one process share their log's claims, so those alone would not keep them apart.
        if self._has_seal_from(self._end):
            raise Fenced("another calculator has gone on with the seals")
        earlier = batches(between(self._log, topics.TICKS, last.ticks_end, taken.start), STRETCH_BYTES)
        held = taken.ticks
        if last.ticks_end > taken.start:
            held = [record for record in held if record.offset >= last.ticks_end]
        intraday = batches(self._log.read(topics.INTRADAY, last.intraday_end), STRETCH_BYTES)
        for records in chain(earlier, filter(None, [held]), intraday):
            self._commit(writer, bodies := _bodies(last, records, taken.date))
            last = bodies[-1]

    def _commit(self, writer: SealWriter, bodies: Sequence[SessionRecords]) -> None:
        self._log.append(Commit(SEAL_STREAM, writer.records(bodies)))
        self._end = self._log.end(topics.SESSION_SEALS)


def _bodies(last: SessionRecords, records: Sequence[Record], date: dt.date | None) -> list[SessionRecords]:
    topic, end = records[0].topic, records[-1].offset + 1
    size, data = pack(records)
    empty = SessionRecords(last.ticks_end, last.intraday_end, topic, date)
    *first, final = (replace(empty, data=data[at : at + _DATA_BYTES]) for at in range(0, len(data), _DATA_BYTES))
    final = replace(final, ticks_end=end) if topic == topics.TICKS else replace(final, intraday_end=end)
    return [*first, replace(final, count=len(records), size=size)]


def _current_session(log: Log) -> tuple[int, int]:
    """The offsets of the first tick that the current session needs, and of the calculators' latest progress."""
    latest = latest_progress(log)
    ticks = [each.opening_offset for each in latest]
    for progress in latest:
        if record := next(log.read(topics.TICKS, progress.opening_offset), None):
            with suppress(DecodeError):
                if (tick := live_pb2.Tick.FromString(record.value)).HasField("opening"):
                    ticks.append(tick.opening.read_from)
    unseen, intraday = {each.writer for each in latest}, 0
    for record in backwards(log, topics.INTRADAY) if unseen else ():
        unseen.discard(record.key)
        intraday = record.offset
        if not unseen:
            break
    return min(ticks, default=0), intraday
