"""Finding a place in what the publisher has written, without reading all of it."""

from indexledger.log import topics
from indexledger.log.api import Log, last_record
from indexledger.v1.public_pb2 import LevelUpdate
from indexledger.v1.publisher_pb2 import PublisherPosition


def offset_after(log: Log, sequence: int) -> int:
    """Where to read the levels topic from, to get the update after `sequence` first.

    If there is no such update yet, that is just past the last record.
    """
    low, high = 0, log.end(topics.LEVELS)
    while low < high:
        middle = (low + high) // 2
        record = next(iter(log.read(topics.LEVELS, middle)), None)
        if record and LevelUpdate.FromString(record.value).sequence <= sequence:
            low = record.offset + 1
        else:
            high = middle
    return low


def last_sequence(log: Log) -> int:
    """The sequence number of the last update, or 0."""
    return publisher_position(log).levels


def publisher_position(log: Log) -> PublisherPosition:
    record = last_record(log, topics.PUBLISHER_POSITION)
    return PublisherPosition.FromString(record.value if record else b"")


def last_values(log: Log, topic: str, keys: int) -> dict[str, bytes]:
    """The last value of each of a topic's `keys` keys, reading no further back than it must: compaction can lag."""
    end, span = log.end(topic), 2 * keys + 8
    while True:
        values = {record.key: record.value for record in log.read(topic, max(end - span, 0))}
        if len(values) >= keys or span >= end:
            return values
        span *= 8
