"""What went out on the public topics: read from a store, packed into an export, and read from there."""

import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import msgspec

from indexledger.audit.consistent_view import ConsistentView
from indexledger.eventlog import topics
from indexledger.eventlog.api import Log, Outgoing, Record
from indexledger.eventlog.reading import batches, last_record
from indexledger.eventlog.sqlite import Damaged, SqliteLog

# Only an export has this topic. Under a name of their own the records are evidence, and no publisher resumes from them.
PACKED = "indexledger.published"
_BLOCK_BYTES = 1 << 19
# Far more than a block and the largest record that Kafka takes.
_MOST_UNPACKED_BYTES = 128 << 20
_Block = list[tuple[int, str, bytes]]


class Publication(NamedTuple):
    """The publisher may be at work, so its position is taken twice. Each is empty if it has none.

    All that it had sent by the position `before` must be here, and nothing that it had not sent by the one `after`.
    `latest` has the last record of each key of the latest-level topic, and `read` gives the levels or the notices.
    """

    before: bytes = b""
    after: bytes = b""
    latest: tuple[Record, ...] = ()
    read: Callable[[str], Iterator[Record]] = lambda topic: iter(())
    is_exported: bool = False

    @property
    def is_empty(self) -> bool:
        firsts = (next(self.read(topic), None) for topic in (topics.LEVELS, topics.NOTICES))
        return not (self.before or self.after or self.latest or any(firsts))


def publication_of(log: Log) -> Publication:
    """The store's own, or else the one that it was exported with. Take it before the ledger, which then covers it."""
    before = _position(log)
    latest = {record.key: record for record in log.read(topics.LATEST_LEVELS)}
    view = ConsistentView(log, (topics.LEVELS, topics.NOTICES))
    own = Publication(before, _position(log), tuple(latest.values()), view.read)
    if not (isinstance(log, SqliteLog) and own.is_empty and log.end(PACKED)):
        return own
    positions = [record.value for record in _unpacked(log, topics.PUBLISHER_POSITION)]
    if len(positions) != 2:
        raise Damaged(f"{log.path}: {PACKED} lacks the publisher's position")
    packed_latest = tuple(_unpacked(log, topics.LATEST_LEVELS))
    return Publication(positions[0], positions[1], packed_latest, partial(_unpacked, log), is_exported=True)


def pack(publication: Publication, export: Log) -> Counter[str]:
    """Write compressed blocks of records, each keyed by their topic. Return the number of levels and of notices."""
    counts = Counter[str]()
    if publication.is_empty:
        return counts
    positions = enumerate((publication.before, publication.after))
    sources = {
        topics.PUBLISHER_POSITION: (Record(topics.PUBLISHER_POSITION, place, "", value) for place, value in positions),
        topics.LATEST_LEVELS: iter(publication.latest),
        topics.LEVELS: publication.read(topics.LEVELS),
        topics.NOTICES: publication.read(topics.NOTICES),
    }
    for topic, records in sources.items():
        for batch in batches(records, _BLOCK_BYTES):
            block: _Block = [(record.offset, record.key, record.value) for record in batch]
            export.send([Outgoing(PACKED, topic, zlib.compress(msgspec.msgpack.encode(block)))])
            if topic in (topics.LEVELS, topics.NOTICES):
                counts[topic] += len(batch)
    return counts


def _position(log: Log) -> bytes:
    record = last_record(log, topics.PUBLISHER_POSITION)
    return record.value if record else b""


def _unpacked(log: SqliteLog, topic: str) -> Iterator[Record]:
    for record in log.read(PACKED):
        if record.key == topic:
            try:
                data = zlib.decompressobj().decompress(record.value, _MOST_UNPACKED_BYTES)
                block = msgspec.msgpack.decode(data, type=_Block)
            except (zlib.error, msgspec.DecodeError, UnicodeDecodeError) as error:
                raise Damaged(f"{log.path}: record {record.offset} of {PACKED} cannot be unpacked: {error}") from error
            yield from (Record(topic, *each) for each in block)
