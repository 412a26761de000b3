"""Finding a place in what the publisher has written, without reading all of it."""

from bisect import bisect_left

from indexledger.eventlog import topics
from indexledger.eventlog.api import Log
from indexledger.eventlog.reading import backwards, last_record
from indexledger.v1.public_pb2 import LevelUpdate
from indexledger.v1.publisher_pb2 import PublisherPosition


def offset_after(log: Log, sequence: int) -> int:
    """Where to read the levels topic from, to get the update after `sequence` first.

    If there is no such update yet, that is just past the last record.
    """

    def is_later(offset: int) -> bool:
        record = next(log.read(topics.LEVELS, offset), None)
        return record is None or LevelUpdate.FromString(record.value).sequence > sequence

    return bisect_left(range(log.end(topics.LEVELS)), True, key=is_later)


def last_sequence(log: Log) -> int:
    """The sequence number of the last update, or 0."""
    return publisher_position(log).levels


def publisher_position(log: Log) -> PublisherPosition:
    record = last_record(log, topics.PUBLISHER_POSITION)
    return PublisherPosition.FromString(record.value if record else b"")


def last_values(log: Log, topic: str, keys: int) -> dict[str, bytes]:
    """The last value of each of a topic's `keys` keys, reading no further back than it must: compaction can lag."""
    values: dict[str, bytes] = {}
    for record in backwards(log, topic):
        values.setdefault(record.key, record.value)
        if len(values) >= keys:
            break
    return values
