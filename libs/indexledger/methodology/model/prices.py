"""The last known price of every listing (ruling 2)."""

import datetime as dt
from collections.abc import Sequence
from decimal import Decimal

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from indexledger.methodology.model import currencies
from indexledger.methodology.model.closes import ABSENT, CLOSE_SCALE, UNITS, Closes, all_from_units, from_units
from indexledger.methodology.model.errors import Halt
from indexledger.methodology.model.facts import Facts


class PricesState(Struct):
    """Each listing is known by its number in the journal. `units` and `traded_on` are arrays of int64."""

    day: dt.date = dt.date.min
    units: bytes = b""
    traded_on: bytes = b""
    exact: dict[int, Decimal] = {}
    faults: dict[int, str] = {}
    carried: dict[int, list[tuple[dt.date, Decimal]]] = {}


class Prices:
    """`units` holds each close as a whole number of 10**-9, so that a day's closes are taken in one array operation.

    Any other price (adjusted, estimated or with more decimals) is 0 in `units`, and is kept in `exact`.
    """

    def __init__(self, facts: Facts, state: PricesState) -> None:
        self.facts = facts
        # The last closed day, and the day being calculated. They are equal after the close.
        self.day = self.today = state.day
        self.units = np.frombuffer(state.units, UNITS).copy()
        self.traded_on = np.frombuffer(state.traded_on, UNITS).copy()
        self.exact = state.exact
        self.faults = state.faults
        self._carried = state.carried
        self._rates: dict[str, Decimal] = {}
        self._set_today: set[int] = set()

    def state(self) -> PricesState:
        arrays = self.units.tobytes(), self.traded_on.tobytes()
        return PricesState(self.day, *arrays, self.exact, self.faults, self._carried)

    def begin(self, day: dt.date) -> None:
        self.today = day
        if new := len(self.facts.listings) - len(self.units):
            self.units = np.append(self.units, np.full(new, ABSENT))
            self.traded_on = np.append(self.traded_on, np.zeros(new, np.int64))

    def take(self, closes: Closes) -> None:
        numbers, day = closes.numbers(), closes.date.toordinal()
        places = slice(None) if len(numbers) == len(self.units) else numbers
        self.units[places] = closes.close.array()
        self.traded_on[places] = day
        if self.exact or self.faults:
            priced = {number for number in (*self.exact, *self.faults) if self.traded_on.item(number) == day}
            self.exact = {number: price for number, price in self.exact.items() if number not in priced}
            self.faults = {number: fault for number, fault in self.faults.items() if number not in priced}
            self._set_today -= priced
        for each in closes.close.exact:
            self.exact[int(numbers[each.position])] = each.value

    def turn_to_today(self) -> None:
        """From here on, rates and currencies are those of today's close."""
        self.day = self.today
        self._rates = {}

    def end(self) -> None:
        for number in sorted(self._set_today):
            self._carried.setdefault(number, []).append((self.day, self.exact[number]))
        self._set_today.clear()

    def set(self, listing: str, price: Decimal) -> None:
        number = self.facts.numbers[listing]
        self.units[number], self.exact[number] = 0, price
        self.faults.pop(number, None)
        self._set_today.add(number)

    def invalidate(self, listing: str, fault: str) -> None:
        """Mark the price as unusable until its next close. Only a family that asks for it halts."""
        self.faults.setdefault(self.facts.numbers[listing], fault)

    def has_price(self, listing: str) -> bool:
        """A close, an estimate, or the zero at which a spin-off without one is carried."""
        number = self.facts.numbers.get(listing)
        return number is not None and self.units.item(number) != ABSENT

    def has_traded(self, listing: str) -> bool:
        number = self.facts.numbers.get(listing)
        return number is not None and self.traded_on.item(number) > 0

    def priced(self) -> list[str]:
        return sorted(self.facts.listings[number] for number in np.flatnonzero(self.units != ABSENT).tolist())

    def estimated(self) -> list[str]:
        """The listings that have a price, but have never traded."""
        return sorted(self.facts.listings[number] for number in self.exact if not self.traded_on.item(number))

    def last(self, listing: str) -> Decimal:
        number = self.facts.numbers[listing]
        if number in self.faults:
            raise Halt(self.faults[number])
        units = self.units.item(number)
        if units == ABSENT:
            raise Halt(f"{listing} has no price on or before {self.day}")
        return from_units(units, CLOSE_SCALE) if units else self.exact[number]

    def currency(self, listing: str) -> str:
        if listing not in self.facts.quotation.foreign:
            return self.facts.basis.currency
        return self.facts.instrument(listing, self.day if self.has_traded(listing) else self.today).currency

    def currencies(self, listings: Sequence[str]) -> list[str]:
        if self.facts.quotation.foreign.isdisjoint(listings):
            return [self.facts.basis.currency] * len(listings)
        return list(map(self.currency, listings))

    def numbers(self, listings: Sequence[str]) -> NDArray[np.intp]:
        return np.fromiter(map(self.facts.numbers.__getitem__, listings), np.intp, len(listings))

    def rate(self, currency: str) -> Decimal:
        if currency not in self._rates:
            self._rates[currency] = currencies.rate(self.facts, currency, self.day)
        return self._rates[currency]

    def rate_of(self, listing: str) -> Decimal:
        return self.rate(self.currency(listing))

    def converted(self, listing: str) -> Decimal:
        """The last price, in the index's currency."""
        price = self.last(listing)
        return price / self.rate_of(listing) if listing in self.facts.quotation.foreign else price

    def all_converted(self, listings: Sequence[str]) -> tuple[Decimal, ...]:
        units = self.units[self.numbers(listings)].tolist()
        converted, foreign = all_from_units(units, CLOSE_SCALE), self.facts.quotation.foreign
        if self.faults or min(units, default=1) <= 0 or not foreign.isdisjoint(listings):
            for place, listing in enumerate(listings):
                if self.faults or units[place] <= 0 or listing in foreign:
                    converted[place] = self.converted(listing)
        return tuple(converted)

    def close_on(self, listing: str, day: dt.date) -> Decimal | None:
        """The price that stood at the close of an earlier day."""
        number = self.facts.numbers[listing]
        since, carried = next(
            (entry for entry in reversed(self._carried.get(number, ())) if entry[0] <= day), (dt.date.min, None)
        )
        for date in reversed(self.facts.price_dates_in(since, day) if self.has_traded(listing) else ()):
            closes = self.facts.closes(date)
            if closes and (position := closes.position(number)) is not None:
                return closes.close.at(position)
        return carried

    def converted_on(self, listing: str, day: dt.date) -> Decimal | None:
        close = self.close_on(listing, day)
        return close and close / currencies.rate(self.facts, self.facts.instrument(listing, day).currency, day)
