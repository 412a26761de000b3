"""The ledger in Redis: one sorted set, read by ranges of its members' bytes.

Being one key, it is flushed, evicted or restored whole, and no user's text is ever part of a key. Its members are:

    E<event_index><date><sequence><content>   an event
    S<json>                             how far it has been built; a write is refused unless it names the current one
    M<digest of an S member>            the mark of a state; those of the last writes are kept

A reader holds the mark of a state that it has checked against its own ledger. While that mark is there, so is every
event up to that state, and no other store's.

The key expires a week after the last process that served it has stopped.
"""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from hashlib import sha256
from typing import cast
from urllib.parse import quote

import msgspec
from msgspec.structs import astuple
from redis import Redis, RedisError
from redis.backoff import NoBackoff
from redis.exceptions import ConnectionError as RedisConnectionError
from redis.retry import Retry

from indexledger.eventlog.api import Record
from indexledger.eventlog.chain import Head, LedgerReader
from indexledger.projections.source import DEFINED, REACHED, Entry, EventIndex, Key, Unavailable, index_entries

KEY_PREFIX = "indexledger:2"
REBUILDING = "the projection is being rebuilt from the ledger"
OUT_OF_MEMORY = "Redis is out of memory: raise maxmemory, or give the publisher a Redis server of its own"
_LIFE_SECONDS = 7 * 24 * 3600
_MARKS_KEPT = 256
_TIMEOUT_SECONDS = 3
_PAGES = (2, 32, 512)
_DATE_BYTES, _KEY_BYTES = 10, 25

# The arguments are the current state, a mark to drop, and the members to add. Redis checks maxmemory only up to a
# script's first write, so that write must be an addition.
_APPEND = f"""
if ARGV[1] == '' then
  if redis.call('EXISTS', KEYS[1]) == 1 then return 0 end
elseif not redis.call('ZSCORE', KEYS[1], ARGV[1]) then
  return 0
end
for i = 3, #ARGV do redis.call('ZADD', KEYS[1], 0, ARGV[i]) end
redis.call('ZREM', KEYS[1], ARGV[1], ARGV[2])
return redis.call('EXPIRE', KEYS[1], {_LIFE_SECONDS})
"""


class RedisFull(Unavailable):
    """Redis has reached its maxmemory."""


def connect(url: str) -> Redis:
    """A client that fails quickly. Its one retry replaces a connection that a restart has closed."""
    retry = Retry(NoBackoff(), 1, supported_errors=(RedisConnectionError,))
    timeouts = {"socket_timeout": _TIMEOUT_SECONDS, "socket_connect_timeout": _TIMEOUT_SECONDS}
    return Redis.from_url(url, retry=retry, protocol=2, max_connections=1024, **timeouts)


@contextmanager
def reaching() -> Iterator[None]:
    try:
        yield
    except RedisError as error:
        # Before Redis 7, the error has no code of its own when it comes from a script.
        if "used memory > 'maxmemory'" in str(error):
            raise RedisFull(f"{OUT_OF_MEMORY}. It refuses writes") from error
        raise Unavailable(f"Redis cannot be used: {error}") from error


class State(msgspec.Struct):
    """`chains` has each family's last event, at `offsets` in the log; `heads` has its last Reached."""

    chains: dict[str, Head] = msgspec.field(default_factory=dict)
    offsets: dict[str, int] = msgspec.field(default_factory=dict)
    heads: dict[str, Head] = msgspec.field(default_factory=dict)
    indices: set[tuple[str, str]] = msgspec.field(default_factory=set)
    next_offset: int = 0
    # The marks of the states before this one, oldest first.
    earlier_marks: list[bytes] = msgspec.field(default_factory=list)


class RedisSource:
    """The projection under one key, as it was at one state."""

    def __init__(self, client: Redis, key: str, member: bytes = b"") -> None:
        self._client = client
        self.key = key
        self._member = member
        self._mark = _mark(member)
        self.state = self._decoded()
        self.heads = self.state.heads

    @classmethod
    def current(cls, client: Redis, key: str) -> "RedisSource":
        with reaching():
            members = cast(list[bytes], client.zrangebylex(key, b"[S", b"(T"))
        return cls(client, key, *members)

    def intact(self) -> bool:
        with reaching():
            return self._client.zscore(self.key, self._mark) is not None or not self._member

    def keep_alive(self) -> None:
        with reaching():
            self._client.expire(self.key, _LIFE_SECONDS)

    def extended(self, records: Sequence[Record]) -> "RedisSource | None":
        """Append the next ledger records. None if Redis is no longer at this state, and then nothing is written."""
        state, members = self._decoded(), []
        reader = LedgerReader(state.chains)
        for record in records:
            link = reader.accept(record.value)
            state.next_offset = record.offset + 1
            if link is None:
                continue
            state.offsets[link.event.family] = record.offset
            members += [
                _prefix(event_index) + _place(entry.key) + entry.content
                for event_index, entry in index_entries(link, record.value)
            ]
            if link.kind == REACHED:
                state.heads[link.event.family] = link.head
            elif link.kind == DEFINED:
                state.indices.add((link.event.family, link.event.index))
        state.earlier_marks.append(self._mark)
        dropped = state.earlier_marks.pop(0) if len(state.earlier_marks) >= _MARKS_KEPT else b""
        member = b"S" + msgspec.json.encode(state, order="sorted")
        with reaching():
            done = self._client.eval(_APPEND, 1, self.key, self._member, dropped, *members, member, _mark(member))
        return RedisSource(self._client, self.key, member) if done else None

    def indices(self) -> Collection[tuple[str, str]]:
        return self.state.indices

    def scan(self, event_index: EventIndex, low: Key, high: Key, reverse: bool = False) -> Iterator[Entry]:
        prefix, pages = _prefix(event_index), iter(_PAGES)
        # The upper bound is left out, and sorts before every member that starts with it.
        start, stop = _place(low), _place((high[0], high[1] + 1))
        while True:
            count = next(pages, _PAGES[-1])
            members = self._page(b"[" + prefix + start, b"(" + prefix + stop, count, reverse)
            entries = [_entry(member[len(prefix) :]) for member in members]
            yield from entries
            if len(entries) < count:
                return
            last = entries[-1]
            start, stop = (start, _place(last.key)) if reverse else (_place((last.date, last.sequence + 1)), stop)

    def _page(self, start: bytes, stop: bytes, count: int, reverse: bool) -> list[bytes]:
        with reaching(), self._client.pipeline(transaction=True) as together:
            together.zscore(self.key, self._mark)
            if reverse:
                together.zrevrangebylex(self.key, stop, start, 0, count)
            else:
                together.zrangebylex(self.key, start, stop, 0, count)
            marked, members = together.execute()
        if marked is None:
            raise Unavailable(REBUILDING)
        return cast(list[bytes], members)

    def _decoded(self) -> State:
        return msgspec.json.decode(self._member[1:], type=State) if self._member else State()


def _mark(member: bytes) -> bytes:
    return b"M" + sha256(member).digest()


def _prefix(event_index: EventIndex) -> bytes:
    return f"E{'/'.join(quote(part, safe='') for part in astuple(event_index))}/".encode()


def _place(key: Key) -> bytes:
    return f"{key[0]:{_DATE_BYTES}}{key[1]:0{_KEY_BYTES - _DATE_BYTES}}".encode()


def _entry(data: bytes) -> Entry:
    return Entry(data[:_DATE_BYTES].decode().strip(), int(data[_DATE_BYTES:_KEY_BYTES]), data[_KEY_BYTES:])
