"""Every launched index, day by day. The results depend on the facts alone."""

import datetime as dt
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple, Protocol

from msgspec import Struct, field, msgpack

from indexledger.methodology.actions.market import ExDate, close_market, open_market
from indexledger.methodology.calculation.group import Group, Reviews
from indexledger.methodology.calculation.index import IndexState
from indexledger.methodology.calculation.plan import GroupPlan, closing_days, plan
from indexledger.methodology.model.basis import Basis
from indexledger.methodology.model.errors import BeyondSnapshot, Halt
from indexledger.methodology.model.events import Event, Hold
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.numbers import official
from indexledger.methodology.model.prices import Prices, PricesState


class InputChecks(Protocol):
    """The checks of a day's inputs. A day calls these in order, and those that take a group once for each group."""

    def open(self, ex_date: ExDate) -> None: ...

    def close(self) -> None: ...

    def before_close(self, group: Group) -> None: ...

    def after_close(self, group: Group) -> None: ...

    def holds(self) -> Mapping[str, Sequence[Hold]]:
        """By family, the inputs that keep the day from being published."""

    def state(self) -> dict[str, bytes]:
        """What the checks carry from one day to the next."""


class Halted(Struct, frozen=True):
    """A family has stopped on a day: because of `holds`, or with none because the day cannot be calculated."""

    day: dt.date
    reason: str
    holds: tuple[Hold, ...] = ()


class MarketState(Struct):
    prices: PricesState = field(default_factory=PricesState)
    checks: dict[str, bytes] = field(default_factory=dict)


class Market(NamedTuple):
    """Every listing's price, and the checks of it, for the indices of one currency and calendar."""

    prices: Prices
    checks: InputChecks | None


class CalculationState(Struct):
    # The last day that has been closed.
    day: dt.date = dt.date.min
    # By the name of their basis.
    markets: dict[str, MarketState] = field(default_factory=dict)
    indices: dict[str, IndexState] = field(default_factory=dict)
    halted: dict[str, Halted] = field(default_factory=dict)

    def copy(self) -> "CalculationState":
        return msgpack.decode(msgpack.encode(self), type=CalculationState)


