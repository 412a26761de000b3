"""M, the value of a composition (CAC family 7), as an exact integer product for each currency."""

from decimal import Decimal
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from indexledger.methodology.closes import CLOSE_SCALE, Column, Exact
from indexledger.methodology.events import Holding, QuoteRate
from indexledger.methodology.exact import Weights
from indexledger.methodology.numbers import ZERO
from indexledger.methodology.portfolio import Portfolio
from indexledger.methodology.prices import Prices
from indexledger.methodology.rows import EURO

# Q x F x f to 30 decimals: all 34 digits of any holding of 1,000 shares or more.
_SCALE = 30
_UP, _DOWN = Decimal(1).scaleb(_SCALE), Decimal(1).scaleb(-_SCALE - CLOSE_SCALE)


def _units(holding: Holding) -> int:
    return int(holding.weighted_shares * _UP)


class _Part(NamedTuple):
    """The members that are quoted in one currency, by their places in the basket."""

    currency: str
    places: NDArray[np.intp]
    weights: Weights


class Basket:
    """Valid until the members or their quote currencies change."""

    def __init__(self, portfolio: Portfolio, prices: Prices) -> None:
        self._ids = ids = sorted(portfolio.holdings)
        self._numbers = prices.numbers(ids)
        units = list(map(_units, map(portfolio.holdings.__getitem__, ids)))
        quoted = prices.currencies(ids)
        currencies = sorted(set(quoted))
        self._quoted = bytes(map(currencies.index, quoted))
        self._parts = []
        for number, currency in enumerate(currencies):
            places = np.flatnonzero(np.frombuffer(self._quoted, np.uint8) == number)
            self._parts.append(_Part(currency, places, Weights(list(map(units.__getitem__, places.tolist())))))
        self._in_euros = currencies == [EURO]

    def reweigh(self, holding: Holding) -> bool:
        """Follow a change to one member. False if it is not a member, so that the basket must be made anew."""
        if holding.id not in self._ids:
            return False
        weights, place = self._locate(self._ids.index(holding.id))
        weights[place] = _units(holding)
        return True

    def _locate(self, member: int) -> tuple[Weights, int]:
        part = self._parts[self._quoted[member]]
        return part.weights, int(part.places.searchsorted(member))

    def value(self, prices: Prices) -> tuple[Decimal, Column]:
        """M, and the prices behind it."""
        array, parts = prices.units[self._numbers], self._parts
        if len(parts) == 1:
            totals = [Decimal(parts[0].weights.dot(array))]
        else:
            totals = [Decimal(weights.dot(array[places])) for _, places, weights in parts]
        others = self._others(array, prices) if prices.faults or (parts and array.item(array.argmin()) <= 0) else ()
        for each in others:
            weights, place = self._locate(each.position)
            totals[self._quoted[each.position]] += weights[place] * each.value.scaleb(CLOSE_SCALE)
        value = ZERO
        for number, total in enumerate(totals):
            value += total * _DOWN / prices.rate(parts[number].currency)
        return value, Column(CLOSE_SCALE, array.tobytes(), others)

    def _others(self, array: NDArray[np.int64], prices: Prices) -> tuple[Exact, ...]:
        """The prices that are no count of units. One that is lacking or spoilt halts the index."""
        spoilt = np.isin(self._numbers, list(prices.faults)) if prices.faults else False
        places = ((array <= 0) | spoilt).nonzero()[0].tolist()
        return tuple(Exact(place, prices.last(self._ids[place])) for place in places)

    def quotes(self, prices: Prices) -> tuple[tuple[QuoteRate, ...], bytes]:
        if self._in_euros:
            return (), b""
        return tuple([QuoteRate(part.currency, prices.rate(part.currency)) for part in self._parts]), self._quoted
