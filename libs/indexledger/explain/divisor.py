"""Why a divisor changed."""

import datetime as dt
from collections.abc import Iterable, Iterator
from decimal import Decimal

from msgspec import Struct

from indexledger.explain.day import Day
from indexledger.explain.working import Working, worked, working
from indexledger.methodology.model.events import BEFORE_OPEN, Adjustment, Holding
from indexledger.methodology.model.numbers import official
from indexledger.projections import History, Recorded
from indexledger.projections.queries import changes_divisor
from indexledger.projections.source import ADJUSTMENT

_EX_DATE_FLOW = "M' - M = (Q' x P' - Q x P) x F x f / rate"


class DivisorStep(Struct, frozen=True):
    """One adjustment. `level` is M / d, which it leaves as it is; `line` is the divisor's formula with its numbers."""

    sequence: int
    journal_position: int
    timing: str
    reason: str
    causes: tuple[Working, ...]
    value_before: Decimal | None
    value_after: Decimal
    old_divisor: Decimal | None
    new_divisor: Decimal
    level: Decimal
    line: str
    added: tuple[str, ...]
    removed: tuple[str, ...]
    reweighted: tuple[str, ...]


class DivisorExplanation(Struct, frozen=True):
    """Every adjustment of one day, even if it leaves the divisor as it is. `divisor` is the day's last."""

    index: str
    name: str
    family: str
    date: dt.date
    divisor: Decimal
    steps: tuple[DivisorStep, ...]
    previous_change: dt.date | None
    next_change: dt.date | None


@official
def explain_divisor(history: History, code: str, date: dt.date | None = None) -> DivisorExplanation:
    """Without a date, it explains the last day on which the divisor changed. Raises NotFound."""
    day = Day(history, code, date or _change(history, code, None, None, True) or history.span(code)[0])
    before = day.members_before("after_close")
    members = before.members if before else ()
    held = {each.id: Holding(each.id, each.shares, each.free_float, each.capping) for each in members}
    steps = [step for _, step in _steps(day.adjustments(), held)]
    one_day = dt.timedelta(1)
    return DivisorExplanation(
        day.index,
        history.definition(day.index, day.date).name,
        day.close.family,
        day.date,
        steps[-1].new_divisor if steps else day.close.body.divisor,
        tuple(steps),
        _change(history, code, None, day.date - one_day, True),
        _change(history, code, day.date + one_day, None, False),
    )


def explain_adjustments(history: History, code: str) -> Iterator[tuple[dt.date, DivisorStep]]:
    """Every adjustment of an index, in one pass."""
    return _steps(history.adjustments(code), {})


def _steps(events: Iterable[Recorded[Adjustment]], held: dict[str, Holding]) -> Iterator[tuple[dt.date, DivisorStep]]:
    for event in events:
        holdings = event.body.holdings
        added = tuple(each.id for each in holdings if each.id not in held)
        reweighted = tuple(each.id for each in holdings if held.get(each.id, each) != each)
        yield event.date, _step(event, added, reweighted)
        held.update((each.id, each) for each in holdings)
        for listing in event.body.removed:
            held.pop(listing, None)


def _change(history: History, code: str, first: dt.date | None, last: dt.date | None, latest: bool) -> dt.date | None:
    entries = history.entries(code, ADJUSTMENT, first, last, reverse=latest)
    dates = (dt.date.fromisoformat(entry.date) for entry in entries if changes_divisor(entry.message().adjustment))
    return next(dates, None)


@official
def _step(event: Recorded[Adjustment], added: tuple[str, ...], reweighted: tuple[str, ...]) -> DivisorStep:
    body = event.body
    level = body.value_after / body.new_divisor
    if body.old_divisor is None or body.value_before is None:
        line = worked("d = M / level", {"d": body.new_divisor, "M": body.value_after, "level": level})
    else:
        figures = {"d": body.old_divisor, "d'": body.new_divisor, "M": body.value_before, "M'": body.value_after}
        line = worked("d' = d x M' / M", figures)
    flows = [_EX_DATE_FLOW] if body.timing == BEFORE_OPEN and body.value_before != body.value_after else []
    return DivisorStep(
        sequence=event.sequence,
        journal_position=event.journal_position,
        timing=body.timing,
        reason=body.reason,
        causes=tuple(working(cause, *flows) for cause in body.causes),
        value_before=body.value_before,
        value_after=body.value_after,
        old_divisor=body.old_divisor,
        new_divisor=body.new_divisor,
        level=level,
        line=line,
        added=added,
        removed=body.removed,
        reweighted=reweighted,
    )
