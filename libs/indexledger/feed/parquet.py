"""A Parquet file as a sheet of text. Its column names count as line 1, as they would in CSV."""

import polars as pl

from indexledger.feed import content
from indexledger.feed.findings import Findings, Unreadable, shown
from indexledger.feed.sheet import HEAD_ROWS, LINE, Line, Sheet

# What a cell takes in memory, before any long text.
_CELL_BYTES = 16


class ParquetSheet(Sheet):
    # Programs write it, so a point is a decimal point.
    separator = ","

    def __init__(self, data: bytes, findings: Findings) -> None:
        try:
            scan = pl.scan_parquet(data)
            schema = scan.collect_schema()
            size = scan.select(pl.len()).collect().item() * len(schema) * _CELL_BYTES
            content.refuse_over(content.LARGEST_TABLE, size, "once decompressed")
            columns = (_text(pl.nth(place), dtype).alias(str(place)) for place, dtype in enumerate(schema.dtypes()))
            self._rows = scan.select(columns).collect().with_row_index(LINE, 2)
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
            raise Unreadable(f"a damaged Parquet file: {shown(error)}") from None
        names = ["" if name.startswith("__index_level_") else name for name in schema.names()]
        first = (Line(line, line, [cell or "" for cell in cells]) for line, *cells in self._rows.head(HEAD_ROWS).rows())
        self.head = [Line(1, 1, names), *first]
        findings.read_as("Parquet")

    def below(self, line: int, width: int) -> pl.DataFrame:
        return self._rows.slice(max(line - 1, 0))


def _text(column: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    """A float becomes the shortest decimal that gives it back."""
    if dtype.is_nested() or dtype in (pl.Binary, pl.Duration):
        return pl.when(column.is_not_null()).then(pl.lit(f"<{dtype}>"))
    if isinstance(dtype, pl.Datetime):
        return column.dt.to_string("%Y-%m-%dT%H:%M:%S%.f" + ("%:z" if dtype.time_zone else ""))
    return column.cast(pl.String).str.strip_suffix(".0") if dtype.is_float() else column.cast(pl.String)
