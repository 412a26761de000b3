"""The Redis projection of a store: a cache that keeps itself up to date, and rebuilds itself when it is lost."""

import logging
import threading
from collections.abc import Callable, Mapping
from hashlib import sha256
from itertools import count
from typing import Self

from indexledger.eventlog import topics
from indexledger.eventlog.api import Log, LogError, Record
from indexledger.eventlog.chain import BrokenChain, unseal
from indexledger.eventlog.codec import Malformed
from indexledger.eventlog.reading import batches
from indexledger.projections.queries import History
from indexledger.projections.redis_latest import LatestLevels
from indexledger.projections.redis_memory import MemoryGuard
from indexledger.projections.redis_source import KEY_PREFIX, REBUILDING, RedisSource, State, connect
from indexledger.projections.source import NotFound, Unavailable
from indexledger.v1.public_pb2 import LevelUpdate

_BATCH_BYTES = 1 << 20
_CHECK_SECONDS = 0.2
_BEHIND = "the publisher is catching up with the ledger"

logger = logging.getLogger(__name__)


class Projection:
    """Inside a `with` block, background threads keep Redis up to date. Outside one, call `sync`.

    Any thread may ask questions. They raise Unavailable, also in mid-answer, unless the projection is whole.
    """

    def __init__(self, log: Log, redis_url: str) -> None:
        self._log = log
        self._client = connect(redis_url)
        self._building: RedisSource | None = None
        self._built: tuple[RedisSource, History] | None = None
        self._rebuilding = True
        # Why the last attempt to update each part failed. Until one succeeds, Redis may hold old answers.
        self._ledger_failure = self._latest_failure = ""
        self._memory = MemoryGuard(self._client, "projection of the ledger")
        self._projected_offset = 0
        self._latest = LatestLevels(self._client)
        self._published: Mapping[str, int] | None = None
        self._written: Mapping[str, int] | None = None
        self._at_start: Mapping[str, int] = {}
        self._threads = _SyncThread("ledger", self._sync_ledger), _SyncThread("latest levels", self._sync_latest)

    def __enter__(self) -> Self:
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        for thread in self._threads:
            thread.stop()
        self._client.close()

    @property
    def trouble(self) -> str:
        """Why questions would go unanswered, or get old answers; empty if all is well. It does not wait for Redis."""
        failure = self._ledger_failure or self._latest_failure or self._threads[0].trouble or self._threads[1].trouble
        return failure or (REBUILDING if self._rebuilding else _BEHIND if self._is_behind() else "")

    def history(self) -> History:
        """The ledger as far as it has been projected. Take a new one for each request."""
        source, history = self._complete()
        if not source.intact():
            raise Unavailable(REBUILDING)
        return history

    def latest(self, code: str) -> LevelUpdate:
        """The record of a series on the latest-level topic, in one round trip. It needs a Publisher to feed it."""
        history = self._complete()[1]
        if self._latest_failure or self._is_behind():
            raise Unavailable(self._latest_failure or _BEHIND)
        series = code if code in self._latest else history.find(code)[1].code
        value = self._latest.get(series)
        if value is None:
            raise NotFound(f"{series} has no level yet")
        return LevelUpdate.FromString(value)

    def put_latest(self, updates: Mapping[str, bytes], position: Mapping[str, int]) -> None:
        """Take what the publisher has committed, and the ledger position that it has got to."""
        self._latest.put(updates)
        moved, self._published = position != self._published, position
        self._threads[1].wake()
        if moved:
            self._threads[0].wake()

    def latest_reflects(self, position: Mapping[str, int]) -> bool:
        """Whether `latest` already gives the levels of the ledger up to this position."""
        written = self._written
        return written is not None and all(written.get(family, 0) >= at for family, at in position.items())

    def sync(self) -> None:
        """Catch up now. Raises Unavailable if Redis is down."""
        self._sync_ledger()
        self._sync_latest()

    def _complete(self) -> tuple[RedisSource, History]:
        if self._ledger_failure or self._built is None:
            raise Unavailable(self._ledger_failure or self._threads[0].trouble or REBUILDING)
        return self._built

    def _is_behind(self) -> bool:
        """Whether the publisher has yet to publish events that were in the ledger at start-up."""
        return not self.latest_reflects(self._at_start)

    def _sync_latest(self) -> None:
        position = self._published
        try:
            self._latest.sync()
        except Unavailable as error:
            self._latest_failure = str(error)
            raise
        self._written, self._latest_failure = position, ""

    def _sync_ledger(self) -> None:
        try:
            with self._memory.attempt():
                while not self._catch_up():
                    logger.debug("the projection changed during a write")
        except (BrokenChain, Malformed) as error:
            self._ledger_failure = f"the ledger is damaged: {error}"
            raise Unavailable(self._ledger_failure) from error
        except Unavailable as error:
            self._ledger_failure = str(error)
            raise
        self._ledger_failure = ""

    def _catch_up(self) -> bool:
        """False if Redis changed meanwhile: by a flush, or by another process that serves this store."""
        source = self._building
        if source is None or not source.intact():
            self._rebuilding = self._rebuilding or source is not None
            source = self._building = self._attach()
            if source and source.state.next_offset < self._projected_offset:
                self._projected_offset = source.state.next_offset
                self._memory.key_was_lost()
        if source is None:
            source = RedisSource(self._client, KEY_PREFIX)
        else:
            for batch in batches(self._log.read(topics.LEDGER, source.state.next_offset), _BATCH_BYTES):
                source = self._building = source.extended(batch)
                if source is None:
                    return False
                self._projected_offset = source.state.next_offset
                if self._threads[0].stopping:
                    return True
            source.keep_alive()
            if not source.intact():
                return False
        if self._built is None or (self._built[0].key, self._built[0].state) != (source.key, source.state):
            history = History(source)
            if self._built is None:
                self._at_start = history.position
            self._built = source, history
        self._rebuilding = False
        return True

    def _attach(self) -> RedisSource | None:
        """Find the projection in Redis that holds a prefix of this ledger, or else start an empty one.

        A store is named after its first record, so an empty one has no projection. Copies of a store have one name
        and may have grown apart, so the name alone proves nothing.
        """
        first = self._record(0)
        if first is None:
            return None
        name = f"{KEY_PREFIX}:ledger:{sha256(first.value).hexdigest()[:32]}"
        sources = (RedisSource.current(self._client, f"{name}:{copy}") for copy in count())
        return next(source for source in sources if self._matches_ledger(source.state))

    def _matches_ledger(self, state: State) -> bool:
        for family, offset in state.offsets.items():
            record = self._record(offset)
            if record is None or (record.offset, unseal(record.value).hash) != (offset, state.chains[family].hash):
                return False
        return True

    def _record(self, offset: int) -> Record | None:
        return next(iter(self._log.read(topics.LEDGER, offset)), None)


class _SyncThread:
    """Repeats a step, sooner when woken, and logs each change between working and failing."""

    def __init__(self, name: str, step: Callable[[], None]) -> None:
        self.trouble = ""
        self.stopping = False
        self._name = name
        self._step = step
        self._woken = threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"projection of the {name}", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        self._woken.set()

    def stop(self) -> None:
        self.stopping = True
        self.wake()
        if self._thread.is_alive():
            self._thread.join(timeout=5)

    def _run(self) -> None:
        while not self.stopping:
            self._woken.clear()
            try:
                self._step()
            except Exception as error:
                # Catch everything: if this thread died, queries would get old answers with no warning.
                if str(error) != self.trouble:
                    unforeseen = not isinstance(error, Unavailable | LogError)
                    logger.warning("cannot project the %s: %s", self._name, error, exc_info=unforeseen)
                self.trouble = str(error)
            else:
                if self.trouble:
                    logger.info("the projection of the %s is up to date again", self._name)
                self.trouble = ""
            self._woken.wait(_CHECK_SECONDS)
