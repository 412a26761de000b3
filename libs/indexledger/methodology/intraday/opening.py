"""What a session starts from: the previous close, after the start-of-day adjustments."""

import datetime as dt
from collections import defaultdict
from decimal import Decimal
from typing import NamedTuple, cast

from msgspec import Struct

from indexledger.methodology.actions.action_calendar import action_calendar
from indexledger.methodology.actions.market import take_closes
from indexledger.methodology.calculation import series
from indexledger.methodology.calculation.engine import Calculation, CalculationState, Halted
from indexledger.methodology.calculation.group import Reviews
from indexledger.methodology.calculation.index import Index
from indexledger.methodology.intraday.hours import Hours
from indexledger.methodology.model import currencies
from indexledger.methodology.model.aliases import alias_owners
from indexledger.methodology.model.errors import Halt
from indexledger.methodology.model.events import Adjustment, Level
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.numbers import official
from indexledger.methodology.model.prices import Prices

_DAY = dt.timedelta(1)


class OpeningListing(Struct, frozen=True):
    id: str
    aliases: tuple[str, ...]
    currency: str
    price: Decimal
    rate: Decimal
    reference: Decimal
    suspended: bool = False


class OpeningIndex(Struct, frozen=True):
    definition: str
    members: tuple[int, ...]
    weighted_shares: tuple[Decimal, ...]
    divisor: Decimal
    previous: tuple[Level, ...]
    days: int
    net_xd: Decimal
    gross_xd: Decimal
    opens: int
    closes: int
    adjustments: tuple[Adjustment, ...] = ()
    epoch: int = 0


class TradeChecks(Struct, frozen=True):
    price_band: Decimal
    rate_band: Decimal
    confirming_trades: int
    silence_seconds: int


# A keying error or a wrong unit moves a price by far more than a fifth, and a market seldom does between two trades.
DEFAULT_CHECKS = TradeChecks(Decimal("0.20"), Decimal("0.05"), confirming_trades=3, silence_seconds=15)


class Opening(Struct, frozen=True):
    """protos/indexledger/v1/live.proto describes each field."""

    date: dt.date
    listings: tuple[OpeningListing, ...]
    indices: tuple[OpeningIndex, ...]
    checks: TradeChecks | None = None


class NextOpening(NamedTuple):
    opening: Opening
    # The families that cannot open.
    halted: dict[str, Halted]


def aliases(facts: Facts) -> dict[str, str]:
    """The listing that each ISIN or alias stands for, where there is no doubt."""
    return {alias: min(ids) for alias, ids in alias_owners(facts.instruments).items() if len(ids) == 1}


@official
def next_opening(facts: Facts, closed: CalculationState, families: tuple[str, ...] = ()) -> NextOpening:
    """Open the day after `closed`, on a copy. Nothing dated on that day's close is read."""
    state = closed.copy()
    # No review step falls before an open.
    calculation = Calculation(facts, cast(Reviews, None), families=families, state=state)
    day, prices = calculation.next_day, calculation.prices
    groups = [group for group in calculation.open_day() if not families or group.plan.family in families]
    running = [(group, index) for group in groups for index in group.indices.values() if index.state.levels]
    members = {index.code: sorted(index.state.live.holdings) for _, index in running if index.state.live}
    listings, faults = _listings(sorted({listing for ids in members.values() for listing in ids}), prices)
    for group, index in running if faults else ():
        for listing in faults.keys() & members[index.code]:
            state.halted.setdefault(group.plan.family, Halted(day, faults[listing]))
    places = {listing.id: place for place, listing in enumerate(listings)}
    indices = []
    for group, index in sorted(running, key=lambda each: each[1].code):
        if group.plan.family not in state.halted:
            events = (event.body for event in group.events if event.index == index.code)
            adjustments = tuple(body for body in events if isinstance(body, Adjustment))
            indices.append(_index(index, members[index.code], places, adjustments, prices))
    return NextOpening(Opening(day, listings, tuple(indices), DEFAULT_CHECKS), state.halted)


def _listings(ids: list[str], prices: Prices) -> tuple[tuple[OpeningListing, ...], dict[str, str]]:
    facts, day = prices.facts, prices.today
    references, faults, names = {}, {}, defaultdict(list)
    for listing in ids:
        try:
            references[listing] = prices.in_euros(listing)
        except Halt as halt:
            faults[listing] = str(halt)
    for alias, listing in sorted(aliases(facts).items()):
        names[listing].append(alias)
    # Ruling 2: a price or a rate dated on a Paris holiday is the last known.
    take_closes(prices, day - _DAY)
    listings = []
    for listing, reference in references.items():
        try:
            quote = _quote(listing, prices)
        except Halt as halt:
            faults[listing] = str(halt)
            continue
        suspended = action_calendar(facts).suspended_since(listing, day) is not None
        listings.append(OpeningListing(listing, tuple(names[listing]), *quote, reference, suspended))
    return tuple(listings), faults


def _quote(listing: str, prices: Prices) -> tuple[str, Decimal, Decimal]:
    """The currency that the day's trades are in, the last price in it, and the last rate."""
    facts, eve = prices.facts, prices.today - _DAY
    old, new = prices.currency(listing), facts.instrument(listing, prices.today).currency
    price, rate = prices.last(listing), currencies.rate(facts, new, eve)
    return new, price if old == new else price / currencies.rate(facts, old, eve) * rate, rate


def _index(
    index: Index, members: list[str], places: dict[str, int], adjustments: tuple[Adjustment, ...], prices: Prices
) -> OpeningIndex:
    levels, live = index.state.levels, index.state.live
    assert levels is not None and live is not None
    xd = series.xd_adjustments(levels.dividends, levels.divisor)
    hours = Hours.of(index.definition.publication, prices.facts, prices.today)
    return OpeningIndex(
        index.definition.model_dump_json(exclude_defaults=True),
        tuple(places[listing] for listing in members),
        tuple(live.holdings[listing].weighted_shares for listing in members),
        levels.divisor,
        tuple(Level(*each) for each in levels.closes.items()),
        (prices.today - levels.day).days,
        xd["net"],
        xd["gross"],
        hours.opens,
        hours.closes,
        adjustments,
    )
