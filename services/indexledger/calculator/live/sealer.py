"""Copies the ticks and intraday topics, a stretch at a time, into the chain of session seals."""

import datetime as dt
import logging
import time
from collections.abc import Sequence
from contextlib import suppress
from itertools import chain

from google.protobuf.message import DecodeError
from msgspec.structs import replace

from indexledger.calculator.live.expiry import oldest_tick
from indexledger.calculator.live.messages import STREAM
from indexledger.calculator.live.packing import OVERHEAD, pack
from indexledger.calculator.live.progress import latest_progress
from indexledger.eventlog import topics
from indexledger.eventlog.api import Commit, Fenced, Log, LogError, Record
from indexledger.eventlog.later_topics import REMEDY, may_write
from indexledger.eventlog.reading import backwards, batches, between
from indexledger.eventlog.seals import SealWriter, SessionRecords, last_seal
from indexledger.v1 import live_pb2

SEAL_STREAM = f"{STREAM}._seals"
# A seal is due after this long, or after this many bytes of ticks.
EVERY_SECONDS = 60
STRETCH_BYTES = 4 << 20
# One tick can be as large as a record may be, and then takes several seals.
_DATA_BYTES = 8 << 20
logger = logging.getLogger(__name__)


class SessionSealer:
    """Each seal says how far the topics are sealed, and its stream has one writer, so every record is sealed once.

    Any calculator may seal, for all families. So the sealer commits by itself: losing its stream to another calculator
    must not end this one. It then stands by, and claims the stream again only if the chain has stopped growing.
    """

    def __init__(self, log: Log, next_tick: int) -> None:
        self._log = log
        self._writer: SealWriter | None = None
        self._chain_end = 0
        # The ticks that the calculator has taken, from one offset to another. They save reading the topic twice.
        self._ticks: list[Record] = []
        self._ticks_from = self._ticks_to = next_tick
        self._bytes = 0
        self._due_at = time.monotonic() + EVERY_SECONDS
        self._stage: tuple[dt.date | None, bool] = None, False
        self._has_begun = False
        # The link after which sealing must start again at offset 0, because the topics are new.
        self._new_topics_after: int | None = None
        # While it stands by: the chain's length at the last look.
        self._seen: int | None = None
        self._may_write = may_write(log, topics.SESSION_SEALS)
        self.trouble = "" if self._may_write else f"sessions are not sealed in {topics.SESSION_SEALS}: {REMEDY}"
        if log.end(topics.INTRADAY):
            self.begin()

    def begin(self) -> None:
        """Call it before writing to the intraday topic. A store without a session gets no seal, and stays empty."""
        if self._has_begun or not self._may_write:
            return
        self._has_begun = True
        last = last_seal(self._log, topics.SESSION_SEALS)
        is_new = next(self._log.read(topics.INTRADAY), None) is None
        if is_new:
            self._new_topics_after = last.head.number if last else 0
        if is_new or last is None:
            self._attempt(with_records=False)

    def take(self, ticks: Sequence[Record]) -> None:
        self._ticks += ticks
        self._ticks_to = ticks[-1].offset + 1
        self._bytes += sum([len(record.value) for record in ticks]) + OVERHEAD * len(ticks)

    def seal_if_due(self, date: dt.date | None, is_over: bool) -> None:
        """A session is also sealed at once when it opens and when it ends."""
        is_time, is_full = time.monotonic() >= self._due_at, self._bytes >= STRETCH_BYTES
        if not (is_time or is_full or (date, is_over) != self._stage):
            return
        self._stage = date, is_over
        if self._has_begun and (self._seen is None or is_time):
            self._attempt(with_records=True)
        self._ticks, self._ticks_from, self._bytes = [], self._ticks_to, 0

    def _attempt(self, with_records: bool) -> None:
        try:
            if self._seen is None or not self._is_another_sealing():
                self._writer = self._writer or self._claim()
                if with_records:
                    self._seal(self._writer)
                self._seen, self.trouble = None, ""
        except LogError as error:
            # Levels matter more than seals, and the topics keep whatever is still to be sealed.
            self._writer, self._seen = None, -1
            if not isinstance(error, Fenced):
                self.trouble = f"sessions are not being sealed: {error}"
        self._due_at = time.monotonic() + EVERY_SECONDS * (1 if self._seen is None else 2)

    def _is_another_sealing(self) -> bool:
        last = last_seal(self._log, topics.SESSION_SEALS)
        seen, self._seen = self._seen, last.head.number if last else 0
        return seen != self._seen

    def _claim(self) -> SealWriter:
        self._log.claim(SEAL_STREAM)
        writer = SealWriter(self._log, topics.SESSION_SEALS)
        self._chain_end = self._log.end(topics.SESSION_SEALS)
        last, oldest = writer.last_body, oldest_tick(self._log)
        if writer.head.number == self._new_topics_after:
            if last != (start := SessionRecords(oldest, 0)):
                self._commit(writer, [start])
        elif not isinstance(last, SessionRecords):
            ticks, intraday = _current_session(self._log)
            self._commit(writer, [SessionRecords(max(ticks, oldest), intraday)])
        elif oldest > last.ticks_end:
            logger.warning("offsets %d to %d of the ticks expired before they were sealed", last.ticks_end, oldest - 1)
            self._commit(writer, [SessionRecords(oldest, max(_current_session(self._log)[1], last.intraday_end))])
        self._new_topics_after = None
        return writer

    def _seal(self, writer: SealWriter) -> None:
        last = writer.last_body
        assert isinstance(last, SessionRecords)
        # Calculators in one process share their log's claims, so those alone would not keep them apart.
        if next(self._log.read(topics.SESSION_SEALS, self._chain_end), None):
            raise Fenced("another calculator has gone on with the seals")
        earlier = between(self._log, topics.TICKS, last.ticks_end, self._ticks_from)
        held = self._ticks
        if last.ticks_end > self._ticks_from:
            held = [record for record in held if record.offset >= last.ticks_end]
        intraday = self._log.read(topics.INTRADAY, last.intraday_end)
        for records in chain(batches(earlier, STRETCH_BYTES), filter(None, [held]), batches(intraday, STRETCH_BYTES)):
            self._commit(writer, bodies := _bodies(last, records, self._stage[0]))
            last = bodies[-1]

    def _commit(self, writer: SealWriter, bodies: Sequence[SessionRecords]) -> None:
        self._log.append(Commit(SEAL_STREAM, writer.records(bodies)))
        self._chain_end = self._log.end(topics.SESSION_SEALS)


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
