"""The three steps of a review that need working out: selecting, revising and weighing."""

from collections.abc import Collection, Mapping

from msgspec.structs import replace

from indexledger.methodology.calculation.group import REVISE, SELECT, WEIGH, Group
from indexledger.methodology.calculation.index import Index, Pending
from indexledger.methodology.model import decisions
from indexledger.methodology.model.events import Holding, ReviewDates, ReviewReport
from indexledger.methodology.model.numbers import ONE
from indexledger.methodology.model.outcome import Outcome, Proposal
from indexledger.methodology.review import ranking, weighting
from indexledger.methodology.review.candidates import Candidates
from indexledger.methodology.review.discretion import Discretion, since_last_review
from indexledger.methodology.review.ranking import Ranking
from indexledger.methodology.review.refill import refill
from indexledger.methodology.review.selection import fill_tiers


class Reviewer:
    def __init__(self, annual_rankings: dict[str, Ranking] | None = None) -> None:
        # By index: what a quarterly review refills from.
        self.annual_rankings = annual_rankings or {}

    def outcome(self, group: Group, step: str, dates: ReviewDates) -> Outcome:
        return {SELECT: self._select, REVISE: _revise, WEIGH: _weigh}[step](group, dates)

    def _select(self, group: Group, dates: ReviewDates) -> Outcome:
        candidates, lead = Candidates(group), group.plan.lead
        discretion = Discretion(candidates, since_last_review(candidates))
        current = _current(group)
        refills = group.definition.review.quarterly == "refill"
        if refills and not dates.annual:
            members = {lead: refill(candidates, current, self.annual_rankings.get(lead), discretion)}
        else:
            order = ranking.rank(candidates, dates.annual, _constituents(group))
            members = fill_tiers(candidates, order, discretion)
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
        return Outcome(lead, SELECT, proposals, ReviewReport(dates, group.plan.indices, candidates.report()))


def _live(index: Index) -> Mapping[str, Holding]:
    return index.state.live.holdings if index.state.live else {}


def _pending(index: Index) -> Pending:
    assert index.state.pending is not None
    return index.state.pending


def _current(group: Group) -> dict[str, Holding]:
    """Ruling 18: a company's one Q and F. Should given compositions disagree, the highest tier leads."""
    return {
        listing: each for tier in reversed(group.plan.tiers) for listing, each in _live(group.indices[tier]).items()
    }


def _constituents(group: Group) -> Collection[str]:
    """Ruling 25: the members of the union of all the tiers, which a given composition may set apart from them."""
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


def _revise(group: Group, dates: ReviewDates) -> Outcome:
    """CAC family 5.4 and ruling 20: a decision adds, moves or removes one company, and nothing else changes."""
    candidates = Candidates(group)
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
    proposals = []
    for index in group.indices.values():
        pending = _pending(index)
        cappable = pending.portfolio.holdings.keys() if dates.annual else set(pending.added)
        holdings = weighting.weigh(pending.portfolio.in_order(), cappable, index.definition.weighting, group.prices)
        proposals.append(Proposal(index.code, tuple(holdings), pending.added))
    return Outcome(group.plan.lead, WEIGH, tuple(proposals))
