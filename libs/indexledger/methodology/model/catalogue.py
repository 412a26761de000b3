"""The index definitions of a journal, and how they refer to each other."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache
from graphlib import CycleError, TopologicalSorter

from indexledger.methodology.model.basis import Basis
from indexledger.methodology.model.definition import Definition
from indexledger.methodology.model.rows import DefinitionText

# Definitions are immutable, so those with the same text can be shared.
parse = lru_cache(maxsize=16384)(Definition.model_validate_json)


class Catalogue:
    def __init__(self, rows: Iterable[DefinitionText]) -> None:
        self._dates: dict[str, list[dt.date]] = {}
        self.versions: dict[str, list[Definition]] = {}
        for row in sorted(rows, key=lambda each: (each.code, each.date or dt.date.min)):
            self._dates.setdefault(row.code, []).append(row.date or dt.date.min)
            self.versions.setdefault(row.code, []).append(parse(row.json))
        self.any_ends = any(each.ends for versions in self.versions.values() for each in versions)

    @cached_property
    def bases(self) -> list[Basis]:
        return sorted({versions[0].basis for versions in self.versions.values()})

    def first(self, code: str) -> Definition:
        return self.versions[code][0]

    def on(self, code: str, day: dt.date) -> Definition:
        versions = self.versions[code]
        return versions[0 if len(versions) == 1 else max(bisect_right(self._dates[code], day) - 1, 0)]

    def find(self, name: str) -> tuple[str, str] | None:
        """The index and the series that a mnemonic, ISIN, vendor code or name stands for."""
        return self._names.get(name) or self._names.get(name.casefold())

    @cached_property
    def _names(self) -> dict[str, tuple[str, str]]:
        every = [(code, series) for code in self.versions for each in self.versions[code] for series in each.all_series]
        names = {name.casefold(): (code, series.code) for code, series in every for name in series.codes}
        return names | {name: (code, each.code) for code, each in every for name in (each.code.casefold(), each.code)}

    def lead(self, code: str) -> str:
        """The top tier of the index's group; for an index that stands alone, itself."""
        select = self.first(code).select
        above = select.below or next(iter(select.union), None)
        return self.lead(above) if above else code

    def tiers(self, lead: str) -> tuple[str, ...]:
        below = self._below.get(lead)
        return (lead, *self.tiers(below)) if below else (lead,)

    def unions(self, lead: str) -> tuple[str, ...]:
        return tuple(code for code in self._unions if self.lead(code) == lead)

    @cached_property
    def _below(self) -> dict[str, str]:
        return {above: code for code in self.versions if (above := self.first(code).select.below)}

    @cached_property
    def _unions(self) -> list[str]:
        return [code for code in self.versions if self.first(code).select.union]

    def reads(self, lead: str) -> list[str]:
        """The leads of the other groups that a group's rules look at."""
        return sorted({self.lead(code) for version in self.versions[lead] for code in version.reads} - {lead})

    def mistakes(self) -> list[tuple[str, str]]:
        """Each index whose definition does not fit with the others, and why."""
        found = list(dict.fromkeys(self._bad_references()))
        if found := found or list(dict.fromkeys(self._bad_bases())):
            return found
        links = {code: [*filter(None, [self.first(code).select.below])] for code in self.versions}
        if cycle := _cycle(links):
            return [(cycle[0], f"select.below: leads in a circle: {', '.join(cycle)}")]
        found = [
            (code, "select.union: its members must be tiers of one ranking")
            for code in self._unions
            if len({self.lead(member) for member in self.first(code).select.union}) > 1
        ]
        leads = {lead: self.reads(lead) for lead in self.versions if self.lead(lead) == lead}
        families: dict[str, list[str]] = {}
        for lead, others in leads.items():
            family = self.first(lead).family
            families.setdefault(family, []).extend({self.first(other).family for other in others} - {family})
        if cycle := _cycle(leads):
            found.append((cycle[0], f"these indices read each other in a circle: {', '.join(cycle)}"))
        elif cycle := _cycle(families):
            code = next(lead for lead in leads if self.first(lead).family == cycle[0])
            found.append((code, f"family: these families read each other in a circle: {', '.join(cycle)}"))
        return found

    def _bad_references(self) -> Iterator[tuple[str, str]]:
        owners: dict[str, str] = {}
        for code, versions in self.versions.items():
            for definition in versions:
                for series in definition.all_series:
                    if (owner := owners.setdefault(series.code, code)) != code:
                        yield code, f"series: {series.code} is a series of {owner} too"
                for other in sorted(definition.reads - self.versions.keys()):
                    yield code, f"there is no index {other}"
                if code in definition.reads:
                    yield code, "an index cannot read itself"
            yield from ((code, cause) for cause in self._bad_tiers(versions[0]))

    def _bad_bases(self) -> Iterator[tuple[str, str]]:
        """A family closes its days together, and following another index's changes takes the same days."""
        first_of_family: dict[str, Definition] = {}
        # Those that give neither field come first, so that the mistake is put on one that does.
        for code in sorted(self.versions, key=lambda code: (self.first(code).basis != Basis(), code)):
            own = self.first(code)
            other = first_of_family.setdefault(own.family, own)
            if own.basis != other.basis:
                cause = f"{code} is in {own.basis} and {other.code} in {other.basis}"
                yield code, f"family: {cause}, but a family has one currency and one calendar"
            for each in self.versions[code]:
                if each.basis != own.basis:
                    yield code, "`currency` and `calendar` cannot change"
                followed = {"review.keep_within": each.review.keep_within, "actions.follows": each.actions.follows}
                for field, name in followed.items():
                    if name and self.first(name).calendar != own.calendar:
                        yield code, f"{field}: {name} has the calendar {self.first(name).calendar}, not {own.calendar}"

    def _bad_tiers(self, definition: Definition) -> Iterator[str]:
        below = definition.select.below
        for field, other in [("below", below)] if below else [("union", each) for each in definition.select.union]:
            if other not in self.versions or self.first(other).select.union:
                yield f"select.{field}: there is no tier {other}"
            elif self.first(other).family != definition.family:
                yield f"family: must be {self.first(other).family}, that of {other}"
        if below and self._below[below] != definition.code:
            yield f"select.below: {self._below[below]} is below {below} too"


def _cycle(graph: dict[str, list[str]]) -> list[str]:
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return list(error.args[1])
    return []
