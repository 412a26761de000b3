"""The price rules and share rules of ex-date actions. The table in action_types.py gives each type its rules.

A price rule gives the same result for every index. A share rule may depend on the index's policy and on a decision.
"""

from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

from msgspec import Struct

from indexledger.methodology.model import currencies
from indexledger.methodology.model.definition import ActionPolicy
from indexledger.methodology.model.errors import Halt
from indexledger.methodology.model.numbers import ONE, ZERO
from indexledger.methodology.model.prices import Prices
from indexledger.methodology.model.rows import Action

NEW_SHARES, RIGHTS_ONLY = "new_shares", "rights_only"


class Effect(Struct, frozen=True):
    """What an action does to the previous close, in the quote currency. `fault` says why it cannot be applied."""

    action: Action
    before: Decimal = ZERO
    after: Decimal = ZERO
    formula: str = ""
    terms: dict[str, Decimal] = {}
    fault: str = ""


class CumDay(NamedTuple):
    """The market on the last trading day before an ex-date, as a price rule reads it."""

    prices: Prices
    # A listing's close on the trading day before this one, adjusted for any split or bonus issue since.
    penultimate_close: Callable[[str, Prices], Decimal | None]


# From the action and the previous close, the effect; None if the action calls for no adjustment.
PriceRule = Callable[[Action, Decimal, CumDay], Effect | None]
# From Q, the effect, the index's policy and the treatment decided (empty if none), the new Q and its formula.
ShareRule = Callable[[Decimal, Effect, ActionPolicy, str], tuple[Decimal, str]]


def term(action: Action, name: str) -> Decimal:
    value: Decimal | None = getattr(action, name)
    if value is None:
        raise Halt(f"action {action.action_id} has no {name}")
    return value


def times_ratio(value: Decimal, action: Action) -> Decimal:
    """value x new / old, multiplied first so that whole results stay whole."""
    return value * term(action, "new") / term(action, "old")


def after_exchange(shares: Decimal, action: Action) -> Decimal:
    """The new shares replace the old ones."""
    # Adding zero writes 2E+2 as 200, which is the spelling that the ledger has.
    return times_ratio(shares, action) + ZERO


def after_issue(shares: Decimal, action: Action) -> Decimal:
    """The new shares are added to the old ones."""
    return times_ratio(shares, action) + shares


def _amount(action: Action, prices: Prices) -> Decimal:
    quote = prices.currency(action.id)
    return currencies.in_quote_currency(prices.facts, action, quote, prices.day).of(quote)


def price_less_cash(action: Action, price: Decimal, cum: CumDay) -> Effect:
    """CAC family 6.5.2 and 6.6: a special dividend, or the value of a right, comes off the close."""
    amount = _amount(action, cum.prices)
    return Effect(action, price, price - amount, "P' = P - amount", {"amount": amount})


def price_less_estimate(action: Action, price: Decimal, cum: CumDay) -> Effect:
    """Ruling 13: the parent falls by the new company's estimated price, if there is one."""
    estimate = action.price or ZERO
    converted = estimate and estimate * cum.prices.rate_of(action.id) / cum.prices.rate_of(action.other_id)
    terms = {"r": times_ratio(ONE, action), "estimate": converted}
    return Effect(action, price, price - times_ratio(converted, action), "P' = P - r x estimate", terms)


def price_less_right(action: Action, price: Decimal, cum: CumDay) -> Effect:
    """Ruling 11: a right that trades is adjusted for as a spin-off, and any other by its amount."""
    return (price_less_estimate if action.other_id else price_less_cash)(action, price, cum)


def price_ex_rights(action: Action, price: Decimal, cum: CumDay) -> Effect | None:
    """CAC family 6.6: only rights of positive value count."""
    subscription = term(action, "price") + (_amount(action, cum.prices) if action.amount else ZERO)
    if subscription >= price:
        return None
    new, old = term(action, "new"), term(action, "old")
    after = (price * old + subscription * new) / (old + new)
    return Effect(action, price, after, "P' = (P + r x S) / (1 + r)", {"r": new / old, "S": subscription})


def price_after_tender(action: Action, price: Decimal, cum: CumDay) -> Effect | None:
    """CAC family 6.9: the premium is measured on the penultimate close before the ex-date."""
    penultimate = cum.penultimate_close(action.id, cum.prices)
    if not penultimate:
        return None
    offer, fraction = term(action, "price"), term(action, "percent") / 100
    terms = {"T": offer, "t": fraction, "P2": penultimate, "premium": (offer - penultimate) * fraction}
    after = (price - fraction * offer) / (1 - fraction)
    return Effect(action, price, after, "premium = (T - P2) x t; P' = (P - t x T) / (1 - t)", terms)


def premium_is_over_threshold(effect: Effect, policy: ActionPolicy) -> bool:
    """CAC family 6.9: a tender with a smaller premium is not adjusted for."""
    return effect.terms["premium"] > policy.tender_premium * effect.terms["P2"]


def price_after_split(action: Action, price: Decimal, cum: CumDay) -> Effect:
    """CAC family 6.7."""
    old = term(action, "old")
    after = price * old / after_exchange(old, action)
    return Effect(action, price, after, "P' = P / r", {"r": times_ratio(ONE, action)})


def price_after_bonus(action: Action, price: Decimal, cum: CumDay) -> Effect:
    """CAC family 6.7."""
    old = term(action, "old")
    after = price * old / after_issue(old, action)
    return Effect(action, price, after, "P' = P / (1 + r)", {"r": times_ratio(ONE, action)})


def shares_unchanged(shares: Decimal, effect: Effect, policy: ActionPolicy, treatment: str) -> tuple[Decimal, str]:
    return shares, "Q' = Q"


def shares_after_split(shares: Decimal, effect: Effect, policy: ActionPolicy, treatment: str) -> tuple[Decimal, str]:
    return after_exchange(shares, effect.action), "Q' = Q x r"


def shares_after_bonus(shares: Decimal, effect: Effect, policy: ActionPolicy, treatment: str) -> tuple[Decimal, str]:
    return after_issue(shares, effect.action), "Q' = Q x (1 + r)"


def shares_after_rights(shares: Decimal, effect: Effect, policy: ActionPolicy, treatment: str) -> tuple[Decimal, str]:
    """CAC family 6.6: Q grows only if the new shares are fungible and under 0.4 for one, or if a decision says so."""
    if treatment:
        grows = treatment == NEW_SHARES
    else:
        fungible = effect.action.fungible is not False and not effect.action.amount
        grows = fungible and effect.terms["r"] < policy.rights_new_shares_below
    return (shares_after_bonus if grows else shares_unchanged)(shares, effect, policy, treatment)


def shares_after_tender(shares: Decimal, effect: Effect, policy: ActionPolicy, treatment: str) -> tuple[Decimal, str]:
    return shares * (1 - effect.terms["t"]), "Q' = Q x (1 - t)"
