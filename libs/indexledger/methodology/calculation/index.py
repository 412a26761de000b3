"""One index: its live and pending compositions and, if it is published, its levels and events."""

import datetime as dt
from collections.abc import Iterable

from msgspec import Struct
from msgspec.structs import replace

from indexledger.methodology.actions.portfolio import Change, Portfolio
from indexledger.methodology.calculation.levels import Levels
from indexledger.methodology.model.definition import Definition
from indexledger.methodology.model.errors import Halt
from indexledger.methodology.model.events import (
    Body,
    Cause,
    Defined,
    Ended,
    Event,
    Holding,
    ReviewDates,
    ReviewStep,
)
from indexledger.methodology.model.paragraphs import paragraph
from indexledger.methodology.model.prices import Prices
from indexledger.methodology.model.rows import Decision


class Pending(Struct):
    """Ruling 20: the outcome of a selection, until it takes effect."""

    portfolio: Portfolio
    dates: ReviewDates
    # The companies that the selection added. By default, a quarterly review caps only these.
    added: tuple[str, ...]
    # The holdings as last announced, and what has happened to them since.
    announced: dict[str, Holding] | None = None
    causes: list[Cause] = []


class IndexState(Struct):
    live: Portfolio | None = None
    pending: Pending | None = None
    levels: Levels | None = None
    # The definition as last recorded.
    defined: str = ""


class Index:
    def __init__(self, code: str, state: IndexState, prices: Prices, events: list[Event]) -> None:
        self.code, self.state, self._prices, self._events = code, state, prices, events
        self.definition: Definition = prices.facts.catalogue.first(code)
        # The companies that today's revisions took out of the pending composition, each with the decision behind it.
        self.revised_out: dict[str, Decision] = {}
        # How the first selection weighed the members, until the levels start and it can be recorded.
        self._first_review: ReviewStep | None = None

    def record(self, body: Body) -> None:
        self._events.append(Event(self._prices.today, self.code, body))

    def expected(self) -> Portfolio | None:
        """Ruling 20: the companies "expected to be included", which are the pending ones during a review."""
        return self.state.pending.portfolio if self.state.pending else self.state.live

    def holds(self, listing: str) -> bool:
        live, pending = self.state.live, self.state.pending
        return bool((live and listing in live.holdings) or (pending and listing in pending.portfolio.holdings))

    def record_definition(self) -> None:
        if (text := self.definition.ledger_text) != self.state.defined:
            self.record(Defined(text))
            self.state.defined = text

    def start_levels(self) -> None:
        self.record_definition()
        self.state.levels, adjustment = Levels.start(self.state.live or Portfolio.of(()), self.definition, self._prices)
        self.record(adjustment)
        if self._first_review and self._first_review.dates.effective == self._prices.day:
            self.record(self._first_review)

    def end_levels(self) -> None:
        self.state.levels = None
        self.record(Ended(f"its definition ends it on {self.definition.ends}"))

    def changed_live(self, timing: str, change: Change | None) -> None:
        if change and self.state.levels and self.state.live:
            self.record(self.state.levels.adjust(timing, change, self.state.live, self._prices))

    def changed_pending(self, change: Change | None) -> None:
        if change and self.state.pending:
            self.state.pending.causes += change.causes

    def replace_live(self, new: Portfolio, kind: str, reference: dt.date) -> None:
        old, self.state.live = self.state.live, new
        if old is None:
            return
        # Ruling 13: the value of a company carried at zero would be lost, or counted on other shares.
        for listing in self._prices.estimated():
            if old.holdings.get(listing) != new.holdings.get(listing):
                require_estimate(listing, self._prices)
        if self.state.levels:
            cause = Cause(kind, reference.isoformat(), "", paragraph(self.definition, kind), "d' = d x M' / M")
            adjustment = self.state.levels.rebalance(cause, old, new, self._prices)
            self.record(adjustment)

    def begin_review(self, holdings: Iterable[Holding], added: tuple[str, ...], dates: ReviewDates) -> None:
        portfolio = Portfolio.of(holdings)
        leaving = self.state.live.leaving if self.state.live else {}
        portfolio.leaving = {listing: action for listing, action in leaving.items() if listing in portfolio.holdings}
        self.state.pending = Pending(portfolio, dates, added)
        if self.state.levels:
            if not portfolio.holdings:
                raise Halt(f"the review of {dates.cut_off} selects no company for {self.code}")
            self.record(ReviewStep("cut_off", dates, *self._against_live(portfolio)))

    def announce(self, step: str) -> None:
        pending = self.state.pending
        if pending and self.state.levels:
            holdings = pending.portfolio.in_order()
            self._record_step(step, pending, *self._against_live(pending.portfolio), holdings)

    def announce_revision(self) -> None:
        pending = self.state.pending
        if not (pending and pending.causes and pending.announced is not None and self.state.levels):
            return
        before, now = pending.announced, pending.portfolio.holdings
        changed = tuple(now[listing] for listing in sorted(now) if before.get(listing) != now[listing])
        added, removed = tuple(sorted(now.keys() - before.keys())), tuple(sorted(before.keys() - now.keys()))
        if changed or removed:
            self._record_step("revised", pending, added, removed, changed)
        pending.causes = []

    def _record_step(
        self, step: str, pending: Pending, added: tuple[str, ...], removed: tuple[str, ...], shown: tuple[Holding, ...]
    ) -> None:
        weighted = step != "selection_announced" and self._prices.day >= pending.dates.weighting
        converted = self._prices.all_converted([holding.id for holding in shown]) if weighted else ()
        self.record(ReviewStep(step, pending.dates, added, removed, shown, converted, tuple(pending.causes)))
        pending.announced, pending.causes = dict(pending.portfolio.holdings), []

    def take_effect(self) -> None:
        pending, self.state.pending = self.state.pending, None
        if pending:
            step = ReviewStep("effective", pending.dates, *self._against_live(pending.portfolio))
            self.replace_live(pending.portfolio, "review", pending.dates.effective)
            if self.state.levels:
                self.record(step)
            elif pending.causes and pending.dates.cut_off == pending.dates.effective:
                self._first_review = replace(step, causes=tuple(pending.causes))

    def _against_live(self, portfolio: Portfolio) -> tuple[tuple[str, ...], tuple[str, ...]]:
        live = self.state.live.holdings.keys() if self.state.live else dict[str, Holding]().keys()
        return tuple(sorted(portfolio.holdings.keys() - live)), tuple(sorted(live - portfolio.holdings.keys()))


def require_estimate(listing: str, prices: Prices) -> None:
    if not prices.last(listing):
        remedy = "give its spin-off an estimated `price` in actions.csv, or set one with a set_price decision"
        raise Halt(f"{listing} is still carried at zero, so it can be neither weighed nor dropped: {remedy}")
