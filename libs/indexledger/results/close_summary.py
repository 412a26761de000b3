"""What closing some days comes to, for the operator: the last levels, each warning's cause once, and stopped days."""

import datetime as dt
from collections import defaultdict, deque
from collections.abc import Collection, Iterable, Mapping
from decimal import Decimal

from msgspec.structs import replace

from indexledger.eventlog.chain import LedgerLink
from indexledger.eventlog.messages import CloseSummary, Move, StoppedDay, WarningSummary
from indexledger.methodology.model.events import Close, DataWarning, Event, Hold, HoldEffect, Reached

WARNINGS_LISTED = 100
# The same warning within this time has the same cause. It spans a weekend with a holiday on each side.
_SAME_CAUSE = dt.timedelta(days=5)


def warning_causes(warnings: Iterable[tuple[dt.date, str, DataWarning]]) -> list[WarningSummary]:
    """One entry for each cause, with all its indices and its first and last day, in order of the first."""
    runs: dict[DataWarning, list[tuple[dt.date, dt.date, set[str]]]] = defaultdict(list)
    for date, index, warning in sorted(warnings, key=lambda each: each[0]):
        own = runs[warning]
        first, _, indices = own.pop() if own and date - own[-1][1] <= _SAME_CAUSE else (date, date, set())
        indices.add(index)
        own.append((first, date, indices))
    causes = (
        WarningSummary(first, last, tuple(sorted(indices)), warning.kind, warning.id, warning.message)
        for warning, own in runs.items()
        for first, last, indices in own
    )
    return sorted(causes, key=lambda each: (each.date, each.kind, each.id, each.message))


def stopped_days(reached: Mapping[str, Reached], indices: Mapping[str, str]) -> tuple[StoppedDay, ...]:
    """`reached` is by family, and `indices` has each index's family. A hold in several families is given once."""
    faults: dict[tuple[dt.date, str], list[str]] = defaultdict(list)
    held: dict[dt.date, list[str]] = defaultdict(list)
    holds: dict[dt.date, list[Hold]] = defaultdict(list)
    for index, family in sorted(indices.items()):
        if (halt := reached.get(family)) and (day := halt.halted_on):
            (held[day] if halt.holds else faults[day, halt.reason]).append(index)
            holds[day] += halt.holds
    days = [StoppedDay(day, tuple(codes), reason) for (day, reason), codes in faults.items()]
    days += [StoppedDay(day, tuple(codes), holds=merged_holds(holds[day])) for day, codes in held.items()]
    return tuple(sorted(days, key=lambda each: (each.date, each.indices)))


def merged_holds(holds: Iterable[Hold]) -> tuple[Hold, ...]:
    """Each cause once, with its effects on all the indices."""
    effects: dict[Hold, set[HoldEffect]] = defaultdict(set)
    for hold in holds:
        effects[replace(hold, effects=())].update(hold.effects)
    return tuple(
        replace(hold, effects=tuple(sorted(own, key=lambda each: each.index))) for hold, own in effects.items()
    )


class Summariser:
    """Takes a calculation's events, or the ledger's, and keeps each index's last `days` closes and the warnings."""

    def __init__(self, days: int = 1) -> None:
        # One more close is kept, for the move of the first. A ledger event is decoded only if it is still there.
        self._closes: dict[str, deque[tuple[Event | LedgerLink, bool]]] = defaultdict(lambda: deque(maxlen=days + 1))
        self._days = days
        self._warnings: list[tuple[dt.date, str, DataWarning]] = []

    def take_event(self, event: Event, is_new: bool) -> None:
        if isinstance(event.body, Close):
            self._closes[event.index].append((event, is_new))
        elif is_new and isinstance(event.body, DataWarning):
            self._warnings.append((event.date, event.index, event.body))

    def take_link(self, link: LedgerLink, is_new: bool) -> None:
        if link.kind == "close":
            self._closes[link.event.index].append((link, is_new))
        elif link.kind == "restated":
            self._closes.pop(link.event.index, None)
        elif link.kind == "warning" and is_new:
            self.take_event(_event(link), is_new)

    def summary(self, indices: Collection[str], stopped: tuple[StoppedDay, ...]) -> CloseSummary:
        causes = warning_causes(each for each in self._warnings if each[1] in indices)
        latest = sorted(causes, key=lambda each: each.until)[-WARNINGS_LISTED:]
        levels = [move for index in sorted(indices) for move in self._moves(index)]
        return CloseSummary(tuple(sorted(levels, key=lambda each: each.date)), tuple(latest), len(causes), stopped)

    def _moves(self, index: str) -> list[Move]:
        moves: list[list[Move]] = []
        before: dict[str, Decimal] = {}
        for close, is_new in self._closes.get(index, ()):
            event = _event(close)
            assert isinstance(event.body, Close)
            levels = {level.series: level.unrounded for level in event.body.levels}
            if is_new:
                moves.append([Move(event.date, series, before.get(series), level) for series, level in levels.items()])
            before = levels
        return [move for day in moves[-self._days :] for move in day]


def _event(event: Event | LedgerLink) -> Event:
    if isinstance(event, Event):
        return event
    decoded = event.decoded()
    return Event(decoded.date, decoded.index, decoded.body)
