"""The steps of a day for a group of indices that are reviewed as one, in the order of ruling 3."""

import datetime as dt
from collections.abc import Mapping
from typing import Protocol

from indexledger.methodology.actions import removals
from indexledger.methodology.actions.action_calendar import action_calendar
from indexledger.methodology.actions.action_types import Timing, action_type
from indexledger.methodology.actions.ex_date import Effect
from indexledger.methodology.actions.market import ExDate
from indexledger.methodology.actions.portfolio import (
    Change,
    Portfolio,
    apply_effect,
    is_taken_as_dividend,
    require_adjusted_close,
)
from indexledger.methodology.calculation.index import Index, IndexState
from indexledger.methodology.calculation.plan import GroupPlan
from indexledger.methodology.calculation.review_calendar import review_calendar
from indexledger.methodology.calculation.supplied import supplied_portfolio
from indexledger.methodology.model import decisions, schedule
from indexledger.methodology.model.definition import Definition
from indexledger.methodology.model.events import AFTER_CLOSE, BEFORE_OPEN, Candidate, Event, ReviewDates, ReviewReport
from indexledger.methodology.model.outcome import Outcome, TurnoverSpike
from indexledger.methodology.model.paragraphs import paragraph
from indexledger.methodology.model.prices import Prices
from indexledger.methodology.model.rows import Action, Decision
from indexledger.methodology.model.versioning import versioned

SELECT, REVISE, WEIGH = "select", "revise", "weigh"


class Reviews(Protocol):
    """Where the outcome of a review step comes from: the review engine calculates it, and the calculator reads it."""

    def outcome(self, group: "Group", step: str, dates: ReviewDates) -> Outcome: ...


