"""What the page shows of one index. Official numbers are spelled here, so that the page's floats never round them."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from indexledger.explain import DivisorStep, Working, explain_adjustments, explain_level
from indexledger.explain.day import refusing_huge_numbers
from indexledger.explain.working import shown
from indexledger.projections import Composition, History, NotFound, PendingComposition
from indexledger.projections.source import CLOSE, WHOLE
from indexledger.projections.withheld import publishable
from indexledger.report.performance import NO_PERFORMANCE, performance

Json = dict[str, Any]

_MOVERS = 5


class CloseHistory:
    """An index's published levels. A series has None on the days before it was added and after its last."""

    def __init__(self, history: History, code: str) -> None:
        self.dates: list[str] = []
        self.decisions: list[Json] = []
        by_date: dict[str, dict[str, float]] = defaultdict(dict)
        ended_on: dict[str, str] = {}
        for entry in history.entries(code, CLOSE):
            close = entry.message().close
            self.dates.append(entry.date)
            ended_on.update(dict.fromkeys(close.ended[:], entry.date))
            for level in close.levels[:]:
                # The page is for the administrator, who should see a level that is too large to publish.
                shown_level = publishable(unrounded := Decimal(level.unrounded))
                by_date[level.series][entry.date] = float(unrounded if shown_level is None else shown_level)
            self.decisions += [{"date": entry.date, "id": each.id, "text": each.reference} for each in close.causes[:]]
        self.levels = {series: list(map(levels.get, self.dates)) for series, levels in by_date.items()}
        self.series = [
            _series(history, series, levels, ended_on.get(series) == max(levels)) for series, levels in by_date.items()
        ]


def _series(history: History, code: str, levels: dict[str, float], ended: bool) -> Json:
    (definition, series), dates, values = history.find(code), list(levels), list(levels.values())
    codes = {name: getattr(series, name) for name in ("code", "name", "kind", "isin", "bloomberg", "reuters")}
    return codes | {
        "date": dates[-1],
        "level": values[-1],
        "performance": NO_PERFORMANCE if series.counts_from_zero else performance(dates, values),
        "currency": series.currency or definition.currency,
        "counts_points": series.counts_from_zero,
        "ended": ended,
    }


def adjustments(history: History, code: str) -> list[Json]:
    """Every divisor change, with its explanation."""
    return [_adjustment(day, step) for day, step in explain_adjustments(history, code)]


def _adjustment(day: dt.date, step: DivisorStep) -> Json:
    old, new = step.old_divisor, step.new_divisor
    return {
        "date": day,
        "timing": step.timing,
        "reason": step.reason,
        "old": shown(old) if old else None,
        "new": shown(new),
        "change": float(f"{new / old - 1:.6e}") if old else None,
        "level": f"{step.level:.4f}",
        "line": step.line,
        "causes": [_cause(cause) for cause in step.causes],
        "added": step.added,
        "removed": step.removed,
        "reweighted": len(step.reweighted),
        "sequence": step.sequence,
        "journal_position": step.journal_position,
    }


def _cause(cause: Working) -> Json:
    return {name: getattr(cause, name) for name in ("kind", "reference", "id", "rule", "notes", "lines")}


def compositions(history: History, code: str) -> Iterator[Json]:
    """Compositions, latest first: an announced one, the last day's, and those after each review and the start."""
    if pending := history.pending(code):
        yield {"date": pending.dates.effective, "pending": True, "members": _members(pending)}
    days = {history.span(code)[1], *(dt.date.fromisoformat(entry.date) for entry in history.entries(code, WHOLE))}
    for day in sorted(days, reverse=True):
        composition = history.composition(code, day)
        yield {"date": day, "divisor": shown(composition.divisor), "members": _members(composition)}


def _members(composition: Composition | PendingComposition) -> list[tuple[object, ...]]:
    """Id, shares, free float factor, capping factor, price in the index's currency and weight, as they are shown."""
    return [
        (
            each.id,
            round(each.shares),
            float(each.free_float),
            round(float(each.capping), 6),
            None if each.price is None else round(float(each.price), 4),
            None if each.weight is None else round(float(each.weight), 6),
        )
        for each in composition.members
    ]


def last_move(history: History, code: str) -> Json | None:
    """The companies that added and took most points on the last day. None on the first."""
    try:
        with refusing_huge_numbers():
            answer = explain_level(history, code)
    except NotFound:
        return None
    points = sorted((float(each.points.total), each.id) for each in answer.contributions)
    return {
        "points": float(answer.points.total),
        "up": [each for each in reversed(points[-_MOVERS:]) if each[0] > 0],
        "down": [each for each in points[:_MOVERS] if each[0] < 0],
    }
