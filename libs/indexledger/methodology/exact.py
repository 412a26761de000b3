"""Exact sums of products at numpy's speed. Plain int64 would wrap, so the factors are cut into short digits."""

from collections.abc import Sequence
from operator import lshift

import numpy as np
from numpy.typing import NDArray

_WIDE_DIGITS = 6
# A 32-bit digit times a 16-bit one, this many times over, stays within 64 bits.
_MOST_TERMS = 1 << 16
_PLACES = [32 * high + 16 * low for high in range(_WIDE_DIGITS) for low in range(4)]


def digits_of(integers: Sequence[int]) -> NDArray[np.uint64]:
    """Integers from 0 to 2**192, as a column of 32-bit digits each."""
    data = b"".join([integer.to_bytes(4 * _WIDE_DIGITS, "little") for integer in integers])
    return np.frombuffer(data, "<u4").reshape(-1, _WIDE_DIGITS).T.astype(np.uint64, order="C")


def digits_of_array(values: NDArray[np.int64]) -> NDArray[np.uint64]:
    return np.ascontiguousarray(values, "<i8").view("<u4").reshape(-1, 2).T.astype(np.uint64)


def dot(digits: NDArray[np.uint64], values: NDArray[np.int64]) -> int:
    """Neither side may be negative."""
    if len(values) > _MOST_TERMS:
        raise OverflowError(f"a sum of more than {_MOST_TERMS} products")
    sums = digits.dot(np.ascontiguousarray(values, "<i8").view("<u2").reshape(-1, 4))
    return sum(map(lshift, sums.ravel().tolist(), _PLACES))
