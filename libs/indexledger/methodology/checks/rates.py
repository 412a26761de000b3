"""Exchange rates that are missing or move too far."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal

from msgspec.structs import replace

from indexledger.methodology.actions.market import ExDate
from indexledger.methodology.checks.findings import Finding, Severity, shown
from indexledger.methodology.model.definition import Checks
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.numbers import ONE, plain
from indexledger.methodology.model.prices import Prices
from indexledger.methodology.model.rows import EURO, PENCE, Action, Rate

# The product of two rates is this close to one if one is the other upside down.
_NEARLY_INVERSE = Decimal("0.05")


def rate_findings(prices: Prices, previous_day: dt.date, ex_date: ExDate, rule: Checks) -> Iterator[Finding]:
    """The rates of the day's closes, and the previous day's ECB rates that convert the day's payments."""
    facts = prices.facts
    for currency, ever_quoted in facts.derived(_ever_quoted_in, ("instruments",)).items():
        if finding := _check(facts, currency, prices.day, previous_day, rule, ecb=False):
            quoted = (listing for listing in ever_quoted if _source(prices.currency(listing)) == currency)
            yield replace(finding, listings=tuple(quoted))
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


def _source(currency: str) -> str:
    return "GBP" if currency == PENCE else currency


def _ever_quoted_in(facts: Facts) -> dict[str, list[str]]:
    listings: dict[str, set[str]] = defaultdict(set)
    for row in facts.instruments:
        listings[_source(row.currency)].add(row.id)
    return {currency: sorted(listings[currency]) for currency in sorted(listings.keys() - {EURO})}


def _currencies_converted(action: Action, is_reinvested: bool, prices: Prices) -> list[str]:
    """Rulings 8 to 10: a dividend goes into euros, and any other amount into the quote currency."""
    if not (action.currency or action.id in prices.facts.quotation.foreign) or not prices.has_price(action.id):
        return []
    quote = _source(prices.currency(action.id))
    declared = _source(action.currency) or quote
    used = set() if action.amount_eur is not None else {declared}
    if not is_reinvested:
        used = used | {quote} if action.amount and declared != quote else set()
    return sorted(used - {EURO})


def _value(row: Rate, ecb: bool) -> Decimal:
    return ((row.ecb_rate or row.rate) if ecb else (row.rate or row.ecb_rate)) or ONE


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
    return Finding("large_rate_move", currency, message, severity, (), "fx", day, "", plain(now), (ONE, now / before))
