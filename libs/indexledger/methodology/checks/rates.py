"""Exchange rates that are missing or move too far."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal

from msgspec.structs import replace

from indexledger.methodology.actions.market import ExDate
from indexledger.methodology.checks.findings import Finding, Severity, shown
from indexledger.methodology.model.currencies import main_unit, rates_needed
from indexledger.methodology.model.definition import Checks
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.numbers import ONE, plain
from indexledger.methodology.model.prices import Prices
from indexledger.methodology.model.rows import EURO, Action, Rate

# The product of two rates is this close to one if one is the other upside down.
_NEARLY_INVERSE = Decimal("0.05")


def rate_findings(prices: Prices, previous_day: dt.date, ex_date: ExDate, rule: Checks) -> Iterator[Finding]:
    """The rates of the day's closes, and the previous day's ECB rates that convert the day's payments."""
    facts = prices.facts
    own = facts.basis.currency
    for currency, ever_priced in facts.derived(_ever_priced_by, ("instruments",)).items():
        if finding := _check(facts, currency, prices.day, previous_day, rule, ecb=False):
            priced = (listing for listing in ever_priced if currency in rates_needed(prices.currency(listing), own))
            yield replace(finding, listings=tuple(priced))
    payments = [(action, True) for action, _ in ex_date.dividends] + [(each.action, False) for each in ex_date.effects]
    converted: dict[str, list[Action]] = defaultdict(list)
    for action, is_reinvested in payments:
        for currency in _currencies_converted(action, is_reinvested, prices):
            converted[currency].append(action)
    for currency, actions in converted.items():
        if not (
            finding := _check(facts, currency, previous_day, facts.trading_days.before(previous_day), rule, ecb=True)
        ):
            continue
        for action in actions:
            message = f"for {action.type} {action.action_id} of {action.id}, {finding.message}"
            observed = f"{action.action_id} {finding.observed}".strip()
            yield replace(finding, message=message, listings=(action.id,), observed=observed, worth=None)


def _ever_priced_by(facts: Facts) -> dict[str, list[str]]:
    """By currency, the listings whose value in the index's currency ever depends on its rate."""
    listings: dict[str, set[str]] = defaultdict(set)
    for row in facts.instruments:
        listings[main_unit(row.currency)].add(row.id)
    listings[facts.basis.currency] = facts.quotation.foreign
    return {currency: sorted(listings[currency]) for currency in sorted(listings.keys() - {EURO})}


def _currencies_converted(action: Action, is_reinvested: bool, prices: Prices) -> list[str]:
    """Rulings 8 to 10: a dividend goes into the index's currency, and any other amount on into the quote currency."""
    if not (action.currency or action.id in prices.facts.quotation.foreign) or not prices.has_price(action.id):
        return []
    quote, own = main_unit(prices.currency(action.id)), prices.facts.basis.currency
    declared = main_unit(action.currency) or quote
    used = set() if action.amount_eur is not None and own == EURO else rates_needed(declared, own)
    if not is_reinvested:
        used = used | rates_needed(quote, own) if action.amount and declared != quote else set()
    return sorted(used)


def _value(row: Rate, ecb: bool) -> Decimal:
    return ((row.ecb_rate or row.rate) if ecb else (row.rate or row.ecb_rate)) or ONE


def closing_rate_finding(
    facts: Facts, currency: str, day: dt.date, day_before: dt.date, rule: Checks
) -> Finding | None:
    """Of one currency's rate per euro. The caller names the listings that it concerns."""
    return _check(facts, currency, day, day_before, rule, ecb=False)


def _check(facts: Facts, currency: str, day: dt.date, day_before: dt.date, rule: Checks, ecb: bool) -> Finding | None:
    """With no rate at all there is no finding, since that halts the indices that need one."""
    row = facts.fx.on(currency, day)
    if row is None:
        return None
    now = _value(row, ecb)
    if row.date < day:
        message = f"there is no rate since {row.date}, so that day's {shown(now)} per euro is used"
        return Finding("stale_rate", currency, message, Severity.HOLDS_IF_STRICT, (), "fx", day)
    earlier = facts.fx.on(currency, day_before)
    before = _value(earlier, ecb) if earlier else now
    is_extreme = max(before, now) >= min(before, now) * rule.extreme_rate_move
    if not (is_extreme or abs(now - before) > before * rule.large_rate_move):
        return None
    is_inverse = abs(before * now - 1) < _NEARLY_INVERSE
    hint = "Is it upside down? A rate is in units per euro." if is_inverse else "Is it in units per euro?"
    message = f"the {'ECB ' * ecb}rate went from {shown(before)} to {shown(now)}. {hint}"
    severity = Severity.ALWAYS_HOLDS if is_extreme else Severity.HOLDS_IF_STRICT
    undone = before / now if currency == facts.basis.currency else now / before
    return Finding("large_rate_move", currency, message, severity, (), "fx", day, "", plain(now), (ONE, undone))
