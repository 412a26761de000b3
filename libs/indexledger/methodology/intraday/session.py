"""One day's publication: which levels go out at each instant, and with what status (CAC family 3)."""

import datetime as dt
from collections.abc import Collection, Iterator
from decimal import Decimal
from fractions import Fraction

import numpy as np
from msgspec import Struct

from indexledger.methodology.intraday.hours import SECOND, Hours, in_paris, instants, span
from indexledger.methodology.intraday.opening import Opening
from indexledger.methodology.intraday.price_band import Band
from indexledger.methodology.intraday.rates import conversion_rates, index_rate, quote_rate
from indexledger.methodology.intraday.tape import Tape, TapeState
from indexledger.methodology.intraday.trades import SCALE, UNITS
from indexledger.methodology.intraday.valuation import MAX_CENTS, Flags, Floats, Valuation
from indexledger.methodology.model.closes import from_units
from indexledger.methodology.model.decisions import CLOSE_AT_LEVEL

REGULAR, REFERENCE, CORRECTED = "regular", "reference", "corrected"
DELAY_OPENING, SUSPEND, INDICATIVE, RESUME = "delay_opening", "suspend", "indicative", "resume"
# The ways in which an operator can interrupt an index's publication. RESUME stands for no interruption.
INTERRUPTIONS = (RESUME, DELAY_OPENING, SUSPEND, INDICATIVE)
CLOSING = "closing"

_STATUSES = np.array(
    ["pre_opening", "opening", "live", "indicative", "reference_preliminary", "reference_confirmed"], object
)
_PRE_OPENING, _OPENING, _LIVE, _INDICATIVE, _PRELIMINARY, _CONFIRMED = range(len(_STATUSES))
_UNINTERRUPTED, _DELAYED, _SUSPENDED, _MARKED = range(len(INTERRUPTIONS))
_INDEX = np.dtype([("interruption", np.int8), ("opened", np.bool_), ("referenced", np.bool_), ("too_large", np.bool_)])
_SERIES = np.dtype([("last", float), ("high", float), ("low", float)])


class LevelCycle(Struct, frozen=True):
    date: dt.date
    time: str
    kind: str
    families: tuple[str, ...]
    indices: tuple[str, ...]
    series: tuple[str, ...]
    statuses: tuple[str, ...]
    levels: tuple[str, ...]
    highs: tuple[str, ...]
    lows: tuple[str, ...]


class SessionState(Struct, frozen=True):
    opening: Opening
    not_before: int
    clocked: bool
    tape: TapeState
    clock: int
    indices: bytes
    series: bytes


