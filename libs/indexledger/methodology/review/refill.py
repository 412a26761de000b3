"""A quarterly review that only restores an index's size (Exporters 5.2.3; CDP Environment 4.2.5; ruling 34)."""

from collections import Counter
from collections.abc import Collection

from indexledger.methodology.model import decisions
from indexledger.methodology.review import ranking, screens
from indexledger.methodology.review.candidates import Candidates
from indexledger.methodology.review.discretion import Discretion
from indexledger.methodology.review.ranking import Ranking
from indexledger.methodology.review.selection import record_exclusions


def refill(
    candidates: Candidates, current: Collection[str], annual: Ranking | None, discretion: Discretion
) -> list[str]:
    definition = candidates.definition
    code, size = definition.code, (definition.select.count or 0) * len(definition.universe)
    members = _those_that_stay(candidates, current, discretion)
    underlying: set[str] = set()
    if len(members) != size:
        underlying.update(*(ranking.underlying(candidates, universe) for universe in definition.universe))

    if len(members) > size:
        worst_first = ranking.in_order(candidates, members - discretion.included.keys())[::-1]
        for listing in sorted(worst_first, key=underlying.__contains__)[: len(members) - size]:
            members.remove(listing)
            which = "the lowest ranked" if listing in underlying else "outside its underlying"
            candidates.reject(listing, f"the index is over size, and it is {which}")
    elif len(members) < size:
        basis = "today's ranking" if annual is None else "the last annual ranking"
        if annual is None:
            annual = _rank_today(candidates, current)
        reserves = {
            region: [
                listing
                for listing in order
                if listing in underlying and listing not in members and not discretion.bars(code, listing)
                if not ranking.unavailable(candidates, listing) and _passes_screens(candidates, listing)
            ]
            for region, order in annual.items()
        }
        counts = Counter(ranking.region_of(candidates, listing) for listing in members)
        while len(members) < size and (regions := [region for region in reserves if reserves[region]]):
            region = min(regions, key=counts.__getitem__)
            listing = reserves[region].pop(0)
            members.add(listing)
            counts[region] += 1
            place = annual[region].index(listing) + 1
            candidates.take(listing, code, f"the index is under size, and it is next, at {place}, in {basis}")
    record_exclusions(candidates, discretion, {code: list(members)})
    return sorted(members)


def _passes_screens(candidates: Candidates, listing: str) -> bool:
    """A company that was ranked at the annual review may since have stopped trading, or meeting a requirement."""
    if reason := screens.not_traded(candidates, listing) or screens.unmet(candidates, listing):
        candidates.reject(listing, f"screened out: {reason}")
    return not reason


def _those_that_stay(candidates: Candidates, current: Collection[str], discretion: Discretion) -> set[str]:
    code, within = candidates.definition.code, candidates.definition.review.keep_within
    members = {listing for listing in current if not discretion.bars(code, listing)}
    for listing in members:
        candidates.take(listing, code, "a constituent stays until the annual review")
    for listing in members - set(ranking.expected_members(candidates, within)) if within else ():
        members.remove(listing)
        candidates.reject(listing, f"it is no longer in {within}")
    for listing in discretion.includes(code):
        members.add(listing)
        candidates.take(listing, code, decisions.signed(discretion.included[listing]))
    return members


def _rank_today(candidates: Candidates, current: Collection[str]) -> Ranking:
    """Rank with separate candidates, so that this ranking's verdicts stay out of the review's report."""
    return ranking.rank(Candidates(candidates.group, candidates.companies), True, current)
