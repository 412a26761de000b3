"""The levels topic, read by sequence number."""

from indexledger.log import topics
from indexledger.log.api import Log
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
    last = 0
    for record in log.read(topics.PUBLISHER_POSITION):
        last = PublisherPosition.FromString(record.value).levels
    return last
