"""The ledger, taken in while it is still being written, so that little is left to do for the result files."""

from indexledger.history.memory import MemorySource
from indexledger.history.queries import History
from indexledger.history.result_lines import ResultLines
from indexledger.history.source import Link
from indexledger.log import topics
from indexledger.log.api import Log, Record


class Follower:
    def __init__(self, log: Log) -> None:
        self._log, self._new_from = log, log.end(topics.LEDGER)
        self.lines, self.next_offset = ResultLines(), 0
        self._source = MemorySource()

    def take(self, record: Record, in_haste: bool = False) -> Link | None:
        """The next record. None for a repeat. Raises BrokenChain or Malformed if it does not fit."""
        link = self._source.add(record.value)
        # An old event may have been restated, and never be asked for.
        if link and record.offset >= self._new_from:
            self.lines.prepare(link, in_haste)
        self.next_offset = record.offset + 1
        return link

    def use_spare_time(self) -> bool:
        """On something that was put off, if anything was."""
        if not self.lines.put_off:
            return False
        self.lines.prepare(self.lines.put_off.pop())
        return True

    def history(self) -> History:
        for record in self._log.read(topics.LEDGER, self.next_offset):
            self.take(record)
        return History(self._source)
