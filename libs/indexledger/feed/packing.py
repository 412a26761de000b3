"""Price tables to the journal's columns: one Closes for each day."""

import datetime as dt
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from indexledger.feed.files import SCALES
from indexledger.feed.findings import LISTED_PER_FILE, shown
from indexledger.feed.reader import Table
from indexledger.feed.sheet import LINE
from indexledger.methodology.model.closes import ABSENT, NUMBERS, UNITS, Closes, Column, Exact, from_units
from indexledger.methodology.model.numbers import plain

_EPOCH = dt.date(1970, 1, 1)
_Ints = NDArray[np.int64]


class _ExactValues:
    """The values that int64 units cannot hold. Each has a code below ABSENT, and equal values share one code."""

    def __init__(self) -> None:
        self.values: list[Decimal] = []
        self._codes: dict[str, int] = {}

    def units(self, text: str, scale: int) -> int:
        # Prices printed from floats all have too many decimals, so that case is kept quick.
        if len(text.partition(".")[2].rstrip("0")) > scale and text[0] in "123456789":
            spelling = text.rstrip("0")
        elif (column := Column.of([Decimal(text)], scale)).exact:
            spelling = plain(column.exact[0].value)
        else:
            return int(column.array()[0])
        if spelling not in self._codes:
            self._codes[spelling] = ABSENT - 1 - len(self.values)
            self.values.append(Decimal(spelling))
        return self._codes[spelling]

    def columns(self, units: _Ints, scale: int, spans: list[slice]) -> list[Column]:
        """A column for each day."""
        units = units.astype(UNITS, copy=False)
        whole = np.minimum.reduceat(units, [span.start for span in spans]) >= 0
        return [
            Column(scale, units[span].tobytes()) if fits else self._column(units[span], scale)
            for span, fits in zip(spans, whole.tolist(), strict=True)
        ]

    def _column(self, units: _Ints, scale: int) -> Column:
        if (units == ABSENT).all():
            return Column()
        is_exact = units < ABSENT
        values = map(self.values.__getitem__, (ABSENT - 1 - units[is_exact]).tolist())
        exact = map(Exact, np.flatnonzero(is_exact).tolist(), values)
        return Column(scale, np.where(is_exact, 0, units).astype(UNITS).tobytes(), tuple(exact))


def pack(tables: Sequence[Table]) -> tuple[tuple[str, ...], tuple[Closes, ...]]:
    """The listings and closes of some price tables. Rows that contradict each other become problems of their file."""
    tables = [table for table in tables if table.frame.height]
    if not tables:
        return (), ()
    listings = sorted({each for table in tables for each in table.listings()})
    numbers = {listing: number for number, listing in enumerate(listings)}
    exact_values = _ExactValues()
    keys = _joined([_keys(table, numbers) for table in tables])
    columns = {
        name: _joined([_units(table.frame[name], scale, exact_values) for table in tables])
        for name, scale in SCALES.items()
        if any(table.frame[name].null_count() < table.frame.height for table in tables)
    }
    if not (keys[1:] > keys[:-1]).all():
        order = _in_order(keys, list(columns.values()), tables)
        keys, columns = keys[order], {name: units[order] for name, units in columns.items()}
    first, last = int(keys[0]) // len(listings), int(keys[-1]) // len(listings)
    bounds = keys.searchsorted(np.arange(first, last + 2) * len(listings)).tolist()
    days = {day: slice(*ends) for day, ends in enumerate(pairwise(bounds), first) if ends[0] < ends[1]}
    packed = {name: exact_values.columns(units, SCALES[name], list(days.values())) for name, units in columns.items()}
    closes: list[Closes] = []
    for place, (day, span) in enumerate(days.items()):
        listed = (keys[span] - day * len(listings)).astype(NUMBERS).tobytes()
        # Most days have the listings of the day before, and can share them.
        listed = closes[-1].listings if closes and closes[-1].listings == listed else listed
        closes.append(
            Closes(_EPOCH + dt.timedelta(day), listed, **{name: each[place] for name, each in packed.items()})
        )
    return tuple(listings), tuple(closes)


def _joined(arrays: list[_Ints]) -> _Ints:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


