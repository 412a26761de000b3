"""Selects the events of a family that are in force, now or at an earlier ledger position."""

import datetime as dt
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

from indexledger.methodology.model.events import Restated
from indexledger.projections.source import (
    CLOSE,
    FIRST_KEY,
    LAST_KEY,
    LAST_SEQUENCE,
    REACHED,
    RESTATED,
    WRITTEN,
    Entry,
    EventIndex,
    EventSource,
    Key,
    utc_day,
)


def start_of(date: dt.date | None) -> Key:
    return (date.isoformat(), 0) if date else FIRST_KEY


def end_of(date: dt.date | None) -> Key:
    return (date.isoformat(), LAST_SEQUENCE) if date else LAST_KEY


class _Restatement(NamedTuple):
    """A Restated event: it supersedes what was written before `sequence` and dated from `date`."""

    sequence: int
    date: str


class Timeline:
    """One family's events up to a position: those in force or, with `first_published`, each day's originals."""

    def __init__(self, source: EventSource, family: str, position: int, first_published: bool = False) -> None:
        self.source = source
        self.family = family
        self.position = position
        self.first_published = first_published
        self._reviewed: dict[int, tuple[str, ...]] = {}

    def entries(
        self, index: str, kind: str, low: Key = FIRST_KEY, high: Key = LAST_KEY, reverse: bool = False
    ) -> Iterator[Entry]:
        found = self._written(index, kind, low, high, reverse)
        restatements = self._restatements_by_index.get(index)
        if not restatements:
            return found
        if self.first_published:
            return (entry for entry in found if not self._replaces(index, entry, restatements))
        return (
            entry
            for entry in found
            if not any(entry.sequence < each.sequence and entry.date >= each.date for each in restatements)
        )

    def last(self, index: str, kind: str, high: Key = LAST_KEY) -> Entry | None:
        return next(self.entries(index, kind, high=high, reverse=True), None)

    def reviewed_in(self, report: Entry) -> tuple[str, ...]:
        """The indices that a review report covers. It is cached, because a report is slow to decode."""
        if report.sequence not in self._reviewed:
            self._reviewed[report.sequence] = tuple(report.message().review_report.indices)
        return self._reviewed[report.sequence]

    def behind(self, index: str, close: Entry) -> "Timeline":
        """The events from which a close was calculated. As first published, that takes in earlier restatements."""
        if not self.first_published:
            return self
        later = (
            each.sequence - 1 for each in self._restatements_by_index.get(index, ()) if each.sequence > close.sequence
        )
        return Timeline(self.source, self.family, next(later, self.position))

    @cached_property
    def restatements(self) -> list[Entry]:
        return list(self._written("", RESTATED, FIRST_KEY, LAST_KEY))

    @cached_property
    def reached(self) -> Entry | None:
        return next(self._written("", REACHED, FIRST_KEY, ("", self.position), reverse=True), None)

    def reached_after(self, sequence: int) -> Entry | None:
        return next(self._written("", REACHED, ("", sequence), LAST_KEY), None)

    def position_at(self, unix_ms: int) -> int:
        """The last Reached event that had been written by an instant, or 0."""
        earlier = self._written("", WRITTEN, FIRST_KEY, (utc_day(unix_ms), LAST_SEQUENCE), reverse=True)
        return next((entry.sequence for entry in earlier if int(entry.content) <= unix_ms), 0)

    def settled(self) -> int:
        """The position, moved back to before a restatement that is unfinished there."""
        finished = self.reached.sequence if self.reached else 0
        return next((entry.sequence - 1 for entry in self.restatements if entry.sequence > finished), self.position)

    def _written(self, index: str, kind: str, low: Key, high: Key, reverse: bool = False) -> Iterator[Entry]:
        position = self.position
        found = self.source.scan(EventIndex(self.family, index, kind), low, high, reverse)
        return (entry for entry in found if entry.sequence <= position)

    @cached_property
    def _restatements_by_index(self) -> Mapping[str, list[_Restatement]]:
        restatements: dict[str, list[_Restatement]] = {}
        for entry in self.restatements:
            event = entry.read(Restated)
            restatements.setdefault(event.index, []).append(_Restatement(event.sequence, event.date.isoformat()))
        return restatements

    def _replaces(self, index: str, entry: Entry, restatements: list[_Restatement]) -> bool:
        """Whether the entry's day had been closed before the restatement that it follows."""
        restated = max((each.sequence for each in restatements if each.sequence < entry.sequence), default=0)
        if not restated:
            return False
        indices = [index] if index else [code for family, code in self.source.indices() if family == self.family]
        return any(
            next(self._written(code, CLOSE, (entry.date, 0), (entry.date, restated)), None) is not None
            for code in indices
        )
