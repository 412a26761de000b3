"""What an accepted submission brings, as the notes need to see it."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from indexledger.eventlog.messages import Problem
from indexledger.eventlog.source_location import SourceRow
from indexledger.methodology.calculation.plan import GroupPlan, plan
from indexledger.methodology.model.closes import Closes
from indexledger.methodology.model.definition import Definition
from indexledger.methodology.model.errors import BeyondSnapshot
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.rows import DefinitionText, Instrument, Launch
from indexledger.reference_data.changes import RowChange

_NAMED = 5


class Intake:
    """`closed` is the last closed day before the submission, and `through` the last one after it."""

    def __init__(
        self,
        before: Facts,
        after: Facts,
        changes: Iterable[RowChange],
        closes: Sequence[Closes],
        closed: dt.date | None,
        through: dt.date | None,
    ) -> None:
        self.before, self.after, self.closes, self.closed, self.through = before, after, closes, closed, through
        self._new: dict[type, list[SourceRow]] = defaultdict(list)
        self._changed: set[type] = set()
        for change in changes:
            self._changed.add(type(change.new or change.old))
            if change.new:
                self._new[type(change.new)].append(change.place)

    def new(self, kind: type) -> list[SourceRow]:
        """The rows of a kind that the submission adds or replaces."""
        return self._new[kind]

    def changes(self, *kinds: type) -> bool:
        return not self._changed.isdisjoint(kinds)

    def new_or_stored(self, kind: type, table: str, stored: Iterable[Any]) -> list[SourceRow]:
        """The new rows, and after them stored rows that the submission first makes matter."""
        new = self.new(kind)
        if not (stored := list(stored)):
            return new
        brought = {each.row for each in new}
        return new + [SourceRow(row, table) for row in stored if row not in brought]

    @property
    def changes_indices(self) -> bool:
        return self.changes(Launch, DefinitionText)

    @property
    def changes_listings(self) -> bool:
        return bool(self.new_listings) or self.changes(Instrument)

    @cached_property
    def new_listings(self) -> list[str]:
        return self.after.listings[len(self.before.listings) :]

    @cached_property
    def groups(self) -> list[GroupPlan]:
        return plan(self.after)

    def first_close(self, listing: str, by: dt.date) -> dt.date | None:
        """The date of a close on or before a day, if the listing has one. A snapshot may lack still earlier ones."""
        ordinal = self._first_closes[self.after.numbers[listing]]
        if 0 < ordinal <= by.toordinal():
            return dt.date.fromordinal(ordinal)
        if self.after.horizon > dt.date.min and listing in self.before.numbers:
            raise BeyondSnapshot
        return None

    @cached_property
    def _first_closes(self) -> list[int]:
        ordinals = np.zeros(len(self.after.listings), np.int64)
        for closes in sorted(self.after.known_closes(), key=lambda each: each.date, reverse=True):
            ordinals[closes.numbers()] = closes.date.toordinal()
        return list(ordinals.tolist())


def reviewed(facts: Facts) -> Iterator[tuple[Definition, dt.date]]:
    """Each definition under which a launched index is reviewed, or one that it reads, with the start of its group."""
    for group in plan(facts):
        if group.reviews:
            yield from ((definition, group.start) for definition in facts.catalogue.versions[group.lead])


def listed(items: Iterable[str]) -> str:
    """The first few in their order, and a count of the rest."""
    names = list(dict.fromkeys(items))
    more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more


def note(cause: str, found: Iterable[tuple[SourceRow, str]], column: str = "") -> list[Problem]:
    """One note for all the rows with one cause, at the first of them. Each row comes with the words that name it."""
    rows = sorted(found, key=lambda each: (not each[0].line, each[0].file, each[0].line, each[1]))
    return [rows[0][0].problem(f"{cause}: {listed(words for _, words in rows)}", column)] if rows else []
