"""The prices of a day, in the order of ruling 3: the start-of-day adjustments, then the day's closes."""

import datetime as dt
from decimal import Decimal

from msgspec import Struct

from indexledger.methodology.actions import removals
from indexledger.methodology.actions.action_calendar import action_calendar
from indexledger.methodology.actions.action_types import action_type, distributes_shares
from indexledger.methodology.actions.ex_date import CumDay, Effect
from indexledger.methodology.model import currencies, decisions
from indexledger.methodology.model.definition import ActionPolicy
from indexledger.methodology.model.errors import Halt
from indexledger.methodology.model.numbers import ZERO, plain
from indexledger.methodology.model.prices import Prices
from indexledger.methodology.model.rows import Action
from indexledger.methodology.model.versioning import versioned

# A listing has one price in all indices, so the rule books' own thresholds decide whether that price is adjusted.
_RULE_BOOK_POLICY = ActionPolicy()


class ExDate(Struct, frozen=True):
    """The actions that go ex on a day."""

    # Each dividend, with the previous close if it is paid in shares alone (ruling 9).
    dividends: list[tuple[Action, Decimal | None]]
    # The start-of-day adjustments of prices, in the order of ruling 7.
    effects: list[Effect]
    # The listings that pay those dividends.
    paying: list[str] = []


def open_market(prices: Prices, day: dt.date) -> ExDate:
    """Adjust the previous closes for the actions that go ex on `day`."""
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
    """An action that cannot be applied invalidates the price, which halts only the indices that need it."""
    if not prices.has_price(action.id):
        return None
    if distributes_shares(action) and not prices.has_traded(action.other_id):
        prices.set(action.other_id, action.price or ZERO)
    try:
        effect = _price_effect(action, prices.last(action.id), prices)
        if effect is None or not action_type(action.type).is_adjusted_for(effect, _RULE_BOOK_POLICY):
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


def _price_effect(action: Action, close: Decimal, prices: Prices) -> Effect | None:
    rule = action_type(action.type).price_rule
    assert rule is not None
    return rule(action, close, CumDay(prices, _penultimate_close))


def _penultimate_close(listing: str, prices: Prices) -> Decimal | None:
    """Ruling 12: the close two trading days before the ex-date, adjusted for a split or bonus issue since."""
    close = prices.close_on(listing, prices.facts.trading_days.before(prices.day))
    for action in action_calendar(prices.facts).ex_date.get(prices.day, ()):
        if close and action.id == listing and action_type(action.type).changes_share_count:
            effect = _price_effect(action, close, prices)
            close = effect.after if effect else close
    return close


def take_closes(prices: Prices, through: dt.date) -> None:
    """Take in the closes dated after the last closed day, up to and including `through`."""
    facts, day = prices.facts, prices.today
    for date in facts.price_dates_in(prices.day, through):
        closes = facts.closes(date)
        assert closes is not None
        prices.take(closes)
        # Ruling 2: a price dated on one of the index's holidays is adjusted for the actions since.
        for action in action_calendar(facts).ex_date.get(day, ()) if date < day else ():
            if action.date > date and closes.position(facts.numbers[action.id]) is not None:
                _adjust(action, prices)


def close_market(prices: Prices) -> None:
    """Move to the day's closes and rates, then apply the prices that are decided or estimated."""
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


@versioned
def has_close_in_new_currency(listing: str, prices: Prices) -> bool:
    """Only a close since the previous day counts: an older one has been converted at each change of currency since."""
    facts = prices.facts
    traded_on = dt.date.fromordinal(max(prices.traded_on.item(facts.numbers[listing]), 1))
    is_new = traded_on > facts.trading_days.before(prices.day)
    return is_new and facts.instrument(listing, traded_on).currency == prices.currency(listing)


def _requote(listing: str, old_currency: str, prices: Prices) -> None:
    """A price carried into a new quote currency keeps its value."""
    facts = prices.facts
    if not prices.has_price(listing):
        return
    if has_close_in_new_currency(listing, prices):
        return
    try:
        if old_currency != prices.currency(listing):
            worth = prices.last(listing) / currencies.rate(facts, old_currency, prices.day)
            prices.set(listing, worth * prices.rate_of(listing))
    except Halt as halt:
        prices.invalidate(listing, f"{listing} changes its quote currency: {halt}")
