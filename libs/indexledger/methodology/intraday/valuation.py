"""Every series at once from the latest prices.

Floats do the bulk. Where they come close to a rounding boundary or a threshold, the official arithmetic decides.
"""

from collections import defaultdict
from decimal import Decimal
from itertools import chain
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from indexledger.methodology.calculation import series
from indexledger.methodology.intraday.opening import Opening
from indexledger.methodology.intraday.rates import LiveRate, index_rate, quote_rate
from indexledger.methodology.intraday.tape import Tape
from indexledger.methodology.intraday.trades import SCALE, TIME, UNITS, Trades, float_prices
from indexledger.methodology.model.catalogue import parse
from indexledger.methodology.model.closes import from_units
from indexledger.methodology.model.numbers import ONE, ZERO, official, published

Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]

# A float holds fewer hundredths than this exactly. Only a wild price gives a level so large, and it is not published.
MAX_CENTS = 1e15
# Far above the relative error of a float sum over any basket.
_FLOAT_TOLERANCE = 1e-10
# A share that is exactly 80% on paper may miss it in the 34th digit, after a division by 3 or by a rate.
_SHARE_DIGITS = 28


class _Rates:
    """One rate for each listing."""

    def __init__(self, rates: list[LiveRate], tape: Tape) -> None:
        self._rates = rates
        self._slots = np.array([tape.slot(each.name) for each in rates], np.intp)
        self._units = np.array([each.units for each in rates], np.int64)
        self._last = np.array([float(each.last) for each in rates])

    def floats(self, quotes: Trades) -> Floats:
        rates = quotes[:, self._slots]
        return np.where((rates[TIME] > 0) & (self._units > 0), float_prices(rates) * self._units, self._last)

    def exact(self, place: int, quotes: Trades) -> Decimal:
        return _quoted(quotes, self._slots.item(place)) * self._rates[place].units or self._rates[place].last


class Valuation:
    """`quotes` is a tape's `last` or `first`. Arrays go by index or by series, in the opening's order."""

    @official
    def __init__(self, opening: Opening, tape: Tape) -> None:
        self._listings, self._indices = listings, indices = opening.listings, opening.indices
        self.definitions = [parse(index.definition) for index in indices]
        self._slots = np.array([tape.name(each.id, each.aliases) for each in listings], np.intp)
        self._quote_rates = _Rates(list(map(quote_rate, listings)), tape)
        self._index_rates = _Rates(list(map(index_rate, listings)), tape)
        self._prices = np.array([float(each.price) for each in listings])
        self._suspended = np.array([each.suspended for each in listings], np.bool_)

        self._members = np.fromiter(chain.from_iterable(index.members for index in indices), np.intp)
        self._starts = np.cumsum([0, *(len(index.members) for index in indices)])[:-1]
        self._weights = np.fromiter(map(float, chain.from_iterable(each.weighted_shares for each in indices)), float)
        self._references = self._weights * np.array([float(each.reference) for each in listings])[self._members]
        shares = np.array([float(each.publication.opening_share) for each in self.definitions])
        self._thresholds = shares * self._sums(self._references)

        # A series is a straight line in M, so two points of the official formula give it.
        self.series: list[str] = []
        owners, slopes, intercepts = [], [], []
        for place, index in enumerate(indices):
            at_one = self._series(place, ONE)
            for code, at_zero in self._series(place, ZERO).items():
                self.series.append(code)
                owners.append(place)
                slopes.append(float((at_one[code] - at_zero) * 100 / index.divisor))
                intercepts.append(float(at_zero * 100))
        self.owners = np.array(owners, np.intp)
        self._slopes, self._intercepts = np.array(slopes), np.array(intercepts)

    def cents(self, quotes: Trades) -> Floats:
        """The published level of each series, in whole hundredths (ruling 4)."""
        prices = quotes[:, self._slots]
        price = np.where(prices[TIME] > 0, float_prices(prices), self._prices)
        rate = self._quote_rates.floats(quotes) / self._index_rates.floats(quotes)
        moving = self._sums(self._weights * (price / rate)[self._members])[self.owners] * self._slopes
        unrounded = moving + self._intercepts
        cents: Floats = np.floor(unrounded + 0.5)
        margin = (np.abs(moving) + np.abs(self._intercepts)) * _FLOAT_TOLERANCE
        exact: dict[int, dict[str, Decimal]] = {}
        for place in np.flatnonzero(0.5 - np.abs(unrounded - cents) <= margin).tolist():
            owner = self.owners.item(place)
            if abs(cents[place]) < MAX_CENTS:
                if owner not in exact:
                    exact[owner] = self._official_levels(owner, quotes)
                cents[place] = float(published(exact[owner][self.series[place]]).scaleb(2))
        return cents

    def all_traded(self, quotes: Trades, *, or_suspended: bool = False) -> Flags:
        traded = (quotes[TIME, self._slots] > 0) | (self._suspended & or_suspended)
        return np.logical_and.reduceat(traded[self._members], self._starts)

    def enough_traded(self, quotes: Trades, asked: Flags) -> Flags:
        """Ruling 36: companies weigh what they did at the previous close, after the start-of-day adjustments."""
        traded = quotes[TIME, self._slots] > 0
        excess = self._sums(self._references * traded[self._members]) - self._thresholds
        enough: Flags = asked & (excess >= 0)
        for place in np.flatnonzero(asked & (np.abs(excess) <= self._thresholds * _FLOAT_TOLERANCE)).tolist():
            enough[place] = self._official_test(place, traded)
        return enough

    def _sums(self, by_member: Floats) -> Floats:
        return np.add.reduceat(by_member, self._starts)

    @official
    def _official_test(self, place: int, traded: Flags) -> bool:
        index, values = self._indices[place], {True: ZERO, False: ZERO}
        for member, shares in zip(index.members, index.weighted_shares, strict=True):
            values[traded.item(member)] += shares * self._listings[member].reference
        share = round(values[True] / (values[True] + values[False]), _SHARE_DIGITS)
        return share >= self.definitions[place].publication.opening_share

    @official
    def _official_levels(self, place: int, quotes: Trades) -> dict[str, Decimal]:
        """As at a close: one sum for each currency, then its rate."""
        index = self._indices[place]
        totals: dict[Decimal, Decimal] = defaultdict(Decimal)
        for member, shares in zip(index.members, index.weighted_shares, strict=True):
            listing = self._listings[member]
            rate = self._quote_rates.exact(member, quotes) / self._index_rates.exact(member, quotes)
            totals[rate] += shares * (_quoted(quotes, self._slots.item(member)) or listing.price)
        return self._series(place, sum((total / rate for rate, total in totals.items()), ZERO) / index.divisor)

    def _series(self, place: int, price_level: Decimal) -> dict[str, Decimal]:
        """Ruling 36: the day's XD and fee count from the first level on."""
        index = self._indices[place]
        previous = {each.series: each.unrounded for each in index.previous}
        xd = {"price": ZERO, "net": index.net_xd, "gross": index.gross_xd}
        return series.levels(self.definitions[place], previous, price_level, xd, index.days)


def _quoted(quotes: Trades, slot: int) -> Decimal:
    """Zero if it has not traded."""
    return from_units(quotes.item(UNITS, slot), quotes.item(SCALE, slot))
