"""An .xlsx workbook as a sheet of text."""

import datetime as dt
import io
import re
import warnings
from collections.abc import Iterator
from decimal import Decimal
from itertools import islice
from typing import Any

from openpyxl import load_workbook

from indexledger.feed.context import FileContext
from indexledger.feed.findings import Unreadable, shown
from indexledger.feed.limits import refuse_wide
from indexledger.feed.options import SETTINGS_FILE
from indexledger.feed.schema import Schema, folded
from indexledger.feed.sheet import HEAD_ROWS, NUMBER_CELL_MARK, Line, RowListSheet, shortened
from indexledger.methodology.model.numbers import OFFICIAL

_MOST_CELLS = 20_000_000
_MOST_ROWS = 3_000_000


class _CountedRows:
    """Reads sheets within the limits. openpyxl makes up every row and cell before one that a file gives."""

    def __init__(self) -> None:
        self._rows = self._cells = 0

    def of(self, sheet: Any, *, values_only: bool = False) -> Iterator[tuple[Any, ...]]:
        for row in sheet.iter_rows(values_only=values_only):
            self._rows, self._cells = self._rows + 1, self._cells + len(row)
            _refuse_over_limits(self._rows, self._cells)
            yield row


def _refuse_over_limits(rows: int, cells: int) -> None:
    if rows > _MOST_ROWS or cells > _MOST_CELLS:
        raise Unreadable(f"more than the limit of {_MOST_ROWS:,} rows or {_MOST_CELLS:,} cells: save it as CSV")


def open_workbook(data: bytes, on_disk: int, schema: Schema, context: FileContext) -> RowListSheet:
    try:
        with warnings.catch_warnings(action="ignore"):
            book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            sheet = _choose(book.worksheets, schema, context.options.sheet)
            if not context.options.sheet:
                _note_other_tables(book.worksheets, sheet, schema, context)
            lines, unknown = _lines(sheet)
            if unknown:
                _refuse_uncalculated(data, sheet.title, unknown)
    except Unreadable:
        raise
    except Exception as error:  # openpyxl lets through whatever its XML and zip readers raise.
        raise Unreadable(f"a damaged workbook: {shown(error)}") from None
    context.findings.read_as(f"workbook, sheet {shown(sheet.title)}")
    context.sheet_name = sheet.title
    return RowListSheet(lines, "", on_disk)


def _choose(sheets: list[Any], schema: Schema, wanted: str) -> Any:
    for sheet in sheets:
        # The size that a file declares is often wrong, and would cut rows off.
        sheet.reset_dimensions()
    named = [sheet for sheet in sheets if folded(sheet.title) == folded(wanted or schema.name)]
    if named:
        return named[0]
    rows = _CountedRows()
    filled = [
        sheet for sheet in sheets if sheet.sheet_state == "visible" and any(map(any, rows.of(sheet, values_only=True)))
    ]
    tables = [sheet for sheet in filled if _may_be_table(rows.of(sheet, values_only=True), schema)] or filled
    if len(tables) <= 1 and not wanted:
        return (tables or sheets)[0]
    names = ", ".join(shown(sheet.title) for sheet in filled)
    start = f"no sheet is named {shown(wanted)}" if wanted else "several sheets hold data"
    raise Unreadable(f"{start}: choose among {names} with --sheet, or with `sheet` in {SETTINGS_FILE}")


def _note_other_tables(sheets: list[Any], chosen: Any, schema: Schema, context: FileContext) -> None:
    """A history may go on in another sheet. One with other headings is another table, and needs no note."""
    rows = _CountedRows()

    def has_headings(sheet: Any) -> bool:
        head = islice(rows.of(sheet, values_only=True), HEAD_ROWS)
        words = {folded(shortened(str(cell))) for row in head for cell in row if cell is not None}
        return all(words.intersection(field.headings) for field in schema.fields if field.required)

    if others := [shown(sheet.title) for sheet in sheets if sheet.title != chosen.title and has_headings(sheet)]:
        cause = f"only sheet {shown(chosen.title)} is read, though {others[0]} has the same columns"
        context.findings.note(f"{cause}; --sheet confirms that or names another")


def _may_be_table(rows: Iterator[tuple[Any, ...]], schema: Schema) -> bool:
    """A sheet of remarks has no known heading and no date beside another cell."""
    headings = {heading for field in schema.fields if field.required for heading in field.headings}
    head = [[cell for cell in row if cell is not None] for row in islice(rows, HEAD_ROWS)]
    return any(
        isinstance(cell, dt.date) or folded(shortened(str(cell))) in headings
        for row in head
        if len(row) > 1
        for cell in row
    )


def _lines(sheet: Any) -> tuple[list[Line], set[tuple[int, int]]]:
    """The rows, all as wide as the widest, and the cells that exist but hold no value."""
    lines, unknown = [], set()
    for number, row in enumerate(_CountedRows().of(sheet), 1):
        if not row:
            continue
        cells = [_text(cell) for cell in row]
        unknown |= {
            (number, each.column)
            for each in row
            if each.value is None and each.data_type == "n" and hasattr(each, "column")
        }
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            lines.append(Line(number, number, cells))
    width = max((len(line.cells) for line in lines), default=0)
    _refuse_over_limits(len(lines), width * len(lines))
    refuse_wide(width)
    for line in lines:
        line.cells.extend([""] * (width - len(line.cells)))
    return lines, unknown


def _refuse_uncalculated(data: bytes, title: str, unknown: set[tuple[int, int]]) -> None:
    """A formula that no spreadsheet has calculated yet would pass for an empty cell."""
    sheet: Any = load_workbook(io.BytesIO(data), read_only=True, keep_links=False)[title]
    sheet.reset_dimensions()
    for row in sheet.iter_rows():
        for cell in row:
            if cell.data_type == "f" and (cell.row, cell.column) in unknown:
                cause = "a formula without a result: open the workbook in a spreadsheet, and save it again"
                raise Unreadable(cause, cell.row, cell.column_letter)


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        # A spreadsheet keeps 15 digits; any more are the noise of binary arithmetic.
        number = Decimal(value if isinstance(value, int) else f"{value:.15g}")
        percent = "%" in cell.number_format and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format)
        text = f"{number.scaleb(2, OFFICIAL):f}%" if percent else f"{number:f}"
        return NUMBER_CELL_MARK + text if "." in text else text
    if isinstance(value, dt.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    return str(value)
