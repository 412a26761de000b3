"""An index's members, with their prices and weights, from its adjustments and closes."""

import datetime as dt
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Literal

from msgspec import Struct

from indexledger.eventlog.codec import Malformed, decode
from indexledger.eventlog.messages import LedgerEvent
from indexledger.methodology.model.errors import BrokenInvariant
from indexledger.methodology.model.events import Adjustment, Close, Holding
from indexledger.methodology.model.numbers import ONE, ZERO, agree, official
from indexledger.methodology.model.rows import EURO
from indexledger.projections.source import ADJUSTMENT, CLOSE, WHOLE, Entry, Key, NotFound
from indexledger.projections.timeline import Timeline

# open: after the start-of-day adjustments, at the previous close's prices. close: as the closing level counts the
# members. after_close: after that day's removals, takeovers and review.
Moment = Literal["open", "close", "after_close"]


class Quote(Struct, frozen=True):
    """A price in its own currency, and the units of that currency to one of the index's."""

    price: Decimal
    currency: str = EURO
    rate: Decimal = ONE


class Member(Struct, frozen=True):
    """`price` is in the index's currency. There is no `quote` where an adjustment gave the price."""

    id: str
    shares: Decimal
    free_float: Decimal
    capping: Decimal
    price: Decimal
    weight: Decimal
    quote: Quote | None = None


class Composition(Struct, frozen=True):
    """Members are in order of id. `value` is their sum, so value / divisor is the price level."""

    index: str
    date: dt.date
    moment: Moment
    divisor: Decimal
    value: Decimal
    members: tuple[Member, ...]

    def opening(self, date: dt.date, adjustments: Iterable[Adjustment]) -> "Composition":
        """The composition at the open of the next trading day, given its start-of-day adjustments."""
        basket = _Basket(self.divisor)
        for member in self.members:
            basket.holdings[member.id] = Holding(member.id, member.shares, member.free_float, member.capping)
            basket.prices[member.id] = member.price, member.quote
        for adjustment in adjustments:
            basket.adjust(adjustment)
        return Composition(self.index, date, "open", basket.divisor, *basket.members())


def weigh(holdings: Sequence[Holding], prices: Iterable[Decimal]) -> tuple[Decimal, list[Decimal]]:
    """The total value, and each holding's weight. The weights sum to one, unless the total is zero."""
    values = [holding.weighted_shares * price for holding, price in zip(holdings, prices, strict=True)]
    total = sum(values, ZERO)
    if not total:
        return total, [ZERO] * len(values)
    weights = [value / total for value in values]
    if not agree(sum(weights, ZERO), ONE):
        raise BrokenInvariant(f"the weights sum to {sum(weights, ZERO)}, not to one")
    return total, weights


class _Basket:
    def __init__(self, divisor: Decimal = ONE) -> None:
        self.divisor = divisor
        self.holdings: dict[str, Holding] = {}
        self.prices: dict[str, tuple[Decimal, Quote | None]] = {}

    def adjust(self, adjustment: Adjustment) -> None:
        if adjustment.whole:
            self.holdings.clear()
        for listing in adjustment.removed:
            self.holdings.pop(listing, None)
        for holding, price in zip(adjustment.holdings, adjustment.prices, strict=True):
            self.holdings[holding.id] = holding
            self.prices[holding.id] = price, None
        self.divisor = adjustment.new_divisor

    @official
    def close(self, close: Close, name: str) -> None:
        prices = [price for price in close.prices.values() if price is not None]
        if len(prices) != len(self.holdings):
            raise Malformed(f"the close of {name} has {len(prices)} prices for {len(self.holdings)} members")
        for place, (listing, price) in enumerate(zip(sorted(self.holdings), prices, strict=True)):
            if close.rates:
                rate = close.rates[close.currencies[place]]
                self.prices[listing] = price / rate.rate, Quote(price, rate.currency, rate.rate)
            else:
                self.prices[listing] = price, Quote(price)

    @official
    def weighed(self) -> tuple[Decimal, list[Holding], list[Decimal]]:
        """The total value, the holdings in order of id, and each one's part of it."""
        holdings = [self.holdings[listing] for listing in sorted(self.holdings)]
        value, weights = weigh(holdings, [self.prices[holding.id][0] for holding in holdings])
        return value, holdings, weights

    def members(self) -> tuple[Decimal, tuple[Member, ...]]:
        """The total value, and the members in order of id."""
        value, holdings, weights = self.weighed()
        prices = [self.prices[holding.id] for holding in holdings]
        return value, tuple(
            [
                Member(holding.id, holding.shares, holding.free_float, holding.capping, price, weight, quote)
                for holding, (price, quote), weight in zip(holdings, prices, weights, strict=True)
            ]
        )


def composition(timeline: Timeline, index: str, close: Entry, moment: Moment) -> Composition:
    basket = _replayed(index, steps_to(timeline, index, close, moment))
    return Composition(index, dt.date.fromisoformat(close.date), moment, basket.divisor, *basket.members())


def weights_after(index: str, steps: Sequence[Entry]) -> Iterable[tuple[Holding, Decimal]]:
    _, holdings, weights = _replayed(index, steps).weighed()
    return zip(holdings, weights, strict=True)


def steps_to(timeline: Timeline, index: str, close: Entry, moment: Moment) -> list[Entry]:
    """The events to replay: the last whole composition, the adjustments since then, and the latest close."""
    ends: dict[Moment, Key] = {
        "open": (close.date, close.sequence - 1),
        "close": close.key,
        "after_close": (close.date, timeline.position),
    }
    end = ends[moment]
    whole, priced = timeline.last(index, WHOLE, end), timeline.last(index, CLOSE, end)
    if whole is None or priced is None:
        raise NotFound(f"{index} starts at the close of {close.date}, so it has no composition before that")
    adjustments = list(timeline.entries(index, ADJUSTMENT, whole.key, end))
    return sorted([*adjustments, priced]) if priced > whole else adjustments


def _replayed(index: str, steps: Sequence[Entry]) -> _Basket:
    basket = _Basket()
    for entry in steps:
        body = decode(LedgerEvent, entry.content).body
        if isinstance(body, Close):
            basket.close(body, f"{index} on {entry.date}")
        elif isinstance(body, Adjustment):
            basket.adjust(body)
    return basket
