"""Exact sums of products at numpy's speed. Plain int64 would wrap, so the factors are cut into short digits."""

from math import gcd
from operator import mul

import numpy as np
from numpy.typing import NDArray

_WHOLE, _HALF, _QUARTER = np.dtype("<i8"), np.dtype("<u4"), np.dtype("<u2")
# A 32-bit digit times a 16-bit one, this many times over, stays within 64 bits.
_MOST_TERMS = 1 << 16
# Python's own integers are quicker for this many terms or fewer.
_FEW = 64


class Weights:
    """Integers that are not negative, to be multiplied by one array of values after another."""

    def __init__(self, integers: list[int]) -> None:
        self._set(integers)

    def _set(self, integers: list[int]) -> None:
        # Weights end in many zeros. Without them, most fit in a digit or two.
        self._factor = factor = gcd(*integers) or 1
        self._reduced = [integer // factor for integer in integers]
        self._digits: NDArray[np.uint64] | None = None
        if _FEW < len(integers) <= _MOST_TERMS:
            width = max(self._reduced).bit_length() // 32 + 1
            data = b"".join([integer.to_bytes(4 * width, "little") for integer in self._reduced])
            self._digits = np.frombuffer(data, _HALF).reshape(-1, width).T.astype(np.uint64, order="C")

    def __getitem__(self, place: int) -> int:
        return self._reduced[place] * self._factor

    def __setitem__(self, place: int, integer: int) -> None:
        reduced, rest = divmod(integer, self._factor)
        if rest or (self._digits is not None and reduced.bit_length() > 32 * len(self._digits)):
            self._set([integer if each == place else self[each] for each in range(len(self._reduced))])
            return
        self._reduced[place] = reduced
        if self._digits is not None:
            self._digits[:, place] = np.frombuffer(reduced.to_bytes(4 * len(self._digits), "little"), _HALF)

    def dot(self, values: NDArray[np.int64]) -> int:
        """No value may be negative."""
        if self._digits is None:
            total: int = sum(map(mul, self._reduced, values.tolist()))
            return total * self._factor
        return _dot(self._digits, values) * self._factor


def dot(left: NDArray[np.int64], right: NDArray[np.int64]) -> int:
    """Neither side may be negative."""
    if _FEW < len(left) <= _MOST_TERMS:
        return _dot(np.ascontiguousarray(left, _WHOLE).view(_HALF).reshape(-1, 2).T.astype(np.uint64), right)
    total: int = sum(map(mul, left.tolist(), right.tolist()))
    return total


def _dot(digits: NDArray[np.uint64], values: NDArray[np.int64]) -> int:
    """`digits` has a row for each 32 bits, from the lowest up."""
    total = 0
    for a, b, c, d in digits.dot(np.ascontiguousarray(values, _WHOLE).view(_QUARTER).reshape(-1, 4)).tolist()[::-1]:
        total = (total << 32) + a + (b << 16) + (c << 32) + (d << 48)
    return total
