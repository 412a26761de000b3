"""One consistent state of a log that services may be writing to."""

from collections import deque
from collections.abc import Iterator, Sequence

from indexledger.eventlog.api import Log, Record
from indexledger.eventlog.reading import between


class ConsistentView:
    """List derived topics before their sources. The view then includes the input of every output that it includes."""

    def __init__(self, log: Log, names: Sequence[str]) -> None:
        self._log = log
        self.ends = {topic: self._settled_end(topic) for topic in names}

    def read(self, topic: str) -> Iterator[Record]:
        return between(self._log, topic, 0, self.ends[topic])

    def _settled_end(self, topic: str) -> int:
        """Find an end offset that is outside any transaction. A read waits for an open transaction, whose commit marker
        then moves the end.
        """
        end, settled = self._log.end(topic), -1
        while end not in (0, settled):
            deque(self._log.read(topic, end - 1), maxlen=0)
            settled, end = end, self._log.end(topic)
        return end
