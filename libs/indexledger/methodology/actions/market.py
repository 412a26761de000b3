"""The market's part of a day (ruling 3): ex-date actions on the previous close, then the closes."""

import datetime as dt
from decimal import Decimal

from msgspec import Struct

from indexledger.methodology.actions import ex_date, removals
from indexledger.methodology.actions.action_calendar import action_calendar
from indexledger.methodology.actions.ex_date import Effect
from indexledger.methodology.model import currencies, decisions
from indexledger.methodology.model.definition import ActionPolicy
from indexledger.methodology.model.errors import Halt
from indexledger.methodology.model.numbers import ZERO, plain
from indexledger.methodology.model.prices import Prices
from indexledger.methodology.model.rows import Action

# Indices share one price, so the rule books' threshold decides whether a tender adjusts the price that is carried on.
_TENDER_PREMIUM: Decimal = ActionPolicy.model_fields["tender_premium"].default


class ExDate(Struct, frozen=True):
    """What goes ex on a day. A dividend comes with the previous close where it is paid in shares alone."""

    dividends: list[tuple[Action, Decimal | None]]
    effects: list[Effect]
    paying: list[str] = []


def open_market(prices: Prices, day: dt.date) -> ExDate:
    prices.begin(day)
    calendar = action_calendar(prices.facts)
    dividends = [(action, _scrip_basis(action, prices)) for action in calendar.dividends.get(day, ())]
    effects = [effect for action in calendar.ex_date.get(day, ()) if (effect := _adjust(action, prices))]
    return ExDate(dividends, effects, [action.id for action, _ in dividends])


def _scrip_basis(action: Action, prices: Prices) -> Decimal | None:
    if action.amount is not None:
        return None
    try:
        return prices.last(action.id)
    except Halt:
        return None


def _adjust(action: Action, prices: Prices) -> Effect | None:
    if not prices.has_price(action.id):
        return None
    if ex_date.hands_out_shares(action) and not prices.has_traded(action.other_id):
        prices.set(action.other_id, action.price or ZERO)
    try:
        effect = ex_date.price_effect(action, prices)
        if effect is None or (action.type == "tender" and not ex_date.tender_counts(effect, _TENDER_PREMIUM)):
            return effect
        if effect.after <= 0 and effect.after != effect.before:
            change = f"from {plain(effect.before)} to {plain(round(effect.after, 6))}"
            raise Halt(f"it takes the price {change}, and a price must stay above zero")
    except Halt as halt:
        fault = f"{action.type} {action.action_id} of {action.id}, ex {action.date}: {halt}"
        prices.invalidate(action.id, fault)
        return Effect(action, fault=fault)
    prices.set(action.id, effect.after)
    return effect


def take_closes(prices: Prices, through: dt.date) -> None:
    """Those dated after the previous close, up to `through`."""
    facts, day = prices.facts, prices.today
    for date in facts.price_dates_in(prices.day, through):
        closes = facts.closes(date)
        assert closes is not None
        prices.take(closes)
        # Ruling 2: a price of a Paris holiday is adjusted for the actions since.
        for action in action_calendar(facts).ex_date.get(day, ()) if date < day else ():
            if action.date > date and closes.position(facts.numbers[action.id]) is not None:
                _adjust(action, prices)


def close_market(prices: Prices) -> None:
    facts, day = prices.facts, prices.today
    quoted_in = {listing: prices.currency(listing) for listing in facts.quotation.new_currency.get(day, ())}
    take_closes(prices, day)
    prices.turn_to_today()
    for listing in sorted(quoted_in):
        _requote(listing, quoted_in[listing], prices)
    for decision in facts.decisions_by_day.get(day, ()):
        if decision.decision == decisions.SET_PRICE:
            prices.set(decision.id, Decimal(decision.value))
    removals.estimate_acquirers(prices)
    prices.end()


def _requote(listing: str, old_currency: str, prices: Prices) -> None:
    """A price carried into a new quote currency keeps its value."""
    facts = prices.facts
    if not prices.has_price(listing):
        return
    traded_on = dt.date.fromordinal(max(prices.traded_on.item(facts.numbers[listing]), 1))
    if prices.has_traded(listing) and facts.instrument(listing, traded_on).currency == prices.currency(listing):
        return
    try:
        if old_currency != prices.currency(listing):
            euros = prices.last(listing) / currencies.rate(facts, old_currency, prices.day)
            prices.set(listing, euros * prices.rate_of(listing))
    except Halt as halt:
        prices.invalidate(listing, f"{listing} changes its quote currency: {halt}")
