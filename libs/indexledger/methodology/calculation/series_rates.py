"""The exchange rates and the interest rate that an index's series need beside its members' (ruling 42)."""

import datetime as dt
from collections.abc import Iterable, Mapping
from decimal import Decimal

from indexledger.methodology.calculation.series import has_ended
from indexledger.methodology.model import currencies
from indexledger.methodology.model.definition import Definition
from indexledger.methodology.model.errors import Halt
from indexledger.methodology.model.events import Conversion
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.series_kinds import SERIES_KINDS
from indexledger.methodology.model.series_rules import Series


def conversions(
    every: Iterable[Series],
    index_currency: str,
    previous: Mapping[str, Decimal],
    facts: Facts,
    since: dt.date,
    day: dt.date,
) -> tuple[Conversion, ...]:
    """X on `day` for each other currency of a series, and X at the close of `since` if it had a `previous` level."""
    found: dict[str, Conversion] = {}
    for series in every:
        currency = series.currency
        if currency and currency != index_currency and not has_ended(series, previous):
            try:
                if series.code in previous or currency not in found:
                    before = currencies.rate(facts, currency, since) if series.code in previous else None
                    found[currency] = Conversion(currency, currencies.rate(facts, currency, day), before)
            except Halt as halt:
                raise Halt(f"{halt}, which the series {series.code} needs") from None
    return tuple(found[currency] for currency in sorted(found))


def interest_rate(
    definition: Definition, previous: Mapping[str, Decimal], facts: Facts, since: dt.date
) -> Decimal | None:
    """That of the index's currency at the close of `since`. None if no series is financed from that close."""
    for series in definition.series:
        if SERIES_KINDS[series.kind].is_financed and previous.get(series.code):
            if row := facts.interest.on(definition.currency, since):
                return row.rate
            needed = f"which the series {series.code} needs"
            raise Halt(f"interest.csv has no rate for {definition.currency} on or before {since}, {needed}")
    return None
