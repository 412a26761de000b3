"""Reads a file of official levels, to compare a store with."""

from decimal import Decimal
from pathlib import Path

from msgspec.structs import replace

from indexledger.eventlog.messages import Problem
from indexledger.feed import rules
from indexledger.feed.files import LEVELS
from indexledger.feed.options import ReadOptions
from indexledger.feed.reader import read_table
from indexledger.feed.schema import Field, Kind
from indexledger.report.comparison import CannotCompare, OfficialLevel


def read_official_levels(
    path: Path, options: ReadOptions, default_series: str | None
) -> tuple[list[OfficialLevel], list[Problem]]:
    """Return the levels and the reader's notes. Rows that name no series belong to `default_series`."""
    # Dividend points and a series that has ended are at zero.
    changes: dict[str, dict[str, object]] = {"series": {"required": False}, "level": {"rule": rules.CLOSING_LEVEL}}
    optional = (replace(each, **changes.get(each.name, {})) for each in LEVELS.fields)
    # Another store's levels.csv has this column, and should read without a note about it.
    unused = Field("unrounded", Kind.TEXT, rules.TEXT)
    table = read_table(path, replace(LEVELS, fields=(*optional, unused)), options)
    if table.findings.problems:
        raise CannotCompare("\n".join(map(str, table.findings.problems)))
    levels = []
    for line, date, series, level in table.frame.select("line", "date", "series", "level").iter_rows():
        if not (code := series or default_series):
            raise CannotCompare(f"{path.name}, row {line}: no series is named; say which with --series CODE")
        levels.append(OfficialLevel(date, code, Decimal(level), line))
    return levels, list(table.findings.notes)
