"""The price checks of calculation version 1, which only warned. Their wording is hashed, so it never changes."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from indexledger.methodology.actions.action_calendar import SUSPENSION_DAYS, action_calendar
from indexledger.methodology.actions.ex_date import Effect
from indexledger.methodology.actions.market import ExDate
from indexledger.methodology.calculation.group import Group
from indexledger.methodology.model import decisions
from indexledger.methodology.model.calendar import PARIS
from indexledger.methodology.model.closes import UNITS
from indexledger.methodology.model.events import DataWarning, Hold
from indexledger.methodology.model.numbers import plain
from indexledger.methodology.model.prices import Prices
from indexledger.methodology.model.rows import Action

# A fall to under 70%, or the rise that undoes one: a missed three-for-two split is just inside.
_LARGE_MOVE_PERCENT = 70
# Only an adjustment of this size can be told from an ordinary day's move.
_VISIBLE_ADJUSTMENT = Decimal("0.10")
_STALE_DAYS = 5
_MICRO = 6
# numpy takes longer to convert a Python integer than to apply it to a market.
_THOUSAND = np.array(1000, UNITS)


_Ints = NDArray[np.int64]


def listings_to_check(
    before: _Ints, now: _Ints, traded_on: _Ints, previous_day: int, missing: _Ints, unchanged: _Ints, stale_days: int
) -> list[int]:
    """Count one more day in `missing` and `unchanged`. Returns the listings that have moved by over a quarter, which
    is less than any move that is warned of, and those whose count has just reached a day that is warned of."""
    traded, move = traded_on > previous_day, abs(now - before)
    missing[:] = np.where(traded, 0, missing + 1)
    unchanged[:] = np.where(move, 0, unchanged + traded)
    stale = (missing == 1) | (missing == stale_days) | (traded & (unchanged == stale_days))
    found: list[int] = np.flatnonzero(stale | (move > abs(before >> 2))).tolist()
    return found


class PriceChecks:
    def __init__(self, prices: Prices, state: Mapping[str, bytes]) -> None:
        self._prices = prices
        # For how many trading days each listing has had no close, and the same close.
        self._missing = np.frombuffer(state.get("missing", b""), UNITS).copy()
        self._unchanged = np.frombuffer(state.get("unchanged", b""), UNITS).copy()
        self._ex_date = ExDate([], [])
        self._previous_day = prices.day.toordinal()
        self._opened_at = self._now = self._micros()
        self._flagged: dict[str, str] = {}
        self._warnings: dict[str, list[DataWarning]] = {}
        self._open_markets: dict[str, bool] = {}

    def state(self) -> dict[str, bytes]:
        return {"missing": self._missing.tobytes(), "unchanged": self._unchanged.tobytes()}

    def _micros(self) -> NDArray[np.int64]:
        micros = self._prices.units // _THOUSAND
        for number, price in self._prices.exact.items():
            micros[number] = min(int(price.scaleb(_MICRO)), 2**56)
        return micros

    def open(self, ex_date: ExDate) -> None:
        self._ex_date, self._previous_day = ex_date, self._prices.day.toordinal()
        same = not ex_date.effects and len(self._now) == len(self._prices.units)
        self._opened_at = self._now if same else self._micros()
        if new := len(self._opened_at) - len(self._missing):
            self._missing, self._unchanged = np.pad(self._missing, (0, new)), np.pad(self._unchanged, (0, new))

    def close(self) -> None:
        """Flag the listings worth a look."""
        before, listings = self._opened_at, self._prices.facts.listings
        now = self._now = self._micros()
        self._flagged, self._warnings, self._open_markets = {}, {}, {}
        counts = self._missing, self._unchanged
        for number in listings_to_check(before, now, self._prices.traded_on, self._previous_day, *counts, _STALE_DAYS):
            was, price = before.item(number), now.item(number)
            if was > 0 and min(was, price) * 100 < max(was, price) * _LARGE_MOVE_PERCENT:
                self._flagged[listings[number]] = "moved"
            elif self._missing.item(number) in (1, _STALE_DAYS):
                self._flagged[listings[number]] = "missing"
            elif self._has_traded(number) and self._unchanged.item(number) == _STALE_DAYS:
                self._flagged[listings[number]] = "unchanged"
        for action, _ in action_calendar(self._prices.facts).repeats.get(self._prices.day, ()):
            self._flagged.setdefault(action.id, "")
        for effect in self._ex_date.effects:
            self._flagged.setdefault(effect.action.id, "")

    def _has_traded(self, number: int) -> bool:
        return bool(self._prices.traded_on.item(number) > self._previous_day)

    def before_close(self, group: Group) -> None:
        reminders = (
            list(self._reminders(group)) if self._prices.day in action_calendar(self._prices.facts).reconsider else []
        )
        for index in group.indices.values() if self._flagged or reminders else ():
            if not (index.state.levels and index.state.live):
                continue
            members = index.state.live.holdings
            for listing in sorted(filter(members.__contains__, self._flagged)):
                if listing not in self._warnings:
                    self._warnings[listing] = list(self._about(listing))
                for warning in self._warnings[listing]:
                    index.record(warning)
            for warning in reminders:
                if warning.id in members:
                    index.record(warning)

    def after_close(self, group: Group) -> None:
        """Version 1 did not check reviews."""

    def holds(self) -> Mapping[str, Sequence[Hold]]:
        return {}

    def _about(self, listing: str) -> Iterator[DataWarning]:
        prices, flag = self._prices, self._flagged[listing]
        number = prices.facts.numbers[listing]
        effects = [each for each in self._ex_date.effects if each.action.id == listing and not each.fault]
        dividends = [action for action, _ in self._ex_date.dividends if action.id == listing]
        for action, earlier in action_calendar(prices.facts).repeats.get(prices.day, ()):
            if action.id == listing:
                message = f"{action.type} {action.action_id} has the terms of {earlier.action_id}, ex {earlier.date}"
                yield DataWarning("duplicate_action", listing, message)
        if effects and self._has_traded(number) and (warning := self._not_reflected(listing, effects)):
            yield warning
        elif flag == "moved" and not self._explained(listing, effects, dividends):
            before, now = (plain(Decimal(int(each[number])).scaleb(-_MICRO)) for each in (self._opened_at, self._now))
            hint = "Is a split missing, or is the price in another unit, such as pence for pounds?"
            yield DataWarning("large_move", listing, f"the price went from {before} to {now}, unexplained. {hint}")
        elif flag and flag != "moved" and not action_calendar(prices.facts).suspended_since(listing, prices.day):
            yield from self._stale(listing, flag, int(self._missing[number]))

    def _explained(self, listing: str, effects: list[Effect], dividends: list[Action]) -> bool:
        """A fall is expected after a spin-off without an estimate, and by the amount of a dividend."""
        number = self._prices.facts.numbers[listing]
        before, now = int(self._opened_at[number]), int(self._now[number])
        paid = sum(int(action.amount.scaleb(_MICRO)) for action in dividends if action.amount and not action.currency)
        unpriced = any(effect.action.other_id and not effect.action.price for effect in effects)
        return now < before and (unpriced or (now + paid) * 100 >= before * _LARGE_MOVE_PERCENT)

    def _not_reflected(self, listing: str, effects: list[Effect]) -> DataWarning | None:
        number = self._prices.facts.numbers[listing]
        before = effects[0].before
        expected, close = (Decimal(int(each[number])).scaleb(-_MICRO) for each in (self._opened_at, self._now))
        if abs(expected - before) < _VISIBLE_ADJUSTMENT * before or 3 * abs(close - before) >= abs(expected - before):
            return None
        actions = ", ".join(f"{effect.action.type} {effect.action.action_id}" for effect in effects)
        moves = f"should take the price from {plain(round(before, _MICRO))} to about {plain(expected)}"
        hint = "Are the closes adjusted already, or is the ex-date wrong?"
        return DataWarning(
            "action_not_in_prices", listing, f"{actions} {moves}, but it closed at {plain(close)}. {hint}"
        )

    def _stale(self, listing: str, flag: str, days: int) -> Iterator[DataWarning]:
        if flag == "unchanged":
            yield DataWarning("stale_price", listing, f"the close has not changed for {_STALE_DAYS} trading days")
        elif days > 1:
            yield DataWarning("stale_price", listing, f"no close for {days} trading days; the last one is used")
        elif self._market_was_open(self._prices.facts.instrument(listing, self._prices.day).market):
            yield DataWarning("stale_price", listing, "no close today; the last one is used")

    def _market_was_open(self, market: str) -> bool:
        """Paris is open on every trading day. Another market is taken to be shut when none of it has a close."""
        if market == PARIS:
            return True
        if market not in self._open_markets:
            facts, day = self._prices.facts, self._prices.day
            self._open_markets[market] = any(
                self._has_traded(facts.numbers[listing]) and facts.instrument(listing, day).market == market
                for listing in facts.quotation.ever_on.get(market, ())
            )
        return self._open_markets[market]

    def _reminders(self, group: Group) -> Iterator[DataWarning]:
        """CAC family 6.2.2: a suspension is considered within five trading days, and again when a decision says."""
        facts, day = self._prices.facts, self._prices.day
        for listing in sorted(action_calendar(facts).reconsider.get(day, ())):
            if (since := action_calendar(facts).suspended_since(listing, day)) is None:
                continue
            kept = (
                each for each in facts.decisions if each.decision == decisions.KEEP_SUSPENDED and each.id == listing
            )
            own = [each for each in kept if since <= each.date <= day and group.concerns(each)]
            latest = max(own, key=lambda each: each.date, default=None)
            due = dt.date.fromisoformat(latest.value) if latest else facts.trading_days.after(since, SUSPENSION_DAYS)
            if facts.trading_days.on_or_before(due) == day:
                what = "its reassessment is due" if latest else f"{SUSPENSION_DAYS} trading days have passed"
                advice = "decide keep_suspended or remove"
                yield DataWarning("suspension_reminder", listing, f"suspended since {since}, and {what}: {advice}")
