"""Finding the listing that a notice's ISIN stands for."""

import datetime as dt
from collections.abc import Iterable

from indexledger.methodology.model.aliases import alias_owners
from indexledger.methodology.model.rows import Instrument, key


class KnownListings:
    def __init__(self, instruments: Iterable[Instrument], ids: Iterable[str]) -> None:
        """`ids` are those that have prices, with or without an instrument."""
        self._ids = set(ids)
        self._rows: dict[str, list[Instrument]] = {}
        for row in sorted(instruments, key=key):
            self._rows.setdefault(row.id, []).append(row)
        self._named = alias_owners(row for rows in self._rows.values() for row in rows)

    def named(self, name: str) -> list[str]:
        """The ids that an id, an ISIN or an alias may stand for."""
        if name in self._rows:
            return [name]
        return sorted(self._named.get(name, ())) or ([name] if name in self._ids else [])

    def id_of(self, name: str) -> str:
        """The one id that a name stands for, else the name."""
        ids = self.named(name)
        return ids[0] if len(ids) == 1 else name

    def on(self, listing: str, date: dt.date) -> Instrument:
        rows = self._rows.get(listing) or [Instrument(listing)]
        return next((row for row in reversed(rows) if row.date is None or row.date <= date), rows[0])
