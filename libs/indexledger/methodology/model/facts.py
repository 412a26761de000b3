"""All the facts that the journal has accepted so far, as tables."""

import copy
import datetime as dt
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cached_property
from operator import attrgetter
from typing import Any, Self, TypeVar

from indexledger.methodology.model import rows
from indexledger.methodology.model.basis import Basis
from indexledger.methodology.model.calendar import PARIS, Calendar
from indexledger.methodology.model.catalogue import Catalogue
from indexledger.methodology.model.closes import Closes
from indexledger.methodology.model.dated import Dated
from indexledger.methodology.model.digests import DigestSet
from indexledger.methodology.model.errors import BeyondSnapshot
from indexledger.methodology.model.rows import EURO, Instrument, Tables

V = TypeVar("V")

# The tables that each derived view is built from.
_VIEWS = {
    "trading_days": {"calendar"},
    "catalogue": {"indices"},
    "quotation": {"calendar", "instruments"},
    "decisions_by_day": {"calendar", "decisions"},
    "supplied_compositions": {"calendar", "constituents"},
}


class Quotation:
    """The markets and currencies in which listings are quoted, over their whole history."""

    def __init__(self, facts: "Facts") -> None:
        calendar, own = facts.trading_days, facts.basis.currency
        # The listings whose quote currency changes on each trading day.
        self.new_currency: dict[dt.date, set[str]] = defaultdict(set)
        # The listings that are ever quoted in another currency than the index's, and those ever on each market.
        self.foreign: set[str] = set()
        self.ever_on: dict[str, set[str]] = defaultdict(set)
        currencies: dict[str, str] = {}
        for row in facts.instruments:
            self.ever_on[row.market].add(row.id)
            if row.date and row.currency != currencies.get(row.id, EURO):
                self.new_currency[calendar.on_or_after(row.date)].add(row.id)
            if row.currency != own:
                self.foreign.add(row.id)
            currencies[row.id] = row.currency
        if own != EURO:
            # Until its first row, a listing is quoted in euros.
            self.foreign |= set(facts.listings) - {row.id for row in facts.instruments if row.date is None}


