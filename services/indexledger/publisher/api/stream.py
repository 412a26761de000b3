"""StreamLevels. One thread follows the levels topic for all, and each subscriber takes from it at its own pace."""

import logging
import threading
import time
import zlib
from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice

from indexledger.eventlog import topics
from indexledger.eventlog.api import Log
from indexledger.projections import History, Unavailable
from indexledger.projections.level_topic import last_sequence, offset_after
from indexledger.publisher.api import limits
from indexledger.publisher.api.errors import CallError
from indexledger.publisher.api.fields import code_of
from indexledger.v1 import api_pb2 as pb
from indexledger.v1.public_pb2 import LevelUpdate

_RECENT = 50_000
_BATCH = 1000
_WAIT_SECONDS = 0.25
_LOG_READERS = 2

logger = logging.getLogger(__name__)


class LevelStream:
    """Nothing is queued for a subscriber. One that falls behind the recent levels reads the log until it catches up."""

    def __init__(
        self, log: Log, history: Callable[[], History], trouble: Callable[[], str], log_trouble: Callable[[], str]
    ) -> None:
        """`trouble` says why the publisher is not ready, and `log_trouble` why the log cannot be read."""
        self._log, self._history, self._trouble, self._log_trouble = log, history, trouble, log_trouble
        self._changed = threading.Condition()
        self._recent: deque[LevelUpdate] = deque(maxlen=_RECENT)
        self._last = 0
        self._failure = ""
        self._follower: threading.Thread | None = None
        self._closed = threading.Event()
        self._slots = threading.BoundedSemaphore(limits.SUBSCRIBERS)
        self._reading = threading.BoundedSemaphore(_LOG_READERS)

    def close(self) -> None:
        self._closed.set()
        with self._changed:
            self._changed.notify_all()
        if self._follower:
            self._follower.join(5)

    def stream_levels(
        self, request: pb.StreamLevelsRequest, is_wanted: Callable[[], bool]
    ) -> Iterator[pb.StreamLevelsResponse]:
        if not self._slots.acquire(blocking=False):
            raise CallError("RESOURCE_EXHAUSTED", f"the server has its limit of {limits.SUBSCRIBERS} subscribers")
        try:
            if trouble := self._stream_trouble():
                raise Unavailable(trouble)
            series, last = self._series(request), self._start(request)
            yield _response([], last, heartbeat_seconds=request.heartbeat_seconds)
            yield from self._responses(series, last, request.heartbeat_seconds, is_wanted)
        finally:
            self._slots.release()

    def _responses(
        self, series: set[str], last: LevelUpdate, heartbeat_seconds: int, is_wanted: Callable[[], bool]
    ) -> Iterator[pb.StreamLevelsResponse]:
        """Trouble is reported in the heartbeats. Without heartbeats, the only way to report it is to end the call."""
        offset: int | None = None
        sent_at = time.monotonic()
        while is_wanted():
            batch = self._take_recent(last.sequence)
            if batch is None:
                batch, offset = self._read(last.sequence, offset, _BATCH)
            else:
                offset = None
            last = batch[-1] if batch else last
            trouble = "" if batch else self._stream_trouble()
            if trouble and not heartbeat_seconds:
                raise Unavailable(trouble)
            wanted = [update for update in batch if not series or update.series in series]
            if wanted or 0 < heartbeat_seconds <= time.monotonic() - sent_at:
                yield _response(wanted, last, trouble=trouble)
                sent_at = time.monotonic()

    def _stream_trouble(self) -> str:
        return self._log_trouble() or self._failure

    def _series(self, request: pb.StreamLevelsRequest) -> set[str]:
        if len(request.codes) > limits.STREAM_CODES:
            raise CallError("INVALID_ARGUMENT", f"codes: the limit is {limits.STREAM_CODES}; give none to get all")
        if not request.codes:
            return set()
        history = self._history()
        return {history.find(code_of(code))[1].code for code in request.codes}

    def _start(self, request: pb.StreamLevelsRequest) -> LevelUpdate:
        """The update after which the subscriber's stream starts."""
        with self._reading:
            end = last_sequence(self._log)
        with self._changed:
            if self._follower is None:
                self._last = end
                self._follower = threading.Thread(target=self._follow, name="level stream", daemon=True)
                self._follower.start()
        after = request.after_sequence if request.HasField("after_sequence") else end
        if after > end:
            if trouble := self._trouble():
                raise Unavailable(trouble)
            raise CallError("OUT_OF_RANGE", f"after_sequence: the last level published is {end}, not {after}")
        last = self._read(after - 1, None, 1)[0][0] if after else LevelUpdate()
        if request.fingerprint and request.fingerprint != _fingerprint(last):
            advice = "fetch what is missing with ListLevels, and subscribe afresh"
            raise CallError("OUT_OF_RANGE", f"level {after} is not the one that you were sent: {advice}")
        return last

    def _take_recent(self, after: int) -> list[LevelUpdate] | None:
        """The updates after a sequence number, or None if they are no longer in memory."""
        with self._changed:
            if after >= self._last and not self._closed.is_set():
                self._changed.wait(_WAIT_SECONDS)
            if self._closed.is_set():
                raise Unavailable("the server is stopping")
            behind = max(self._last - after, 0)
            if behind > len(self._recent):
                return None
            return list(islice(reversed(self._recent), max(behind - _BATCH, 0), behind))[::-1]

    def _read(self, after: int, offset: int | None, count: int) -> tuple[list[LevelUpdate], int]:
        """Read a whole batch before sending any of it, so that a slow subscriber never holds a reader of the log."""
        with self._reading:
            start = offset_after(self._log, after) if offset is None else offset
            records = list(islice(self._log.read(topics.LEVELS, start), count))
        updates = [LevelUpdate.FromString(record.value) for record in records]
        if not updates or (updates[0].sequence, updates[-1].sequence) != (after + 1, after + len(updates)):
            raise CallError("DATA_LOSS", f"the levels topic has a gap after level {after}")
        return updates, records[-1].offset + 1

    def _follow(self) -> None:
        offset: int | None = None
        while not self._closed.is_set():
            try:
                offset = offset_after(self._log, self._last) if offset is None else offset
                records = self._log.read(topics.LEVELS, offset, _WAIT_SECONDS)
                while batch := list(islice(records, _BATCH)):
                    self._add([LevelUpdate.FromString(record.value) for record in batch])
                    offset = batch[-1].offset + 1
                self._failure = ""
            except Exception as error:
                # Tell the subscribers, or they would take the silence for a quiet market.
                if not self._failure:
                    logger.warning("cannot follow the levels: %s", error)
                self._failure = f"the levels cannot be read: {error}"
                self._closed.wait(_WAIT_SECONDS)

    def _add(self, updates: list[LevelUpdate]) -> None:
        with self._changed:
            if updates[-1].sequence != self._last + len(updates):
                raise CallError("DATA_LOSS", f"the levels topic has a gap after level {self._last}")
            self._recent.extend(updates)
            self._last = updates[-1].sequence
            self._changed.notify_all()


def _fingerprint(update: LevelUpdate) -> str:
    words = f"{update.series} {update.date} {update.time} {update.status} {update.level} {update.ledger_sequence}"
    return f"{zlib.crc32(words.encode()):08x}"


def _response(
    levels: list[LevelUpdate], last: LevelUpdate, trouble: str = "", heartbeat_seconds: int = 0
) -> pb.StreamLevelsResponse:
    return pb.StreamLevelsResponse(
        levels=levels,
        sequence=last.sequence,
        fingerprint=_fingerprint(last),
        trouble=trouble,
        heartbeat_seconds=heartbeat_seconds,
    )
