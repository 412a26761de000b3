"""A simulated trading day for whatever indices a store has."""

import datetime as dt
from collections.abc import Iterator, Sequence
from decimal import Decimal

import numpy as np

from indexledger.calculator.live.messages import ClockMark, tick, trade_batch
from indexledger.eventlog.api import Outgoing
from indexledger.eventlog.messages import Request, Submission
from indexledger.methodology.intraday.hours import NEW_YORK, SECOND, instant
from indexledger.methodology.intraday.opening import Opening
from indexledger.methodology.intraday.rates import conversion_rates, index_rate, quote_rate
from indexledger.methodology.intraday.trades import RATE_PREFIX
from indexledger.methodology.model.calendar import PARIS
from indexledger.methodology.model.catalogue import parse
from indexledger.methodology.model.closes import CLOSE_SCALE, Closes, Column, from_units
from indexledger.methodology.model.rows import Rate, Tables

AUTHOR = "simulation"
STEP = 15 * SECOND
_SCALE = 4
_AMERICAN = ("USD", "CAD")
# A day's moves: of the whole market, of one listing beside it, and of a rate.
_MARKET, _OWN, _RATE = 0.009, 0.013, 0.004


def _trading_hours(openings: Sequence[Opening], ends: int) -> dict[str, tuple[int, int]]:
    """A listing trades with its index. In a Paris index, one that is quoted in America trades with New York."""
    new_york = instant(openings[0].date, dt.time(9, 30), NEW_YORK), ends
    indices = [(opening, index) for opening in openings for index in opening.indices]
    in_paris = [index for _, index in indices if parse(index.definition).calendar == PARIS]
    paris = min((each.opens for each in in_paris), default=0), min((each.closes for each in in_paris), default=0)
    hours = {each.id: new_york if each.currency in _AMERICAN else paris for one in openings for each in one.listings}
    for opening, index in indices:
        if parse(index.definition).calendar != PARIS:
            hours |= {opening.listings[member].id: (index.opens, index.closes) for member in index.members}
    return hours


class SimulatedDay:
    """The same openings and seed give the same ticks."""

    def __init__(self, openings: Sequence[Opening], seed: int = 1) -> None:
        self.date = openings[0].date
        listings = sorted({each.id: each for opening in openings for each in opening.listings if each.price}.items())
        every = sorted((each for opening in openings for each in opening.listings if each.price), key=lambda x: x.id)
        sources = [rate for each in every for rate in (quote_rate(each), index_rate(each))]
        sources += [rate for opening in openings for index in opening.indices for rate in conversion_rates(index)]
        rates = {each.name: each.last / each.units for each in sources if each.units}
        self._listings = len(listings)
        self._names = [*(name for name, _ in listings), *rates]
        self._prices = np.array([*(float(each.price) for _, each in listings), *map(float, rates.values())])
        self._last = np.zeros(len(self._names), np.int64)
        self._random = np.random.default_rng([seed, self.date.toordinal()])

        indices = [index for opening in openings for index in opening.indices]
        self.opens, self.ends = min(each.opens for each in indices), max(each.closes for each in indices)
        own = _trading_hours(openings, self.ends)
        hours = [own[name] for name, _ in listings]
        self._from, self._until = np.array(hours + [(self.opens, self.ends)] * len(rates)).T

    def steps(self) -> Iterator[tuple[int, list[Outgoing]]]:
        """Each quarter minute: its trades, and its mark."""
        random, count = self._random, len(self._names)
        times = [*range(self.opens, self.ends, STEP), self.ends]
        is_listing = np.arange(count) < self._listings
        liquidity = random.uniform(0.1, 0.7, count)
        for number, time in enumerate(times, 1):
            shocks = np.where(is_listing, _OWN, _RATE) * random.normal(size=count)
            self._prices *= np.exp((shocks + is_listing * _MARKET * random.normal()) / np.sqrt(len(times)))
            trading = np.flatnonzero((self._from < time) & (time <= self._until) & (random.random(count) < liquidity))
            self._last[trading] = units = np.maximum(np.rint(self._prices[trading] * 10**_SCALE), 1)
            stamps = time - random.integers(0, STEP, len(trading))
            names = [self._names[place] for place in trading]
            batch = trade_batch(names, np.arange(len(names)), stamps, units, [_SCALE], np.full(len(names), number))
            yield time, [tick(batch), tick(ClockMark(time))]

    def closes(self) -> Submission:
        """The last trades as closes and rates, with the request to close the day. For after the last step."""
        last: dict[str, Decimal] = {
            name: from_units(units, _SCALE)
            for name, units in zip(self._names, self._last.tolist(), strict=True)
            if units
        }
        rates = tuple(Rate(self.date, name.removeprefix(RATE_PREFIX), last.pop(name)) for name in self._rates(last))
        numbers = np.arange(len(last), dtype="<u4").tobytes()
        closes = Closes(self.date, numbers, Column.of(list(last.values()), CLOSE_SCALE))
        request = Request(close=True, through=self.date, allow_future=True)
        return Submission(AUTHOR, request, Tables(fx=rates), listings=tuple(last), closes=(closes,))

    def _rates(self, traded: dict[str, Decimal]) -> list[str]:
        return [name for name in self._names[self._listings :] if name in traded]
