"""Runs the checks of each day, and turns their findings into each index's warnings and each family's holds."""

import datetime as dt
from collections.abc import Callable, Iterable, Mapping, Sequence
from collections.abc import Set as AbstractSet

from msgspec.structs import replace

from indexledger.methodology.actions.action_calendar import action_calendar
from indexledger.methodology.actions.market import ExDate
from indexledger.methodology.calculation.engine import InputChecks
from indexledger.methodology.calculation.group import Group
from indexledger.methodology.calculation.index import Index
from indexledger.methodology.checks import discretion, reviews
from indexledger.methodology.checks.day_prices import DayPrices
from indexledger.methodology.checks.findings import Finding
from indexledger.methodology.checks.moves import MoveChecks
from indexledger.methodology.checks.rates import rate_findings
from indexledger.methodology.checks.series import series_findings
from indexledger.methodology.checks.stale_closes import StaleCloseChecks
from indexledger.methodology.model.definition import Checks
from indexledger.methodology.model.events import (
    AFTER_CLOSE,
    Adjustment,
    Close,
    DataWarning,
    Hold,
    HoldEffect,
    Holding,
    ReviewStep,
)
from indexledger.methodology.model.prices import Prices
from indexledger.methodology.model.rows import Acceptance
from indexledger.methodology.model.versioning import versioned

_LONGEST_NAME = 200

# Asked about a finding that would hold a day for an index. An acceptance that it returns releases the hold.
Acceptor = Callable[[dt.date, Finding, HoldEffect], Acceptance | None]


@versioned
def input_checks(prices: Prices, state: Mapping[str, bytes]) -> InputChecks:
    return DayChecks(prices, state)


