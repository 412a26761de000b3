"""A day's prices beside those of the day before, in arrays that narrow a whole market down to a few listings."""

import datetime as dt
from collections.abc import Mapping
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from indexledger.methodology.model import currencies
from indexledger.methodology.model.closes import ABSENT, CLOSE_SCALE, UNITS, from_units
from indexledger.methodology.model.prices import Prices

# Floats only choose the listings to look at, with this margin. Decimals decide.
_MARGIN = 1e-6


class _PriceList:
    """Every listing's price at one moment."""

    def __init__(self, prices: Prices) -> None:
        self._units, self._exact = prices.units.copy(), prices.exact.copy()
        self.floats = self._units.astype(float)
        for number, price in self._exact.items():
            self.floats[number] = float(price.scaleb(CLOSE_SCALE))

    def price(self, number: int) -> Decimal | None:
        units = self._units.item(number) if number < len(self._units) else ABSENT
        return None if units == ABSENT else from_units(units, CLOSE_SCALE) if units else self._exact[number]


class DayPrices:
    def __init__(self, prices: Prices, state: Mapping[str, bytes]) -> None:
        self._prices, self._facts = prices, prices.facts
        # The previous close, the same after the start-of-day adjustments, and the day's close.
        self._previous = self._opening = self._closing = _PriceList(prices)
        self.previous_day = prices.day
        # For how many days each listing's close has been the same.
        self._unchanged_days = np.frombuffer(state.get("unchanged", b""), UNITS).copy()
        self._is_carried = np.zeros(0, np.bool_)
        # The listings that have a price, but no close dated today.
        self.carried: set[str] = set()
        self.has_close = self.is_unchanged = self._is_carried

    def state(self) -> dict[str, bytes]:
        return {"unchanged": self._unchanged_days.tobytes()}

    def open(self, is_adjusted: bool) -> None:
        self.previous_day, self._previous = self._prices.day, self._closing
        count = len(self._prices.units)
        self._opening = _PriceList(self._prices) if is_adjusted or len(self._closing.floats) < count else self._closing
        if new := count - len(self._is_carried):
            self._is_carried = np.pad(self._is_carried, (0, new))
            self._unchanged_days = np.pad(self._unchanged_days, (0, count - len(self._unchanged_days)))

    def close(self) -> None:
        self._closing = _PriceList(self._prices)
        now, before = self._closing.floats, self._previous.floats
        self.has_close = self._prices.traded_on == self._prices.day.toordinal()
        is_same = now == (before if len(before) == len(now) else np.pad(before, (0, len(now) - len(before))))
        self.is_unchanged = is_same & self.has_close
        self._unchanged_days = (self._unchanged_days + self.has_close) * is_same
        is_carried = ~self.has_close & (now >= 0)
        self.carried.symmetric_difference_update(self.listings(is_carried != self._is_carried))
        self._is_carried = is_carried

    def listings(self, chosen: NDArray[np.bool_]) -> list[str]:
        return [self._facts.listings[number] for number in chosen.nonzero()[0].tolist()]

    def moved_beyond(self, ratio: Decimal) -> list[str]:
        """At least those whose price has fallen to `ratio` of the opening one or less, or has risen as much."""
        before, now, limit = self._opening.floats, self._closing.floats, float(ratio) * (1 + _MARGIN)
        return self.listings((np.minimum(before, now) < np.maximum(before, now) * limit) & (before > 0))

    def unchanged_for(self, days: int) -> list[str]:
        return self.listings((self._unchanged_days == days) & self.has_close)

    def previous_close(self, listing: str) -> Decimal | None:
        """Before the day's actions, in the previous day's quote currency."""
        return self._previous.price(self._facts.numbers[listing])

    def move(self, listing: str) -> tuple[Decimal, Decimal] | None:
        """The previous close after the day's actions, and the day's close, both in today's quote currency."""
        number, prices = self._facts.numbers[listing], self._prices
        before, now = self._opening.price(number), self._closing.price(number)
        if not (before and now) or number in prices.faults:
            return None
        if listing in self._facts.quotation.new_currency.get(prices.day, ()):
            old_currency = self._facts.instrument(listing, self.previous_day).currency
            before *= prices.rate_of(listing) / currencies.rate(self._facts, old_currency, prices.day)
        return before, now

    def closed_on(self, listing: str) -> dt.date | None:
        """The date of the listing's last close."""
        day = self._prices.traded_on.item(self._facts.numbers[listing])
        return dt.date.fromordinal(day) if day else None
