"""The figures of a factsheet, from published levels. They are for reading only, so floats will do."""

import datetime as dt
import math
import statistics
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate, pairwise

from msgspec import Struct

_TRADING_DAYS = 252
_FEWEST_RETURNS = 20
_YEAR = 365.25


class Performance(Struct, frozen=True):
    """Returns and risk as fractions. A figure is None if the series' history is too short for it."""

    day: float | None
    year_to_date: float | None
    year: float | None
    since_start: float | None
    yearly: float | None
    volatility: float | None
    drawdown: float | None


# For a series that counts points, and so has no return.
NO_PERFORMANCE = Performance(None, None, None, None, None, None, None)


def performance(dates: Sequence[str], levels: Sequence[float]) -> Performance:
    """`dates` are ISO. Volatility is that of the daily log returns of the last year; drawdown is since the start."""
    last = dt.date.fromisoformat(dates[-1])

    def since(place: int) -> float | None:
        return levels[-1] / levels[place] - 1 if place >= 0 and levels[place] > 0 else None

    # Comparing dates as text avoids a special case for 29 February.
    year_ago = bisect_right(dates, f"{last.year - 1}{dates[-1][4:]}") - 1
    years, whole = (last - dt.date.fromisoformat(dates[0])).days / _YEAR, since(0)
    peaks = accumulate(levels, max)
    return Performance(
        day=since(len(levels) - 2),
        year_to_date=since(bisect_right(dates, f"{last.year - 1}-12-31") - 1),
        year=since(year_ago),
        since_start=whole,
        yearly=(1 + whole) ** (1 / years) - 1 if year_ago >= 0 and whole is not None and whole > -1 else None,
        volatility=volatility(levels[max(year_ago, 0) :]),
        drawdown=min((level / peak - 1 for level, peak in zip(levels, peaks, strict=True) if peak > 0), default=0),
    )


def volatility(levels: Sequence[float]) -> float | None:
    """The standard deviation of the daily log returns, scaled to a year."""
    if len(levels) <= _FEWEST_RETURNS or min(levels) <= 0:
        return None
    returns = [math.log(now / before) for before, now in pairwise(levels)]
    return statistics.stdev(returns) * math.sqrt(_TRADING_DAYS)