class Facts:
    """Trading days, rates and whatever is derived from them are those of `basis`. See `on_basis`."""

    def __init__(self) -> None:
        self.basis = Basis()
        # These facts on every basis that has been asked for, once there is a second. All of them share the dict.
        self._on_basis: dict[Basis, Facts] = {}
        self.calendar: Dated[rows.CalendarDay] = Dated()
        self.indices: Dated[rows.DefinitionText] = Dated()
        self.instruments: Dated[rows.Instrument] = Dated()
        self.fx: Dated[rows.Rate] = Dated()
        self.shares: Dated[rows.Shares] = Dated()
        self.holdings: Dated[rows.Register] = Dated()
        self.scores: Dated[rows.Scores] = Dated()
        self.revenues: Dated[rows.Revenue] = Dated()
        self.data: Dated[rows.Datum] = Dated()
        self.interest: Dated[rows.Interest] = Dated()
        self.members: Dated[rows.MemberList] = Dated()
        self.withholding: Dated[rows.Withholding] = Dated()
        self.actions: Dated[rows.Action] = Dated()
        self.constituents: Dated[rows.GivenComposition] = Dated()
        self.start: Dated[rows.StartLevel] = Dated()
        self.decisions: Dated[rows.Decision] = Dated()
        self.launches: Dated[rows.Launch] = Dated()
        self.checks: Dated[rows.CheckPolicy] = Dated()
        self.acceptances: Dated[rows.Acceptance] = Dated()
        self.listings: list[str] = []
        self.numbers: dict[str, int] = {}
        self.price_dates: list[dt.date] = []
        self._closes: dict[dt.date, Closes] = {}
        self._derived: dict[object, tuple[Any, Collection[str]]] = {}
        # Facts restored from a snapshot lack the closes before this day, and these actions (calculation/recent.py).
        self.horizon = dt.date.min
        self.actions_beyond_snapshot = DigestSet()

    def table(self, name: str) -> Dated[Any]:
        table: Dated[Any] = getattr(self, name)
        return table

    def on_basis(self, basis: Basis) -> "Facts":
        """The same tables, in another currency or on another calendar. A change to either facts shows in both."""
        if basis == self.basis:
            return self
        if basis not in self._on_basis:
            other = copy.copy(self)
            other.basis, other._derived = basis, {}
            other._forget(rows.Tables.__struct_fields__)
            self._on_basis |= {self.basis: self, basis: other}
        return self._on_basis[basis]

    def of_index(self, code: str) -> "Facts":
        return self.on_basis(self.catalogue.first(code).basis)

    def on_each_calendar(self) -> list["Facts"]:
        """For what concerns no index in particular. Every store has the shipped indices, and so Paris."""
        bases = {basis.calendar: basis for basis in self.catalogue.bases}
        return [self.on_basis(basis) for basis in bases.values()]

    @cached_property
    def trading_days(self) -> Calendar:
        return Calendar(self.calendar, (self.basis.calendar,))

    @cached_property
    def catalogue(self) -> Catalogue:
        return Catalogue(self.indices)

    @cached_property
    def quotation(self) -> Quotation:
        return Quotation(self)

    @cached_property
    def decisions_by_day(self) -> dict[dt.date, list[rows.Decision]]:
        by_day: dict[dt.date, list[rows.Decision]] = {}
        for decision in sorted(self.decisions, key=attrgetter("date", "subject")):
            by_day.setdefault(self.trading_days.on_or_before(decision.date), []).append(decision)
        return by_day

    @cached_property
    def supplied_compositions(self) -> dict[tuple[str, dt.date], rows.GivenComposition]:
        """The compositions of constituents.csv, by index and by the close after which they are in force."""
        return {(row.index, self.trading_days.on_or_before(row.date)): row for row in self.constituents}

    def derived(self, build: Callable[["Facts"], V], tables: Collection[str]) -> V:
        """A view that a higher layer builds from some tables. It is kept until one of those changes."""
        if build not in self._derived:
            self._derived[build] = build(self), tables
        view: V = self._derived[build][0]
        return view

    def instrument(self, listing: str, day: dt.date) -> Instrument:
        return self.instruments.on(listing, day) or Instrument(listing)

    def is_open(self, market: str, day: dt.date) -> bool | None:
        """None if the calendar has no earlier row for the market, and so does not know its holidays."""
        row = self.calendar.on(market, day)
        if row is None and market != PARIS:
            return None
        return row.trading if row and row.date == day else day.weekday() < 5

    def closes(self, date: dt.date) -> Closes | None:
        if date < self.horizon:
            raise BeyondSnapshot
        return self._closes.get(date)

    def known_closes(self) -> Iterable[Closes]:
        """Every day's closes, in no order. Those that a snapshot left out are missing."""
        return self._closes.values()

    def price_dates_in(self, after: dt.date, through: dt.date) -> Sequence[dt.date]:
        return self.price_dates[bisect_right(self.price_dates, after) : bisect_right(self.price_dates, through)]

    def add_listings(self, ids: Iterable[str]) -> None:
        for listing in ids:
            self.numbers[listing] = len(self.listings)
            self.listings.append(listing)
        for each in self._on_basis.values():
            each._forget({"instruments"})

    def put_closes(self, closes: Closes) -> None:
        """Replace a day's closes; with no listings, withdraw them."""
        place = bisect_left(self.price_dates, closes.date)
        present = self.price_dates[place : place + 1] == [closes.date]
        self.price_dates[place : place + present] = [closes.date] if closes.listings else []
        if closes.listings:
            self._closes[closes.date] = closes
        else:
            self._closes.pop(closes.date, None)

    def change(self, added: Tables, withdrawn: Tables = Tables()) -> None:  # noqa: B008 (frozen)
        for name, gone in withdrawn.items():
            for row in gone:
                self.table(name).remove(row)
        for name, new in added.items():
            self.table(name).put(new)
        changed = {name for tables in (added, withdrawn) for name, _ in tables.items()}
        for each in self._on_basis.values() or [self]:
            each._forget(changed)

    def _forget(self, tables: Iterable[str]) -> None:
        """Drop the views that are built from some tables."""
        changed = set(tables)
        for view, sources in _VIEWS.items():
            if not changed.isdisjoint(sources):
                self.__dict__.pop(view, None)
        self._derived = {build: kept for build, kept in self._derived.items() if changed.isdisjoint(kept[1])}

    def copy(self) -> Self:
        other = copy.copy(self)
        for name, value in vars(self).items():
            if isinstance(value, Dated | list | dict):
                setattr(other, name, value.copy())
        other._on_basis = {}
        return other
