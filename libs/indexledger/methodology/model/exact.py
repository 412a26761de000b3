"""Exact sums of products of integers that are not negative, where numpy's int64 would wrap."""

from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray


class Weights:
    """Integers that are multiplied by a new array of values each day. `parts` says which total each product joins."""

    def __init__(self, integers: list[int], parts: bytes) -> None:
        self._integers, self._parts = integers.copy(), parts

    def __getitem__(self, place: int) -> int:
        return self._integers[place]

    def __setitem__(self, place: int, integer: int) -> None:
        self._integers[place] = integer

    def totals(self, values: bytes) -> list[int]:
        """`values` are little-endian int64."""
        totals = [0] * (max(self._parts, default=-1) + 1)
        for part, integer, value in zip(
            self._parts, self._integers, np.frombuffer(values, "<i8").tolist(), strict=True
        ):
            totals[part] += integer * value
        return totals


def total(values: NDArray[np.int64]) -> int:
    return sum(map(int, values))


def dot(left: NDArray[np.int64], right: NDArray[np.int64]) -> int:
    return sum([one * other for one, other in zip(left.tolist(), right.tolist(), strict=True)])


if not TYPE_CHECKING:
    with suppress(ImportError):
        from indexledger.methodology.model._exact import Weights, dot, total  # noqa: F401
