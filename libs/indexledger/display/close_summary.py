"""A close's summary as lines for the operator: levels, warnings, holds and the next divisor changes."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

from indexledger.eventlog.messages import CloseSummary, Move, StoppedDay, WarningSummary
from indexledger.methodology.model.events import Hold, HoldEffect
from indexledger.methodology.model.numbers import published

# The file and row of each held input, where they are known.
Sources = Mapping[Hold, tuple[str, int]]

_WARNINGS_SHOWN, _HOLDS_SHOWN, _INDICES_SHOWN, _SERIES_TO_A_LINE = 10, 20, 8, 4
WAYS_OUT = "To release a held day, run again with the corrected rows, or with --accept REASON if they are right."


def level_lines(levels: Sequence[Move], heading: str) -> Iterator[str]:
    for date, moves in groupby(levels, key=lambda move: move.date):
        yield f"{heading} {date}:"
        cells = list(map(_level, moves))
        for start in range(0, len(cells), _SERIES_TO_A_LINE):
            yield "  " + "   ".join(cells[start : start + _SERIES_TO_A_LINE]).rstrip()


def _level(move: Move) -> str:
    assert move.new is not None
    change = f"{move.new / move.old - 1:+.2%}" if move.old else ""
    return f"{move.series:<7} {published(move.new):>9} {change:>7}"


def warning_lines(summary: CloseSummary) -> Iterator[str]:
    """All those of the last day, and the latest of the others."""
    last_day = max((move.date for move in summary.levels), default=None)
    count = max(_WARNINGS_SHOWN, sum(each.until == last_day for each in summary.warnings))
    shown = summary.warnings[-count:]
    if more := summary.warning_count - len(shown):
        yield f"warning: {more} more are in the ledger, and with --out in warnings.csv"
    yield from map(_warning, shown)


def _warning(warning: WarningSummary) -> str:
    days = f"{warning.date}" + (f" to {warning.until}" if warning.until != warning.date else "")
    return f"warning: {days}{f' {warning.id}' if warning.id else ''}: {warning.message} [{_names(warning.indices)}]"


def _names(names: Sequence[str]) -> str:
    more = len(names) - _INDICES_SHOWN
    return ", ".join(names[:_INDICES_SHOWN]) + (f" and {more} more" if more > 0 else "")


def stopped_lines(day: StoppedDay, sources: Sources, verb: str = "is held") -> Iterator[str]:
    if not day.holds:
        yield f"{day.date} cannot be calculated for {', '.join(day.indices)}: {day.reason}"
        return
    yield f"{day.date} {verb} for {', '.join(day.indices)}:"
    for hold in day.holds[:_HOLDS_SHOWN]:
        yield f"  {_place(hold, sources)}: {f'{hold.id}: ' if hold.id else ''}{hold.message}"
        yield f"    Effect: {'; '.join(map(_effect, hold.effects))}."
    if len(day.holds) > _HOLDS_SHOWN:
        yield f"  and {len(day.holds) - _HOLDS_SHOWN} more inputs."


def _place(hold: Hold, sources: Sources) -> str:
    if hold in sources:
        return "{}, row {}".format(*sources[hold])
    if hold.table == "indices":
        return "the definition"
    row = f"action {hold.action_id}" if hold.action_id else f"date {hold.date}" if hold.date else ""
    return ", ".join(filter(None, (f"{hold.table}.csv", row)))


def _effect(effect: HoldEffect) -> str:
    if effect.basis_points is not None:
        return f"{effect.index} {effect.basis_points:+,.2f} bp"
    if effect.weight is not None:
        return f"{effect.index} {effect.weight * 100:.2f} bp for each 1% that this {effect.weight:.2%} of it is off"
    return f"{effect.index} has no value without it"


def divisor_lines(summary: CloseSummary) -> Iterator[str]:
    if not summary.next_divisors:
        yield "No divisor would change before the next open."
        return
    yield "These divisors would change before the next open:"
    for each in summary.next_divisors:
        when = f"{each.date} {each.timing.replace('_', ' ')}"
        yield f"  {when}  {each.index:<7} {each.old:.6f} -> {each.new:.6f}  {each.reason} {' '.join(each.ids)}".rstrip()
