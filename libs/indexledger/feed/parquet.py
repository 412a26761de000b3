"""A Parquet file as a sheet of text. Its column names count as line 1, as they would in CSV."""

import polars as pl

from indexledger.feed import content, limits
from indexledger.feed.findings import Findings, Unreadable, shown
from indexledger.feed.parquet_pages import DamagedParquet, pages
from indexledger.feed.sheet import HEAD_ROWS, LINE, Line, Sheet, shortened


class ParquetSheet(Sheet):
    # Programs write it, so a point is a decimal point.
    separator = ","

    def __init__(self, data: bytes, on_disk: int, findings: Findings) -> None:
        try:
            _check_pages(data, on_disk)
            scan = pl.scan_parquet(data)
            schema = scan.collect_schema()
            limits.refuse_wide(len(schema))
            height = scan.select(pl.len()).collect().item()
            _check_cells(height * len(schema), on_disk)
            limits.refuse_many_rows(content.LARGEST_TABLE, height, on_disk)
            columns = (text_of(pl.nth(place), dtype).alias(str(place)) for place, dtype in enumerate(schema.dtypes()))
            rows = scan.select(columns).collect()
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError, DamagedParquet) as error:
            raise Unreadable(f"a damaged Parquet file: {shown(error)}") from None
        # Cells with the same text still share its bytes here. They stop sharing them once they are worked on.
        characters = sum(map(_length, rows))
        limits.refuse_expansion(content.LARGEST_TABLE, characters, on_disk)
        limits.refuse_sparse(height, len(schema), characters)
        self._rows = rows.cast(pl.String).with_row_index(LINE, 2)
        names = ["" if name.startswith("__index_level_") else name for name in schema.names()]
        first = ((line, [cell or "" for cell in cells]) for line, *cells in self._rows.head(HEAD_ROWS).rows())
        self.head = [Line(line, line, list(map(shortened, cells))) for line, cells in [(1, names), *first]]
        findings.read_as("Parquet")

    def below(self, line: int, width: int) -> pl.DataFrame:
        return self._rows.slice(max(line - 1, 0))


def _check_pages(data: bytes, on_disk: int) -> None:
    size = values = 0
    for page in pages(data):
        size, values = size + page.size, values + page.values
        limits.refuse_expansion(content.LARGEST_TABLE, size, on_disk)
        # A cell may be a list of any length. The values of a dictionary are counted too, which at most doubles them.
        _check_cells(values // 2, on_disk)


def _check_cells(count: int, on_disk: int) -> None:
    limits.refuse_over(content.LARGEST_TABLE, count * limits.CELL_BYTES, "once decompressed")
    limits.refuse_expansion(content.LARGEST_TABLE, count, on_disk)


def _length(column: pl.Series) -> int:
    lengths = column.str.len_bytes() if column.dtype == pl.String else column.cat.len_bytes()
    return int(lengths.cast(pl.Int64).sum())


def text_of(column: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    """A float becomes the shortest decimal that gives it back. Categories stay as they are, to be measured first."""
    if dtype in (pl.Categorical, pl.Enum):
        return column
    if dtype.is_nested() or dtype in (pl.Binary, pl.Duration):
        return pl.when(column.is_not_null()).then(pl.lit(f"<{dtype}>"))
    if isinstance(dtype, pl.Datetime):
        return column.dt.to_string("%Y-%m-%dT%H:%M:%S%.f" + ("%:z" if dtype.time_zone else ""))
    return column.cast(pl.String).str.strip_suffix(".0") if dtype.is_float() else column.cast(pl.String)
