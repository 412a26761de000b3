"""What a change to closed days would do: history calculated on the old facts and on the new, side by side."""

import datetime as dt
import heapq
from collections.abc import Container, Iterator
from decimal import Decimal
from typing import NamedTuple

from msgspec.structs import replace

from indexledger.eventlog.messages import Affected, Move
from indexledger.methodology.calculation.engine import Calculation
from indexledger.methodology.model.events import Adjustment, Body, Close, DataWarning, Ended, ReviewReport, ReviewStep
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.numbers import OFFICIAL

_LARGEST_MOVES = 10
# By family and index.
DayEvents = dict[tuple[str, str], list[Body]]


class RestatementImpact(NamedTuple):
    affected: tuple[Affected, ...] = ()
    moves: tuple[Move, ...] = ()
    moved: int = 0


class ImpactTally:
    """Takes the differences day by day."""

    def __init__(self, before: Facts) -> None:
        launched = {(before.catalogue.first(each.index).family, each.index) for each in before.launches}
        self._launched = launched | {(family, "") for family, _ in launched}
        self._affected: dict[tuple[str, str], dt.date] = {}
        self._first_moves: dict[str, Move] = {}
        self._later_moves: list[Move] = []

    def compare(self, day: dt.date, was: DayEvents, now: DayEvents, halted: Container[str]) -> None:
        """Only what has been published can be affected: an index that is new, or a family that had halted, is not."""
        for key in (was.keys() | now.keys()) & self._launched:
            one, other = was.get(key, []), now.get(key, [])
            if key[0] not in halted and one != other and content(one) != content(other):
                self._affected.setdefault(key, day)
                for move in _moves(day, one, other):
                    if move.series in self._first_moves:
                        self._later_moves.append(move)
                    else:
                        self._first_moves[move.series] = move

    def is_affected(self, key: tuple[str, str]) -> bool:
        return key in self._affected

    def impact(self) -> RestatementImpact:
        firsts, later = sorted(self._first_moves.values(), key=lambda move: (move.date, move.series)), self._later_moves
        largest = heapq.nlargest(_LARGEST_MOVES, later, key=lambda move: (_size(move), move.date, move.series))
        changed = tuple(Affected(*key, day) for key, day in sorted(self._affected.items()))
        return RestatementImpact(changed, (*firsts, *largest), len(firsts) + len(later))


def events_of(calculation: Calculation, day: dt.date, through: dt.date) -> DayEvents:
    found: DayEvents = {}
    if calculation.next_day == day:
        for family, events in calculation.close_day().items():
            for event in events if day <= through else ():
                found.setdefault((family, event.index), []).append(event.body)
    return found


def content(bodies: list[Body]) -> list[Body]:
    """The results in some events. Only a change in these is a restatement: warnings and wording are left out."""
    return [_without_wording(body) for body in bodies if not isinstance(body, DataWarning)]


def _without_wording(body: Body) -> Body:
    if isinstance(body, ReviewReport):
        # A report is also no different for naming one more union of its tiers.
        return replace(body, indices=(), candidates=tuple(replace(each, reason="") for each in body.candidates))
    if isinstance(body, Adjustment | Close | ReviewStep):
        return replace(body, causes=tuple(replace(each, rule="", formula="") for each in body.causes))
    return Ended("") if isinstance(body, Ended) else body


def _moves(day: dt.date, before: list[Body], after: list[Body]) -> Iterator[Move]:
    old, new = (
        {level.series: level.unrounded for body in bodies if isinstance(body, Close) for level in body.levels}
        for bodies in (before, after)
    )
    for series in sorted(old.keys() | new.keys()):
        if _differs(move := Move(day, series, old.get(series), new.get(series))):
            yield move


def _differs(move: Move) -> bool:
    """Whether a level moves by more than its last digits, which any other order of arithmetic would change."""
    return move.old is None or move.new is None or _size(move) > Decimal("1e-25")


def _size(move: Move) -> Decimal:
    return (
        abs(OFFICIAL.divide(OFFICIAL.subtract(move.new, move.old), move.old)) if move.old and move.new else Decimal(0)
    )
