"""The three steps of a review that need working out: selecting, revising and weighing."""

from collections.abc import Collection, Mapping

from msgspec.structs import replace

from indexledger.methodology.calculation.group import REVISE, SELECT, WEIGH, Group
from indexledger.methodology.calculation.index import Index, Pending
from indexledger.methodology.model import decisions
from indexledger.methodology.model.basis import Basis
from indexledger.methodology.model.events import Holding, ReviewDates, ReviewReport
from indexledger.methodology.model.numbers import ONE
from indexledger.methodology.model.outcome import Outcome, Proposal, TurnoverSpike
from indexledger.methodology.model.versioning import versioned
from indexledger.methodology.review import ranking, weighting
from indexledger.methodology.review.candidates import Candidates, CompanyFigures
from indexledger.methodology.review.disclosure import disclosure_bases
from indexledger.methodology.review.discretion import Discretion, since_last_review
from indexledger.methodology.review.ranking import Ranking
from indexledger.methodology.review.refill import refill
from indexledger.methodology.review.selection import fill_tiers


class Reviewer:
    """Works out the reviews of one calculation."""

    def __init__(self, annual_rankings: dict[str, Ranking] | None = None) -> None:
        # Each index's last annual ranking, from which a quarterly review refills it.
        self.annual_rankings = annual_rankings or {}
        self._companies: dict[Basis, CompanyFigures] = {}

    def outcome(self, group: Group, step: str, dates: ReviewDates) -> Outcome:
        if step == SELECT:
            candidates = self._candidates(group)
            return self.select(candidates, dates, Discretion(candidates, since_last_review(candidates)))
        if step == REVISE:
            return _revise(self._candidates(group), dates)
        if step == WEIGH:
            return _weigh(group, dates)
        raise ValueError(f"there is no review step {step!r}")

    def _candidates(self, group: Group) -> Candidates:
        basis = group.prices.facts.basis
        if basis not in self._companies or self._companies[basis].day != group.prices.day:
            self._companies[basis] = CompanyFigures(group.prices, group.prices.day)
        return Candidates(group, self._companies[basis])

    def select(self, candidates: Candidates, dates: ReviewDates, discretion: Discretion) -> Outcome:
        group, lead = candidates.group, candidates.group.plan.lead
        current = _current(group)
        refills = group.definition.review.quarterly == "refill"
        spikes: tuple[TurnoverSpike, ...] = ()
        if refills and not dates.annual:
            members = {lead: refill(candidates, current, self.annual_rankings.get(lead), discretion)}
        else:
            order = ranking.rank(candidates, dates.annual, _constituents(group))
            members = fill_tiers(candidates, order, discretion)
            spikes = turnover_spikes(candidates, order)
            if refills:
                self.annual_rankings[lead] = order
        for listing in current:
            if not candidates.has_verdict(listing):
                candidates.reject(listing, "it is no longer in the universe")

        tiers = {
            tier: {
                listing: weighting.shares_and_free_float(
                    candidates,
                    listing,
                    current.get(listing),
                    dates.annual or listing not in _live(group.indices[tier]),
                    listing in discretion.shares_kept,
                )
                for listing in listings
            }
            for tier, listings in members.items()
        }
        for listing, decision in discretion.shares_kept.items():
            candidates.add_remark(listing, decisions.signed(decision))
        proposals = tuple(_proposal(index, _members(index, tiers), dates.annual) for index in group.indices.values())
        weighting.require_fields(candidates, proposals)
        selected = [listing for listings in members.values() for listing in listings]
        bases = tuple(disclosure_bases(candidates, dates.annual, _constituents(group), selected))
        report = ReviewReport(dates, group.plan.indices, candidates.report(), bases)
        return Outcome(lead, SELECT, proposals, report, spikes)


@versioned
def turnover_spikes(candidates: Candidates, order: Ranking) -> tuple[TurnoverSpike, ...]:
    """Only among the ranked companies: one that fails a screen with its spike would fail without it too."""
    if not ranking.uses_trading(candidates.definition):
        return ()
    return candidates.trading.spikes([listing for listings in order.values() for listing in listings])


def _live(index: Index) -> Mapping[str, Holding]:
    return index.state.live.holdings if index.state.live else {}


def _pending(index: Index) -> Pending:
    assert index.state.pending is not None
    return index.state.pending


def _current(group: Group) -> dict[str, Holding]:
    """Ruling 18: a company has one Q and F. Where supplied compositions disagree, the highest tier's are used."""
    return {
        listing: each for tier in reversed(group.plan.tiers) for listing, each in _live(group.indices[tier]).items()
    }


def _constituents(group: Group) -> Collection[str]:
    """Ruling 25: the members of the index that unites all the tiers. Supplied ones may differ from the tiers' own."""
    whole = (each for each in group.indices.values() if set(each.definition.select.union) == set(group.plan.tiers))
    return next(map(_live, whole), None) or _current(group)


def _members(index: Index, tiers: Mapping[str, Mapping[str, Holding]]) -> list[Holding]:
    parts = index.definition.select.union or (index.code,)
    members = {listing: holding for tier in parts for listing, holding in tiers[tier].items()}
    return [members[listing] for listing in sorted(members)]


def _proposal(index: Index, holdings: Collection[Holding], annual: bool) -> Proposal:
    live = _live(index)
    if not annual:
        holdings = [weighting.with_capping_kept(holding, live.get(holding.id)) for holding in holdings]
    return Proposal(index.code, tuple(holdings), tuple(each.id for each in holdings if each.id not in live))


def _revise(candidates: Candidates, dates: ReviewDates) -> Outcome:
    """CAC family 5.4 and ruling 20: a decision adds, moves or removes one company, and nothing else changes."""
    group = candidates.group
    discretion = Discretion(candidates, group.decided(group.prices.day, *decisions.AT_REVIEW))
    current = _current(group)
    tiers = {tier: dict(_pending(group.indices[tier]).portfolio.holdings) for tier in group.plan.tiers}
    for (tier, listing), decision in discretion.excluded.items():
        if tiers[tier].pop(listing, None):
            candidates.reject(listing, decisions.signed(decision))
    for listing, decision in discretion.included.items():
        moved = [held.pop(listing) for held in tiers.values() if listing in held]
        fresh = weighting.shares_and_free_float(candidates, listing, None, True, False)
        tiers[decision.index][listing] = moved[0] if moved else fresh
        candidates.take(listing, decision.index, decisions.signed(decision))
    for listing, decision in discretion.shares_kept.items():
        for tier, held in tiers.items():
            if listing in held and listing in current and held[listing].shares:
                held[listing] = replace(held[listing], shares=current[listing].shares)
                candidates.take(listing, tier, decisions.signed(decision))

    proposals = []
    for index in group.indices.values():
        pending = _pending(index)
        before = pending.portfolio.holdings
        touched = [replace(each, capping=ONE) for each in _members(index, tiers) if candidates.has_verdict(each.id)]
        revised = _proposal(index, touched, dates.annual)
        kept = [each for listing, each in before.items() if not candidates.has_verdict(listing)]
        holdings = tuple(sorted([*kept, *revised.holdings], key=lambda each: each.id))
        proposals.append(Proposal(index.code, holdings, tuple(sorted({*pending.added, *revised.added}))))
    report = ReviewReport(dates, group.plan.indices, candidates.report())
    return Outcome(group.plan.lead, REVISE, tuple(proposals), report)


def _weigh(group: Group, dates: ReviewDates) -> Outcome:
    proposals = (weighting.weigh(group, index, _pending(index)) for index in group.indices.values())
    return Outcome(group.plan.lead, WEIGH, tuple(proposals))
