"""The lines of a result file as a frame, and any frame in the caller's library."""

from collections.abc import Iterable
from importlib import import_module
from typing import Any, TypeVar

import polars as pl

from indexledger.research._input_frames import Library
from indexledger.results.csv_files import WITHHELD, as_text

Frame = TypeVar("Frame")

_DATES = ("date", "effective", "until")
_FLOATS = ("level", "unrounded", "high", "low", "old", "new", "shares", "free_float", "capping", "weight")


def text_frame(header: str, lines: Iterable[str]) -> pl.DataFrame:
    """Every cell as the file has it, but without the apostrophe that keeps a spreadsheet from running it."""
    frame = pl.read_csv("\n".join([header, *lines, ""]).encode(), infer_schema=False)
    guarded = {cell for column in frame for cell in column.filter(column.str.starts_with("'"))}
    plain = {cell: cell[1:] for cell in guarded if as_text(cell[1:]) == cell}
    return frame.with_columns(pl.all().replace(plain)) if plain else frame


def typed(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.select(map(_typed, frame.columns))


def _typed(name: str) -> pl.Expr:
    column = pl.col(name)
    if name in _DATES:
        return column.str.to_date("%Y-%m-%d")
    if name == "time":
        return column.str.to_datetime("%Y-%m-%dT%H:%M:%S%.f%:z", time_zone="UTC")
    if name in _FLOATS:
        return pl.when(column != WITHHELD).then(column).cast(pl.Float64)
    return column.cast(pl.Int64) if name == "rank" else column


def in_library(frame: pl.DataFrame, library: Library) -> Any:
    """A copy, which the caller may change. It goes through numpy, because `to_pandas` needs pyarrow."""
    if library == "polars":
        return frame.clone()
    pandas = import_module("pandas")
    return pandas.DataFrame({column.name: _pandas_column(column, pandas) for column in frame})


def _pandas_column(column: pl.Series, pandas: Any) -> Any:
    if column.dtype == pl.Date:
        return column.cast(pl.Datetime("us")).to_numpy()
    if isinstance(column.dtype, pl.Datetime):
        return pandas.to_datetime(column.to_numpy(), utc=True)
    if column.dtype.is_integer():
        return pandas.array(column.to_list(), dtype="Int64")
    if column.dtype == pl.Boolean:
        return pandas.array(column.to_list(), dtype="boolean")
    return column.to_numpy()
