"""Each series' latest level, in a Redis hash that belongs to this process alone and expires after it."""

import threading
import uuid
from collections.abc import Mapping
from typing import Any, cast

from redis import Redis, RedisError
from redis.exceptions import ConnectionError as RedisConnectionError

from indexledger.projections.redis_memory import MemoryGuard
from indexledger.projections.redis_source import KEY_PREFIX, REBUILDING, reaching
from indexledger.projections.source import Unavailable

_LIFE_SECONDS = 60
# The field that holds the hash's version. No series can have this code.
_VERSION = "#version"

# The script writes only if the hash is at the version in ARGV[1]. An empty version writes unconditionally.
_WRITE = f"""
if ARGV[1] ~= '' and redis.call('HGET', KEYS[1], '{_VERSION}') ~= ARGV[1] then return 0 end
for i = 2, #ARGV, 2 do redis.call('HSET', KEYS[1], ARGV[i], ARGV[i + 1]) end
return redis.call('EXPIRE', KEYS[1], {_LIFE_SECONDS})
"""


class LatestLevels:
    def __init__(self, client: Redis) -> None:
        self._client = client
        self._key = f"{KEY_PREFIX}:latest:{uuid.uuid4().hex}"
        self._lock = threading.Lock()
        self._all: dict[str, bytes] = {}
        self._unwritten: dict[str, bytes] = {}
        self._version = 0
        self._is_in_redis = False
        self._memory = MemoryGuard(client, "latest levels")
        self._connections: list[Any] = []

    def __contains__(self, series: str) -> bool:
        return series in self._all

    def put(self, updates: Mapping[str, bytes]) -> None:
        """Never waits for Redis. The updates become visible together, at the next `sync`."""
        with self._lock:
            self._all.update(updates)
            self._unwritten.update(updates)

    def sync(self) -> None:
        with self._lock:
            changes, self._unwritten = self._unwritten, {}
        try:
            with self._memory.attempt():
                # After a rewrite the loop checks again, because a full Redis evicts the hash at once.
                while not self._write(str(self._version), changes):
                    if self._is_in_redis:
                        self._is_in_redis = False
                        self._memory.key_was_lost()
                    with self._lock:
                        everything, changes = dict(self._all), {}
                    self._write("", everything)
        except Unavailable:
            with self._lock:
                self._unwritten = changes | self._unwritten
            raise

    def get(self, series: str) -> bytes | None:
        written = self._version
        version, value = self._read(series)
        if version is None or int(version) < written or (value is None and series in self._all):
            raise Unavailable(REBUILDING)
        return value

    def _read(self, series: str) -> list[bytes | None]:
        """Use a raw connection, because redis-py's overhead for a command exceeds the round trip."""
        connection = None
        try:
            connection = self._take_connection()
            connection.send_command("HMGET", self._key, _VERSION, series)
            reply = connection.read_response()
        except RedisError as error:
            if connection:
                connection.disconnect()
                self._client.connection_pool.release(connection)
            with reaching():
                if not isinstance(error, RedisConnectionError):
                    raise
                # A restart of Redis may have closed it.
                reply = self._client.hmget(self._key, [_VERSION, series])
        else:
            self._connections.append(connection)
        return cast(list[bytes | None], reply)

    def _take_connection(self) -> Any:
        try:
            return self._connections.pop()
        except IndexError:
            return self._client.connection_pool.get_connection()

    def _write(self, follows: str, values: Mapping[str, bytes]) -> bool:
        version = self._version + 1
        fields = [part for series, value in values.items() for part in (series.encode(), value)]
        with reaching():
            done = self._client.eval(_WRITE, 1, self._key, follows, _VERSION, version, *fields)
        if done:
            self._version, self._is_in_redis = version, True
        return bool(done)
