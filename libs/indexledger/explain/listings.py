"""The names of listings, read from the journal."""

import difflib
from collections import defaultdict
from typing import Self

from indexledger.eventlog import topics
from indexledger.eventlog.api import Log
from indexledger.eventlog.chain import unseal
from indexledger.eventlog.codec import decode
from indexledger.eventlog.messages import JournalEntry
from indexledger.eventlog.replica import enter
from indexledger.methodology.model.facts import Facts
from indexledger.projections import NotFound
from indexledger.v1 import journal_pb2


class ListingNames:
    """`names` has the latest name of each id that has one."""

    def __init__(self, facts: Facts) -> None:
        self.names = {row.id: row.name for row in facts.instruments if row.name}
        self._ids = set(facts.listings)
        self._called: defaultdict[str, set[str]] = defaultdict(set)
        for listing in facts.listings:
            self._called[listing.casefold()].add(listing)
        for row in facts.instruments:
            for name in filter(None, (row.name, row.isin, *row.aliases)):
                self._called[name.casefold()].add(row.id)

    @classmethod
    def load(cls, log: Log) -> Self:
        facts = Facts()
        for record in log.read(topics.JOURNAL):
            if record.key in ("listings", "rows"):
                content = unseal(record.value).content
                rows = journal_pb2.JournalEntry.FromString(content).rows
                if record.key == "listings" or rows.added.instruments or rows.withdrawn.instruments:
                    enter(facts, decode(JournalEntry, content).body)
        return cls(facts)

    def find(self, name: str) -> str:
        """The id with this id, ISIN, alias or name, in any letter case. Raises NotFound."""
        wanted = name.strip().casefold()
        found = {name} if name in self._ids else self._called.get(wanted, set())
        if len(found) == 1:
            return min(found)
        if found:
            raise NotFound(f"{name!r} could be any of {', '.join(sorted(found))}: give the id")
        near = [each for each in self._called if wanted in each] or difflib.get_close_matches(wanted, self._called)
        ids = sorted({listing for each in near for listing in self._called[each]})[:3]
        hint = " or ".join(f"{each} ({self.names[each]})" if each in self.names else each for each in ids)
        raise NotFound(f"the store has no listing called {name!r}" + (f"; did you mean {hint}?" if hint else ""))
