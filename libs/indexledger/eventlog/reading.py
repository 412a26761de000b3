"""Reading part of a topic, at a cost that does not grow with its history."""

from collections.abc import Iterable, Iterator
from itertools import takewhile

from indexledger.eventlog.api import Log, Record

_LONGEST_STEP = 4096


def between(log: Log, topic: str, start: int, end: int) -> Iterator[Record]:
    """From offset `start` to just before `end`."""
    return takewhile(lambda record: record.offset < end, log.read(topic, start) if start < end else ())


def backwards(log: Log, topic: str, end: int | None = None, step: int = 16) -> Iterator[Record]:
    """The records before offset `end`, newest first, reading little further back than the caller looks."""
    end = log.end(topic) if end is None else end
    while end > 0:
        start = max(end - step, 0)
        records = list(between(log, topic, start, end))
        yield from reversed(records)
        # The start of the topic may have expired, and then a long stretch of offsets has no record.
        if step == _LONGEST_STEP and not records and not any(between(log, topic, 0, start)):
            return
        end, step = start, min(step * 4, _LONGEST_STEP)


def last_record(log: Log, topic: str) -> Record | None:
    return next(backwards(log, topic, step=2), None)


def batches(records: Iterable[Record], most_bytes: int) -> Iterator[list[Record]]:
    """Each batch ends with the record that takes it to the size."""
    batch, size = [], 0
    for record in records:
        batch.append(record)
        size += len(record.value)
        if size >= most_bytes:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
