"""The exchange rates that convert trades and series. They arrive as units per euro, under names such as EUR/USD."""

from decimal import Decimal
from typing import NamedTuple

from indexledger.methodology.intraday.opening import OpeningIndex, OpeningListing
from indexledger.methodology.intraday.trades import RATE_PREFIX
from indexledger.methodology.model.currencies import main_unit, rates_needed
from indexledger.methodology.model.numbers import ONE
from indexledger.methodology.model.rows import EURO, PENCE


class LiveRate(NamedTuple):
    name: str
    # What a rate that arrives is multiplied by: 100 for pence, and 0 if it does not apply.
    units: int
    # The rate until one arrives.
    last: Decimal


def quote_rate(listing: OpeningListing) -> LiveRate:
    """The price is divided by this."""
    currency = main_unit(listing.currency)
    applies = currency in rates_needed(currency, listing.index_currency or EURO)
    return LiveRate(RATE_PREFIX + currency, applies * (100 if listing.currency == PENCE else 1), listing.rate)


def index_rate(listing: OpeningListing) -> LiveRate:
    """Ruling 40: for a cross rate, the price is then multiplied by this."""
    if listing.index_rate is None:
        return quote_rate(listing)._replace(units=0, last=ONE)
    return LiveRate(RATE_PREFIX + listing.index_currency, 1, listing.index_rate)


def conversion_rates(index: OpeningIndex) -> list[LiveRate]:
    """Ruling 42: for each conversion, the rate of the series' currency and then that of the index's."""
    sides = (side for each in index.conversions for side in (each.series, each.index))
    return [LiveRate(RATE_PREFIX + side.currency, int(side.currency != EURO), side.rate) for side in sides]
