"""M, the value of a composition (CAC family 7), as an exact integer product for each currency."""

from bisect import bisect_left
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from indexledger.methodology.model.closes import ABSENT, CLOSE_SCALE, Column, Exact
from indexledger.methodology.model.events import Holding, QuoteRate
from indexledger.methodology.model.exact import Weights
from indexledger.methodology.model.numbers import ZERO
from indexledger.methodology.model.prices import Prices
from indexledger.methodology.model.rows import EURO

# Q x F x f is held as an integer with 30 decimals, which keeps all 34 digits of a holding of 1,000 shares or more.
_SCALE = 30
_UP, _DOWN = Decimal(1).scaleb(_SCALE), Decimal(1).scaleb(-_SCALE - CLOSE_SCALE)


def _units(holding: Holding) -> int:
    return int(holding.weighted_shares * _UP)


class Basket:
    """The weighted shares of a composition's members, in order of id, ready to be multiplied by a day's prices."""

    def __init__(self, holdings: Iterable[Holding], prices: Prices) -> None:
        self._units = {holding.id: _units(holding) for holding in holdings}
        self.arrange(prices)

    def update(self, changed: Iterable[Holding], removed: Iterable[str], prices: Prices) -> None:
        """Follow an adjustment. Only the holdings that entered or changed are multiplied out again."""
        units = {holding.id: _units(holding) for holding in changed}
        same_members = units.keys() <= self._units.keys()
        self._units |= units
        for listing in removed:
            same_members = False
            self._units.pop(listing, None)
        if same_members:
            for listing in units:
                self._weights[bisect_left(self._ids, listing)] = units[listing]
        else:
            self.arrange(prices)

    def arrange(self, prices: Prices) -> None:
        """Put the members in order and group them by quote currency. Call it again when a currency changes."""
        self._ids = ids = sorted(self._units)
        self._numbers = prices.numbers(ids)
        self._members = set(self._numbers.tolist())
        self._is_priced = ABSENT not in prices.units[self._numbers]
        quoted = prices.currencies(ids)
        self._currencies = sorted(set(quoted))
        # Each member's currency, by its place in that list.
        self._quoted = bytes(map(self._currencies.index, quoted))
        self._weights = Weights(list(map(self._units.__getitem__, ids)), self._quoted)
        self._needs_no_rate = self._currencies == [prices.facts.basis.currency]

    def value(self, prices: Prices) -> tuple[Decimal, Column]:
        """M, and the prices behind it."""
        array = prices.units[self._numbers]
        units = array.tobytes()
        exact: tuple[Exact, ...] = ()
        if prices.faults or not (self._is_priced and self._members.isdisjoint(prices.exact)):
            exact = self._exact_prices(array, prices)
        totals: list[Any] = self._weights.totals(units)
        for each in exact:
            totals[self._quoted[each.position]] += self._weights[each.position] * each.value.scaleb(CLOSE_SCALE)
        if self._needs_no_rate:
            return totals[0] * _DOWN, Column(CLOSE_SCALE, units, exact)
        value = ZERO
        for number, currency in enumerate(self._currencies):
            value += totals[number] * _DOWN / prices.rate(currency)
        return value, Column(CLOSE_SCALE, units, exact)

    def _exact_prices(self, array: NDArray[np.int64], prices: Prices) -> tuple[Exact, ...]:
        """The prices that are held as decimals, such as adjusted ones. A missing or invalid price halts the index."""
        invalid = np.isin(self._numbers, list(prices.faults)) if prices.faults else False
        places = ((array <= 0) | invalid).nonzero()[0].tolist()
        return tuple(Exact(place, prices.last(self._ids[place])) for place in places)

    def quotes(self, prices: Prices) -> tuple[tuple[QuoteRate, ...], bytes]:
        if self._needs_no_rate and self._currencies == [EURO]:
            return (), b""
        return tuple([QuoteRate(currency, prices.rate(currency)) for currency in self._currencies]), self._quoted
