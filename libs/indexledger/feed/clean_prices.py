"""The compiled reader of a long prices file in the plain form that docs/feed.md describes under "Speed".

It gives up at anything that would need a problem or a note, and the general reader then reads the file.
"""

import re
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from indexledger.feed import content
from indexledger.feed.cells import DictionaryColumn
from indexledger.feed.columns import word_column
from indexledger.feed.context import FeedContext, FileContext
from indexledger.feed.files import DATE, ID, PRICES, SCALES
from indexledger.feed.findings import Findings
from indexledger.feed.misdated import period_of
from indexledger.feed.options import NO_OPTIONS
from indexledger.feed.reader import Table
from indexledger.feed.sheet import LINE
from indexledger.methodology.model.closes import ABSENT

try:
    from indexledger.feed import _scan
except ImportError:
    _scan = None  # type: ignore[assignment]

_WORDS = DATE, ID
_HEADER = re.compile(rb"date,id,(close(?:,volume)?(?:,turnover)?)\n")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_SHORTEST_LINE = len("2024-01-02,A,1\n")


def read_clean_prices(path: Path, name: str, feed: FeedContext) -> Table | None:
    """None if the file is short, or in any other form, or if the scanner was not compiled."""
    try:
        if not (_scan and (numeric := _numeric_columns(path))):
            return None
        # Only the part that is filled takes up memory. Lines that are too short overrun it: an IndexError.
        room = path.stat().st_size // _SHORTEST_LINE + 1
        places = [np.empty(room, np.uint32) for _ in _WORDS]
        units = {column: np.empty(room, np.int64) for column in numeric}
        rows, texts = _scanned(path, places, units)
    except (OSError, MemoryError, IndexError, _scan.Unusual):
        return None
    if not rows or not all(map(_ISO_DATE.fullmatch, texts[0])) or units["close"][:rows].min() <= 0:
        return None
    period, at_ends = period_of(texts[0], "dmy")
    if period and not at_ends:
        return None
    context, columns = FileContext(Findings(name), NO_OPTIONS, feed), {}
    for field, distinct, codes in zip(_WORDS, texts, places, strict=True):
        encoded = DictionaryColumn([*distinct, ""], codes[:rows], None)
        columns[field.name], causes = word_column(encoded, field, field.name, "dmy", context)
        if causes is not None and causes.is_not_null().any():
            return None
    frame = pl.DataFrame(columns | {column: pl.Series(values[:rows]) for column, values in units.items()})
    absent = dict.fromkeys(column for column in SCALES if column not in units)
    return Table(PRICES, frame.with_row_index(LINE, 2).with_columns(**absent), context.findings)


def _scanned(
    path: Path, places: list[NDArray[np.uint32]], units: dict[str, NDArray[np.int64]]
) -> tuple[int, list[list[str]]]:
    """Fill the arrays. Returns the number of rows, and the distinct dates and ids that `places` refers to."""
    dates, ids = map(_scan.Words, places)
    rows, numbers = 0, tuple(_scan.Numbers(values, SCALES[column], ABSENT) for column, values in units.items())
    with path.open("rb") as file:
        file.readline()
        while lines := file.read(content.PART) + file.readline(content.PART):
            lacks_its_end = not lines.endswith(b"\n") and not file.peek(1)
            rows = _scan.scan(lines + b"\n" * lacks_its_end, dates, ids, numbers, rows)
    return rows, [dates.texts(), ids.texts()]


def _numeric_columns(path: Path) -> list[str]:
    """Empty, unless the file is long and its header is the usual one."""
    if not content.is_long(path):
        return []
    with path.open("rb") as file:
        header = _HEADER.fullmatch(file.readline(100))
    return header[1].decode().split(",") if header else []
