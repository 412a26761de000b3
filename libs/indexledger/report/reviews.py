"""Every review of an index: who entered, who left, and why."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal

from msgspec import Struct

from indexledger.explain import explain_review
from indexledger.projections import History
from indexledger.projections.reviews import EFFECTIVE
from indexledger.projections.source import REVIEW_REPORT, REVIEW_STEP
from indexledger.v1 import ledger_pb2


class Mover(Struct, frozen=True):
    """`rank` is 0 for a company that got none."""

    id: str
    reason: str
    rank: int = 0
    region: str = ""
    figures: dict[str, float] = {}


class ReviewSummary(Struct, frozen=True):
    """`status` is effective, announced or confidential. Dates are ISO."""

    annual: bool
    status: str
    cut_off: str
    announcement: str
    weighting: str
    effective: str
    entries: list[Mover]
    exits: list[Mover]


def reviews_of(history: History, code: str) -> Iterator[ReviewSummary]:
    # The reports stay as protobuf messages, because only a few of their hundreds of companies enter or leave.
    steps = (entry.message().review_step for entry in history.entries(code, REVIEW_STEP))
    latest = {step.dates.cut_off: step for step in steps}
    reports = defaultdict(list)
    for entry in history.entries(code, REVIEW_REPORT):
        reports[entry.message().review_report.dates.cut_off].append(entry)
    closed = history.span(code)[1].isoformat()
    for cut_off, step in latest.items():
        dates = step.dates
        added: Sequence[str] = step.added
        removed: Sequence[str] = step.removed
        if step.step != EFFECTIVE and (pending := history.pending(code)) and str(pending.dates.cut_off) == cut_off:
            added, removed = pending.added, pending.removed
        movers = {*added, *removed}
        candidates = (each for entry in reports[cut_off] for each in entry.message().review_report.candidates[:])
        verdicts = {each.id: each for each in candidates if each.id in movers} if movers else {}
        day = dt.date.fromisoformat(cut_off)
        tiers = history.definition(code, day).select.union or (code,)
        entries, exits = (
            sorted(
                (_mover(history, code, day, listing, verdicts.get(listing), tiers, enters) for listing in listings),
                key=lambda mover: (not mover.rank, mover.rank, mover.id),
            )
            for listings, enters in ((added, True), (removed, False))
        )
        status = (
            EFFECTIVE if step.step == EFFECTIVE else "announced" if dates.announcement <= closed else "confidential"
        )
        yield ReviewSummary(
            dates.annual, status, cut_off, dates.announcement, dates.weighting, dates.effective, entries, exits
        )


def _mover(
    history: History,
    code: str,
    cut_off: dt.date,
    listing: str,
    verdict: ledger_pb2.Candidate | None,
    tiers: Sequence[str],
    enters: bool,
) -> Mover:
    if verdict is None or (verdict.selected_for in tiers) != enters:
        return Mover(listing, _since_cut_off(history, code, cut_off, listing))
    reason = verdict.reason
    if verdict.selected_for not in ("", code):
        reason = f"{'enters' if enters else 'moves to'} {verdict.selected_for} (there: {reason})"
    figures = {figure.name: float(f"{Decimal(figure.value):.4f}") for figure in verdict.figures[:]}
    return Mover(listing, reason, verdict.rank, verdict.region, figures)


def _since_cut_off(history: History, code: str, cut_off: dt.date, listing: str) -> str:
    """Name the corporate action or supplied composition behind a change that the selection did not make."""
    answer = explain_review(history, code, listing, cut_off)
    if not answer.changes:
        return f"it joined the index after the cut-off, and the review did not select it: {answer.reason}"
    turn = answer.changes[-1]
    causes = "".join(f" ({each.kind.replace('_', ' ')} {each.reference})" for each in turn.causes)
    return f"on {turn.date} {turn.what}{causes}"
