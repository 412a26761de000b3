"""Tells a Redis server that is out of memory from one that was flushed, and spaces out the attempts to fill it."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic
from typing import Any

from redis import Redis, ResponseError

from indexledger.projections.redis_source import OUT_OF_MEMORY, RedisFull, reaching

_FIRST_WAIT_SECONDS, _LONGEST_WAIT_SECONDS = 1, 120
# After this long without a failure, the next wait is the shortest again.
_FORGET_SECONDS = 600

logger = logging.getLogger(__name__)


class MemoryGuard:
    """Guards the writes to one key. Each failure for lack of memory doubles the wait before the next attempt."""

    def __init__(self, client: Redis, what: str) -> None:
        self._client, self._what = client, what
        self._evicted_keys = 0
        self._failure = ""
        self._wait = self._retry_at = 0.0
        self._limit_at_failure: object = None

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Raises RedisFull without running the block while the wait lasts. A change of maxmemory ends the wait."""
        if monotonic() < self._retry_at and self._limit() == self._limit_at_failure:
            raise RedisFull(self._failure)
        try:
            yield
        except RedisFull as error:
            recent = monotonic() < self._retry_at + _FORGET_SECONDS
            self._wait = max(min(2 * self._wait, _LONGEST_WAIT_SECONDS) if recent else 0, _FIRST_WAIT_SECONDS)
            self._failure, self._retry_at, self._limit_at_failure = str(error), monotonic() + self._wait, self._limit()
            raise

    def key_was_lost(self) -> None:
        """Raise RedisFull if the key may have been evicted. After a flush or a restart, it can be rebuilt at once."""
        info = self._info()
        if not info:
            raise RedisFull(f"Redis has lost the {self._what}, and does not allow INFO. Perhaps {OUT_OF_MEMORY}")
        before, self._evicted_keys = self._evicted_keys, info.get("evicted_keys", 0)
        if info.get("maxmemory") and self._evicted_keys not in (0, before):
            raise RedisFull(f"{OUT_OF_MEMORY}. It has evicted the {self._what} under {info.get('maxmemory_policy')}")
        logger.warning("Redis has lost the %s, which will now be written again", self._what)

    def _limit(self) -> object:
        return self._info().get("maxmemory")

    def _info(self) -> dict[str, Any]:
        """Empty if the server's access rules forbid the command."""
        with reaching():
            try:
                return self._client.info()
            except ResponseError:
                return {}
