"""Trading days (ruling 1)."""

import datetime as dt
from collections.abc import Collection, Iterable, Iterator

from indexledger.methodology.model.rows import CalendarDay

PARIS = "XPAR"
# The span of the shipped calendar. No day outside it can be calculated.
FIRST_DAY = dt.date(1970, 1, 1)
LAST_DAY = dt.date(2060, 12, 31)
_DAY = dt.timedelta(days=1)


class Calendar:
    """The days on which at least one of `markets` trades."""

    def __init__(self, exceptions: Iterable[CalendarDay], markets: Collection[str] = (PARIS,)) -> None:
        given = {(row.market, row.date): row.trading for row in exceptions if row.market in markets}
        self._trading = {
            day: any(given.get((market, day), day.weekday() < 5) for market in markets) for _, day in given
        }
        self._next: dict[dt.date, dt.date] = {}

    def is_trading_day(self, day: dt.date) -> bool:
        return self._trading.get(day, day.weekday() < 5)

    def on_or_before(self, day: dt.date) -> dt.date:
        while not self.is_trading_day(day):
            day -= _DAY
        return day

    def on_or_after(self, day: dt.date) -> dt.date:
        while not self.is_trading_day(day):
            day += _DAY
        return day

    def before(self, day: dt.date, count: int = 1) -> dt.date:
        for _ in range(count):
            day = self.on_or_before(day - _DAY)
        return day

    def after(self, day: dt.date, count: int = 1) -> dt.date:
        following = self._next.get(day) or self._next.setdefault(day, self.on_or_after(day + _DAY))
        return following if count == 1 else self.after(following, count - 1)

    def between(self, first: dt.date, last: dt.date) -> Iterator[dt.date]:
        """The trading days from `first` to `last`, both included."""
        day = self.on_or_after(first)
        while day <= last:
            yield day
            day = self.after(day)
