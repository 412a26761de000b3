"""One day's publication: which levels go out at each instant, and with what status (CAC family 3)."""

import datetime as dt
from collections.abc import Collection, Iterator

import numpy as np
from msgspec import Struct

from indexledger.methodology.intraday.hours import SECOND, Hours, in_paris, instants, span
from indexledger.methodology.intraday.opening import Opening
from indexledger.methodology.intraday.tape import Tape
from indexledger.methodology.intraday.valuation import Flags, Floats, Valuation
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
_INDEX = np.dtype([("interruption", np.int8), ("opened", np.bool_), ("referenced", np.bool_)])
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


class Session:
    def __init__(self, opening: Opening, not_before: int = 0) -> None:
        self.date, self.tape = opening.date, Tape()
        self.span = span(self.date)
        # The instant of the last clock mark.
        self.clock = 0
        self._not_before = not_before
        self.codes: list[str] = []
        self._series_codes: list[str] = []
        self._indices, self._series = np.zeros(0, _INDEX), np.zeros(0, _SERIES)
        self.amend(opening)

    def amend(self, opening: Opening) -> None:
        """Later levels follow the new opening. An index keeps its status, high and low."""
        self.opening, self._valuation = opening, Valuation(opening, self.tape)
        self.definitions = definitions = self._valuation.definitions
        codes, series, owners = [each.code for each in definitions], self._valuation.series, self._valuation.owners
        self._indices = _carried(self._indices, self.codes, codes, (_UNINTERRUPTED, False, False))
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
        self._indices["interruption"][named] = INTERRUPTIONS.index(action)
        return [self.codes[place] for place in np.flatnonzero(named)]

    def interruptions(self) -> dict[str, str]:
        kinds = self._indices["interruption"]
        return {self.codes[place]: INTERRUPTIONS[kinds[place]] for place in np.flatnonzero(kinds)}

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
            yield from self._publish(each)
        self.clock = time

    def _publish(self, time: int) -> Iterator[LevelCycle]:
        if self.tape.settle(time) or self._cents is None:
            self._cents = self._valuation.cents(self.tape.last)
        cents, owners, series = self._cents, self._valuation.owners, self._series
        interruption = self._indices["interruption"]
        due = (self._opens <= time) & (time <= self._closes) & ((time - self._opens) % self._intervals == 0)
        due &= interruption != _SUSPENDED
        firm = due & (interruption == _UNINTERRUPTED)
        opening = self._opening(time, firm & ~self._indices["opened"])
        self._indices["opened"] |= opening
        status = np.where(interruption == _MARKED, _INDICATIVE, self._indices["opened"] * _LIVE)
        status[opening] = _OPENING
        # Ruling 36: pre-opening levels set no high or low. Nor do indicative ones.
        official = (firm & self._indices["opened"])[owners]
        np.fmax(series["high"], cents, out=series["high"], where=official)
        np.fmin(series["low"], cents, out=series["low"], where=official)
        np.copyto(series["last"], cents, where=due[owners])
        if due.any():
            yield self._cycle(time, REGULAR, due, status, cents, series["high"], series["low"])
        yield from self._references(time, firm)

    def _opening(self, time: int, waiting: Flags) -> Flags:
        """CAC family 3.1.1: once all have traded, or enough after five minutes. CDP 2.1.1: at the first level."""
        if not waiting.any():
            return waiting
        opening: Flags = waiting & (self._opens_at_once | self._valuation.all_traded(self.tape.last))
        if (asked := waiting & ~opening & (self._tested_from <= time)).any():
            opening |= self._valuation.enough_traded(self.tape.last, asked)
        return opening

    def _references(self, time: int, firm: Flags) -> Iterator[LevelCycle]:
        """CAC family 3.1.4: from each company's first trade, once all are open for trading and again at the close."""
        wanted = firm & self._has_reference
        if (preliminary := wanted & ~self._indices["referenced"]).any():
            preliminary &= self._valuation.all_traded(self.tape.last, or_suspended=True)
            self._indices["referenced"] |= preliminary
        for status, due in ((_PRELIMINARY, preliminary), (_CONFIRMED, wanted & (self._closes == time))):
            if due.any():
                cents = self._valuation.cents(self.tape.first)
                none = np.full_like(cents, np.nan)
                yield self._cycle(time, REFERENCE, due, np.full(len(due), status), cents, none, none)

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
