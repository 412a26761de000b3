"""Currency conversion (CAC family 4.2 and 4.3.4; rulings 2, 8, 10 and 40)."""

import datetime as dt
from decimal import Decimal

from indexledger.methodology.model.errors import Halt
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.money import Money
from indexledger.methodology.model.numbers import ONE
from indexledger.methodology.model.rows import EURO, PENCE, Action

_POUND = "GBP"


def main_unit(currency: str) -> str:
    """The currency that fx.csv has the rate of: pounds for pence."""
    return _POUND if currency == PENCE else currency


def rates_needed(currency: str, other: str) -> set[str]:
    """The rates of fx.csv that convert between two currencies."""
    both = {main_unit(currency), main_unit(other)}
    return both - {EURO} if len(both) > 1 else set()


def rate(facts: Facts, currency: str, day: dt.date, *, ecb: bool = False) -> Decimal:
    """Units of a currency per unit of the index's."""
    own = facts.basis.currency
    if currency == own:
        return ONE
    if own == EURO:
        return per_euro(facts, currency, day, ecb=ecb)
    if main_unit(currency) == own:
        return Decimal(100)
    if currency == EURO and facts.fx.on(own, day) is None:
        hint = "A listing is quoted in EUR unless instruments.csv gives its currency"
        raise Halt(f"fx.csv has no rate for {own} on or before {day}, to convert an amount in EUR. {hint}")
    return per_euro(facts, currency, day, ecb=ecb) / per_euro(facts, own, day, ecb=ecb)


def per_euro(facts: Facts, currency: str, day: dt.date, *, ecb: bool = False) -> Decimal:
    """Units per euro. The last row holds. If it lacks the closing rate or the ECB rate, the other is used."""
    if currency == EURO:
        return ONE
    if currency == PENCE:
        return per_euro(facts, _POUND, day, ecb=ecb) * 100
    row = facts.fx.on(currency, day)
    found = row and ((row.ecb_rate or row.rate) if ecb else (row.rate or row.ecb_rate))
    if not found:
        raise Halt(f"fx.csv has no rate for {currency} on or before {day}")
    return found


def converted(facts: Facts, money: Money, day: dt.date, *, ecb: bool = False) -> Money:
    """In the index's currency."""
    return Money(money.amount / rate(facts, money.currency, day, ecb=ecb), facts.basis.currency)


def declared(action: Action, quote: str) -> Money:
    """An action's cash a share. Unless it names a currency, that is the listing's quote currency."""
    if action.amount is None:
        raise Halt(f"action {action.action_id} has no amount")
    return Money(action.amount, action.currency or quote)


def paid_to_index(facts: Facts, action: Action, quote: str, cum_day: dt.date) -> Money:
    """Ruling 8: a euro index takes any euro option. Other amounts go at the previous trading day's ECB rate."""
    cash = declared(action, quote)
    if facts.basis.currency == EURO and cash.currency != EURO and action.amount_eur is not None:
        return Money(action.amount_eur, EURO)
    return converted(facts, cash, cum_day, ecb=True)


def in_quote_currency(facts: Facts, action: Action, quote: str, cum_day: dt.date) -> Money:
    """Ruling 10: only an amount declared in another currency than the quote goes by way of the index's."""
    cash = declared(action, quote)
    if cash.currency == quote:
        return cash
    if {cash.currency, quote} == {_POUND, PENCE}:
        return Money(cash.amount * 100 if quote == PENCE else cash.amount / 100, quote)
    paid = paid_to_index(facts, action, quote, cum_day).of(facts.basis.currency)
    return Money(paid * rate(facts, quote, cum_day, ecb=True), quote)
