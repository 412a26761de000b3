"""What the page shows: an overview, and a part for each index that is unpacked only when it is opened."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import takewhile
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from indexledger.explain.text import SYMBOLS
from indexledger.methodology.model.events import Reached, Restated
from indexledger.methodology.model.numbers import basis_points, official
from indexledger.projections import History, Recorded
from indexledger.projections.disclosure import esg_figures
from indexledger.projections.reviews import EFFECTIVE
from indexledger.projections.source import CLOSE, REVIEW_STEP
from indexledger.report import index_content
from indexledger.report.comparison import Difference, LevelComparison
from indexledger.report.index_content import CloseHistory, Json
from indexledger.report.reviews import reviews_of
from indexledger.results.close_summary import warning_causes
from indexledger.results.disclosure_text import esg_figure_text

_SPARK_POINTS = 80
_LISTED_MOVES = 10
_REVIEW_CHECKS = ("stale_addition", "weight_above_cap")
_WITHHELD = "The details are left out, since they could betray a review that is not yet announced (see --unannounced)."


class AuditOutcome(Struct, frozen=True):
    """`verdict` is passed, behind, to_restate or failed. `checks` say what was done, `findings` what is wrong."""

    verdict: str
    journal_hash: str
    checks: tuple[str, ...]
    findings: tuple[str, ...] = ()


class Content(Struct, frozen=True):
    overview: Json
    parts: list[Json]


@official
def gather(
    history: History,
    names: Mapping[str, str],
    audit: AuditOutcome | None = None,
    comparison: LevelComparison | None = None,
    unannounced: bool = False,
) -> Content:
    """`names` are the companies' names by id. Without `unannounced`, nothing of a confidential review is gathered."""
    shown = history.view(public=not unannounced)
    codes = [code for code in history.indices() if next(history.entries(code, CLOSE), None)]
    indices = [_index(shown, code, comparison) for code in codes]
    secret = not unannounced and any(_under_review(history, code) for code in codes)
    if secret and audit and audit.findings:
        audit = replace(audit, findings=(_WITHHELD,))
    overview = {
        "indices": [summary for summary, _ in indices],
        "names": dict(names),
        "symbols": SYMBOLS,
        "simulated": any(name.endswith("(simulated)") for name in names.values()),
        "unannounced": unannounced,
        "head_hash": history.head_hash,
        "families": list(_families(history, secret, unannounced)),
        "audit": audit,
        "warnings": _warnings(history, codes, unannounced),
        "decisions": _merged((summary["code"], each) for summary, part in indices for each in part.pop("decisions")),
        "restatements": _restatements(history),
        "comparison": _comparison(comparison) if comparison else None,
    }
    return Content(overview, [part for _, part in indices])