class Session:
    """A session is `clocked` if the wall clock runs it. Any other is a recording or a simulation."""

    def __init__(self, opening: Opening, not_before: int = 0, clocked: bool = False, tape: Tape | None = None) -> None:
        self.date, self.clocked, self.tape = opening.date, clocked, tape or Tape()
        self.span = span(self.date)
        # The instant of the last clock mark.
        self.clock = 0
        self._not_before = not_before
        self.codes: list[str] = []
        self._series_codes: list[str] = []
        self._indices, self._series = np.zeros(0, _INDEX), np.zeros(0, _SERIES)
        self._follow(opening)

    def state(self) -> SessionState:
        arrays = self._indices.tobytes(), self._series.tobytes()
        return SessionState(self.opening, self._not_before, self.clocked, self.tape.state(), self.clock, *arrays)

    @classmethod
    def restored(cls, state: SessionState) -> "Session":
        session = cls(state.opening, state.not_before, state.clocked, Tape.restored(state.tape))
        session.clock = state.clock
        session._indices = np.frombuffer(state.indices, _INDEX).copy()
        session._series = np.frombuffer(state.series, _SERIES).copy()
        return session

    def amend(self, opening: Opening) -> None:
        """Later levels follow the new opening. An index keeps its status, high and low."""
        self._follow(opening)
        self.tape.retest()

    def _follow(self, opening: Opening) -> None:
        self.opening, self._valuation = opening, Valuation(opening, self.tape)
        self.definitions = definitions = self._valuation.definitions
        codes, series, owners = [each.code for each in definitions], self._valuation.series, self._valuation.owners
        self._indices = _carried(self._indices, self.codes, codes, (_UNINTERRUPTED, False, False, False))
        self._series = _carried(self._series, self._series_codes, series, (np.nan,) * 3)
        self.codes, self._series_codes = codes, series
        families = np.array([each.family for each in definitions], object)
        self._names = families[owners], np.array(codes, object)[owners], np.array(series, object)

        rules = [each.publication for each in definitions]
        self.hours = [
            Hours(index.opens, index.closes, rule.interval_seconds * SECOND)
            for index, rule in zip(opening.indices, rules, strict=True)
        ]
        self._distinct_hours = set(self.hours)
        self._opens, self._closes, self._intervals = np.array(self.hours, np.int64).reshape(-1, 3).T
        self.ends = int(self._closes.max(initial=0))
        self._tested_from = self._opens + [rule.opening_wait_minutes * 60 * SECOND for rule in rules]
        self._opens_at_once = np.array([rule.opening == "first_level" for rule in rules], np.bool_)
        self._has_reference = np.array([rule.reference_levels for rule in rules], np.bool_)
        self._cents: Floats | None = None
        self._define_bands(opening)

    def _define_bands(self, opening: Opening) -> None:
        """Only the members of indices, and the rates that price them or convert a series, have a band."""
        bands, checks = {}, opening.checks
        # The id of each slot that has a band, and the places of the listings that it prices.
        self._banded: dict[int, tuple[str, set[int]]] = {}
        for place, listing in enumerate(opening.listings):
            quotes = [(listing.id, Fraction(listing.price), checks.price_band)] if checks else []
            for rate in (quote_rate(listing), index_rate(listing)):
                if checks and rate.units:
                    quotes.append((rate.name, Fraction(rate.last) / rate.units, checks.rate_band))
            for name, close, width in quotes:
                slot = self.tape.slot(name)
                bands[slot] = Band(close, Fraction(width))
                self._banded.setdefault(slot, (name, set()))[1].add(place)
        for rate in (rate for index in opening.indices for rate in conversion_rates(index)):
            if checks and rate.units:
                slot = self.tape.slot(rate.name)
                bands.setdefault(slot, Band(Fraction(rate.last), Fraction(checks.rate_band)))
                self._banded.setdefault(slot, (rate.name, set()))
        self.tape.bands.define(bands, checks.confirming_trades if checks else 0)

    @property
    def is_over(self) -> bool:
        return 0 < self.ends <= self.clock

    def next_instant(self, after: int) -> int | None:
        return next(instants(self._distinct_hours, max(after, self._not_before - 1), self.ends), None)

    def interrupt(self, action: str, codes: Collection[str]) -> list[str]:
        """CAC family 3.2. Returns the indices that it takes effect on: an opening cannot be delayed once made."""
        named = np.array([not codes or code in codes for code in self.codes], np.bool_) & (self._closes > self.clock)
        if action == DELAY_OPENING:
            named &= ~self._indices["opened"]
        elif action == RESUME:
            named &= self._indices["interruption"] != _UNINTERRUPTED
        self._indices["interruption"][named] = INTERRUPTIONS.index(action)
        return [self.codes[place] for place in np.flatnonzero(named)]

    def interruptions(self) -> dict[str, str]:
        kinds = self._indices["interruption"]
        return {self.codes[place]: INTERRUPTIONS[kinds[place]] for place in np.flatnonzero(kinds)}

    def confirm(self, name: str, price: Decimal) -> list[str]:
        """Accept a listing's or a rate's trades that are set aside near a price. Returns the indices that they move."""
        slot = self.tape.slots.get(name, -1)
        if not self.tape.confirm(slot, price):
            return []
        priced, indices = self._banded[slot][1], zip(self.codes, self.opening.indices, strict=True)
        return [
            code
            for code, index in indices
            if not priced.isdisjoint(index.members) or any(rate.name == name for rate in conversion_rates(index))
        ]

    def set_aside(self) -> dict[str, Decimal]:
        """The listings and rates that await confirmation, with the latest price of each."""
        runs = self.tape.bands.runs.items()
        return dict(sorted((self._banded[slot][0], from_units(run[-1][UNITS], run[-1][SCALE])) for slot, run in runs))

    def too_large(self) -> list[str]:
        """The indices whose last level was too large to publish."""
        return [self.codes[place] for place in np.flatnonzero(self._indices["too_large"])]

    def silent(self, time: int) -> Flags:
        """The indices for which the feed counts as away at an instant. Only a session that the clock runs has any."""
        seconds = self.opening.checks.silence_seconds if self.opening.checks and self.clocked else 0
        silent: Flags = (time - np.maximum(self._opens, self.tape.last_trade_time) >= seconds * SECOND) & (seconds > 0)
        return silent

    def never_opened(self) -> list[str]:
        """Exporters 3.2, ruling 35: what to tell the operator of each index that spent the day in pre-opening."""
        places = np.flatnonzero((self._closes <= self.clock) & ~self._indices["opened"])
        levels = _formatted(self._series["last"][self._valuation.owners.searchsorted(places)])
        remedy = f"where its rule book makes its last level the close, decide {CLOSE_AT_LEVEL} with the value"
        found = zip(places, levels, strict=True)
        return [f"{self.codes[place]} never opened on {self.date}: {remedy} {level}" for place, level in found if level]

    def mark(self, time: int) -> Iterator[LevelCycle]:
        """Every level that is due up to an instant. A mark that is not after the last one gives none."""
        if time <= self.clock:
            return
        self.tape.mark(time)
        for each in instants(self._distinct_hours, max(self.clock, self._not_before - 1), time):
            self.clock = each
            yield from self._publish(each)
        self.clock = time

    def _publish(self, time: int) -> Iterator[LevelCycle]:
        if self.tape.settle(time) or self._cents is None:
            self._cents = self._valuation.cents(self.tape.last)
        cents, owners, series = self._cents, self._valuation.owners, self._series
        interruption = self._indices["interruption"]
        due = (self._opens <= time) & (time <= self._closes) & ((time - self._opens) % self._intervals == 0)
        self._indices["too_large"] = self._too_large(cents)
        due &= (interruption != _SUSPENDED) & ~self._indices["too_large"]
        uninterrupted, silent = due & (interruption == _UNINTERRUPTED), self.silent(time)
        firm = uninterrupted & ~silent
        opening = self._opening(time, firm & ~self._indices["opened"])
        self._indices["opened"] |= opening
        indicative = (interruption == _MARKED) | (silent & self._indices["opened"])
        status = np.where(indicative, _INDICATIVE, self._indices["opened"] * _LIVE)
        status[opening] = _OPENING
        # Ruling 36: pre-opening levels set no high or low. Nor do indicative ones.
        official = (firm & self._indices["opened"])[owners]
        np.fmax(series["high"], cents, out=series["high"], where=official)
        np.fmin(series["low"], cents, out=series["low"], where=official)
        np.copyto(series["last"], cents, where=due[owners])
        if due.any():
            yield self._cycle(time, REGULAR, due, status, cents, series["high"], series["low"])
        yield from self._references(time, uninterrupted)

    def _too_large(self, cents: Floats) -> Flags:
        found = np.zeros(len(self.codes), np.bool_)
        found[self._valuation.owners[~(np.abs(cents) < MAX_CENTS)]] = True
        return found

    def _opening(self, time: int, waiting: Flags) -> Flags:
        """CAC family 3.1.1: once all have traded, or enough after five minutes. CDP 2.1.1: at the first level."""
        if not waiting.any():
            return waiting
        opening: Flags = waiting & (self._opens_at_once | self._valuation.all_traded(self.tape.last))
        if (asked := waiting & ~opening & (self._tested_from <= time)).any():
            opening |= self._valuation.enough_traded(self.tape.last, asked)
        return opening

    def _references(self, time: int, uninterrupted: Flags) -> Iterator[LevelCycle]:
        """CAC family 3.1.4: from each company's first trade, once all are open for trading and again at the close."""
        wanted = uninterrupted & self._has_reference
        if (preliminary := wanted & ~self._indices["referenced"]).any():
            preliminary &= self._valuation.all_traded(self.tape.last, or_suspended=True)
            self._indices["referenced"] |= preliminary
        for status, due in ((_PRELIMINARY, preliminary), (_CONFIRMED, wanted & (self._closes == time))):
            if due.any():
                cents = self._valuation.cents(self.tape.first)
                none = np.full_like(cents, np.nan)
                if (sound := due & ~self._too_large(cents)).any():
                    yield self._cycle(time, REFERENCE, sound, np.full(len(due), status), cents, none, none)

    def _cycle(self, time: int, kind: str, due: Flags, status: np.ndarray, *cents: Floats) -> LevelCycle:
        owners = self._valuation.owners
        places = np.flatnonzero(due[owners])
        names = [tuple(column[places].tolist()) for column in (*self._names, _STATUSES[status[owners]])]
        levels = [_formatted(column[places]) for column in cents]
        return LevelCycle(self.date, in_paris(time).isoformat(), kind, *names, *levels)


def _formatted(cents: Floats) -> tuple[str, ...]:
    return tuple([f"{level:.2f}" if level == level else "" for level in (cents / 100).tolist()])


def _carried(rows: np.ndarray, old: list[str], new: list[str], blank: tuple[object, ...]) -> np.ndarray:
    known = dict(zip(old, rows.tolist(), strict=True))
    return np.array([known.get(code, blank) for code in new], rows.dtype)
