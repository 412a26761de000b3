"""A short cut for a long prices file in the very form that docs/feed.md gives, with nothing to remark on.

At the first doubt it gives up, and the file is read as any other.
"""

import re
from pathlib import Path

import polars as pl

from indexledger.feed import content
from indexledger.feed.cells import Coded
from indexledger.feed.columns import word_column
from indexledger.feed.context import Context, Habits
from indexledger.feed.files import DATE, ID, PRICES, SCALES
from indexledger.feed.findings import Findings
from indexledger.feed.options import NO_OPTIONS
from indexledger.feed.reader import Table
from indexledger.feed.sheet import LINE
from indexledger.methodology.closes import ABSENT

try:
    from indexledger.feed import _scan
except ImportError:
    _scan = None  # type: ignore[assignment]

_HEADER = re.compile(rb"date,id,(close(?:,volume)?(?:,turnover)?)\n")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_SHORTEST_LINE = len("2024-01-02,A,1\n")


def read_clean_prices(path: Path, name: str, habits: Habits) -> Table | None:
    scanned = _scanned(path) if _scan else None
    if scanned is None:
        return None
    dates, ids, units = scanned
    if not all(map(_ISO_DATE.fullmatch, dates.texts[:-1])) or "" in ids.texts[:-1] or units["close"].le(0).any():
        return None
    context = Context(Findings(name), NO_OPTIONS, habits)
    words = {
        field.name: word_column(coded, field, field.name, "dmy", context) for field, coded in ((DATE, dates), (ID, ids))
    }
    if any(column.causes is not None and column.causes.is_not_null().any() for column in words.values()):
        return None
    frame = pl.DataFrame({field: column.values for field, column in words.items()} | units).with_row_index(LINE, 2)
    return Table(PRICES, frame.with_columns(**dict.fromkeys(SCALES.keys() - units)), context.findings)


def _scanned(path: Path) -> tuple[Coded, Coded, dict[str, pl.Series]] | None:
    try:
        if not content.is_long(path):
            return None
        with path.open("rb") as file:
            if not (header := _HEADER.fullmatch(file.readline(100))):
                return None
            # Only the part that is filled takes up memory. Shorter lines overrun it, with an IndexError.
            room, rows = path.stat().st_size // _SHORTEST_LINE, 0
            words = _scan.Words(room), _scan.Words(room)
            numbers = {name: _scan.Numbers(room, SCALES[name], ABSENT) for name in header[1].decode().split(",")}
            while lines := file.read(content.PART) + file.readline(content.PART):
                is_cut_short = not lines.endswith(b"\n") and not file.peek(1)
                rows = _scan.scan(lines + b"\n" * is_cut_short, *words, tuple(numbers.values()), rows)
    except (OSError, IndexError, MemoryError, _scan.Unusual):
        return None
    dates, ids = (Coded([*each.texts(), ""], each.array[:rows], None) for each in words)
    return (dates, ids, {name: pl.Series(each.array[:rows]) for name, each in numbers.items()}) if rows else None