def _index(history: History, code: str, comparison: LevelComparison | None) -> tuple[Json, Json]:
    definition, closes, ended = history.definition(code), CloseHistory(history, code), history.ended(code)
    reviews, adjustments = list(reviews_of(history, code)), index_content.adjustments(history, code)
    compositions = list(index_content.compositions(history, code))
    levels = closes.levels[code]
    summary = {
        "code": code,
        "name": definition.name,
        "family": definition.family,
        "first": closes.dates[0],
        "last": closes.dates[-1],
        "ended": ended and ended.body.reason,
        "members": len(next(each for each in compositions if "divisor" in each)["members"]),
        "series": closes.series,
        "spark": levels[:: -(len(levels) // _SPARK_POINTS + 1)][::-1],
        "coming": next((each for each in reviews[-1:] if each.status != EFFECTIVE and not ended), None),
    }
    causes = ((each["date"].isoformat(), cause) for each in adjustments for cause in each["causes"])
    decided = [
        {"date": date, "id": cause["id"], "text": cause["reference"]}
        for date, cause in causes
        if cause["kind"] == "decision"
    ]
    part = {
        "dates": closes.dates,
        "levels": closes.levels,
        "counting_points": [each["code"] for each in closes.series if each["counts_points"]],
        "adjustments": adjustments,
        "reviews": reviews,
        "compositions": compositions,
        "last_move": index_content.last_move(history, code),
        "definition": definition.model_dump(mode="json"),
        "esg": [(each.name, esg_figure_text(each)) for each in esg_figures(history, code)],
        "decisions": closes.decisions + decided,
        "differences": {
            each.series: [_difference(day) for day in each.days]
            for each in (comparison.series if comparison else ())
            if each.index == code
        },
    }
    return summary, part


def _merged(rows: Iterator[tuple[str, Json]]) -> list[Json]:
    """By date. Rows that several indices have in common become one row, with their codes."""
    indices: defaultdict[tuple[tuple[str, Any], ...], dict[str, None]] = defaultdict(dict)
    for code, row in rows:
        indices[tuple(row.items())][code] = None
    return [dict(row) | {"indices": list(codes)} for row, codes in sorted(indices.items())]


def _warnings(history: History, codes: list[str], unannounced: bool) -> list[Json]:
    """Each cause once. The warnings of a review's steps can name a company that it adds, so they wait for it."""
    shown = []
    for code in codes:
        confidential = set() if unannounced else _confidential_days(history, code)
        shown += [(each.date, code, each.body) for each in history.warnings(code) if each.date not in confidential]
    return [
        {
            "date": each.date,
            "until": each.until,
            "kind": each.kind,
            "id": each.id,
            "text": each.message,
            "indices": list(each.indices),
        }
        for each in warning_causes(shown)
    ]


def _confidential_days(history: History, code: str) -> set[dt.date]:
    """The days on which a review that is not yet announced has taken a step."""
    if not _under_review(history, code):
        return set()
    closed = history.span(code)[1]
    steps = (entry.message() for entry in history.entries(code, REVIEW_STEP, reverse=True))
    pending = takewhile(lambda step: step.review_step.dates.announcement > closed.isoformat(), steps)
    return {dt.date.fromisoformat(step.date) for step in pending}


def _holds_a_review(reached: Reached) -> bool:
    """A review that is held on its cut-off day has left no step in the ledger yet."""
    return any(hold.check in _REVIEW_CHECKS for hold in reached.holds)


def _families(history: History, secret: bool, unannounced: bool) -> Iterator[Json]:
    for family, reached in history.reached().items():
        head, halted_on = history.heads[family], reached.body.halted_on
        is_withheld = secret or (not unannounced and _holds_a_review(reached.body))
        yield {
            "name": family,
            "events": head.number,
            "hash": head.hash.hex(),
            "journal_position": reached.journal_position,
            "closed": reached.date,
            "halted_on": halted_on,
            "held": bool(reached.body.holds),
            "reason": _WITHHELD if halted_on and is_withheld else reached.body.reason,
        }


def _under_review(history: History, code: str) -> bool:
    step = next(history.entries(code, REVIEW_STEP, reverse=True), None)
    if step is None or history.ended(code):
        return False
    return history.span(code)[1] < dt.date.fromisoformat(step.message().review_step.dates.announcement)


def _restatements(history: History) -> list[Json]:
    """One for each submission, however many indices it reached."""
    submissions: defaultdict[int, list[Recorded[Restated]]] = defaultdict(list)
    for event in history.restatements():
        submissions[event.journal_position].append(event)
    return [
        {
            "journal_position": position,
            "date": min(event.date for event in events),
            "by": events[0].body.by,
            "reason": events[0].body.reason,
            "indices": {event.index: _moves(history, event) for event in events if event.index},
        }
        for position, events in sorted(submissions.items())
    ]


def _moves(history: History, event: Recorded[Restated]) -> Json:
    moves = history.moves(event)
    sizes = (float(basis_points(each.new, each.old)) if each.old and each.new is not None else None for each in moves)
    rows = [(each.date, each.series, each.old, each.new, size) for each, size in zip(moves, sizes, strict=True)]
    rows.sort(key=lambda row: -abs(row[4] or 0))
    return {"date": event.date, "moved": len(moves), "largest": rows[:_LISTED_MOVES]}


def _difference(day: Difference) -> tuple[object, ...]:
    return day.date, day.calculated, day.official, round(float(day.basis_points), 4)


def _comparison(comparison: LevelComparison) -> Json:
    series = [
        {
            "series": each.series,
            "index": each.index,
            "days": len(each.days),
            "largest": _difference(each.largest),
            "last": _difference(each.days[-1]),
            "first_beyond": each.first_beyond and _difference(each.first_beyond),
        }
        for each in comparison.series
    ]
    tolerance = float(comparison.tolerance)
    return {"file": comparison.file, "tolerance": tolerance, "series": series, "notes": comparison.notes}
