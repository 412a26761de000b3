"""When levels go out (CAC family 3.1.2; CDP Environment 2.1.2; ruling 35). An instant is in nanoseconds since 1970."""

import datetime as dt
from collections.abc import Iterable, Iterator
from heapq import merge
from itertools import groupby
from typing import NamedTuple

from indexledger.methodology.model.calendar import PARIS
from indexledger.methodology.model.definition import Publication
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.time_zones import time_zone

SECOND = 10**9
NEW_YORK = "XNYS"
_ZONES = {PARIS: "Europe/Paris", NEW_YORK: "America/New_York"}
_USUAL_CLOSES = {PARIS: dt.time(17, 30), NEW_YORK: dt.time(16)}


def instant(day: dt.date, time: dt.time = dt.time.min, market: str = PARIS) -> int:
    return int(dt.datetime.combine(day, time, time_zone(_ZONES[market])).timestamp()) * SECOND


def in_paris(time: int) -> dt.datetime:
    return dt.datetime.fromtimestamp(time // SECOND, time_zone(_ZONES[PARIS]))


def span(day: dt.date) -> tuple[int, int]:
    """Midnight to midnight in Paris."""
    return instant(day), instant(day + dt.timedelta(1))


def market_close(facts: Facts, market: str, day: dt.date) -> int | None:
    """None if the market is shut."""
    row = facts.calendar.on(market, day)
    if row is None or row.date != day:
        return instant(day, _USUAL_CLOSES[market], market) if day.weekday() < 5 else None
    closes = dt.time.fromisoformat(row.closes) if row.closes else _USUAL_CLOSES[market]
    return instant(day, closes, market) if row.trading else None


class Hours(NamedTuple):
    """The instants of an index's first and last level, and the time between two."""

    opens: int
    closes: int
    interval: int

    @classmethod
    def of(cls, publication: Publication, facts: Facts, day: dt.date) -> "Hours":
        """An index that runs until New York closes stops with Paris on a day when New York is shut."""
        opens, interval = instant(day, publication.opens), publication.interval_seconds * SECOND
        closes = max(market_close(facts, market, day) or 0 for market in {PARIS, publication.closes_with})
        closes = min(closes, span(day)[1] - 1)
        return cls(opens, closes - (closes - opens) % interval, interval)

    def between(self, after: int, through: int) -> range:
        first = max(self.opens, after + self.interval - (after - self.opens) % self.interval)
        return range(first, min(through, self.closes) + 1, self.interval)


def instants(hours: Iterable[Hours], after: int, through: int) -> Iterator[int]:
    """When any level is due, in order."""
    return (time for time, _ in groupby(merge(*(each.between(after, through) for each in hours))))
