"""When levels go out (CAC family 3.1.2; CDP Environment 2.1.2; ruling 35). An instant is in nanoseconds since 1970."""

import datetime as dt
from collections.abc import Iterable, Iterator
from heapq import merge
from itertools import groupby
from typing import NamedTuple

from indexledger.methodology.model.calendar import PARIS
from indexledger.methodology.model.definition import Definition
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.market_hours import MARKET_HOURS
from indexledger.methodology.model.time_zones import time_zone

SECOND = 10**9
NEW_YORK = "XNYS"


def instant(day: dt.date, time: dt.time = dt.time.min, market: str = PARIS) -> int:
    return int(dt.datetime.combine(day, time, time_zone(MARKET_HOURS[market].zone)).timestamp()) * SECOND


def in_paris(time: int) -> dt.datetime:
    return dt.datetime.fromtimestamp(time // SECOND, time_zone(MARKET_HOURS[PARIS].zone))


def span(day: dt.date) -> tuple[int, int]:
    """A store runs one session a day for all its indices, from midnight to midnight in Paris."""
    return instant(day), instant(day + dt.timedelta(1))


def market_close(facts: Facts, market: str, day: dt.date) -> int | None:
    """None if the market is shut."""
    row, usual = facts.calendar.on(market, day), MARKET_HOURS[market].closes
    if row is None or row.date != day:
        return instant(day, usual, market) if day.weekday() < 5 else None
    closes = dt.time.fromisoformat(row.closes) if row.closes else usual
    return instant(day, closes, market) if row.trading else None


class Hours(NamedTuple):
    """The instants of an index's first and last level, and the time between two."""

    opens: int
    closes: int
    interval: int

    @classmethod
    def of(cls, definition: Definition, facts: Facts, day: dt.date) -> "Hours":
        """On one of the index's trading days. One that runs until New York closes stops earlier if New York is shut."""
        rule, market, (start, end) = definition.publication, definition.calendar, span(day)
        opens, interval = instant(day, rule.opens, market), rule.interval_seconds * SECOND
        # Ruling 40: `closes_with = "XPAR"` stands for the index's own market.
        markets = {market, market if rule.closes_with == PARIS else rule.closes_with}
        closes = min(max(market_close(facts, each, day) or 0 for each in markets), end - 1)
        if opens < start:
            opens = start + (opens - start) % interval
        return cls(opens, closes - (closes - opens) % interval, interval)

    def between(self, after: int, through: int) -> range:
        first = max(self.opens, after + self.interval - (after - self.opens) % self.interval)
        return range(first, min(through, self.closes) + 1, self.interval)


def instants(hours: Iterable[Hours], after: int, through: int) -> Iterator[int]:
    """When any level is due, in order."""
    return (time for time, _ in groupby(merge(*(each.between(after, through) for each in hours))))
