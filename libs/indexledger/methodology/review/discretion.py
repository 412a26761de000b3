"""The decisions that bear on one review (CAC family 5.2.4, 5.3.2 and 5.4)."""

import datetime as dt
from collections.abc import Iterable

from indexledger.methodology.calculation.review_calendar import review_calendar
from indexledger.methodology.model import decisions
from indexledger.methodology.model.errors import Halt
from indexledger.methodology.model.rows import Decision
from indexledger.methodology.model.versioning import versioned
from indexledger.methodology.review import ranking
from indexledger.methodology.review.candidates import Candidates


class Discretion:
    """Of several decisions about one listing and one tier, the latest stands."""

    def __init__(self, candidates: Candidates, decided: Iterable[Decision]) -> None:
        self.included: dict[str, Decision] = {}
        self.excluded: dict[tuple[str, str], Decision] = {}
        self.shares_kept: dict[str, Decision] = {}
        group = candidates.group
        for decision in decided:
            listing = decision.id
            if decision.decision == decisions.KEEP_SHARES:
                self.shares_kept[listing] = decision
            elif decision.decision == decisions.INCLUDE:
                self.included[listing] = decision
                self.excluded.pop((decision.index, listing), None)
            else:
                every = decision.index == decisions.EVERY_INDEX
                tiers = group.plan.tiers if every else group.indices[decision.index].definition.select.union
                for tier in tiers or (decision.index,):
                    self.excluded[tier, listing] = decision
                    if listing in self.included and self.included[listing].index == tier:
                        del self.included[listing]
        for listing, decision in self.included.items():
            if reason := ranking.unavailable(candidates, listing):
                raise Halt(f"the decision of {decision.date} to include {listing} cannot be followed: {reason}")

    def includes(self, tier: str) -> list[str]:
        return sorted(listing for listing, decision in self.included.items() if decision.index == tier)

    def bars(self, tier: str, listing: str) -> bool:
        return (tier, listing) in self.excluded or listing in self.included


@versioned
def last_review(candidates: Candidates) -> dt.date:
    return review_calendar(candidates.facts).last_effective(candidates.group.plan.lead, candidates.day)


def since_last_review(candidates: Candidates) -> list[Decision]:
    """The decisions for a selection: those dated after the previous review, up to the cut-off."""
    facts, day, group = candidates.facts, candidates.day, candidates.group
    since = last_review(candidates)
    if since < group.plan.start < day:
        since = group.plan.start
    days = sorted(each for each in facts.decisions_by_day if since < each <= day)
    return [decision for each in days for decision in group.decided(each, *decisions.AT_REVIEW)]
