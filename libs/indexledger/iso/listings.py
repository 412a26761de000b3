"""Finding the listing that a notice's ISIN or other code stands for."""

import datetime as dt
import re
from collections.abc import Iterable

from indexledger.methodology.model.aliases import alias_owners
from indexledger.methodology.model.rows import Instrument, key

# An ISIN of these countries contains the CUSIP or the SEDOL.
_NATIONAL_CODE = re.compile("(?:US|CA)([A-Z0-9]{9})[0-9]|(?:GB|IE)00([A-Z0-9]{7})[0-9]")


class KnownListings:
    def __init__(self, instruments: Iterable[Instrument], ids: Iterable[str]) -> None:
        """`ids` are those that have prices, with or without an instrument."""
        self._ids = set(ids)
        self._rows: dict[str, list[Instrument]] = {}
        for row in sorted(instruments, key=key):
            self._rows.setdefault(row.id, []).append(row)
        self._named = alias_owners(row for rows in self._rows.values() for row in rows)
        self._within_isin: dict[str, set[str]] = {}
        for name in (*self._named, *self._rows, *self._ids):
            if match := _NATIONAL_CODE.fullmatch(name):
                self._within_isin.setdefault(match[1] or match[2], set()).update(self.named(name))

    def named(self, name: str) -> list[str]:
        """The ids that an id, an ISIN or an alias may stand for."""
        if name in self._rows:
            return [name]
        return sorted(self._named.get(name, ())) or ([name] if name in self._ids else [])

    def named_by(self, names: Iterable[str]) -> list[str]:
        """The ids that any of one security's codes may stand for."""
        return sorted({each for name in names for each in self.named(name) or self._by_national_code(name)})

    def _by_national_code(self, name: str) -> Iterable[str]:
        match = _NATIONAL_CODE.fullmatch(name)
        return self.named(match[1] or match[2]) if match else self._within_isin.get(name, set())

    def id_of(self, name: str) -> str:
        """The one id that a name stands for, else the name."""
        ids = self.named(name)
        return ids[0] if len(ids) == 1 else name

    def on(self, listing: str, date: dt.date) -> Instrument:
        rows = self._rows.get(listing) or [Instrument(listing)]
        return next((row for row in reversed(rows) if row.date is None or row.date <= date), rows[0])
