"""M, the value of a composition (CAC family 7), as an exact integer product for each currency."""

from decimal import Decimal
from functools import lru_cache
from operator import mul

import numpy as np

from indexledger.methodology.closes import CLOSE_SCALE, Column, Exact
from indexledger.methodology.events import Holding, QuoteRate
from indexledger.methodology.numbers import ZERO
from indexledger.methodology.portfolio import Portfolio
from indexledger.methodology.prices import Prices
from indexledger.methodology.rows import EURO

# Q x F x f to 30 decimals: all 34 digits of any holding of 1,000 shares or more.
_SCALE = 30


@lru_cache(maxsize=1 << 14)
def _units(holding: Holding) -> int:
    return int(holding.weighted_shares.scaleb(_SCALE))


class Basket:
    """Valid until the members or their quote currencies change."""

    def __init__(self, portfolio: Portfolio, prices: Prices) -> None:
        self._ids = sorted(portfolio.holdings)
        self._places = {listing: place for place, listing in enumerate(self._ids)}
        self._numbers = np.array([prices.facts.numbers[listing] for listing in self._ids], np.intp)
        self._weights = [_units(portfolio.holdings[listing]) for listing in self._ids]
        quoted = [prices.currency(listing) for listing in self._ids]
        self._currencies = sorted(set(quoted))
        self._quoted = bytes(map(self._currencies.index, quoted))
        self._spans = [
            [place for place, each in enumerate(quoted) if each == currency] for currency in self._currencies
        ]
        self._in_euros = self._currencies == [EURO]

    def reweigh(self, holding: Holding) -> bool:
        """Follow a change to one member. False if it is not a member, so that the basket must be made anew."""
        if holding.id in self._places:
            self._weights[self._places[holding.id]] = _units(holding)
        return holding.id in self._places

    def value(self, prices: Prices) -> tuple[Decimal, Column]:
        """M, and the prices behind it."""
        array = prices.units[self._numbers]
        units, weights = array.tolist(), self._weights
        exact: tuple[Exact, ...] = ()
        if prices.faults or min(units, default=1) <= 0:
            exact = tuple(
                Exact(place, prices.last(listing))
                for place, listing in enumerate(self._ids)
                if units[place] <= 0 or (prices.faults and self._numbers[place] in prices.faults)
            )
        if len(self._spans) == 1:
            totals = [Decimal(sum(map(mul, weights, units)))]
        else:
            products = list(map(mul, weights, units))
            totals = [Decimal(sum(map(products.__getitem__, span))) for span in self._spans]
        for each in exact:
            totals[self._quoted[each.position]] += weights[each.position] * each.value.scaleb(CLOSE_SCALE)
        value = ZERO
        for currency, total in zip(self._currencies, totals, strict=True):
            value += total.scaleb(-_SCALE - CLOSE_SCALE) / prices.rate(currency)
        return value, Column(CLOSE_SCALE, array.tobytes(), exact)

    def quotes(self, prices: Prices) -> tuple[tuple[QuoteRate, ...], bytes]:
        if self._in_euros:
            return (), b""
        return tuple(QuoteRate(currency, prices.rate(currency)) for currency in self._currencies), self._quoted
