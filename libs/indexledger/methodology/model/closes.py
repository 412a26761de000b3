"""A day's closes, in columns."""

import datetime as dt
from collections.abc import Sequence
from decimal import Decimal
from itertools import repeat
from typing import Self

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from indexledger.methodology.model.numbers import OFFICIAL, ZERO, plain

CLOSE_SCALE = 9
VOLUME_SCALE = 0
TURNOVER_SCALE = 4
ABSENT = -1
UNITS, NUMBERS = np.dtype("<i8"), np.dtype("<u4")
_POWERS = [Decimal(10**scale) for scale in range(19)]


class Exact(Struct, frozen=True, gc=False):
    position: int
    value: Decimal


class Column(Struct, frozen=True, omit_defaults=True):
    """Decimals that are not negative, as int64 counts of 10**-scale.

    A value that does not fit is 0 in `units` and is listed in `exact`. If every value is absent, `units` is empty.
    """

    scale: int = 0
    units: bytes = b""
    exact: tuple[Exact, ...] = ()

    @classmethod
    def of(cls, values: Sequence[Decimal | None], scale: int) -> Self:
        if all(value is None for value in values):
            return cls()
        units, exact = [], []
        for position, value in enumerate(values):
            scaled = Decimal(ABSENT) if value is None else value.scaleb(scale, OFFICIAL)
            if value is None or (scaled == scaled.to_integral_value() and scaled < 2**63):
                units.append(int(scaled))
            else:
                units.append(0)
                exact.append(Exact(position, Decimal(plain(value))))
        return cls(scale, np.array(units, UNITS).tobytes(), tuple(exact))

    def joined(self, other: "Column", own_length: int, other_length: int) -> "Column":
        """This column's values, then another's."""
        if not (self.units or other.units):
            return self
        gap = np.array(ABSENT, UNITS).tobytes()
        exact = (*self.exact, *(Exact(each.position + own_length, each.value) for each in other.exact))
        units = (self.units or gap * own_length) + (other.units or gap * other_length)
        return Column(max(self.scale, other.scale), units, exact)

    def array(self) -> NDArray[np.int64]:
        return np.frombuffer(self.units, UNITS)

    def at(self, position: int) -> Decimal | None:
        if not self.units:
            return None
        units = int(self.array()[position])
        if units == 0:
            return next((each.value for each in self.exact if each.position == position), ZERO)
        return None if units == ABSENT else from_units(units, self.scale)

    def values(self) -> list[Decimal | None]:
        values = [None if units == ABSENT else from_units(units, self.scale) for units in self.array().tolist()]
        for each in self.exact:
            values[each.position] = each.value
        return values

    def take(self, positions: NDArray[np.intp]) -> "Column":
        """The values at `positions`, in that order."""
        if not self.units:
            return self
        units = self.array()[positions]
        if (units == ABSENT).all():
            return Column()
        exact = {each.position: each.value for each in self.exact}
        moved = (Exact(new, exact[old]) for new, old in enumerate(positions.tolist()) if old in exact) if exact else ()
        return Column(self.scale, units.tobytes(), tuple(moved))


def from_units(units: int, scale: int) -> Decimal:
    # Dividing gives 12.5 where scaleb() would give 12.500000000.
    return OFFICIAL.divide(units, _POWERS[scale])


def all_from_units(counts: Sequence[int], scale: int) -> list[Decimal]:
    return list(map(OFFICIAL.divide, counts, repeat(_POWERS[scale])))


class Closes(Struct, frozen=True):
    """All the prices dated one day. `listings` holds ascending uint32 numbers, each a place in a list of ids."""

    date: dt.date
    listings: bytes = b""
    close: Column = Column()
    volume: Column = Column()
    turnover: Column = Column()

    def numbers(self) -> NDArray[np.uint32]:
        return np.frombuffer(self.listings, NUMBERS)

    def position(self, number: int) -> int | None:
        numbers = self.numbers()
        position = int(numbers.searchsorted(number))
        return position if position < len(numbers) and numbers[position] == number else None

    def row(self, position: int) -> tuple[Decimal | None, ...]:
        return self.close.at(position), self.volume.at(position), self.turnover.at(position)

    def renumbered(self, numbers: NDArray[np.uint32]) -> "Closes":
        """The same rows under other listing numbers, put in order. Of rows with one number, the first is kept."""
        if (numbers[1:] > numbers[:-1]).all():
            return Closes(self.date, numbers.astype(NUMBERS).tobytes(), self.close, self.volume, self.turnover)
        unique, positions = np.unique(numbers, return_index=True)
        columns = (column.take(positions) for column in (self.close, self.volume, self.turnover))
        return Closes(self.date, unique.astype(NUMBERS).tobytes(), *columns)

    def over(self, earlier: "Closes") -> "Closes":
        """These rows, and those of an earlier delivery that they do not replace."""
        lengths = len(self.numbers()), len(earlier.numbers())
        pairs = (self.close, earlier.close), (self.volume, earlier.volume), (self.turnover, earlier.turnover)
        both = Closes(self.date, self.listings + earlier.listings, *(new.joined(old, *lengths) for new, old in pairs))
        return both.renumbered(both.numbers())
