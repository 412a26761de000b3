"""M, the value of a composition (CAC family 7), as an exact integer product for each currency."""

from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from indexledger.methodology.actions.portfolio import Portfolio
from indexledger.methodology.model.closes import ABSENT, CLOSE_SCALE, Column, Exact
from indexledger.methodology.model.events import Holding, QuoteRate
from indexledger.methodology.model.exact import Weights
from indexledger.methodology.model.numbers import ZERO
from indexledger.methodology.model.prices import Prices
from indexledger.methodology.model.rows import EURO

# Q x F x f to 30 decimals: all 34 digits of any holding of 1,000 shares or more.
_SCALE = 30
_UP, _DOWN = Decimal(1).scaleb(_SCALE), Decimal(1).scaleb(-_SCALE - CLOSE_SCALE)


def _units(holding: Holding) -> int:
    return int(holding.weighted_shares * _UP)


class Basket:
    """Valid until the members or their quote currencies change."""

    def __init__(self, portfolio: Portfolio, prices: Prices, earlier: "Basket | None" = None) -> None:
        self._ids = ids = sorted(portfolio.holdings)
        self._numbers = prices.numbers(ids)
        self._members = set(self._numbers.tolist())
        self._is_priced = ABSENT not in prices.units[self._numbers]
        quoted = prices.currencies(ids)
        self._currencies = sorted(set(quoted))
        # Each member's currency, by its place in that list.
        self._quoted = bytes(map(self._currencies.index, quoted))
        # Most holdings are the very ones of the earlier basket, and need not be multiplied out again.
        known = earlier._known if earlier else {}
        pairs = [known.get(id(each)) or (each, _units(each)) for each in map(portfolio.holdings.__getitem__, ids)]
        self._known: dict[int, tuple[Holding, int]] = {id(pair[0]): pair for pair in pairs}
        self._weights = Weights([units for _, units in pairs], self._quoted)
        self._in_euros = self._currencies == [EURO]

    def reweigh(self, holding: Holding) -> bool:
        """Follow a change to one member. False if it is not a member, so that the basket must be made anew."""
        if holding.id not in self._ids:
            return False
        self._weights[self._ids.index(holding.id)] = _units(holding)
        return True

    def value(self, prices: Prices) -> tuple[Decimal, Column]:
        """M, and the prices behind it."""
        array = prices.units[self._numbers]
        units = array.tobytes()
        others: tuple[Exact, ...] = ()
        if prices.faults or not (self._is_priced and self._members.isdisjoint(prices.exact)):
            others = self._others(array, prices)
        totals: list[Any] = self._weights.totals(units)
        for each in others:
            totals[self._quoted[each.position]] += self._weights[each.position] * each.value.scaleb(CLOSE_SCALE)
        if self._in_euros:
            return totals[0] * _DOWN, Column(CLOSE_SCALE, units, others)
        value = ZERO
        for number, currency in enumerate(self._currencies):
            value += totals[number] * _DOWN / prices.rate(currency)
        return value, Column(CLOSE_SCALE, units, others)

    def _others(self, array: NDArray[np.int64], prices: Prices) -> tuple[Exact, ...]:
        """The prices that are no count of units. One that is lacking or spoilt halts the index."""
        spoilt = np.isin(self._numbers, list(prices.faults)) if prices.faults else False
        places = ((array <= 0) | spoilt).nonzero()[0].tolist()
        return tuple(Exact(place, prices.last(self._ids[place])) for place in places)

    def quotes(self, prices: Prices) -> tuple[tuple[QuoteRate, ...], bytes]:
        if self._in_euros:
            return (), b""
        return tuple([QuoteRate(currency, prices.rate(currency)) for currency in self._currencies]), self._quoted
