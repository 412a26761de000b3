"""Which indices there are, and which series a code names."""

from __future__ import annotations

import datetime as dt
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING

from indexledger.projections.source import DEFINED, EventSource, NotFound
from indexledger.projections.timeline import Timeline, end_of

if TYPE_CHECKING:
    from indexledger.methodology.model.definition import Definition
    from indexledger.methodology.model.series_rules import Series


def _parse(json: str) -> Definition:
    # Result files need no definition, and so need not wait for pydantic.
    from indexledger.methodology.model.catalogue import parse

    return parse(json)


class SeriesDirectory:
    def __init__(self, source: EventSource, timelines: Mapping[str, Timeline]) -> None:
        self._source = source
        self._timelines = timelines
        self._timeline_by_index: dict[str, Timeline | None] = {}

    def indices(self) -> list[str]:
        return [index for index in sorted(self._families) if self._timeline_of(index)]

    def locate(self, code: str) -> tuple[Timeline, str]:
        """The family and the index that a code belongs to."""
        if timeline := self._timeline_of(code):
            return timeline, code
        return self.locate(self.find(code)[0].code)

    def definition(self, index: str, date: dt.date | None) -> Definition:
        entry = self.locate(index)[0].last(index, DEFINED, end_of(date))
        if entry is None:
            raise NotFound(f"{index} had not started on {date}")
        return _parse(entry.message().defined.json)

    def find(self, code: str) -> tuple[Definition, Series]:
        if self._timeline_of(code):
            definition = self.definition(code, None)
            return definition, definition.all_series[0]
        named = self._named.get(code.strip().casefold(), {})
        # A mnemonic beats another series' name or vendor code.
        found = [pair for pair in named.values() if pair[1].code == code] or list(named.values())
        if not found:
            raise NotFound(f"no series has the code {code!r}")
        if len(found) > 1:
            raise NotFound(f"{code!r} could be any of {', '.join(sorted(series.code for _, series in found))}")
        return found[0]

    @cached_property
    def _families(self) -> Mapping[str, list[Timeline]]:
        families: dict[str, list[Timeline]] = {}
        for family, index in sorted(self._source.indices()):
            if family in self._timelines:
                families.setdefault(index, []).append(self._timelines[family])
        return families

    def _timeline_of(self, index: str) -> Timeline | None:
        """A restatement can withdraw an index, or move it to another family."""
        if index not in self._timeline_by_index and index in self._families:
            self._timeline_by_index[index] = next(
                (line for line in self._families[index] if line.last(index, DEFINED)), None
            )
        return self._timeline_by_index.get(index)

    @cached_property
    def _named(self) -> Mapping[str, Mapping[str, tuple[Definition, Series]]]:
        """Codes of earlier definitions too, since a series that has been dropped keeps its history."""
        named: dict[str, dict[str, tuple[Definition, Series]]] = {}
        for index in self.indices():
            for entry in self.locate(index)[0].entries(index, DEFINED):
                definition = _parse(entry.message().defined.json)
                for series in definition.all_series:
                    for code in series.codes:
                        named.setdefault(code.casefold(), {})[series.code] = definition, series
        return named
