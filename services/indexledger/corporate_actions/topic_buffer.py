"""Buffers the records of one topic until the service is ready for them."""

from collections import deque

from indexledger.eventlog.api import Log, Record

_CAPACITY = 64


class TopicBuffer:
    """A bounded queue. What does not fit is read from the log again when there is room."""

    def __init__(self, log: Log, topic: str, start: int) -> None:
        self._log = log
        self._topic = topic
        self._waiting: deque[Record] = deque()
        self._wanted = start
        self._behind = False
        # The offset after the last record taken.
        self.position = start

    def offer(self, record: Record) -> None:
        if record.offset < self._wanted or self._behind:
            return
        if len(self._waiting) < _CAPACITY:
            self._waiting.append(record)
            self._wanted = record.offset + 1
        else:
            self._behind = True

    def look_ahead(self) -> None:
        """Ask the log for records that the host has not brought yet."""
        self._behind = True

    def take(self) -> Record | None:
        if self._behind and not self._waiting:
            self._behind = False
            for record in self._log.read(self._topic, self._wanted):
                self.offer(record)
                if self._behind:
                    break
        if not self._waiting:
            return None
        self.position = self._waiting[0].offset + 1
        return self._waiting.popleft()
