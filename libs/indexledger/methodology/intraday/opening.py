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
from indexledger.methodology.calculation.group import Group, Reviews
from indexledger.methodology.calculation.index import Index
from indexledger.methodology.calculation.series_rates import interest_rate
from indexledger.methodology.intraday.conversions import OpeningConversion, opening_conversions
from indexledger.methodology.intraday.hours import Hours
from indexledger.methodology.model import currencies
from indexledger.methodology.model.aliases import alias_owners
from indexledger.methodology.model.errors import Halt
from indexledger.methodology.model.events import Adjustment, Level
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.numbers import official
from indexledger.methodology.model.prices import Prices
from indexledger.methodology.model.rows import EURO

_DAY = dt.timedelta(1)


class OpeningListing(Struct, frozen=True):
    id: str
    aliases: tuple[str, ...]
    currency: str
    price: Decimal
    rate: Decimal
    reference: Decimal
    suspended: bool = False
    index_currency: str = ""
    index_rate: Decimal | None = None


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
    conversions: tuple[OpeningConversion, ...] = ()
    interest_rate: Decimal | None = None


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
    day = calculation.next_day
    groups = [group for group in calculation.open_day() if not families or group.plan.family in families]
    listings: list[OpeningListing] = []
    indices: dict[str, OpeningIndex] = {}
    for prices, _ in calculation.markets.values():
        if own := [group for group in groups if group.prices is prices]:
            indices |= _open_market(own, prices, listings, state.halted)
    opening = Opening(day, tuple(listings), tuple(indices[code] for code in sorted(indices)), DEFAULT_CHECKS)
    return NextOpening(opening, state.halted)


def _open_market(
    groups: list[Group], prices: Prices, listings: list[OpeningListing], halted: dict[str, Halted]
) -> dict[str, OpeningIndex]:
    """The indices of one currency and calendar. It adds their members to `listings`, even those that others have."""
    running = [(group, index) for group in groups for index in group.indices.values() if index.state.levels]
    members = {index.code: sorted(index.state.live.holdings) for _, index in running if index.state.live}
    own, faults = _listings(sorted({listing for ids in members.values() for listing in ids}), prices)
    for group, index in running if faults else ():
        for listing in faults.keys() & members[index.code]:
            halted.setdefault(group.plan.family, Halted(prices.today, faults[listing]))
    places = {listing.id: place for place, listing in enumerate(own, len(listings))}
    listings += own
    indices = {}
    for group, index in running:
        if group.plan.family not in halted:
            events = (event.body for event in group.events if event.index == index.code)
            adjustments = tuple(body for body in events if isinstance(body, Adjustment))
            try:
                indices[index.code] = _index(index, members[index.code], places, adjustments, prices)
            except Halt as halt:
                halted[group.plan.family] = Halted(prices.today, str(halt))
    return {index.code: indices[index.code] for group, index in running if group.plan.family not in halted}


def _listings(ids: list[str], prices: Prices) -> tuple[tuple[OpeningListing, ...], dict[str, str]]:
    facts, day = prices.facts, prices.today
    references, faults, names = {}, {}, defaultdict(list)
    for listing in ids:
        try:
            references[listing] = prices.converted(listing)
        except Halt as halt:
            faults[listing] = str(halt)
    for alias, listing in sorted(aliases(facts).items()):
        names[listing].append(alias)
    # Ruling 2: a price or a rate dated on one of the index's holidays is the last known.
    take_closes(prices, day - _DAY)
    listings = []
    for listing, reference in references.items():
        try:
            listings.append(_listing(listing, tuple(names[listing]), reference, prices))
        except Halt as halt:
            faults[listing] = str(halt)
    return tuple(listings), faults


def _listing(listing: str, names: tuple[str, ...], reference: Decimal, prices: Prices) -> OpeningListing:
    """With the currency that the day's trades are in, the last price in it, and the last rates."""
    facts, eve, own = prices.facts, prices.today - _DAY, prices.facts.basis.currency
    old, new = prices.currency(listing), facts.instrument(listing, prices.today).currency
    price, rate = prices.last(listing), currencies.rate(facts, new, eve)
    if old != new:
        price = price / currencies.rate(facts, old, eve) * rate
    suspended = action_calendar(facts).suspended_since(listing, prices.today) is not None
    index_rate = None
    if own != EURO and currencies.rates_needed(new, own):
        rate, index_rate = currencies.per_euro(facts, new, eve), currencies.per_euro(facts, own, eve)
    return OpeningListing(
        listing, names, new, price, rate, reference, suspended, "" if own == EURO else own, index_rate
    )


def _index(
    index: Index, members: list[str], places: dict[str, int], adjustments: tuple[Adjustment, ...], prices: Prices
) -> OpeningIndex:
    levels, live = index.state.levels, index.state.live
    assert levels is not None and live is not None
    xd = series.xd_adjustments(levels.dividends, levels.divisor)
    hours = Hours.of(index.definition, prices.facts, prices.today)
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
        conversions=opening_conversions(index.definition, levels.closes, prices.facts, levels.day, prices.today),
        interest_rate=interest_rate(index.definition, levels.closes, prices.facts, levels.day),
    )
