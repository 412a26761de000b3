"""A day's closes, in columns."""

import datetime as dt
from collections.abc import Sequence
from decimal import Decimal
from typing import Self

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from indexledger.methodology.numbers import OFFICIAL, plain

CLOSE_SCALE = 9
VOLUME_SCALE = 0
TURNOVER_SCALE = 4
ABSENT = -1


class Exact(Struct, frozen=True):
    position: int
    value: Decimal


class Column(Struct, frozen=True):
    """Decimals that are not negative, as int64 counts of 10**-scale. A value that does not fit is 0 there, and listed
    in `exact`. A column with no value at all has no units."""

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
        return cls(scale, np.array(units, "<i8").tobytes(), tuple(exact))

    def array(self) -> NDArray[np.int64]:
        return np.frombuffer(self.units, "<i8")

    def at(self, position: int) -> Decimal | None:
        if not self.units:
            return None
        units = int(self.array()[position])
        if units == 0:
            return next((each.value for each in self.exact if each.position == position), Decimal(0))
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
    # An exact quotient sheds its trailing zeros, which scaling would keep.
    return OFFICIAL.divide(units, 10**scale)


class Closes(Struct, frozen=True):
    """All the prices dated one day. `listings` holds ascending uint32 numbers, each a place in a list of ids."""

    date: dt.date
    listings: bytes = b""
    close: Column = Column()
    volume: Column = Column()
    turnover: Column = Column()

    def numbers(self) -> NDArray[np.uint32]:
        return np.frombuffer(self.listings, "<u4")

    def position(self, number: int) -> int | None:
        numbers = self.numbers()
        position = int(numbers.searchsorted(number))
        return position if position < len(numbers) and numbers[position] == number else None
