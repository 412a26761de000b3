"""Columns that feed.toml gives a file, with one value for all its rows."""

import polars as pl
from msgspec.structs import replace

from indexledger.feed.cells import HEADING, Cells
from indexledger.feed.context import FileContext
from indexledger.feed.findings import Unreadable, nearest, shown
from indexledger.feed.options import SETTINGS_FILE
from indexledger.feed.schema import Schema


def left_to_file(schema: Schema, context: FileContext) -> Schema:
    """The schema in which the columns that are constants are not required."""
    constants, names = dict(context.options.constants), [field.name for field in schema.fields]
    for name in constants:
        if name not in names:
            cause = f"`constants` in {SETTINGS_FILE} gives {shown(name)}, which is no column of {schema.name}"
            raise Unreadable(cause + nearest(name, names))
    fields = tuple(replace(field, required=False) if field.name in constants else field for field in schema.fields)
    return replace(schema, fields=fields) if constants else schema


def add_constants(cells: Cells, context: FileContext) -> None:
    for name, value in context.options.constants:
        if name in cells.frame.columns and (name in cells.headings or HEADING in cells.frame.columns):
            cause = f"the constant {name} in {SETTINGS_FILE} is ignored, because the file has this column"
            context.findings.note(cause, 0, cells.headings[name])
        else:
            cells.frame = cells.frame.with_columns(pl.lit(value).alias(name))
            cells.headings[name] = f"{name} in {SETTINGS_FILE}"
            context.findings.read_as(f"{name} {shown(value)} from {SETTINGS_FILE}")
