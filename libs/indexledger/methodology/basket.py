"""M, the value of a composition (CAC family 7), as an exact integer product for each currency."""

from decimal import Decimal
from operator import mul

import numpy as np

from indexledger.methodology import exact
from indexledger.methodology.closes import CLOSE_SCALE, Column, Exact
from indexledger.methodology.events import Holding, QuoteRate
from indexledger.methodology.numbers import ZERO
from indexledger.methodology.portfolio import Portfolio
from indexledger.methodology.prices import Prices
from indexledger.methodology.rows import EURO

# Q x F x f to 30 decimals: all 34 digits of any holding of 1,000 shares or more.
_SCALE = 30
_FEW = 64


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
        self._spans: list[list[int]] = [[] for _ in self._currencies]
        for place, currency in enumerate(self._quoted):
            self._spans[currency].append(place)
        # Python's own integers are quicker for a few members.
        self._digits = exact.digits_of(self._weights) if len(self._spans) == 1 and len(self._ids) > _FEW else None
        self._in_euros = self._currencies == [EURO]

    def reweigh(self, holding: Holding) -> bool:
        """Follow a change to one member. False if it is not a member, so that the basket must be made anew."""
        if holding.id in self._places:
            place = self._places[holding.id]
            self._weights[place] = _units(holding)
            if self._digits is not None:
                self._digits[:, place : place + 1] = exact.digits_of([self._weights[place]])
        return holding.id in self._places

    def value(self, prices: Prices) -> tuple[Decimal, Column]:
        """M, and the prices behind it."""
        array = prices.units[self._numbers]
        if self._digits is not None:
            lowest, totals = array.min(), [Decimal(exact.dot(self._digits, array))]
        else:
            units = array.tolist()
            lowest, products = min(units, default=1), list(map(mul, self._weights, units))
            sums = (
                [sum(products)]
                if len(self._spans) == 1
                else [sum(map(products.__getitem__, span)) for span in self._spans]
            )
            totals = list(map(Decimal, sums))
        others: tuple[Exact, ...] = ()
        if lowest <= 0 or prices.faults:
            spoilt = np.isin(self._numbers, list(prices.faults)) if prices.faults else False
            places = ((array <= 0) | spoilt).nonzero()[0].tolist()
            others = tuple(Exact(place, prices.last(self._ids[place])) for place in places)
        for each in others:
            totals[self._quoted[each.position]] += self._weights[each.position] * each.value.scaleb(CLOSE_SCALE)
        value = ZERO
        for currency, total in zip(self._currencies, totals, strict=True):
            value += total.scaleb(-_SCALE - CLOSE_SCALE) / prices.rate(currency)
        return value, Column(CLOSE_SCALE, array.tobytes(), others)

    def quotes(self, prices: Prices) -> tuple[tuple[QuoteRate, ...], bytes]:
        if self._in_euros:
            return (), b""
        return tuple(QuoteRate(currency, prices.rate(currency)) for currency in self._currencies), self._quoted