class Group:
    def __init__(
        self,
        plan: GroupPlan,
        states: dict[str, IndexState],
        prices: Prices,
        groups: Mapping[str, "Group"],
        publish: bool,
    ) -> None:
        self.plan, self.prices, self._groups = plan, prices, groups
        self.events: list[Event] = []
        self.indices = {
            code: Index(code, states.setdefault(code, IndexState()), prices, self.events) for code in plan.indices
        }
        self.lead = self.indices[plan.lead]
        self._published = plan.published if publish else {}
        self._last_start = max(self._published.values(), default=dt.date.min)
        # A composition supplied for a day before the start is carried through the actions up to the start.
        supplied = prices.facts.supplied_compositions
        self._first_days = {
            code: max((day for index, day in supplied if index == code and day <= plan.start), default=plan.start)
            for code in plan.indices
        }
        self.first_day = min(self._first_days.values())
        # The targets that their acquirers may not replace at today's close, in the live and in the pending
        # compositions. A group that follows this one reads them (ruling 18).
        self.disqualified_bids: tuple[set[str], set[str]] = (set(), set())
        # What today's selection found, for the checks to warn of.
        self.turnover_spikes: tuple[TurnoverSpike, ...] = ()

    @property
    def definition(self) -> Definition:
        return self.lead.definition

    def index(self, code: str) -> Index:
        """An index of this group, or of one that it reads."""
        return self._group_of(code).indices[code]

    def _group_of(self, code: str) -> "Group":
        return self._groups[self.prices.facts.catalogue.lead(code)]

    def decided(self, day: dt.date, *words: str) -> list[Decision]:
        """A day's decisions for any index of the group."""
        today = self.prices.facts.decisions_by_day.get(day)
        return [each for each in today if each.decision in words and self.concerns(each)] if today else []

    def concerns(self, decision: Decision) -> bool:
        return decision.index in self.indices or decision.index == decisions.EVERY_INDEX

    def awaits_review(self, day: dt.date) -> bool:
        """Whether closing the day needs the outcome of a review step. This is known before the day begins."""
        if not self.plan.reviews or day < self.plan.start:
            return False
        if pending := self.lead.state.pending:
            return day == pending.dates.weighting or bool(self._revisions(day, pending.dates))
        return day == self.plan.start or self._cut_off(day) is not None

    def _cut_off(self, day: dt.date) -> ReviewDates | None:
        return review_calendar(self.prices.facts).with_cut_off(self.plan.lead, day)

    def _revisions(self, day: dt.date, dates: ReviewDates) -> list[Decision]:
        return self.decided(day, *decisions.AT_REVIEW) if dates.cut_off < day <= dates.weighting else []

    def open(self, ex_date: ExDate) -> None:
        """Make the start-of-day adjustments of the live and the pending compositions."""
        prices, catalogue = self.prices, self.prices.facts.catalogue
        for index in self.indices.values():
            index.definition = definition = catalogue.on(index.code, prices.today)
            live, pending, levels = index.state.live, index.state.pending, index.state.levels
            if levels and live:
                index.record_definition()
                levels.take_dividends(ex_date, live, definition, prices)
            for effect in ex_date.effects:
                if live and effect.action.id in live.holdings:
                    self._adjust_live(index, live, effect)
                if pending and effect.action.id in pending.portfolio.holdings:
                    treatment = self._treatment(effect.action)
                    index.changed_pending(apply_effect(pending.portfolio, effect, definition, prices, treatment))

    def _adjust_live(self, index: Index, live: Portfolio, effect: Effect) -> None:
        treatment = self._treatment(effect.action)
        if index.state.levels:
            require_adjusted_close(effect.action, index.definition)
        index.changed_live(BEFORE_OPEN, apply_effect(live, effect, index.definition, self.prices, treatment))
        if index.state.levels and is_taken_as_dividend(treatment):
            index.state.levels.take_as_dividend(effect, live, index.definition, self.prices)

    def _treatment(self, action: Action) -> Decision | None:
        day = self.prices.facts.trading_days.on_or_before(action.date)
        kind = action_type(action.type)
        for decision in self._own_and_followed(day, decisions.TREAT_AS, kind.timing is Timing.AFTER_CLOSE):
            if decision.id == action.id and decision.value in kind.treatments:
                return decision
        return None

    def _own_and_followed(self, day: dt.date, word: str, follow: bool = True) -> list[Decision]:
        """The group's decisions, then those of the index whose removals and mergers it follows (Exporters 6.2)."""
        followed = self.definition.actions.follows if follow else None
        return self.decided(day, word) + (self._group_of(followed).decided(day, word) if followed else [])

    def close_levels(self) -> None:
        decided = self.decided(self.prices.day, decisions.SET_PRICE, decisions.CLOSE_AT_LEVEL)
        for index in self.indices.values():
            if index.state.levels and index.state.live:
                index.record(index.state.levels.close(index.state.live, index.definition, self.prices, decided))

    def after_close(self, reviews: Reviews) -> None:
        day = self.prices.day
        self.turnover_spikes = ()
        for index in self.indices.values():
            index.revised_out.clear()
        self._settle()
        pending = self.lead.state.pending
        if pending:
            self._advance_review(reviews, pending.dates)
        self._take_supplied()
        if self.plan.reviews and day == self.plan.start:
            self._select_first(reviews)
        elif self.plan.reviews and day > self.plan.start and not pending and (dates := self._cut_off(day)):
            self._begin_review(reviews, dates)
            self._advance_review(reviews, dates)
        if day <= self._last_start or self.prices.facts.catalogue.any_ends:
            self._start_and_end_levels()

    def _settle(self) -> None:
        day, indices = self.prices.day, self.indices.values()
        leaving: dict[str, removals.Exit] = {}
        if day in action_calendar(self.prices.facts).exit_days:
            removed = self._own_and_followed(day, decisions.REMOVE)
            leaving = removals.exits(self.definition, self.prices, self._holds, removed, self._treatment)
        self.disqualified_bids = self._disqualified_bids(leaving) if leaving else (set(), set())
        live_bids, pending_bids = self.disqualified_bids
        for index in indices:
            live, pending = index.state.live, index.state.pending
            if live and (leaving or live.leaving):
                change = removals.settle(live, leaving, live_bids, index.definition, self.prices)
                index.changed_live(AFTER_CLOSE, change)
            if pending and (leaving or pending.portfolio.leaving):
                change = removals.settle(pending.portfolio, leaving, pending_bids, index.definition, self.prices)
                index.changed_pending(change)

    def _holds(self, listing: str) -> bool:
        return any(index.holds(listing) for index in self.indices.values())

    def _disqualified_bids(self, leaving: Mapping[str, removals.Exit]) -> tuple[set[str], set[str]]:
        tiers = [self.indices[code] for code in self.plan.tiers]
        live = removals.disqualified_bids(leaving, [each for tier in tiers if (each := tier.state.live)])
        pending = removals.disqualified_bids(leaving, [each for tier in tiers if (each := tier.expected())])
        if followed := self.definition.actions.follows:
            others = self._group_of(followed).disqualified_bids
            return live | others[0], pending | others[1]
        return live, pending

    def _take_supplied(self) -> None:
        day, supplied = self.prices.day, self.prices.facts.supplied_compositions
        for code, index in self.indices.items() if supplied else ():
            if (composition := supplied.get((code, day))) and day >= self._first_days[code]:
                portfolio = supplied_portfolio(composition, index.definition, self.prices)
                index.replace_live(portfolio, "given", composition.date)

    def _select_first(self, reviews: Reviews) -> None:
        """Ruling 5: an index with no supplied composition is selected by an annual review on the start day."""
        lacking = [index for index in self.indices.values() if index.state.live is None]
        if lacking:
            dates = schedule.all_on(self.prices.day)
            self._begin_review(reviews, dates)
            self._apply(reviews.outcome(self, WEIGH, dates))
            for index in self.indices.values():
                if index not in lacking:
                    index.state.pending = None
                index.take_effect()

    def _begin_review(self, reviews: Reviews, dates: ReviewDates) -> None:
        outcome = reviews.outcome(self, SELECT, dates)
        self._report(outcome.report)
        self.turnover_spikes = outcome.spikes
        for proposal in outcome.proposals:
            self.indices[proposal.index].begin_review(proposal.holdings, proposal.added, dates)

    def _advance_review(self, reviews: Reviews, dates: ReviewDates) -> None:
        day, indices = self.prices.day, self.indices.values()
        if revisions := self._revisions(day, dates):
            self._revise(reviews.outcome(self, REVISE, dates), revisions)
        self.follow_revisions(dates)
        for index in indices:
            if day == dates.announcement:
                index.announce("selection_announced")
            elif day != dates.weighting:
                index.announce_revision()
        if day == dates.weighting:
            self._apply(reviews.outcome(self, WEIGH, dates))
            for index in indices:
                index.announce("weighting_announced")
        if day == dates.effective:
            for index in indices:
                index.take_effect()

    def _revise(self, outcome: Outcome, revisions: list[Decision]) -> None:
        before = {code: _pending_members(index) for code, index in self.indices.items()}
        self._apply(outcome)
        for code, index in self.indices.items():
            rule = paragraph(index.definition, "revision")
            index.changed_pending(Change([decisions.as_cause(each, rule) for each in revisions], {}, []))
            left = before[code] - _pending_members(index)
            moves = (each for each in revisions if each.decision != decisions.KEEP_SHARES)
            index.revised_out = {each.id: each for each in moves if each.id in left}

    @versioned
    def follow_revisions(self, dates: ReviewDates) -> None:
        """Ruling 38: a company that is revised out of the `keep_within` index leaves this group at the same close.

        It stays if a decision of the same day includes it here.
        """
        within = self.definition.review.keep_within
        if not (within and (revised_out := self.index(within).revised_out)):
            return
        included = {each.id for each in self.decided(self.prices.day, decisions.INCLUDE)}
        verdicts: dict[str, Candidate] = {}
        for listing in sorted(revised_out.keys() - included):
            decision = revised_out[listing]
            for index in self.indices.values():
                if (pending := index.state.pending) and listing in pending.portfolio.holdings:
                    pending.portfolio.remove(listing)
                    pending.causes.append(decisions.as_cause(decision, paragraph(index.definition, "keep_within")))
                    index.revised_out[listing] = decision
                    reason = f"a revision took it out of the pending {within}: {decisions.signed(decision)}"
                    verdicts[listing] = Candidate(listing, "", reason)
        if verdicts:
            self._report(ReviewReport(dates, self.plan.indices, tuple(verdicts.values())))

    def _apply(self, outcome: Outcome) -> None:
        self._report(outcome.report)
        for proposal in outcome.proposals:
            pending = self.indices[proposal.index].state.pending
            assert pending is not None
            new = Portfolio.of(proposal.holdings)
            new.leaving = {key: each for key, each in pending.portfolio.leaving.items() if key in new.holdings}
            pending.portfolio, pending.added = new, proposal.added
            pending.causes += proposal.causes

    def _report(self, report: ReviewReport | None) -> None:
        if report and any(start <= self.prices.day for start in self._published.values()):
            owner = self.plan.lead if len(self.plan.tiers) == 1 and not self.plan.unions else ""
            self.events.append(Event(self.prices.day, owner, report))

    def _start_and_end_levels(self) -> None:
        day, calendar = self.prices.day, self.prices.facts.trading_days
        for code, start in self._published.items():
            index = self.indices[code]
            if day == start:
                index.start_levels()
                assert index.state.levels is not None and index.state.live is not None
                index.record(index.state.levels.close(index.state.live, index.definition, self.prices, []))
            if index.state.levels and index.definition.ends and calendar.after(day) > index.definition.ends:
                index.end_levels()

    def is_over(self, day: dt.date) -> bool:
        """Whether every published index of the group has ended before `day`."""
        catalogue, before = self.prices.facts.catalogue, self.prices.day
        return all(
            (ends := catalogue.on(code, before).ends) is not None and max(ends, start) < day
            for code, start in self.plan.published.items()
        )


def _pending_members(index: Index) -> set[str]:
    return set(index.state.pending.portfolio.holdings) if index.state.pending else set()
