"""A pandas or polars frame as a sheet of text, which the feed's reader then reads as it would a file.

pandas is never imported here, and nothing needs pyarrow.
"""

import datetime as dt
import re
import sys
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import numpy as np
import polars as pl

from indexledger.eventlog.messages import Problem
from indexledger.feed.dates import is_date
from indexledger.feed.files import CLOSE, ID, PRICES
from indexledger.feed.findings import Unreadable, shown
from indexledger.feed.layouts.vendors import is_market_word
from indexledger.feed.parquet import text_of
from indexledger.feed.schema import folded
from indexledger.feed.sheet import HEAD_ROWS, LINE, Line, Sheet, shortened

Library = Literal["pandas", "polars"]

# The line of a frame's first row. The two before it are for the listings and the fields that head the columns.
FIRST_LINE = 3
_ZONED_TIME = r"^\d{4}-\d\d-\d\dT.*[+-]\d\d:\d\d$"


class _Column(NamedTuple):
    """`listing` is given where the columns have two levels, as in a download of several tickers."""

    heading: str
    cells: pl.Series
    listing: str = ""


class FrameSheet(Sheet):
    """`notes` has what was assumed in turning the frame into text. Raises Unreadable."""

    # The numbers are written here, so a point is a decimal point.
    separator = ","

    def __init__(self, frame: Any, table: str) -> None:
        self._table = table
        self.notes: list[Problem] = []
        columns = list(self._of_pandas(frame) if library_of(frame, table) == "pandas" else _of_polars(frame))
        if table != "ticks":
            self.notes += [note for column in columns for note in self._time_zone_note(column)]
        rows = pl.DataFrame([self._with_gaps_marked(each).alias(str(place)) for place, each in enumerate(columns)])
        self._rows = rows.with_row_index(LINE, FIRST_LINE)
        listings = [each.listing for each in columns]
        lines = [
            (1, ["ticker", *listings[1:]] if any(listings) else []),
            (2, [each.heading for each in columns]),
            *((line, cells) for line, *cells in self._rows.head(HEAD_ROWS).rows()),
        ]
        self.head = [
            Line(line, line, [shortened((cell or "").strip()) for cell in cells]) for line, cells in lines if any(cells)
        ]

    def below(self, line: int, width: int) -> pl.DataFrame:
        return self._rows.slice(max(line + 1 - FIRST_LINE, 0))

    def _with_gaps_marked(self, column: _Column) -> pl.Series:
        """Stacking a wide frame leaves rows without a close. The reader skips NaN, but refuses an empty cell."""
        is_close = self._table == "prices" and folded(column.heading) in CLOSE.headings
        return column.cells.fill_null("NaN") if is_close else column.cells

    def _of_pandas(self, frame: Any) -> Iterator[_Column]:
        if frame.ndim == 1:
            frame = frame.to_frame("close" if frame.name is None else frame.name)
        if frame.columns.nlevels == 1:
            columns = [_Column(_text(name), _pandas_text(values)) for name, values in frame.items()]
        else:
            columns = self._under_two_levels(frame)
        levels = (frame.index.get_level_values(level) for level in range(frame.index.nlevels))
        yield from (column for level in levels if (column := self._of_index(level, columns)))
        yield from columns

    def _of_index(self, level: Any, columns: list[_Column]) -> _Column | None:
        """A level of the index is a column, unless it only numbers the rows or repeats a column."""
        if level.name is None and level.dtype.kind in "iuf":
            return None
        cells = _pandas_text(level)
        if level.name is not None:
            heading = _text(level.name)
            repeats = any(each.heading == heading for each in columns)
        elif _has_dates(cells):
            heading = "time" if self._table == "ticks" else "date"
            dated = (each for each in columns if folded(each.heading) in PRICES.fields[0].headings)
            repeats = any(_has_dates(each.cells) for each in dated)
        else:
            heading, repeats = "id", any(folded(each.heading) in ID.headings for each in columns)
        return None if repeats else _Column(heading, cells)

    def _under_two_levels(self, frame: Any) -> list[_Column]:
        """One level names the fields and the other the listings, in either order."""
        if self._table != "prices" or frame.columns.nlevels != 2:
            raise Unreadable("only prices may have several levels of columns, and then two: fields and listings")
        labels = [(_text(first), _text(second)) for first, second in frame.columns]
        # A ticker may be a field's name too, as LOW is, so the level with more such names has the fields.
        level = max((0, 1), key=lambda level: sum(is_market_word(label[level]) for label in labels))
        if not any(is_market_word(label[level]) for label in labels):
            raise Unreadable(f"neither level of the columns names a field, such as {CLOSE.name}")
        keys, fields, unknown = [], [], set()
        for label, (_, values) in zip(labels, frame.items(), strict=True):
            if not all(label):
                # `reset_index` leaves the dates under a heading of one level.
                keys.append(_Column("".join(label), _pandas_text(values)))
            elif is_market_word(label[level]):
                fields.append(_Column(label[level], _pandas_text(values), label[1 - level]))
            else:
                unknown.add(label[level])
        self.notes += [Problem("unknown column, ignored", self._table, 0, name) for name in sorted(unknown)]
        return keys + sorted(fields, key=lambda each: each.listing)

    def _time_zone_note(self, column: _Column) -> Iterator[Problem]:
        """Midnight in Tokyo, once converted to UTC, falls on the day before."""
        if re.match(_ZONED_TIME, _first(column.cells)):
            places = (~column.cells.str.contains("T00:00:00", literal=True)).arg_true()
            if len(places):
                stamp = column.cells[places[0]]
                cause = f"a time stamp gives the date in its own time zone: {shown(stamp)} is taken as {stamp[:10]}"
                yield Problem(cause, self._table, places[0] + FIRST_LINE, column.heading)