def _keys(table: Table, numbers: dict[str, int]) -> _Ints:
    """One number for each row, which sorts by date and then by listing."""
    frame, renumbered = table.frame, np.array([numbers[each] for each in table.listings()], np.int64)
    keys: _Ints = np.multiply(frame["date"].to_physical().to_numpy(), len(numbers), dtype=np.int64)
    places = frame["id"].to_physical().to_numpy()
    keys += places if (renumbered == np.arange(len(renumbered))).all() else renumbered[places]
    return keys


def _units(texts: pl.Series, scale: int, exact_values: _ExactValues) -> _Ints:
    if texts.null_count() == len(texts):
        return np.full(len(texts), ABSENT, np.int64)
    if texts.dtype == pl.Int64:
        return texts.to_numpy()
    text = pl.col("text")
    if scale == 0:
        quick = text.str.strip_suffix(".0").cast(pl.Int64, strict=False)
    else:
        quick = text.cast(pl.Decimal(18, scale), strict=False).to_physical().cast(pl.Int64)
        # The cast rounds, so it must not see more decimals than the scale. A short text cannot have them.
        if (texts.str.len_bytes() > scale + 2).any():
            quick = pl.when(~text.str.contains(rf"\.[0-9]{{{scale}}}0*[1-9]")).then(quick)
    units = texts.to_frame("text").lazy().select(quick).collect().to_series()
    if units.null_count() > texts.null_count():
        places = (units.is_null() & texts.is_not_null()).arg_true()
        rest = texts.gather(places)
        units = units.scatter(
            places, pl.Series([exact_values.units(each, scale) for each in rest.to_list()], dtype=pl.Int64)
        )
    return np.asarray((units.fill_null(ABSENT) if units.has_nulls() else units).to_numpy(), np.int64)


def _in_order(keys: _Ints, columns: list[_Ints], tables: Sequence[Table]) -> NDArray[np.intp]:
    """The rows to keep, in order of key: of several with one key, the first."""
    low, span = keys.min(), int(np.ptp(keys)) + 1
    if span <= 3 * len(keys):
        # Nearly every listing has a price on nearly every day, so scattering beats sorting.
        slots = np.full(span, -1, np.int32)
        slots[keys - low] = np.arange(len(keys), dtype=np.int32)
        if len(order := slots[slots >= 0]) == len(keys):
            return np.asarray(order, np.intp)
    ranked = np.argsort(keys, kind="stable")
    starts = np.diff(keys[ranked], prepend=low - 1) != 0
    repeats, firsts = ranked[~starts], ranked[starts][np.cumsum(starts)[~starts] - 1]
    differ = np.logical_or.reduce([units[repeats] != units[firsts] for units in columns])
    _report(repeats[differ], firsts[differ], tables)
    return ranked.compress(starts)


def _report(repeats: NDArray[np.intp], firsts: NDArray[np.intp], tables: Sequence[Table]) -> None:
    offsets = np.cumsum([0, *(table.frame.height for table in tables)])
    owners = offsets.searchsorted(repeats, "right") - 1
    for owner in np.unique(owners).tolist():
        table, own = tables[owner], np.flatnonzero(owners == owner)
        for clash in own[:LISTED_PER_FILE]:
            row = _row(table, int(repeats[clash] - offsets[owner]))
            source = int(offsets.searchsorted(firsts[clash], "right")) - 1
            other = _row(tables[source], int(firsts[clash] - offsets[source]))
            where = f"row {other[LINE]}" + ("" if source == owner else f" of {tables[source].findings.file}")
            name = next(name for name in SCALES if row[name] != other[name])
            values = f"{row[name] or 'empty'} here, but {other[name] or 'empty'} in {where}"
            table.findings.problem(f"two rows for {shown(row['id'])} on {row['date']}: {values}", row[LINE], name)
        table.findings.unlisted += max(0, len(own) - LISTED_PER_FILE)


def _row(table: Table, place: int) -> dict[str, Any]:
    """With its numbers as text in their one spelling, whichever reader gave them."""
    row = table.frame.row(place, named=True)
    return row | {name: _spelling(row[name], scale) for name, scale in SCALES.items()}


def _spelling(cell: int | str | None, scale: int) -> str | None:
    if cell is None or cell == ABSENT:
        return None
    return plain(from_units(cell, scale) if isinstance(cell, int) else Decimal(cell))
