"""The faults that later versions of the calculation have corrected.

Whoever raises CALCULATION_VERSION adds the correction here, and keeps the faulty branch behind the switch that
`as_before` throws. An old result is then reproduced to the last digit, so an old version number excuses nothing else.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import NamedTuple


class Correction(NamedTuple):
    """`version` is the first that has it. Inside `as_before`, the calculation runs without it."""

    version: int
    name: str
    as_before: Callable[[], AbstractContextManager[object]]


CORRECTIONS: tuple[Correction, ...] = ()


def since(version: int) -> tuple[Correction, ...]:
    """Those that a version did not have yet."""
    return tuple(each for each in CORRECTIONS if each.version > version)


@contextmanager
def without(corrections: tuple[Correction, ...]) -> Iterator[None]:
    with ExitStack() as undone:
        for correction in reversed(corrections):
            undone.enter_context(correction.as_before())
        yield
