"""Filling the tiers from a ranking (CAC family 5.2.4; ruling 26)."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from indexledger.methodology.model import decisions
from indexledger.methodology.model.errors import BrokenInvariant
from indexledger.methodology.model.selection_rules import Select
from indexledger.methodology.review.candidates import Candidates
from indexledger.methodology.review.discretion import Discretion
from indexledger.methodology.review.ranking import Ranking, region_of
from indexledger.methodology.review.tier_moves import record_moves


def fill_tiers(candidates: Candidates, ranking: Ranking, discretion: Discretion) -> dict[str, list[str]]:
    group = candidates.group
    members: dict[str, list[str]] = {tier: [] for tier in group.plan.tiers}
    for region, order in ranking.items():
        priority: set[str] = set()
        open_by_tier: dict[str, list[str]] = {}
        for tier in group.plan.tiers:
            index = group.indices[tier]
            priority.update(index.state.live.holdings if index.state.live else ())
            taken = {
                listing: decisions.signed(discretion.included[listing])
                for listing in discretion.includes(tier)
                if region_of(candidates, listing) == region
            }
            rule, open_to = index.definition.select, [each for each in order if not discretion.bars(tier, each)]
            open_by_tier[tier] = open_to
            for listing, reason in _in_turn(open_to, rule, priority):
                if rule.count and len(taken) >= rule.count:
                    break
                taken[listing] = reason
            for listing, reason in taken.items():
                candidates.take(listing, tier, reason)
            members[tier] += taken
            order = [listing for listing in order if listing not in taken]
        for listing in order:
            if listing not in discretion.included:
                candidates.reject(listing, "ranked too low")
        record_moves(candidates, open_by_tier, members)
    _check_one_tier_each(members)
    record_exclusions(candidates, discretion, members)
    return members


def _check_one_tier_each(members: Mapping[str, Sequence[str]]) -> None:
    tier_of: dict[str, str] = {}
    for tier, listings in members.items():
        for listing in listings:
            if listing in tier_of:
                raise BrokenInvariant(f"{listing} is selected both for {tier_of[listing]} and for {tier}")
            tier_of[listing] = tier


def _in_turn(order: Sequence[str], rule: Select, priority: Collection[str]) -> Iterator[tuple[str, str]]:
    """Those ahead of the buffer zone, then the zone's priority companies, then the rest of it."""
    first, last = rule.buffer or (len(order) + 1, len(order))
    zone = order[first - 1 : last]
    ahead = "ranked ahead of the buffer zone" if rule.buffer else "ranked high enough" if rule.count else "eligible"
    yield from ((each, ahead) for each in order[: first - 1])
    yield from ((each, "in the buffer zone, with priority as a constituent") for each in zone if each in priority)
    yield from ((each, "in the buffer zone, with a place left") for each in zone if each not in priority)


def record_exclusions(candidates: Candidates, discretion: Discretion, members: dict[str, list[str]]) -> None:
    for (_, listing), decision in discretion.excluded.items():
        tier = next((tier for tier, listings in members.items() if listing in listings), "")
        if listing not in discretion.included:
            candidates.take(listing, tier, decisions.signed(decision))
