"""How near each ranked company is to entering or leaving an index.

A buffer makes the boundary depend on who holds priority, and a lower tier's depends on the tiers above. So the boundary
is found by moving one company through the ranking and filling the tiers again, with the review's own rule.
"""

from bisect import bisect_right
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cache, partial
from itertools import pairwise

from indexledger.methodology.review.candidates import Candidates
from indexledger.methodology.review.discretion import Discretion
from indexledger.methodology.review.selection import fill_tiers


class Boundaries:
    """For the index that consists of `parts`, which are tiers. It overwrites the verdicts of `candidates`."""

    def __init__(self, candidates: Candidates, discretion: Discretion, parts: Collection[str]) -> None:
        self._candidates, self._discretion, self._tiers = candidates, discretion, candidates.group.plan.tiers
        # By tier number. The number after the last tier stands for being in none.
        self._is_inside = [*(tier in parts for tier in self._tiers), False]
        rules = [candidates.group.indices[tier].definition.select for tier in self._tiers]
        reach = sum(rule.buffer[1] if rule.buffer else rule.count or 0 for rule in rules)
        # No company below this rank competes for a place, so the rest of the ranking can be left out.
        self._depth = reach + len(discretion.included) + len(discretion.excluded)

    def nearest(self, region: str, order: Sequence[str]) -> Iterator[tuple[str, int]]:
        """Each company that has one, with the nearest rank at which it would get the other outcome."""
        below: dict[tuple[tuple[bool, bool], ...], int | None] = {}
        for rank, listing in enumerate(order, 1):
            if rank <= self._depth + 1:
                boundary = self._nearest(region, order, rank)
            else:
                # Down here, companies with the same priority and the same decisions have the same boundary.
                if (status := self._status(listing)) not in below:
                    below[status] = self._nearest(region, order, rank)
                boundary = below[status]
            if boundary:
                yield listing, boundary

    def _status(self, listing: str) -> tuple[tuple[bool, bool], ...]:
        live = {tier: self._candidates.group.indices[tier].state.live for tier in self._tiers}
        return tuple(
            (each is not None and listing in each.holdings, self._discretion.bars(tier, listing))
            for tier, each in live.items()
        )

    def _nearest(self, region: str, order: Sequence[str], rank: int) -> int | None:
        listing = order[rank - 1]
        others = [each for each in order[: self._depth + 1] if each != listing][: self._depth]
        tier_at: Callable[[int], int] = cache(partial(self._tier_at, region, others, listing))
        ranks = range(1, len(others) + 2)
        own, found = tier_at(min(rank, ranks[-1])), []
        for tier, (this, following) in enumerate(pairwise(self._is_inside)):
            if this != following:
                last_within = bisect_right(ranks, tier, key=tier_at)
                found.append(last_within + 1 if own <= tier else last_within)
        changing = (each for each in found if each in ranks and self._is_inside[tier_at(each)] != self._is_inside[own])
        return min(changing, key=lambda each: abs(each - rank), default=None)

    def _tier_at(self, region: str, others: list[str], listing: str, rank: int) -> int:
        moved = [*others[: rank - 1], listing, *others[rank - 1 :]]
        members = fill_tiers(self._candidates, {region: moved}, self._discretion)
        return next((number for number, tier in enumerate(self._tiers) if listing in members[tier]), len(self._tiers))
