"""Pending compositions and review reports, from the steps and reports of the ledger."""

import datetime as dt
from collections.abc import Iterable
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import replace

from indexledger.methodology.model.events import Holding, ReviewDates, ReviewReport, ReviewStep
from indexledger.methodology.model.numbers import official
from indexledger.projections.composition import weigh
from indexledger.projections.source import Recorded

CUT_OFF = "cut_off"
REVISED = "revised"
EFFECTIVE = "effective"


class PendingMember(Struct, frozen=True):
    """`price` is the weighting day's close in the index's currency, or that of a later revision. It may be none yet."""

    id: str
    shares: Decimal
    free_float: Decimal
    capping: Decimal
    price: Decimal | None
    weight: Decimal | None


class PendingComposition(Struct, frozen=True):
    """A review's result before it takes effect. `step` is the last step that gave the full composition, and `date` is
    the day of its last change.
    """

    index: str
    date: dt.date
    step: str
    dates: ReviewDates
    added: tuple[str, ...]
    removed: tuple[str, ...]
    members: tuple[PendingMember, ...]


@official
def pending(latest_first: Iterable[Recorded[ReviewStep]], live: Iterable[str]) -> PendingComposition | None:
    steps: list[Recorded[ReviewStep]] = []
    for event in latest_first:
        steps.insert(0, event)
        if event.body.step != REVISED:
            break
    if not steps or steps[0].body.step == EFFECTIVE or not steps[0].body.holdings:
        return None
    held: dict[str, Holding] = {}
    prices: dict[str, Decimal] = {}
    for step in (event.body for event in steps):
        for listing in step.removed:
            held.pop(listing, None)
        held.update((holding.id, holding) for holding in step.holdings)
        prices.update((holding.id, price) for holding, price in zip(step.holdings, step.prices, strict=False))
    holdings = [held[listing] for listing in sorted(held)]
    weights: dict[str, Decimal] = {}
    if prices.keys() >= held.keys():
        weights.update(zip(sorted(held), weigh(holdings, (prices[each.id] for each in holdings))[1], strict=True))
    members = tuple(
        PendingMember(each.id, each.shares, each.free_float, each.capping, prices.get(each.id), weights.get(each.id))
        for each in holdings
    )
    current = set(live)
    added, removed = tuple(sorted(held.keys() - current)), tuple(sorted(current - held.keys()))
    first = steps[0]
    return PendingComposition(first.index, steps[-1].date, first.body.step, first.body.dates, added, removed, members)


def merged(reports: Iterable[Recorded[ReviewReport]]) -> list[Recorded[ReviewReport]]:
    """One report to a review: a later one replaces the outcomes of the companies that it names."""
    reviews: dict[ReviewDates, Recorded[ReviewReport]] = {}
    for event in reports:
        earlier = reviews.get(event.body.dates)
        if earlier:
            named = {candidate.id for candidate in event.body.candidates}
            kept = (candidate for candidate in earlier.body.candidates if candidate.id not in named)
            event = replace(event, body=replace(earlier.body, candidates=(*kept, *event.body.candidates)))
        reviews[event.body.dates] = event
    return list(reviews.values())