class Calculation:
    """With `publish` off it follows compositions only. Given `families`, it runs those and the ones they read."""

    def __init__(
        self,
        facts: Facts,
        reviews: Reviews,
        *,
        publish: bool = True,
        checks: Callable[[Prices, Mapping[str, bytes]], InputChecks] | None = None,
        families: Collection[str] = (),
        state: CalculationState | None = None,
    ) -> None:
        self._state = state or CalculationState()
        self.facts, self._reviews, self.halted = facts, reviews, self._state.halted
        self.markets: dict[Basis, Market] = {}
        self.groups: dict[str, Group] = {}
        for each in groups_needed(plan(facts), families):
            if (basis := facts.catalogue.first(each.lead).basis) not in self.markets:
                saved = self._state.markets.get(str(basis)) or MarketState()
                prices = Prices(facts.on_basis(basis), saved.prices)
                self.markets[basis] = Market(prices, checks(prices, saved.checks) if checks else None)
            prices = self.markets[basis].prices
            self.groups[each.lead] = Group(each, self._state.indices, prices, self.groups, publish)
        # The day being calculated, and the markets that trade on it.
        self._today, self._trading = self._state.day, list[Market]()

    def state(self) -> CalculationState:
        """All that a later Calculation needs to carry on. It is shared, not copied."""
        for basis, (prices, checks) in self.markets.items():
            self._state.markets[str(basis)] = MarketState(prices.state(), checks.state() if checks else {})
        return self._state

    @property
    def last_day(self) -> dt.date:
        return self._state.day

    @property
    def next_day(self) -> dt.date:
        """The store's next day, whichever families are run. Those whose market is shut pass it by."""
        calendar = closing_days(self.facts)
        if self.last_day > dt.date.min:
            return calendar.after(self.last_day)
        starts = [group.first_day for group in self.groups.values()]
        return calendar.on_or_after(min([*starts, *self.facts.price_dates[:1]], default=dt.date(9999, 1, 1)))

    def awaiting_review(self) -> list[str]:
        """The leads of the groups that cannot close the next day without the review engine."""
        day = self.next_day
        return [group.plan.lead for group in self._running(day) if group.awaits_review(day)]

    @official
    def open_day(self) -> list[Group]:
        """The first half of the next day: the start-of-day adjustments. Returns the groups that are running."""
        return self._open()

    def _open(self) -> list[Group]:
        self._today = day = self.next_day
        running = self._running(day)
        for group in self.groups.values():
            group.events.clear()
        self._trading = self._markets_trading(day)
        ex_dates: dict[Basis, ExDate] = {}
        for prices, checks in self._trading:
            ex_dates[prices.facts.basis] = ex_date = open_market(prices, day)
            if checks:
                checks.open(ex_date)
        return self._each(running, lambda group: group.open(ex_dates[group.prices.facts.basis]))

    @official
    def close_day(self) -> dict[str, list[Event]]:
        """Calculate the next day. A family that halts has no events for it, or for any day after."""
        running = self._open()
        for prices, checks in self._trading:
            close_market(prices)
            if checks:
                checks.close()
        closed, self._state.day = self._each(running, self._close), self._today
        if holds := {family: own for _, checks in self._trading if checks for family, own in checks.holds().items()}:
            closed = self._hold(running, holds)
        events: dict[str, list[Event]] = {}
        for group in closed:
            events.setdefault(group.plan.family, []).extend(group.events)
        return events

    def _close(self, group: Group) -> None:
        checks = self.markets[group.prices.facts.basis].checks
        if checks:
            checks.before_close(group)
        group.close_levels()
        group.after_close(self._reviews)
        if checks:
            checks.after_close(group)

    def _hold(self, groups: list[Group], holds: Mapping[str, Sequence[Hold]]) -> list[Group]:
        """A hold replaces a fault of the same day, which the held input has probably caused."""
        for family, own in holds.items():
            self.halted[family] = Halted(self._today, _held_because(own), tuple(own))
        return self._without_halted(groups)

    def _markets_trading(self, day: dt.date) -> list[Market]:
        return [each for each in self.markets.values() if each.prices.facts.trading_days.is_trading_day(day)]

    def _running(self, day: dt.date) -> list[Group]:
        trading = [each.prices for each in self._markets_trading(day)]
        return [group for group in self._in_force(day) if group.prices in trading]

    def _in_force(self, day: dt.date) -> list[Group]:
        """The groups that have started, and have neither ended nor halted."""
        any_ends = self.facts.catalogue.any_ends
        if not (any_ends or self.halted):
            return [group for group in self.groups.values() if day >= group.first_day]
        running, read = [], set[str]()
        for lead, group in reversed(self.groups.items()):
            if lead in read or not (any_ends and group.is_over(day)):
                read.update(group.plan.reads)
                if group.plan.family not in self.halted and day >= group.first_day:
                    running.append(group)
        return running[::-1]

    def _each(self, groups: list[Group], step: Callable[[Group], None]) -> list[Group]:
        """A fault stops its family and those that read it, and no other."""
        for group in groups:
            if self.halted:
                self._stop_if_source_halted(group)
                if group.plan.family in self.halted:
                    continue
            try:
                step(group)
            except (BeyondSnapshot, MemoryError):
                raise
            except Halt as halt:
                self.halted[group.plan.family] = Halted(self._today, str(halt))
            except Exception as error:
                self.halted[group.plan.family] = Halted(self._today, f"a fault in the calculation: {error!r}")
        return self._without_halted(groups) if self.halted else groups

    def _without_halted(self, groups: list[Group]) -> list[Group]:
        # A later group of a family may have halted it after its readers ran.
        stopped = 0
        while stopped < len(self.halted):
            stopped = len(self.halted)
            for group in groups:
                self._stop_if_source_halted(group)
        return [group for group in groups if group.plan.family not in self.halted]

    def _stop_if_source_halted(self, group: Group) -> None:
        for lead in group.plan.reads:
            family = self.groups[lead].plan.family
            if family in self.halted:
                reason = f"it reads the {family} family, which has stopped: {self.halted[family].reason}"
                self.halted.setdefault(group.plan.family, Halted(self._today, reason, self.halted[family].holds))


def _held_because(holds: Sequence[Hold]) -> str:
    more = f" (and {len(holds) - 1} more)" if len(holds) > 1 else ""
    return f"it is held: {' '.join(filter(None, (holds[0].id and holds[0].id + ':', holds[0].message)))}{more}"


def groups_needed(groups: list[GroupPlan], families: Collection[str]) -> list[GroupPlan]:
    """Those of some families and of the families that they read; with none named, all."""
    if not families:
        return groups
    family_of = {each.lead: each.family for each in groups}
    wanted = set(families)
    while more := {family_of[lead] for each in groups if each.family in wanted for lead in each.reads} - wanted:
        wanted |= more
    return [each for each in groups if each.family in wanted]
