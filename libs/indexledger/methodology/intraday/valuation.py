"""Every series at once from the latest prices.

Floats do the bulk. Where they come close to a rounding boundary or a threshold, the official arithmetic decides.
"""

from collections import defaultdict
from decimal import Decimal
from itertools import chain, count
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from indexledger.methodology.calculation import series
from indexledger.methodology.intraday.opening import Opening, OpeningIndex
from indexledger.methodology.intraday.rates import LiveRate, conversion_rates, index_rate, quote_rate
from indexledger.methodology.intraday.tape import Tape
from indexledger.methodology.intraday.trades import SCALE, TIME, UNITS, Trades, float_prices
from indexledger.methodology.model.catalogue import parse
from indexledger.methodology.model.closes import from_units
from indexledger.methodology.model.numbers import ONE, ZERO, official, published
from indexledger.methodology.model.series_kinds import Period

Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]

# A float holds fewer hundredths than this exactly. Only a wild price gives a level so large, and it is not published.
MAX_CENTS = 1e15
# Far above the relative error of a float sum over any basket.
_FLOAT_TOLERANCE = 1e-10
# A share that is exactly 80% on paper may miss it in the 34th digit, after a division by 3 or by a rate.
_SHARE_DIGITS = 28


class _Rates:
    """Some rates, each known by its place."""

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


class _Conversions:
    """X'/X for the conversions of all the indices, each known by its place."""

    def __init__(self, indices: tuple[OpeningIndex, ...], tape: Tape) -> None:
        rates = [rate for index in indices for rate in conversion_rates(index)]
        self._series, self._index = _Rates(rates[::2], tape), _Rates(rates[1::2], tape)
        self._previous = [each.previous for index in indices for each in index.conversions]
        self._previous_floats = np.array(self._previous, float)

    def floats(self, quotes: Trades) -> Floats:
        growths: Floats = self._series.floats(quotes) / self._index.floats(quotes) / self._previous_floats
        return growths

    def exact(self, place: int, quotes: Trades) -> Decimal:
        return self._series.exact(place, quotes) / self._index.exact(place, quotes) / self._previous[place]


class Valuation:
    """`quotes` is a tape's `last` or `first`. Arrays go by index or by series, in the opening's order."""

    @official
    def __init__(self, opening: Opening, tape: Tape) -> None:
        self._listings, self._indices = listings, indices = opening.listings, opening.indices
        self._date = opening.date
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

        self._draw_lines(tape)

    def _draw_lines(self, tape: Tape) -> None:
        """A level is (slope x M + intercept) x X'/X + constant, so three points of the official formula give it."""
        self.series: list[str] = []
        self._conversions = _Conversions(self._indices, tape)
        # For each index, the place of each currency among those conversions.
        self._converted: list[dict[str, int]] = []
        owners, lines, converted_by, floors, places = [], [], [], [], count()
        for place, (index, definition) in enumerate(zip(self._indices, self.definitions, strict=True)):
            self._converted.append(converted := {each.series.currency: next(places) for each in index.conversions})
            unchanged = dict.fromkeys(converted, ONE)
            at_one, at_zero = self._series(place, ONE, unchanged), self._series(place, ZERO, unchanged)
            constants = self._series(place, ZERO, dict.fromkeys(converted, ZERO)) if converted else at_zero
            previous = {each.series: each.unrounded for each in index.previous}
            for each in (each for each in definition.all_series if not series.has_ended(each, previous)):
                self.series.append(code := each.code)
                owners.append(place)
                slope = (at_one[code] - at_zero[code]) / index.divisor
                lines.append([float(100 * term) for term in (slope, at_zero[code] - constants[code], constants[code])])
                converted_by.append(converted.get(each.currency or "", -1))
                floors.append(0 if each.ends_at_zero else -np.inf)
        self.owners, self._converted_by = np.array(owners, np.intp), np.array(converted_by, np.intp)
        self._slopes, self._intercepts, self._constants = np.array(lines).reshape(-1, 3).T
        self._floors = np.array(floors, float)

    def cents(self, quotes: Trades) -> Floats:
        """The published level of each series, in whole hundredths (ruling 4)."""
        prices = quotes[:, self._slots]
        price = np.where(prices[TIME] > 0, float_prices(prices), self._prices)
        rate = self._quote_rates.floats(quotes) / self._index_rates.floats(quotes)
        moving = self._sums(self._weights * (price / rate)[self._members])[self.owners] * self._slopes
        # The last place is for the series that are in their index's currency.
        conversion = np.append(self._conversions.floats(quotes), 1)[self._converted_by]
        unrounded = (moving + self._intercepts) * conversion + self._constants
        cents: Floats = np.floor(unrounded + 0.5)
        margin = ((np.abs(moving) + np.abs(self._intercepts)) * conversion + np.abs(self._constants)) * _FLOAT_TOLERANCE
        exact: dict[int, dict[str, Decimal]] = {}
        for place in np.flatnonzero(0.5 - np.abs(unrounded - cents) <= margin).tolist():
            owner = self.owners.item(place)
            if abs(cents[place]) < MAX_CENTS:
                if owner not in exact:
                    exact[owner] = self._official_levels(owner, quotes)
                cents[place] = float(published(exact[owner][self.series[place]]).scaleb(2))
        # Ruling 42: no such level goes below zero, and only a close ends a series.
        return np.where(cents <= self._floors, self._floors, cents)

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
        conversions = {currency: self._conversions.exact(at, quotes) for currency, at in self._converted[place].items()}
        level = sum((total / rate for rate, total in totals.items()), ZERO) / index.divisor
        return self._series(place, level, conversions)

    def _series(self, place: int, price_level: Decimal, conversions: dict[str, Decimal]) -> dict[str, Decimal]:
        """Ruling 36: the day's XD, fee and interest count from the first level on."""
        index = self._indices[place]
        previous = {each.series: each.unrounded for each in index.previous}
        xd = {"price": ZERO, "net": index.net_xd, "gross": index.gross_xd}
        period = Period(self._date, index.days, index.interest_rate, conversions)
        return series.levels(self.definitions[place], previous, price_level, xd, period)


def _quoted(quotes: Trades, slot: int) -> Decimal:
    """Zero if it has not traded."""
    return from_units(quotes.item(UNITS, slot), quotes.item(SCALE, slot))
