"""Which indices are calculated, from when, and in what order (ruling 5)."""

import datetime as dt
from graphlib import TopologicalSorter

from msgspec import Struct

from indexledger.methodology.model.calendar import PARIS, Calendar
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.rows import Launch


class GroupPlan(Struct, frozen=True):
    """Indices that are reviewed as one: tiers, top first, and their unions. Most indices are a group of one tier.

    The compositions of all of them run from `start`. Only those in `published` have levels, each from its own day.
    """

    family: str
    tiers: tuple[str, ...]
    unions: tuple[str, ...]
    start: dt.date
    reviews: bool
    published: dict[str, dt.date]
    reads: tuple[str, ...]

    @property
    def lead(self) -> str:
        return self.tiers[0]

    @property
    def indices(self) -> tuple[str, ...]:
        return self.tiers + self.unions


def start_day(facts: Facts, launch: Launch) -> dt.date:
    definition = facts.catalogue.first(launch.index)
    levels = [rows[0].date for series in definition.all_series if (rows := facts.start.of(series.code))]
    supplied = [row.date for row in facts.constituents.of(launch.index)]
    calendar = facts.on_basis(definition.basis).trading_days
    return calendar.on_or_before(launch.start or min(levels or supplied or [definition.base_date]))


def plan(facts: Facts) -> list[GroupPlan]:
    """The launched groups and those they read, each after the ones it reads."""
    catalogue = facts.catalogue
    launches: dict[str, list[Launch]] = {}
    for launch in sorted(facts.launches, key=lambda each: each.index):
        launches.setdefault(catalogue.lead(launch.index), []).append(launch)
    reads: dict[str, list[str]] = {}
    unseen = sorted(launches, reverse=True)
    while unseen:
        if (lead := unseen.pop()) not in reads:
            reads[lead] = catalogue.reads(lead)
            unseen += reads[lead]

    groups: list[GroupPlan] = []
    readers: dict[str, list[GroupPlan]] = {lead: [] for lead in reads}
    for lead in reversed(list(TopologicalSorter(reads).static_order())):
        own = launches.get(lead, [])
        published = {launch.index: start_day(facts, launch) for launch in own}
        start = min([*published.values(), *(reader.start for reader in readers[lead])])
        start = facts.of_index(lead).trading_days.on_or_before(start)
        reviews = any(launch.reviews for launch in own) if own else any(each.reviews for each in readers[lead])
        members = catalogue.tiers(lead), catalogue.unions(lead)
        groups.append(GroupPlan(catalogue.first(lead).family, *members, start, reviews, published, tuple(reads[lead])))
        for other in reads[lead]:
            readers[other].append(groups[-1])
    return groups[::-1]


def closing_days(facts: Facts) -> Calendar:
    """The days that a store closes: those on which any index that it calculates has a level."""
    return facts.derived(_closing_days, ("calendar", "indices", "launches"))


def _closing_days(facts: Facts) -> Calendar:
    markets = {facts.catalogue.first(group.lead).calendar for group in plan(facts)}
    return Calendar(facts.calendar, markets or (PARIS,))
