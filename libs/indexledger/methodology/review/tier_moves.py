"""Why a company changes tier at a review. The tiers share one report, so its reason must name each tier."""

from collections.abc import Mapping, Sequence

from indexledger.methodology.model.selection_rules import Select
from indexledger.methodology.model.versioning import versioned
from indexledger.methodology.review.candidates import Candidates


@versioned
def record_moves(
    candidates: Candidates, open_by_tier: Mapping[str, Sequence[str]], members: Mapping[str, Sequence[str]]
) -> None:
    """`open_by_tier` has the companies of one region that each tier could take, best first.

    A company that a decision moves is in none of them, or is missing from the tier that it may not have.
    """
    group, tiers = candidates.group, candidates.group.plan.tiers
    if len(tiers) == 1:
        return
    held = {tier: live.holdings if (live := group.indices[tier].state.live) else {} for tier in tiers}
    old_tiers = {listing: number for number, tier in reversed(list(enumerate(tiers))) for listing in held[tier]}
    new_tiers = {listing: number for number, tier in enumerate(tiers) for listing in members[tier]}
    for listing in old_tiers.keys() & set().union(*open_by_tier.values()):
        old, new = old_tiers[listing], new_tiers.get(listing, len(tiers))
        if new < old:
            reason = f"it moves up from {tiers[old]} to {tiers[new]}: {candidates.reason(listing)}"
            candidates.take(listing, tiers[new], reason)
        elif new > old:
            parts = []
            for tier in tiers[old:new]:
                what = f"it leaves {tier}" if listing in held[tier] else f"it misses {tier}"
                rule, order = group.indices[tier].definition.select, open_by_tier[tier]
                parts.append(f"{what}: {_why_not(listing, order, rule)}")
            if new < len(tiers):
                rule, order = group.indices[tiers[new]].definition.select, open_by_tier[tiers[new]]
                in_zone = rule.buffer and order.index(listing) + 1 >= rule.buffer[0]
                detail = f", {candidates.reason(listing)}" if in_zone else ""
                parts.append(f"{tiers[new]} takes it: {_ranked(listing, order, rule)}{detail}")
            candidates.take(listing, tiers[new] if new < len(tiers) else "", "; ".join(parts))


def _ranked(listing: str, order: Sequence[str], rule: Select) -> str:
    return f"ranked {order.index(listing) + 1}" + (" of those that the tiers above leave" if rule.below else "")


def _why_not(listing: str, order: Sequence[str], rule: Select) -> str:
    if listing not in order:
        return "a decision excludes it"
    place, ranked = order.index(listing) + 1, _ranked(listing, order, rule)
    if rule.buffer and place >= rule.buffer[0]:
        zone = "the buffer zone of {} to {}".format(*rule.buffer)
        if place > rule.buffer[1]:
            return f"{ranked}, below {zone}"
        return f"{ranked}, in {zone}, but others filled its places first"
    return f"{ranked}, and others filled its places first"
