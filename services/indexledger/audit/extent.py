"""One consistent state of a log that services may be writing to."""

from collections import deque
from collections.abc import Iterator, Sequence

from indexledger.eventlog.api import Log, Record
from indexledger.eventlog.reading import between


class Extent:
    """Name each topic before those it is derived from: whatever an output rests on is then inside the extent too."""

    def __init__(self, log: Log, names: Sequence[str]) -> None:
        self._log = log
        self.ends = {topic: self._settled_end(topic) for topic in names}

    def read(self, topic: str) -> Iterator[Record]:
        return between(self._log, topic, 0, self.ends[topic])

    def _settled_end(self, topic: str) -> int:
        """Kafka's end can fall inside a commit. A read waits for the commits open there, whose markers move the end."""
        end, settled = self._log.end(topic), -1
        while end not in (0, settled):
            deque(self._log.read(topic, end - 1), maxlen=0)
            settled, end = end, self._log.end(topic)
        return end
