"""The ledger in memory."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

from indexledger.eventlog.chain import Head, LedgerLink, LedgerReader
from indexledger.projections.source import DEFINED, REACHED, Entry, EventIndex, Key, index_entries


class MemorySource:
    def __init__(self, records: Iterable[bytes] = ()) -> None:
        self.heads: dict[str, Head] = {}
        self._reader = LedgerReader()
        self._indexes: defaultdict[EventIndex, list[Entry]] = defaultdict(list)
        for record in records:
            self.add(record)

    def add(self, record: bytes) -> None:
        """Take the next ledger record. Raises BrokenChain or Malformed if it does not fit."""
        self.add_link(LedgerLink.of(record), record)

    def add_link(self, link: LedgerLink, record: bytes = b"") -> None:
        """Without its `record`, the link has no time of writing."""
        if not self._reader.advance(link):
            return
        for event_index, entry in index_entries(link, record):
            entries = self._indexes[event_index]
            if entries and entry < entries[-1]:
                insort(entries, entry)
            else:
                entries.append(entry)
        if link.kind == REACHED:
            self.heads[link.event.family] = link.head

    def indices(self) -> Collection[tuple[str, str]]:
        return [(event_index.family, event_index.code) for event_index in self._indexes if event_index.kind == DEFINED]

    def scan(self, event_index: EventIndex, low: Key, high: Key, reverse: bool = False) -> Iterator[Entry]:
        entries = self._indexes.get(event_index, [])
        places = range(bisect_left(entries, low), bisect_left(entries, (high[0], high[1] + 1)))
        return map(entries.__getitem__, reversed(places) if reverse else places)
