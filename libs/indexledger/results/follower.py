"""The ledger, taken in while it is still being written, so that little is left to do for the result files."""

from indexledger.eventlog import topics
from indexledger.eventlog.api import Log, Record
from indexledger.eventlog.chain import Head
from indexledger.projections.memory import MemorySource
from indexledger.projections.queries import History
from indexledger.projections.source import Link
from indexledger.results.result_lines import ResultLines
from indexledger.v1.ledger_pb2 import LedgerEvent


class Follower:
    def __init__(self, log: Log) -> None:
        self._log, self._new_from = log, log.end(topics.LEDGER)
        self.lines, self.next_offset = ResultLines(), 0
        self._source = MemorySource()
        self._put_off: list[tuple[str, bytes, Head, str]] = []

    def take(self, record: Record, in_haste: bool = False) -> Link | None:
        """The next record. None for a repeat. Raises BrokenChain or Malformed if it does not fit.

        In haste, its lines are left for spare time, or else until the files are written.
        """
        link = self._source.add(record.value)
        # An old event may have been restated, and never be asked for.
        if link and record.offset >= self._new_from:
            if in_haste:
                self._put_off.append((link.kind, link.content, link.head, link.family))
            else:
                self.lines.prepare(link)
        self.next_offset = record.offset + 1
        return link

    @property
    def backlog(self) -> int:
        return len(self._put_off)

    def use_spare_time(self) -> None:
        kind, content, head, family = self._put_off.pop()
        self.lines.prepare(Link(LedgerEvent.FromString(content), kind, content, head, family))

    def history(self) -> History:
        for record in self._log.read(topics.LEDGER, self.next_offset):
            self.take(record)
        return History(self._source)
