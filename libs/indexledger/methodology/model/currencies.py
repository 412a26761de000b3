"""Currency conversion (CAC family 4.2 and 4.3.4; rulings 2, 8, 10 and 40)."""

import datetime as dt
from decimal import Decimal

from indexledger.methodology.model.errors import Halt
from indexledger.methodology.model.facts import Facts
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


def in_euros(facts: Facts, action: Action, amount: Decimal, quote: str, cum_day: dt.date) -> Decimal:
    """Ruling 8: a euro index takes any euro option. Other amounts go at the previous trading day's ECB rate."""
    currency = action.currency or quote
    if currency != facts.basis.currency == EURO and action.amount_eur is not None:
        return action.amount_eur
    return amount / rate(facts, currency, cum_day, ecb=True)


def in_quote_currency(facts: Facts, action: Action, amount: Decimal, quote: str, cum_day: dt.date) -> Decimal:
    """Ruling 10: only an amount declared in another currency than the quote goes by way of the index's."""
    currency = action.currency or quote
    if currency == quote:
        return amount
    if {currency, quote} == {_POUND, PENCE}:
        return amount * 100 if quote == PENCE else amount / 100
    return in_euros(facts, action, amount, quote, cum_day) * rate(facts, quote, cum_day, ecb=True)