def library_of(frame: object, keyword: str) -> Library:
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        return "polars"
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(frame, pandas.DataFrame | pandas.Series):
        return "pandas"
    raise TypeError(f"{keyword} must be a pandas or polars frame, not {type(frame).__name__}")


def _of_polars(frame: pl.DataFrame | pl.LazyFrame) -> Iterator[_Column]:
    for column in frame.collect() if isinstance(frame, pl.LazyFrame) else frame:
        yield _Column(column.name, _polars_text(column))


def _polars_text(column: pl.Series) -> pl.Series:
    if column.dtype == pl.Object or isinstance(column.dtype, pl.List):
        return pl.Series([None if each is None else _text(each) for each in column.to_list()], dtype=pl.String)
    if column.dtype.is_float():
        column = column.fill_nan(None)
    return column.to_frame("cell").select(text_of(pl.col("cell"), column.dtype)).to_series().cast(pl.String)


def _pandas_text(column: Any) -> pl.Series:
    """`column` is a Series or an Index."""
    dtype = column.dtype
    if dtype.kind == "f":
        # A 32-bit float must stay one, or 16.6 becomes 16.600000381469727.
        width = np.float32 if getattr(dtype, "numpy_dtype", dtype.type) == np.float32 else np.float64
        return _polars_text(pl.Series(column.to_numpy(dtype=width, na_value=np.nan)))
    if isinstance(dtype, np.dtype) and dtype.kind in "iu":
        return _polars_text(pl.Series(column.to_numpy()))
    if isinstance(dtype, np.dtype) and dtype.kind == "O":
        cells = zip(column.tolist(), column.isna().tolist(), strict=True)
        return pl.Series([None if missing else _text(each) for each, missing in cells], dtype=pl.String)
    # Dates, text and categories repeat, so each is spelled once. A missing value has the place -1.
    places, distinct = column.factorize()
    return pl.Series([*map(_text, distinct), None], dtype=pl.String).gather(places % (len(distinct) + 1))


def _text(value: object) -> str:
    if isinstance(value, dt.date):
        return value.isoformat()
    if isinstance(value, list | tuple | set | frozenset):
        return " ".join(map(_text, value))
    return str(value).removesuffix(".0") if isinstance(value, float | np.floating) else str(value)


def _first(cells: pl.Series) -> str:
    return next(iter(cells.drop_nulls().head(1)), "")


def _has_dates(cells: pl.Series) -> bool:
    return is_date(_first(cells))
