"""What each action does to the previous close. These are the same for every index."""

import datetime as dt
from collections.abc import Callable
from decimal import Decimal

from msgspec import Struct

from indexledger.methodology.actions.action_calendar import SHARE_COUNT_CHANGES, action_calendar
from indexledger.methodology.model import currencies
from indexledger.methodology.model.errors import Halt
from indexledger.methodology.model.numbers import ONE, ZERO
from indexledger.methodology.model.prices import Prices
from indexledger.methodology.model.rows import Action


class Effect(Struct, frozen=True):
    """Prices are in the quote currency. `fault` says why the adjustment cannot be made, if it cannot."""

    action: Action
    before: Decimal = ZERO
    after: Decimal = ZERO
    formula: str = ""
    terms: dict[str, Decimal] = {}
    fault: str = ""


def term(action: Action, name: str) -> Decimal:
    value: Decimal | None = getattr(action, name)
    if value is None:
        raise Halt(f"action {action.action_id} has no {name}")
    return value


def times_ratio(value: Decimal, action: Action) -> Decimal:
    """value x new / old, multiplied first so that whole results stay whole."""
    return value * term(action, "new") / term(action, "old")


def shares_after(shares: Decimal, action: Action) -> Decimal:
    """CAC family 6.7: a split turns old shares into new ones; any other issue adds new to old."""
    return times_ratio(shares, action) + (ZERO if action.type == "split" else shares)


def hands_out_shares(action: Action) -> bool:
    """Ruling 11: a right that trades is a spin-off."""
    return action.type == "spin_off" or (action.type == "other_rights" and bool(action.other_id))


def tender_counts(effect: Effect, threshold: Decimal) -> bool:
    """CAC family 6.9: the premium must be more than the threshold."""
    return effect.terms["premium"] > threshold * effect.terms["P2"]


def price_effect(action: Action, prices: Prices) -> Effect | None:
    rule = _spin_off if hands_out_shares(action) else _RULES[action.type]
    return rule(action, prices.last(action.id), prices)


def _amount(action: Action, prices: Prices) -> Decimal:
    quote = prices.currency(action.id)
    return currencies.in_quote_currency(prices.facts, action, term(action, "amount"), quote, prices.day)


def _cash(action: Action, price: Decimal, prices: Prices) -> Effect:
    """CAC family 6.5.2 and 6.6: a special dividend, or the value of a right, comes off the close."""
    amount = _amount(action, prices)
    return Effect(action, price, price - amount, "P' = P - amount", {"amount": amount})


def _spin_off(action: Action, price: Decimal, prices: Prices) -> Effect:
    """Ruling 13: the parent falls by the new company's estimated price, if there is one."""
    estimate = action.price or ZERO
    converted = estimate and estimate * prices.rate_of(action.id) / prices.rate_of(action.other_id)
    terms = {"r": times_ratio(ONE, action), "estimate": converted}
    return Effect(action, price, price - times_ratio(converted, action), "P' = P - r x estimate", terms)


def _rights(action: Action, price: Decimal, prices: Prices) -> Effect | None:
    """CAC family 6.6: only rights of positive value count."""
    subscription = term(action, "price") + (_amount(action, prices) if action.amount else ZERO)
    if subscription >= price:
        return None
    new, old = term(action, "new"), term(action, "old")
    after = (price * old + subscription * new) / (old + new)
    return Effect(action, price, after, "P' = (P + r x S) / (1 + r)", {"r": new / old, "S": subscription})


def _tender(action: Action, price: Decimal, prices: Prices) -> Effect | None:
    """CAC family 6.9: the premium is measured on the penultimate close before the ex-date."""
    penultimate = _penultimate_close(action.id, prices)
    if not penultimate:
        return None
    offer, fraction = term(action, "price"), term(action, "percent") / 100
    terms = {"T": offer, "t": fraction, "P2": penultimate, "premium": (offer - penultimate) * fraction}
    after = (price - fraction * offer) / (1 - fraction)
    return Effect(action, price, after, "premium = (T - P2) x t; P' = (P - t x T) / (1 - t)", terms)


def _penultimate_close(listing: str, prices: Prices) -> Decimal | None:
    cum_day: dt.date = prices.day
    close = prices.close_on(listing, prices.facts.trading_days.before(cum_day))
    for since in action_calendar(prices.facts).ex_date.get(cum_day, ()):
        if close and since.id == listing and since.type in SHARE_COUNT_CHANGES:
            close = _share_count(since, close, prices).after
    return close


def _share_count(action: Action, price: Decimal, prices: Prices) -> Effect:
    """CAC family 6.7."""
    old = term(action, "old")
    formula = "P' = P / r" if action.type == "split" else "P' = P / (1 + r)"
    return Effect(action, price, price * old / shares_after(old, action), formula, {"r": times_ratio(ONE, action)})


_RULES: dict[str, Callable[[Action, Decimal, Prices], Effect | None]] = {
    "special_dividend": _cash,
    "other_rights": _cash,
    "rights": _rights,
    "tender": _tender,
    "bonus": _share_count,
    "split": _share_count,
}
