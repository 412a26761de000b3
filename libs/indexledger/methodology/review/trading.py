"""Turnover and velocity over twelve months (CAC family 5.2.3 and 8.3; rulings 23 and 24)."""

import datetime as dt
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from indexledger.methodology.actions.action_calendar import action_calendar
from indexledger.methodology.actions.action_types import action_type, shares_after
from indexledger.methodology.actions.ex_date import times_ratio
from indexledger.methodology.model.numbers import ONE, ZERO, Ratio
from indexledger.methodology.model.outcome import TurnoverSpike
from indexledger.methodology.model.prices import Prices
from indexledger.methodology.model.rows import Action
from indexledger.methodology.review.figures import shares_listed
from indexledger.methodology.review.window import Window

# In a shorter history, it is ordinary for one day to have most of the turnover.
_FEWEST_DAYS_FOR_A_SPIKE = 10


class Trading:
    """The turnover and velocity of every listing at one cut-off. A day is named by its position in the window."""

    def __init__(
        self, prices: Prices, cut_off: dt.date, new_listing_days: int, ignored_days: Collection[tuple[str, dt.date]]
    ) -> None:
        self._prices, self._facts, self._cut_off = prices, prices.facts, cut_off
        self._window = Window(prices.facts, cut_off, ignored_days)
        self._days = self._window.days
        self._new_listing_days = new_listing_days
        self._first_days: dict[str, int] = {}
        self._inherited_turnover: dict[str, Decimal] = defaultdict(Decimal)
        self._inherited_velocity: dict[str, Fraction] = defaultdict(Fraction)

        past = [action for action in action_calendar(self._facts).successions if action.date <= self._cut_off]
        spin_offs = [action for action in past if action_type(action.type).is_demerger]
        targets: dict[str, list[str]] = defaultdict(list)
        for action in past:
            if action_type(action.type).is_bid and (self._listed_on(action.other_id) or dt.date.min) >= action.date:
                targets[action.other_id].append(action.id)
        self._successors = {action.other_id for action in spin_offs} | targets.keys()
        # The steps go in order of date, since a successor may itself be divided or taken over later.
        steps: list[tuple[dt.date, str, Action | None]] = [(each.date, each.action_id, each) for each in spin_offs]
        steps += [(self._listed_on(acquirer) or dt.date.min, acquirer, None) for acquirer in targets]
        for date, name, spin_off in sorted(steps, key=lambda step: step[:2]):
            if self._days[0] < date <= self._cut_off:
                if spin_off:
                    self._divide(spin_off, bisect_left(self._days, date))
                else:
                    self._merge(name, targets[name], bisect_left(self._days, date))

    def turnover(self, listing: str) -> Decimal:
        """In the index's currency."""
        counted, window = self._counted_days(listing), len(self._days)
        turnover = self._turnover(listing, window)
        return turnover if counted in (0, window) else turnover * window / counted

    def velocity(self, listing: str) -> Ratio:
        """Volume over shares listed, summed day by day, before any adjustment for free float."""
        counted, window = self._counted_days(listing), len(self._days)
        top, bottom = self._velocity(listing, window)
        return (top, bottom) if counted in (0, window) else (top * window, bottom * counted)

    def spikes(self, listings: Collection[str]) -> tuple[TurnoverSpike, ...]:
        """CAC family 8.3: the days that have over half of a company's turnover, counting any that it inherits."""
        found, end = [], len(self._days)
        starts = {listing: self._first_day(listing) for listing in listings}
        for listing, place in sorted(self._window.busiest_days(starts)):
            history = self._facts.price_dates_in(self._days[starts[listing]] - dt.timedelta(1), self._cut_off)
            if len(history) >= _FEWEST_DAYS_FOR_A_SPIKE:
                inherited = max(self._inherited_turnover.get(listing, ZERO), ZERO)
                whole = self._window.turnover(listing, starts[listing], end) + inherited
                if 2 * (busiest := self._window.turnover(listing, place, place + 1)) > whole:
                    found.append(TurnoverSpike(listing, self._days[place], round(busiest / whole, 6)))
        return tuple(found)

    def is_too_new(self, listing: str) -> bool:
        return self._counted_days(listing) == 0

    def _counted_days(self, listing: str) -> int:
        return len(self._days) - (0 if listing in self._successors else self._first_day(listing))

    def _listed_on(self, listing: str) -> dt.date | None:
        return self._facts.instrument(listing, self._cut_off).listed_on

    def _first_day(self, listing: str) -> int:
        """A new listing's first twenty days are left out, unless it carries on another's history."""
        if listing not in self._first_days:
            listed_on, first = self._listed_on(listing), 0
            if listed_on and listed_on > self._days[0]:
                first = bisect_left(self._days, listed_on) + (
                    0 if listing in self._successors else self._new_listing_days
                )
            self._first_days[listing] = min(first, len(self._days))
        return self._first_days[listing]

    def _turnover(self, listing: str, end: int) -> Decimal:
        own = self._window.turnover(listing, self._first_day(listing), end)
        return own + self._inherited_turnover.get(listing, ZERO)

    def _velocity(self, listing: str, end: int) -> Ratio:
        facts, first = self._facts, self._first_day(listing)
        after, through = self._days[0], self._cut_off
        changes = facts.shares.dates_in(listing, after, through)
        for action in action_calendar(facts).share_count_changes.get(listing, ()):
            if after < action.date <= through:
                changes.append(action.date)
        breaks = {day for date in changes if first < (day := bisect_left(self._days, date)) < end}
        top, bottom = self._inherited_velocity.get(listing, 0).as_integer_ratio()
        for start, stop in pairwise([first, *sorted(breaks), end]):
            volume = self._window.volume(listing, start, stop)
            if volume and (shares := self._shares(listing, self._days[start])):
                (traded, per), (listed, each) = volume.as_integer_ratio(), shares.as_integer_ratio()
                top, bottom = top * per * listed + bottom * traded * each, bottom * per * listed
        return top, bottom

    def _shares(self, listing: str, day: dt.date) -> Decimal | None:
        """The shares listed. Before a listing's first row, they are that row's, with the splits between undone."""
        if shares := shares_listed(self._facts, listing, day):
            return shares
        first = next(iter(self._facts.shares.of(listing)), None)
        if first is None or first.date > self._cut_off:
            return None
        shares = first.shares
        for action in action_calendar(self._facts).share_count_changes.get(listing, ()):
            if day < action.date <= first.date:
                shares /= shares_after(ONE, action)
        return shares

    def _divide(self, spin_off: Action, end: int) -> None:
        """Ruling 24: divide the parent's turnover by market capitalisation. Both companies get its velocity."""
        parent, new = spin_off.id, spin_off.other_id
        day = self._window.first_price(new, end)
        if day is None:
            return
        parent_shares = self._shares(parent, day) or ONE
        new_shares = shares_listed(self._facts, new, day) or times_ratio(parent_shares, spin_off)
        new_value = new_shares * (self._prices.converted_on(new, day) or ZERO)
        parent_value = parent_shares * (self._prices.converted_on(parent, day) or ZERO)
        moved = self._turnover(parent, end) * new_value / (new_value + parent_value)
        self._inherited_turnover[parent] -= moved
        self._inherited_turnover[new] += moved
        self._inherited_velocity[new] += Fraction(*self._velocity(parent, end))

    def _merge(self, acquirer: str, targets: list[str], end: int) -> None:
        self._inherited_turnover[acquirer] += sum((self._turnover(target, end) for target in targets), ZERO)
        self._inherited_velocity[acquirer] += max(Fraction(*self._velocity(target, end)) for target in targets)
