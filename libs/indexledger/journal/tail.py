"""Reading a topic from its end, so that the cost does not grow with history."""

from collections.abc import Iterator
from itertools import takewhile

from indexledger.log.api import Log, Record

_LONGEST_STEP = 4096


def backwards(log: Log, topic: str, end: int | None = None, step: int = 16) -> Iterator[Record]:
    """The records before offset `end`, newest first, reading little further back than the caller looks."""
    end = log.end(topic) if end is None else end
    while end > 0:
        start = max(end - step, 0)
        yield from reversed(_between(log, topic, start, end))
        end, step = start, min(step * 4, _LONGEST_STEP)


def _between(log: Log, topic: str, start: int, end: int) -> list[Record]:
    return list(takewhile(lambda record: record.offset < end, log.read(topic, start)))
