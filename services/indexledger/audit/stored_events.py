"""A family's stored events, for the timeline that answers queries."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

from indexledger.audit.links import StoredLink
from indexledger.eventlog.chain import Head
from indexledger.projections.source import DEFINED, REACHED, RESTATED, Entry, EventIndex, Key

_UNDATED = (RESTATED, REACHED)


class StoredEvents:
    """An event source that reads an event only when it is scanned.

    With `places_only`, it reads just the restatements, which is enough to tell which events stand.
    """

    def __init__(self, links: Iterable[StoredLink], places_only: bool = False) -> None:
        self.heads: dict[str, Head] = {}
        self._places_only = places_only
        self._indexes: defaultdict[EventIndex, list[StoredLink]] = defaultdict(list)
        for link in links:
            self._indexes[EventIndex(link.family, "" if link.kind in _UNDATED else link.index, link.kind)].append(link)
            if link.kind == REACHED:
                self.heads[link.family] = Head(link.number, link.hash)
        for filed in self._indexes.values():
            filed.sort(key=_key)

    def indices(self) -> Collection[tuple[str, str]]:
        return [(each.family, each.code) for each in self._indexes if each.kind == DEFINED]

    def scan(self, event_index: EventIndex, low: Key, high: Key, reverse: bool = False) -> Iterator[Entry]:
        links = self._indexes.get(event_index, [])
        found = links[bisect_left(links, low, key=_key) : bisect_right(links, high, key=_key)]
        for link in reversed(found) if reverse else found:
            yield Entry(*_key(link), b"" if self._places_only and link.kind != RESTATED else link.content)


def _key(link: StoredLink) -> Key:
    return "" if link.kind in _UNDATED else link.date, link.number
