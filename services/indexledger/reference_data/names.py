"""One name for each listing and each index, whichever ISIN, ticker or vendor code a file uses."""

import difflib
from collections.abc import Iterable
from typing import Any

from msgspec.structs import replace

from indexledger.eventlog.messages import Problem
from indexledger.eventlog.source_location import SourceRow
from indexledger.methodology.model import decisions, rows
from indexledger.methodology.model.aliases import alias_owners
from indexledger.methodology.model.facts import Facts


class Names:
    def __init__(self, facts: Facts, problems: list[Problem]) -> None:
        self._facts, self._problems = facts, problems
        self._owners = alias_owners(facts.instruments)
        self._reported: set[str] = set()

    def check_history(self, instruments: Iterable[SourceRow]) -> None:
        """An id with a history of its own cannot become another's alias: its prices would stop without a word."""
        for located in instruments:
            for alias in (located.row.isin, *located.row.aliases):
                if alias in self._owners and alias in self._facts.numbers:
                    remedy = f"keep {alias} as the id, and give {located.row.id} under aliases"
                    self._problems.append(
                        located.problem(f"{alias} is already a listing of this store: {remedy}", "id")
                    )

    def listing(self, name: str, located: SourceRow) -> str:
        owners = self._owners.get(name)
        if not owners:
            return name
        if len(owners) > 1 and name not in self._reported:
            self._reported.add(name)
            cause = f"{name} stands for {' and '.join(sorted(owners))} in instruments.csv: use one of those ids"
            self._problems.append(located.problem(cause))
        return min(owners)

    def find(self, name: str, located: SourceRow, column: str) -> tuple[str, str] | None:
        """The index and the series."""
        catalogue = self._facts.catalogue
        found = catalogue.find(name)
        if found is None:
            near = difflib.get_close_matches(name.upper(), catalogue.versions, 1)
            hint = f"; did you mean {near[0]}?" if near else f"; there are {', '.join(sorted(catalogue.versions)[:20])}"
            self._problems.append(located.problem(f"no index or series is called {name}{hint}", column))
        return found

    def resolved(self, table: str, given: list[SourceRow]) -> list[SourceRow]:
        """The rows under their one name. Rows that turn out to share a key must agree."""
        if not self._owners and table not in ("constituents", "start", "decisions"):
            return given
        by_key: dict[object, SourceRow] = {}
        for located in given:
            if (row := self._renamed(located)) is None:
                continue
            first = by_key.setdefault(rows.key(row), replace(located, row=row))
            if first.row != row:
                cause = f"it differs from {first.file}, row {first.line}, which is for the same {row.subject} and date"
                self._problems.append(located.problem(cause))
        return list(by_key.values())

    def _renamed(self, located: SourceRow) -> Any:
        row = located.row
        match row:
            case rows.Shares() | rows.Register() | rows.Scores() | rows.Revenue() | rows.Datum():
                return replace(row, id=self.listing(row.id, located))
            case rows.Action():
                listing, other = self.listing(row.id, located), self.listing(row.other_id, located)
                return replace(row, id=listing, other_id=other, named_as=row.id if listing != row.id else "")
            case rows.MemberList():
                return replace(row, ids=tuple(sorted({self.listing(name, located) for name in row.ids})))
            case rows.StartLevel():
                found = self.find(row.series, located, "series")
                return found and replace(row, series=found[1])
            case rows.Decision():
                found = (
                    (row.index, "") if row.index == decisions.EVERY_INDEX else self.find(row.index, located, "index")
                )
                return found and replace(row, index=found[0], id=self.listing(row.id, located))
            case rows.GivenComposition():
                return self._renamed_composition(row, located)
        return row

    def _renamed_composition(self, row: rows.GivenComposition, located: SourceRow) -> rows.GivenComposition | None:
        members: dict[str, rows.Constituent] = {}
        for given in row.constituents:
            member = replace(given, id=self.listing(given.id, located))
            if members.setdefault(member.id, member) != member:
                self._problems.append(
                    located.problem(f"{member.id} is in this composition twice, under two names", "id")
                )
        found = self.find(row.index, located, "index")
        return found and replace(row, index=found[0], constituents=tuple(members[each] for each in sorted(members)))
