"""A composition, live or pending, and what ex-date actions do to it."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Self

from msgspec import Struct
from msgspec.structs import replace

from indexledger.methodology.actions import ex_date
from indexledger.methodology.actions.action_types import (
    AS_DIVIDEND,
    action_cause,
    action_type,
    distributes_shares,
    other_qualifies,
)
from indexledger.methodology.actions.ex_date import Effect
from indexledger.methodology.model import decisions, eligibility
from indexledger.methodology.model.definition import Definition
from indexledger.methodology.model.errors import BrokenInvariant, Halt
from indexledger.methodology.model.events import Cause, Holding
from indexledger.methodology.model.numbers import ZERO, agree, plain
from indexledger.methodology.model.prices import Prices
from indexledger.methodology.model.rows import Action, Decision

ONE_SHARE = "a price-weighted index holds one share of each member (ruling 41)"


class Portfolio(Struct):
    holdings: dict[str, Holding]
    # Ruling 13: the members that do not qualify after a spin-off and are yet to be removed, each with that action.
    leaving: dict[str, Action]

    @classmethod
    def of(cls, holdings: Iterable[Holding]) -> Self:
        portfolio = cls({}, {})
        portfolio.put(*holdings)
        return portfolio

    def put(self, *holdings: Holding) -> None:
        """Add or replace holdings. No composition has a negative one."""
        for holding in holdings:
            if holding.shares < ZERO or holding.free_float < ZERO or holding.capping < ZERO:
                factors = f"Q = {holding.shares}, F = {holding.free_float}, f = {holding.capping}"
                raise BrokenInvariant(f"the holding of {holding.id} is negative ({factors})")
            self.holdings[holding.id] = holding

    def in_order(self) -> tuple[Holding, ...]:
        return tuple(map(self.holdings.__getitem__, sorted(self.holdings)))

    def remove(self, listing: str) -> Holding:
        self.leaving.pop(listing, None)
        return self.holdings.pop(listing)


class Change(Struct):
    """What one adjustment did to a portfolio. Amounts are in the index's currency."""

    causes: list[Cause]
    # The price of each member that entered or changed.
    prices: dict[str, Decimal]
    removed: list[str]
    # M after less M before.
    flow: Decimal = ZERO
    # Rulings 15 and 16: each holding that was removed, and the price at which M before counts it.
    exit_prices: list[tuple[Holding, Decimal]] = []


def apply_effect(
    portfolio: Portfolio, effect: Effect, definition: Definition, prices: Prices, treatment: Decision | None
) -> Change | None:
    """Apply an ex-date action on one of the portfolio's members."""
    action, kind = effect.action, action_type(effect.action.type)
    if effect.fault:
        raise Halt(effect.fault)
    if not kind.is_adjusted_for(effect, definition.actions):
        return None
    if effect.after <= 0 and effect.after != effect.before:
        raise Halt(f"{action.type} {action.action_id} takes the price of {action.id} to zero or below")
    if treatment and is_taken_as_dividend(treatment):
        formula = "taken as a scrip dividend, which changes neither Q nor d; dividend = P x r / (1 + r)"
        cause = action_cause(definition, action, formula, {"P": effect.before, **effect.terms})
        return Change([cause, decisions.as_cause(treatment)], {}, [])
    before = portfolio.holdings[action.id]
    treated_as = treatment.value if treatment else ""
    one_share = definition.weighting.holds_one_share
    if one_share:
        shares, share_formula = before.shares, f"{ONE_SHARE}; Q' = Q"
    else:
        shares, share_formula = kind.share_rule(before.shares, effect, definition.actions, treated_as)
    after = replace(before, shares=shares)
    portfolio.put(after)

    rate = prices.rate_of(action.id)
    figures = {"P": effect.before, **effect.terms, "P'": effect.after, "Q": before.shares, "Q'": shares}
    figures |= {"F": before.free_float, "f": before.capping, "rate": rate}
    cause = action_cause(definition, action, f"{effect.formula}; {share_formula}", figures)
    change = Change([cause], {action.id: effect.after / rate}, [])
    if treatment:
        change.causes.append(decisions.as_cause(treatment))
    value_before, value_after = before.weighted_shares * effect.before, after.weighted_shares * effect.after
    if distributes_shares(action) and not one_share:
        held, estimate = portfolio.holdings.get(action.other_id), effect.terms["estimate"]
        _add_new_company(portfolio, action, definition, prices)
        change.prices[action.other_id] = prices.converted(action.other_id) if action.price or held else ZERO
        value_before += held.weighted_shares * estimate if held else ZERO
        value_after += portfolio.holdings[action.other_id].weighted_shares * estimate
        _require_same_value(action, value_before, value_after)
    elif kind.changes_share_count and not one_share:
        _require_same_value(action, value_before, value_after)
    else:
        change.flow = (value_after - value_before) / rate
    if kind.is_demerger and not eligibility.qualifies(prices.facts, definition, action.id, prices.today):
        portfolio.leaving[action.id] = action
    return change


def require_adjusted_close(action: Action, definition: Definition) -> None:
    """Ruling 41: no new company enters, so without an estimate its value would drop out of the level."""
    if definition.weighting.holds_one_share and distributes_shares(action) and action.price is None:
        what = f"{action.type} {action.action_id} of {action.id} hands out {action.other_id}"
        remedy = "give it an estimated `price` in actions.csv, so that the divisor can be adjusted"
        raise Halt(f"{what}, which does not enter the price-weighted {definition.code}: {remedy}")


def is_taken_as_dividend(treatment: Decision | None) -> bool:
    """CAC family 6.7 and 6.5.1: a bonus issue in place of an ordinary dividend calls for no adjustment."""
    return treatment is not None and treatment.value == AS_DIVIDEND


def _require_same_value(action: Action, before: Decimal, after: Decimal) -> None:
    """Ruling 6: an action that leaves the divisor as it is must not change the value held, or the level would move."""
    if not agree(after, before):
        what = f"{action.type} {action.action_id} of {action.id} changes the value held"
        raise BrokenInvariant(f"{what} from {plain(before)} to {plain(after)}, though it leaves the divisor as it is")


def _add_new_company(portfolio: Portfolio, action: Action, definition: Definition, prices: Prices) -> None:
    """CAC family 6.3: the new company enters with the parent's factors, or adds to its holding if it is a member.

    A new company that does not qualify is marked to leave.
    """
    parent, held = portfolio.holdings[action.id], portfolio.holdings.get(action.other_id)
    if held is None:
        new = replace(parent, id=action.other_id, shares=ex_date.times_ratio(parent.shares, action))
        portfolio.put(new)
        if not other_qualifies(prices.facts, definition, action, prices.today):
            portfolio.leaving[new.id] = action
    elif held.free_float:
        more = ex_date.times_ratio(parent.weighted_shares, action) / (held.free_float * held.capping)
        portfolio.put(replace(held, shares=held.shares + more))
    elif parent.free_float:
        raise Halt(f"{action.action_id} hands out shares of {held.id}, which is held with a free float of zero")