class DayChecks:
    def __init__(self, prices: Prices, state: Mapping[str, bytes], acceptor: Acceptor | None = None) -> None:
        self._prices, self._acceptor = prices, acceptor
        self._day = DayPrices(prices, state)
        # The indices whose last whole composition came from constituents.csv.
        self._supplied = set(state.get("supplied", b"").decode().split())
        self._ex_date = ExDate([], [])
        # Today's findings by index, each as the acceptance that it would need.
        self.found: dict[str, set[Acceptance]] = {}
        # By family, today's holds with their effects. A family's ledger has the effects on its own indices alone.
        self._held: dict[str, dict[Hold, list[HoldEffect]]] = {}
        # What is found in the whole market, for each set of thresholds that an index has.
        self._in_market: dict[str, list[Finding]] = {}

    def state(self) -> dict[str, bytes]:
        return self._day.state() | {"supplied": " ".join(sorted(self._supplied)).encode()}

    def open(self, ex_date: ExDate) -> None:
        self._ex_date = ex_date
        self._day.open(is_adjusted=bool(ex_date.effects))

    def close(self) -> None:
        self._day.close()
        self._stale = StaleCloseChecks(self._prices, self._day)
        self._has_decisions = self._prices.day in self._prices.facts.decisions_by_day
        self._has_reminders = self._prices.day in action_calendar(self._prices.facts).reconsider
        self.found, self._held, self._in_market = {}, {}, {}

    def before_close(self, group: Group) -> None:
        """Check the inputs of each published index's close."""
        reminders = list(discretion.reminders(group)) if self._has_reminders else []
        for index in group.indices.values():
            if index.state.levels and index.state.live:
                members = index.state.live.holdings
                self._check_listings(index, members, members.keys(), reminders)
        for code, finding in discretion.idle_decisions(group) if self._has_decisions else ():
            if group.indices[code].state.levels:
                self._record(group.indices[code], {}, [finding])

    def after_close(self, group: Group) -> None:
        """Check the listings that the day has weighed or taken in, the steps of a review, and the series' rates."""
        for event in list(group.events):
            body = event.body
            if isinstance(body, Adjustment) and body.timing == AFTER_CLOSE:
                self._check_adjustment(group, group.indices[event.index], body)
            elif isinstance(body, ReviewStep):
                self._check_review(group.indices[event.index], body)
            elif isinstance(body, Close) and (body.conversions or body.ended or body.interest_rate is not None):
                self._check_series(group.indices[event.index], body)
        for spike in group.turnover_spikes:
            published = [index for index in group.indices.values() if index.state.levels]
            # A company that is in none of them still takes a rank from their members.
            for index in [each for each in published if each.holds(spike.id)] or published[:1]:
                self._record(index, {}, [reviews.turnover_spike(spike)])

    def holds(self) -> dict[str, list[Hold]]:
        return {
            family: [replace(hold, effects=tuple(effects)) for hold, effects in holds.items()]
            for family, holds in self._held.items()
        }

    def _check_adjustment(self, group: Group, index: Index, adjustment: Adjustment) -> None:
        assert index.state.live is not None
        holdings, is_start = index.state.live.holdings, adjustment.old_divisor is None
        self._check_listings(index, holdings, {each.id for each in adjustment.holdings})
        if not adjustment.whole:
            return
        supplied = [day for code, day in self._prices.facts.supplied_compositions if code == index.code]
        if adjustment.reason == "given" or (is_start and any(day <= self._prices.day for day in supplied)):
            self._supplied.add(index.code)
            latest = max(day for day in supplied if day <= self._prices.day)
            composition = self._prices.facts.supplied_compositions[index.code, latest]
            self._record(index, holdings, reviews.supplied_figures_ignored(composition, index.definition))
        elif is_start and self._prices.day == group.plan.start:
            self._record(index, holdings, reviews.stale_additions(holdings, index.definition, self._prices, self._day))
            self._record(index, holdings, reviews.weights_above_cap(holdings, index.definition, self._prices))
        elif index.code in self._supplied and self._prices.day not in supplied:
            self._supplied.remove(index.code)
            self._record(index, holdings, [reviews.supplied_weights_replaced(holdings)])

    def _check_series(self, index: Index, close: Close) -> None:
        assert index.state.live is not None
        holdings, facts, day = index.state.live.holdings, self._prices.facts, self._prices.day
        self._record(index, holdings, series_findings(close, index.definition, tuple(holdings), facts, day))

    def _check_review(self, index: Index, step: ReviewStep) -> None:
        composition = index.expected()
        holdings = composition.holdings if composition else {}
        self._record(index, holdings, reviews.exceeded_limits(step, index.definition))
        if step.step == "cut_off":
            found = reviews.stale_additions(step.added, index.definition, self._prices, self._day)
            self._record(index, holdings, found)
        elif step.step == "weighting_announced":
            self._check_listings(index, holdings, set(step.added))
            self._record(index, holdings, reviews.weights_above_cap(holdings, index.definition, self._prices))

    def _check_listings(
        self, index: Index, holdings: Mapping[str, Holding], listings: AbstractSet[str], more: Sequence[Finding] = ()
    ) -> None:
        rule, carried = index.definition.checks, self._day.carried
        found = [each for each in (*self._market_findings(rule), *more) if not listings.isdisjoint(each.listings)]
        if not listings.isdisjoint(carried):
            found += self._stale.missing(listings & carried, rule)
        if found:
            self._record(index, holdings, found)

    def _market_findings(self, rule: Checks) -> list[Finding]:
        if rule.as_text not in self._in_market:
            self._in_market[rule.as_text] = [
                *MoveChecks(self._prices, self._day, self._ex_date).findings(rule),
                *rate_findings(self._prices, self._day.previous_day, self._ex_date, rule),
                *self._stale.repeated(rule),
            ]
        return self._in_market[rule.as_text]

    def _record(self, index: Index, holdings: Mapping[str, Holding], findings: Iterable[Finding]) -> None:
        """A finding becomes a warning of the index, or a hold. An accepted hold is a warning that says so."""
        facts, day = self._prices.facts, self._prices.day
        known = self.found.setdefault(index.code, set())
        for finding in findings:
            if (key := finding.acceptance(day)) in known:
                continue
            known.add(key)
            accepted = facts.acceptances.like(key)
            if accepted is None and finding.holds(facts):
                effect = finding.effect_on(index.code, holdings, self._prices)
                accepted = self._acceptor(day, finding, effect) if self._acceptor else None
                if accepted is None:
                    holds = self._held.setdefault(index.definition.family, {})
                    holds.setdefault(finding.as_hold(()), []).append(effect)
                    continue
            signed = (
                f" (accepted by {accepted.by[:_LONGEST_NAME]}: {accepted.reason})" if accepted and accepted.by else ""
            )
            index.record(DataWarning(finding.check, finding.id, finding.message + signed))
