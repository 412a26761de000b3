"""What a review would select if the last closed day were its cut-off. docs/operator.md describes the answer."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import Literal

from msgspec import Struct

from indexledger.methodology.calculation.engine import Calculation, CalculationState
from indexledger.methodology.calculation.group import Group
from indexledger.methodology.calculation.review_calendar import review_calendar
from indexledger.methodology.model.errors import Halt
from indexledger.methodology.model.events import Candidate, Figure, ReviewDates
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.numbers import official
from indexledger.methodology.model.outcome import Outcome
from indexledger.methodology.review.boundaries import Boundaries
from indexledger.methodology.review.candidates import Candidates, CompanyFigures
from indexledger.methodology.review.discretion import Discretion, since_last_review
from indexledger.methodology.review.ranking import Ranking
from indexledger.methodology.review.reviewer import Reviewer

ANNUAL, QUARTERLY = KINDS = ("annual", "quarterly")
Change = Literal["enters", "leaves", "stays", "stays_out"]
# By whether a company is a member today, and whether it is selected.
_CHANGES: dict[tuple[bool, bool], Change] = {
    (False, True): "enters",
    (True, False): "leaves",
    (True, True): "stays",
    (False, False): "stays_out",
}


class NoPreview(Exception):
    """The message says why there is none, and is fit to show to a user."""


class UnknownIndex(NoPreview):
    """No index has that code or name."""


class PreviewedCompany(Struct, frozen=True):
    """protos/indexledger/v1/api_operator.proto describes each field."""

    id: str
    name: str
    change: Change
    selected_for: str
    rank: int | None
    region: str
    boundary: int | None
    distance: int | None
    in_pending: bool | None
    reason: str
    figures: tuple[Figure, ...]


class ReviewPreview(Struct, frozen=True):
    index: str
    date: dt.date
    currency: str
    kind: str
    review: ReviewDates
    pending: bool
    notes: tuple[str, ...]
    companies: tuple[PreviewedCompany, ...]


def index_named(facts: Facts, name: str) -> str:
    if found := facts.catalogue.find(name):
        return found[0]
    started = ", ".join(sorted(launch.index for launch in facts.launches)) or "none"
    raise UnknownIndex(f"there is no index {name!r}; the indices that have been started are {started}")


@official
def preview_review(
    facts: Facts,
    code: str,
    through: dt.date,
    kind: str = "",
    *,
    state: CalculationState | None = None,
    annual_rankings: Mapping[str, Ranking] | None = None,
) -> ReviewPreview:
    """The preview at the last close on or before `through`. `kind` is one of KINDS, or empty for the next review's.

    `state` and `annual_rankings` are those of a calculation that has not gone past `through`, and save replaying the
    days that it has closed. Neither is changed.
    """
    if kind and kind not in KINDS:
        raise ValueError(f"a review is {' or '.join(KINDS)}, not {kind!r}")
    code = index_named(facts, code)
    reviewer, family = Reviewer(dict(annual_rankings or {})), facts.catalogue.first(code).family
    calculation = Calculation(facts, reviewer, publish=False, families=[family], state=state.copy() if state else None)
    group = calculation.groups.get(facts.catalogue.lead(code))
    if group is None or through < group.plan.start:
        raise NoPreview(f"{code} has not been started by {through}, so it has no members to review")
    while calculation.next_day <= through:
        calculation.close_day()
    if halted := calculation.halted.get(family):
        raise NoPreview(f"the {family} family has stopped on {halted.day}: {halted.reason}")
    for each in calculation.groups.values():
        _stand_at_close(each)
    if (ends := group.indices[code].definition.ends) and ends <= group.prices.day:
        raise NoPreview(f"{code} ended on {ends}")
    review = next((each for each in _coming_reviews(group) if kind in ("", _kind(each))), None)
    if review is None:
        raise NoPreview(f"the definition of {code} schedules no {kind and kind + ' '}review")
    try:
        sources = list(_select_sources(group, review, calculation.groups, reviewer, set()))
        return _preview(group, code, review, reviewer, sources)
    except Halt as halt:
        raise NoPreview(f"a review of {code} on {group.prices.day} would stop: {halt}") from halt


def _stand_at_close(group: Group) -> None:
    """A restored calculation learns of new listings and changed definitions only when it opens a day."""
    prices = group.prices
    prices.begin(prices.day)
    for code, index in group.indices.items():
        index.definition = prices.facts.catalogue.on(code, prices.day)


def _kind(review: ReviewDates) -> str:
    return ANNUAL if review.annual else QUARTERLY


def _scheduled(group: Group) -> Iterator[ReviewDates]:
    return review_calendar(group.prices.facts).effective_from(group.plan.lead, group.prices.day)


def _coming_reviews(group: Group) -> list[ReviewDates]:
    """Those that have yet to take effect, in order. An index that began after a cut-off misses that review."""
    day, pending = group.prices.day, group.lead.state.pending
    later = [each for each in _scheduled(group) if (each.cut_off if group.plan.reviews else each.effective) > day]
    return [pending.dates, *later] if pending else later


def _select(group: Group, review: ReviewDates, reviewer: Reviewer) -> tuple[Outcome, Candidates, Discretion]:
    day = group.prices.day
    candidates = Candidates(group, CompanyFigures(group.prices, day))
    # A composition that took effect at today's close has used up the decisions so far.
    is_fresh = day == group.plan.start or any(each.effective == day for each in _scheduled(group))
    discretion = Discretion(candidates, () if is_fresh else since_last_review(candidates))
    return reviewer.select(candidates, review, discretion), candidates, discretion


def _select_sources(
    group: Group, review: ReviewDates, groups: Mapping[str, Group], reviewer: Reviewer, seen: set[str]
) -> Iterator[str]:
    """Ruling 20: a review reads the expected members of other indices, so any review of theirs that is due comes first.

    Yields a note on each index that is read.
    """
    definition, catalogue = group.definition, group.prices.facts.catalogue
    for code in sorted(filter(None, {definition.review.keep_within, *(each.index for each in definition.universe)})):
        if (lead := catalogue.lead(code)) in seen or lead == group.plan.lead:
            continue
        seen.add(lead)
        source = groups[lead]
        due = [each for each in _coming_reviews(source) if source.plan.reviews and each.cut_off <= review.cut_off]
        pending = source.lead.state.pending
        if not due or (pending and due[-1] == pending.dates and due[-1].cut_off < review.cut_off):
            yield f"It reads the {'pending composition' if pending else 'present members'} of {code}."
            continue
        yield from _select_sources(source, due[-1], groups, reviewer, seen)
        for proposal in _select(source, due[-1], reviewer)[0].proposals:
            source.indices[proposal.index].begin_review(proposal.holdings, proposal.added, due[-1])
        yield f"It reads {code} as a preview of that index's {_kind(due[-1])} review selects it on the same day."


def _preview(group: Group, code: str, review: ReviewDates, reviewer: Reviewer, sources: list[str]) -> ReviewPreview:
    outcome, candidates, discretion = _select(group, review, reviewer)
    assert outcome.report is not None
    index, verdicts = group.indices[code], {each.id: each for each in outcome.report.candidates}
    live, pending = index.state.live.holdings if index.state.live else {}, index.state.pending
    selected = {each.id for proposal in outcome.proposals if proposal.index == code for each in proposal.holdings}
    for listing in live.keys() - verdicts.keys():
        verdicts[listing] = Candidate(listing, "", "no tier holds it or selects it")
    parts = index.definition.select.union or (code,)
    boundaries = _boundaries(Boundaries(candidates, discretion, parts), verdicts.values())
    companies = tuple(
        PreviewedCompany(
            id=each.id,
            name=candidates.instrument(each.id).name,
            change=_CHANGES[each.id in live, each.id in selected],
            selected_for=each.selected_for,
            rank=each.rank or None,
            region=each.region,
            boundary=boundaries.get(each.id),
            distance=abs(boundaries[each.id] - each.rank) if each.id in boundaries else None,
            in_pending=each.id in pending.portfolio.holdings if pending else None,
            reason=each.reason,
            figures=each.figures,
        )
        for each in sorted(verdicts.values(), key=lambda each: (not each.rank, each.region, each.rank, each.id))
    )
    notes = (*_notes(group, review, outcome), *sources)
    day, currency = group.prices.day, index.definition.currency
    return ReviewPreview(code, day, currency, _kind(review), review, pending is not None, notes, companies)


def _boundaries(boundaries: Boundaries, verdicts: Collection[Candidate]) -> dict[str, int]:
    ranking: Ranking = defaultdict(list)
    for each in sorted((each for each in verdicts if each.rank), key=lambda each: each.rank):
        ranking[each.region].append(each.id)
    return {listing: rank for region, order in ranking.items() for listing, rank in boundaries.nearest(region, order)}


def _notes(group: Group, review: ReviewDates, outcome: Outcome) -> Iterator[str]:
    yield (
        f"It assumes the {_kind(review)} review that has its cut-off on {review.cut_off} and takes effect on "
        f"{review.effective}."
    )
    if pending := group.lead.state.pending:
        yield (
            f"The review of {pending.dates.cut_off} is pending until {pending.dates.effective}. The preview selects "
            "afresh, with priority for today's members, and does not change what is pending."
        )
    if not group.plan.reviews:
        yield "The index follows supplied compositions alone, so this review will not be held."
    if group.definition.review.quarterly == "refill" and not review.annual:
        yield "A quarterly review only restores this index's size, so it gives no ranks. An annual one does."
    for spike in outcome.spikes:
        yield f"{spike.id} has {spike.share:.0%} of its turnover on one day, {spike.date}."
