"""The markets and currencies in which listings are quoted, over their whole history."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable

from indexledger.methodology.model.calendar import Calendar
from indexledger.methodology.model.rows import EURO, Instrument


class Quotation:
    def __init__(self, calendar: Calendar, instruments: Iterable[Instrument]) -> None:
        # The listings whose quote currency changes on each trading day.
        self.new_currency: dict[dt.date, set[str]] = defaultdict(set)
        # The listings that are ever quoted in another currency than euros, and those that are ever on each market.
        self.foreign: set[str] = set()
        self.ever_on: dict[str, set[str]] = defaultdict(set)
        currencies: dict[str, str] = {}
        for row in instruments:
            self.ever_on[row.market].add(row.id)
            if row.date and row.currency != currencies.get(row.id, EURO):
                self.new_currency[calendar.on_or_after(row.date)].add(row.id)
            if row.currency != EURO:
                self.foreign.add(row.id)
            currencies[row.id] = row.currency
