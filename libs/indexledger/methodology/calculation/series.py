"""The series of an index, and the dividends that they reinvest (CAC family 4.3 and 7; CDP Environment 6)."""

import datetime as dt
from collections.abc import Mapping, Sequence
from decimal import Decimal

from indexledger.methodology.actions.ex_date import term
from indexledger.methodology.model import currencies
from indexledger.methodology.model.definition import Definition
from indexledger.methodology.model.errors import Halt
from indexledger.methodology.model.events import Dividend, Holding
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.numbers import ONE, ZERO
from indexledger.methodology.model.prices import Prices
from indexledger.methodology.model.rows import Action
from indexledger.methodology.model.series_kinds import RETURNS, SERIES_KINDS, Followed, Period
from indexledger.methodology.model.series_rules import Series


def dividend(action: Action, close: Decimal | None, holding: Holding, taxed: bool, prices: Prices) -> Dividend:
    """Rulings 8 and 9: the cash, or without a cash option what the new shares take from the previous close."""
    facts, quote = prices.facts, prices.currency(action.id)
    if action.amount is not None:
        gross = currencies.paid_to_index(facts, action, quote, prices.day).of(facts.basis.currency)
    else:
        new, old = term(action, "new"), term(action, "old")
        worth = (prices.last(action.id) if close is None else close) * new / (old + new)
        gross = worth / currencies.rate(facts, quote, prices.day, ecb=True)
    net = gross * (1 - _withholding(facts, action)) if taxed else None
    return Dividend(action.action_id, action.id, gross, net, holding.weighted_shares)


def _withholding(facts: Facts, action: Action) -> Decimal:
    day: dt.date = action.date
    country = facts.instrument(action.id, day).country
    row = facts.withholding.on(country, day) or facts.withholding.on("*", day)
    if row is None:
        needed = f"which the net series needs for dividend {action.action_id} of {action.id}"
        raise Halt(f"withholding.csv has no rate for {country} (or *) on {day}, {needed}")
    return row.rate


def xd_adjustments(dividends: Sequence[Dividend], divisor: Decimal) -> Mapping[str, Decimal]:
    """The day's dividends in index points, for each kind of return."""
    points = dict.fromkeys(RETURNS, ZERO)
    for name, kind in RETURNS.items() if dividends else ():
        if kind.reinvests and (paid := sum([kind.reinvests(each) * each.weighted_shares for each in dividends], ZERO)):
            points[name] = paid / divisor
    return points


def has_ended(series: Series, previous: Mapping[str, Decimal]) -> bool:
    """A series that has ended stays among an index's closes, at zero, so that it never starts again."""
    return previous.get(series.code) == ZERO and not series.counts_from_zero


def levels(
    definition: Definition,
    previous: Mapping[str, Decimal],
    price_level: Decimal,
    xd: Mapping[str, Decimal],
    period: Period,
) -> dict[str, Decimal]:
    """Every series, from the previous closes and today's price level. A level may come out below zero."""
    found, price_before = {definition.code: price_level}, previous[definition.code]
    for series in definition.series:
        before = previous.get(series.code)
        if before is None:
            found[series.code] = series.first_level(definition.base_value)
        elif before or not has_ended(series, previous):
            points = xd[series.return_kind]
            is_converted = series.currency and series.currency != definition.currency
            conversion = period.conversions[series.currency or ""] if is_converted else ONE
            followed = Followed((price_level + points) / price_before, points, conversion)
            found[series.code] = SERIES_KINDS[series.kind].level(series, before, followed, period)
        else:
            found[series.code] = ZERO
    return found


def reaching_zero(
    definition: Definition, previous: Mapping[str, Decimal], closes: Mapping[str, Decimal]
) -> tuple[str, ...]:
    """Ruling 42: the series that end with these closes. It is a fault for any other to fall so far."""
    ending = []
    for series in definition.all_series:
        if closes[series.code] <= ZERO and not (series.counts_from_zero or has_ended(series, previous)):
            if not series.ends_at_zero:
                raise Halt("a level would fall to zero or below")
            ending.append(series.code)
    return tuple(ending)
