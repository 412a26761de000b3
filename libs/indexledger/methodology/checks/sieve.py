"""A first look at a whole market's closes, for the few that may deserve a warning."""

import numpy as np
from numpy.typing import NDArray

_Ints = NDArray[np.int64]


def sieve(
    before: _Ints, now: _Ints, traded_on: _Ints, previous_day: int, missing: _Ints, unchanged: _Ints, stale_days: int
) -> list[int]:
    """Count one more day in `missing` and `unchanged`. Returns the listings that have moved by over a quarter, which
    is less than any move that is warned of, and those whose count has just reached a day that is warned of."""
    traded, move = traded_on > previous_day, abs(now - before)
    missing[:] = np.where(traded, 0, missing + 1)
    unchanged[:] = np.where(move, 0, unchanged + traded)
    stale = (missing == 1) | (missing == stale_days) | (traded & (unchanged == stale_days))
    found: list[int] = np.flatnonzero(stale | (move > abs(before >> 2))).tolist()
    return found
