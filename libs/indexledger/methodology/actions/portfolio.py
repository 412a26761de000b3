"""A composition, live or pending, and what ex-date actions do to it."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Self

from msgspec import Struct
from msgspec.structs import replace

from indexledger.methodology.actions import ex_date
from indexledger.methodology.actions.ex_date import Effect
from indexledger.methodology.model import decisions, eligibility
from indexledger.methodology.model.definition import Definition
from indexledger.methodology.model.errors import Halt
from indexledger.methodology.model.events import Cause, Holding
from indexledger.methodology.model.numbers import ZERO
from indexledger.methodology.model.paragraphs import action_cause
from indexledger.methodology.model.prices import Prices
from indexledger.methodology.model.rows import Action, Decision


class Portfolio(Struct):
    holdings: dict[str, Holding]
    # Ruling 13: members that a spin-off has left without a right to stay.
    leaving: dict[str, Action]

    @classmethod
    def of(cls, holdings: Iterable[Holding]) -> Self:
        return cls({holding.id: holding for holding in holdings}, {})

    def in_order(self) -> tuple[Holding, ...]:
        return tuple(map(self.holdings.__getitem__, sorted(self.holdings)))

    def remove(self, listing: str) -> Holding:
        self.leaving.pop(listing, None)
        return self.holdings.pop(listing)


class Change(Struct):
    """What was done to a portfolio. `flow` is M after less M before. `prices`, in euros, has who enters or changes."""

    causes: list[Cause]
    prices: dict[str, Decimal]
    removed: list[str]
    flow: Decimal = ZERO


def apply_effect(
    portfolio: Portfolio, effect: Effect, definition: Definition, prices: Prices, treatment: Decision | None
) -> Change | None:
    """Apply an ex-date action on one of the portfolio's members."""
    action = effect.action
    if effect.fault:
        raise Halt(effect.fault)
    if action.type == "tender" and not ex_date.tender_counts(effect, definition.actions.tender_premium):
        return None
    if effect.after <= 0 and effect.after != effect.before:
        raise Halt(f"{action.type} {action.action_id} takes the price of {action.id} to zero or below")
    before = portfolio.holdings[action.id]
    shares, share_formula = _new_shares(before.shares, effect, definition, treatment)
    after = portfolio.holdings[action.id] = replace(before, shares=shares)

    rate = prices.rate_of(action.id)
    figures = {"P": effect.before, **effect.terms, "P'": effect.after, "Q": before.shares, "Q'": shares}
    figures |= {"F": before.free_float, "f": before.capping, "rate": rate}
    cause = action_cause(definition, action, f"{effect.formula}; {share_formula}", figures)
    change = Change([cause], {action.id: effect.after / rate}, [])
    if treatment:
        change.causes.append(decisions.as_cause(treatment))
    if ex_date.hands_out_shares(action):
        at_zero = not action.price and action.other_id not in portfolio.holdings
        _add_new_company(portfolio, action, definition, prices)
        change.prices[action.other_id] = ZERO if at_zero else prices.in_euros(action.other_id)
    elif action.type not in ("split", "bonus"):
        change.flow = (after.weighted_shares * effect.after - before.weighted_shares * effect.before) / rate
    return change


def _new_shares(
    shares: Decimal, effect: Effect, definition: Definition, treatment: Decision | None
) -> tuple[Decimal, str]:
    action = effect.action
    if action.type == "split":
        return ex_date.shares_after(shares, action), "Q' = Q x r"
    if action.type == "bonus" or (action.type == "rights" and _adds_new_shares(effect, definition, treatment)):
        return ex_date.shares_after(shares, action), "Q' = Q x (1 + r)"
    if action.type == "tender":
        return shares * (1 - effect.terms["t"]), "Q' = Q x (1 - t)"
    return shares, "Q' = Q"


def _adds_new_shares(effect: Effect, definition: Definition, treatment: Decision | None) -> bool:
    """CAC family 6.6: under 0.4 for one, and fungible. Elsewhere only the value of the rights counts."""
    if treatment:
        return treatment.value == "new_shares"
    fungible = effect.action.fungible is not False and not effect.action.amount
    return fungible and effect.terms["r"] < definition.actions.rights_new_shares_below


def _add_new_company(portfolio: Portfolio, action: Action, definition: Definition, prices: Prices) -> None:
    """CAC family 6.3: it enters with the parent's factors, and those that do not qualify are marked to leave."""
    parent, held = portfolio.holdings[action.id], portfolio.holdings.get(action.other_id)
    if held is None:
        new = replace(parent, id=action.other_id, shares=ex_date.times_ratio(parent.shares, action))
        portfolio.holdings[new.id] = new
        if not eligibility.other_qualifies(prices.facts, definition, action, prices.today):
            portfolio.leaving[new.id] = action
    elif held.free_float:
        more = ex_date.times_ratio(parent.weighted_shares, action) / (held.free_float * held.capping)
        portfolio.holdings[held.id] = replace(held, shares=held.shares + more)
    elif parent.free_float:
        raise Halt(f"{action.action_id} hands out shares of {held.id}, which is held with a free float of zero")
    if action.type == "spin_off" and not eligibility.qualifies(prices.facts, definition, parent.id, prices.today):
        portfolio.leaving[parent.id] = action
