"""Reading one table from a file of any form."""

from collections.abc import Callable
from pathlib import Path

import polars as pl
from msgspec import Struct

from indexledger.feed import content
from indexledger.feed.action_ids import with_derived_ids
from indexledger.feed.archives import unzip
from indexledger.feed.cells import Cells
from indexledger.feed.columns import convert
from indexledger.feed.constant_columns import add_constants, left_to_file
from indexledger.feed.context import FeedContext, FileContext
from indexledger.feed.findings import LISTED_PER_FILE, Ambiguous, Findings, Reading, Unreadable, shown
from indexledger.feed.header import by_headings
from indexledger.feed.listing_column import take_names_as_ids
from indexledger.feed.options import NO_OPTIONS, SEPARATORS, SETTINGS_FILE, ReadOptions
from indexledger.feed.schema import Schema
from indexledger.feed.sheet import PlainSheet, Sheet, Source, TextSheet

Layout = Callable[[Sheet, Schema, FileContext], Cells]


class Table(Struct, frozen=True):
    """The rows of a file that have no problem, in the file's order.

    `frame` has `line` and a column for each field of the schema, null where a cell is empty. Dates are pl.Date, times
    pl.Datetime in nanoseconds and UTC, and yes or no pl.Boolean. The rest reads as text; numbers are exact text,
    except from `read_clean_prices`, which gives the units of the journal's columns.
    """

    schema: Schema
    frame: pl.DataFrame
    findings: Findings
    ambiguous: bool = False

    def listings(self) -> list[str]:
        """The ids in order, with those whose rows have a problem: other files may still name them."""
        dtype = self.frame["id"].dtype
        return dtype.categories.to_list() if isinstance(dtype, pl.Enum) else []

    @property
    def reading(self) -> Reading:
        return Reading(self.findings.file, self.schema.name, self.frame.height, tuple(self.findings.how))


def read_table(
    source: Source,
    schema: Schema,
    options: ReadOptions = NO_OPTIONS,
    *,
    name: str = "",
    layout: Layout = by_headings,
    feed: FeedContext | None = None,
) -> Table:
    """Read a file as a schema of `feed.files`, such as TICKS or LEVELS. Bad input raises nothing: see `findings`."""
    context = FileContext(Findings(name or getattr(source, "name", schema.name)), options, feed or FeedContext())
    ambiguous = False
    try:
        sheet = source if isinstance(source, Sheet) else _open(source, schema, context)
        context.separator = sheet.separator
        if sheet.head:
            in_file = left_to_file(schema, context)
            take_names_as_ids(sheet, in_file, context)
            cells = layout(sheet, in_file, context)
            add_constants(cells, context)
            _note_unused_mappings(sheet, schema, context)
            del sheet  # Its bytes may be a quarter of all the memory in use.
            frame = convert(cells, schema, context)
            if schema.name == "actions" and "action_id" not in cells.frame.columns:
                frame = with_derived_ids(frame, context.findings)
            return Table(schema, frame, context.findings)
        (context.findings.problem if schema.name == "prices" else context.findings.note)("the file is empty")
    except Unreadable as error:
        context.findings.problem(error.cause, error.row, error.column)
        ambiguous = isinstance(error, Ambiguous)
    nothing = pl.DataFrame(schema={"line": pl.UInt32, **{field.name: pl.String for field in schema.fields}})
    return Table(schema, convert(Cells(nothing), schema, context), context.findings, ambiguous)


def _note_unused_mappings(sheet: Sheet, schema: Schema, context: FileContext) -> None:
    for heading, name in context.options.columns[:LISTED_PER_FILE]:
        mapping = f"`columns` in {SETTINGS_FILE} maps {shown(heading)} to {shown(name)}"
        if all(field.name != name for field in schema.fields):
            context.findings.note(f"{mapping}, which is no column of {schema.name}: it is ignored")
        elif not any(heading.strip().casefold() in map(str.casefold, line.cells) for line in sheet.head):
            context.findings.note(f"{mapping}, but the file has no such heading")


def _open(source: Path | bytes, schema: Schema, context: FileContext) -> Sheet:
    """A file's form is told by its content, never by its name."""
    findings, options = context.findings, context.options
    separator = SEPARATORS.get(options.separator, "")
    if isinstance(source, Path) and content.is_long_and_plain(source):
        return PlainSheet(source, separator, findings)
    data = content.load(source, content.LARGEST_TABLE, findings)
    on_disk = source.stat().st_size if isinstance(source, Path) else len(source)
    if data.startswith(b"PK\x03\x04"):
        member = unzip(data, on_disk, content.LARGEST_TABLE, content.LARGEST_WORKBOOK, findings)
        if member is None:
            from indexledger.feed.workbook import open_workbook

            return open_workbook(data, on_disk, schema, context)
        data = member
    if data.startswith(b"PAR1"):
        from indexledger.feed.parquet import ParquetSheet

        return ParquetSheet(data, on_disk, findings)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise Unreadable("an .xls or password-protected workbook: save it as plain .xlsx or CSV")
    data = content.utf8(data, options.encoding, findings)
    if b"ecb.int/vocabulary" in data[:1000]:
        from indexledger.feed.ecb_xml import open_rates

        return open_rates(data, on_disk, findings)
    if data[:200].lstrip().lower().startswith((b"<!doctype", b"<html", b"<?xml", b"<table", b"{", b"[{")):
        raise Unreadable("a web page, XML or JSON, not a table: download it again as CSV")
    return TextSheet(data, on_disk, separator, findings)
