"""The exchange rates with which a series in another currency than its index's starts the day (ruling 42)."""

import datetime as dt
from collections.abc import Mapping
from decimal import Decimal

from msgspec import Struct

from indexledger.methodology.calculation.series_rates import conversions
from indexledger.methodology.model import currencies
from indexledger.methodology.model.definition import Definition
from indexledger.methodology.model.events import QuoteRate
from indexledger.methodology.model.facts import Facts


class OpeningConversion(Struct, frozen=True):
    """protos/indexledger/v1/live.proto describes each field."""

    previous: Decimal
    series: QuoteRate
    index: QuoteRate


def opening_conversions(
    definition: Definition, previous: Mapping[str, Decimal], facts: Facts, since: dt.date, day: dt.date
) -> tuple[OpeningConversion, ...]:
    """A series that starts on `day` stays at its first level, and needs none."""
    eve = day - dt.timedelta(1)

    def last_known(currency: str) -> QuoteRate:
        return QuoteRate(currency, currencies.per_euro(facts, currency, eve))

    started = [series for series in definition.series if series.code in previous]
    return tuple(
        OpeningConversion(each.previous, last_known(each.currency), last_known(definition.currency))
        for each in conversions(started, definition.currency, previous, facts, since, eve)
        if each.previous
    )
