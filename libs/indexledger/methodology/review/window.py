"""The volumes and turnover of the twelve months up to a cut-off (ruling 23), for exact sums over any run of days."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from indexledger.methodology.model import currencies, exact
from indexledger.methodology.model.closes import ABSENT, CLOSE_SCALE, TURNOVER_SCALE, Closes, from_units
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.numbers import ZERO


class Window:
    """Arrays with a row for each day and a column for each listing.

    A day's turnover is `value` x `multiplier`. Where the feed states a turnover, these are that turnover and the power
    of ten that brings it to the scale of a close. Otherwise they are the close and the volume.
    """

    def __init__(self, facts: Facts, cut_off: dt.date, ignored_days: Collection[tuple[str, dt.date]]) -> None:
        year_before = cut_off.replace(cut_off.year - 1, day=28 if f"{cut_off:%m%d}" == "0229" else cut_off.day)
        self.days = list(facts.trading_days.between(year_before + dt.timedelta(1), cut_off))
        self._facts = facts
        shape = len(self.days), len(facts.listings)
        self._value, self._volume = np.zeros(shape, np.int64), np.zeros(shape, np.int64)
        self._has_turnover = np.zeros(shape, np.bool_)
        # The days whose figures do not fit the arrays: volume and turnover, by listing number and day.
        self._exact: dict[int, dict[int, tuple[Decimal, Decimal]]] = defaultdict(dict)
        listed, numbers = b"", np.zeros(0, np.intp)
        for place, day in enumerate(self.days):
            if closes := facts.closes(day):
                if closes.listings != listed:
                    listed, numbers = closes.listings, closes.numbers().astype(np.intp)
                self._enter(place, closes, numbers)
        for listing, day in ignored_days:
            if day in self.days:
                self._clear(self.days.index(day), facts.numbers[listing])
        if self._volume.min(initial=0) == ABSENT:
            np.maximum(self._volume, 0, out=self._volume)
        self._multiplier = self._volume
        if self._has_turnover.any():
            self._multiplier = np.where(self._has_turnover, 10 ** (CLOSE_SCALE - TURNOVER_SCALE), self._volume)

    def _enter(self, place: int, closes: Closes, numbers: NDArray[np.intp]) -> None:
        if closes.volume.units:
            self._value[place][numbers] = closes.close.array()
            self._volume[place][numbers] = closes.volume.array()
        if closes.turnover.units:
            stated = closes.turnover.array() != ABSENT
            self._value[place][numbers[stated]] = closes.turnover.array()[stated]
            self._has_turnover[place][numbers[stated]] = True
        if closes.close.exact or closes.volume.exact or closes.turnover.exact:
            columns = closes.close, closes.volume, closes.turnover
            close, volume, turnover = (column.values() or [None] * len(numbers) for column in columns)
            for position in {each.position for column in columns for each in column.exact}:
                traded, amount = volume[position] or ZERO, turnover[position]
                worth = traded * (close[position] or ZERO) if amount is None else amount
                self._clear(place, int(numbers[position]))
                self._exact[int(numbers[position])][place] = traded, worth

    def _clear(self, place: int, number: int) -> None:
        self._has_turnover[place, number] = self._volume[place, number] = 0
        self._exact[number].pop(place, None)

    def volume(self, listing: str, start: int, stop: int) -> int | Decimal:
        number = self._facts.numbers[listing]
        volume: int | Decimal = exact.total(self._volume[start:stop, number])
        for place, (traded, _) in self._exact[number].items() if number in self._exact else ():
            if start <= place < stop:
                volume += traded
        return volume

    def turnover(self, listing: str, start: int, stop: int) -> Decimal:
        """In the index's currency, each day at its own rate."""
        facts = self._facts
        if listing not in facts.quotation.foreign:
            return self._as_quoted(facts.numbers[listing], start, stop)
        total, number = ZERO, facts.numbers[listing]
        values, multipliers = (each[start:stop, number].tolist() for each in (self._value, self._multiplier))
        others = self._exact.get(number, {})
        for place, value, multiplier in zip(range(start, stop), values, multipliers, strict=True):
            turnover = from_units(value * multiplier, CLOSE_SCALE)
            if turnover := turnover + others[place][1] if place in others else turnover:
                day = self.days[place]
                total += turnover / currencies.rate(facts, facts.instrument(listing, day).currency, day)
        return total

    def _as_quoted(self, number: int, start: int, stop: int) -> Decimal:
        units = exact.dot(self._value[start:stop, number], self._multiplier[start:stop, number])
        if number not in self._exact:
            return from_units(units, CLOSE_SCALE)
        others = (worth for place, (_, worth) in self._exact[number].items() if start <= place < stop)
        return sum(others, from_units(units, CLOSE_SCALE))

    def busiest_days(self, starts: Mapping[str, int]) -> Iterator[tuple[str, int]]:
        """The listings with one day, from their start on, that has over a third of their turnover, and that day.

        This only narrows the search, in binary floats and in the quote currency. The caller decides on exact sums.
        """
        daily = np.multiply(self._value, self._multiplier, dtype=np.float64)
        for number, days in self._exact.items():
            for place, (_, worth) in days.items():
                daily[place, number] = float(worth.scaleb(CLOSE_SCALE))
        numbers = self._facts.numbers
        for listing, start in starts.items():
            if start:
                daily[:start, numbers[listing]] = 0
        for number in np.flatnonzero(3 * daily.max(axis=0) > daily.sum(axis=0)).tolist():
            if (listing := self._facts.listings[number]) in starts:
                yield listing, int(daily[:, number].argmax())

    def first_price(self, listing: str, start: int) -> dt.date | None:
        """The first trading day, from the window's day `start` on, by whose close the listing has a new price."""
        facts = self._facts
        for date in facts.price_dates_in(self.days[start - 1], self.days[-1]):
            closes = facts.closes(date)
            if closes and closes.position(facts.numbers[listing]) is not None:
                return facts.trading_days.on_or_after(date)
        return None
