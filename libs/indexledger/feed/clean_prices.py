"""A short cut for a long prices file in the very form that docs/feed.md gives, with nothing to remark on.

At the first doubt it gives up, and the file is read as any other.
"""

import mmap
import re
from contextlib import suppress
from pathlib import Path
from typing import Self, TypeVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

from indexledger.aside import Aside, can_fork
from indexledger.feed import content
from indexledger.feed.cells import Coded
from indexledger.feed.columns import word_column
from indexledger.feed.context import Context, Habits
from indexledger.feed.files import DATE, ID, PRICES, SCALES
from indexledger.feed.findings import Findings
from indexledger.feed.options import NO_OPTIONS
from indexledger.feed.reader import Table
from indexledger.feed.sheet import LINE
from indexledger.methodology.model.closes import ABSENT

try:
    from indexledger.feed import _scan
except ImportError:
    _scan = None  # type: ignore[assignment]

N = TypeVar("N", bound=np.generic)
_WORDS = DATE, ID
_HEADER = re.compile(rb"date,id,(close(?:,volume)?(?:,turnover)?)\n")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_SHORTEST_LINE = len("2024-01-02,A,1\n")


class CleanPrices:
    """With `ahead`, the file is scanned on a second core from the start of the `with` block."""

    def __init__(self, path: Path, ahead: bool = False) -> None:
        self._path, self.is_ahead = path, ahead and can_fork()
        self._places: list[NDArray[np.uint32]] = []
        self._units: dict[str, NDArray[np.int64]] = {}
        with suppress(OSError, MemoryError):
            if _scan and (numeric := _numeric_columns(path)):
                # Only the part that is filled takes up memory. Lines that are too short overrun it: an IndexError.
                room = path.stat().st_size // _SHORTEST_LINE + 1
                self._places = [self._array(room, np.uint32) for _ in _WORDS]
                self._units = {name: self._array(room, np.int64) for name in numeric}
        self.is_ahead &= bool(self._units)
        self._scanning = Aside(self._scanned, self.is_ahead)

    def __enter__(self) -> Self:
        self._scanning.__enter__()
        return self

    def __exit__(self, *error: object) -> None:
        self._scanning.__exit__()
        self._places, self._units = [], {}

    def _array(self, length: int, kind: type[N]) -> NDArray[N]:
        if self.is_ahead:
            # Memory that the copy shares.
            return np.frombuffer(mmap.mmap(-1, length * np.dtype(kind).itemsize), kind)
        return np.empty(length, kind)

    def _scanned(self) -> tuple[int, list[list[str]]]:
        """The number of rows, or 0 to give up; and the distinct dates and ids."""
        dates, ids = map(_scan.Words, self._places)
        rows, numbers = 0, tuple(_scan.Numbers(units, SCALES[name], ABSENT) for name, units in self._units.items())
        try:
            with self._path.open("rb") as file:
                file.readline()
                while lines := file.read(content.PART) + file.readline(content.PART):
                    lacks_its_end = not lines.endswith(b"\n") and not file.peek(1)
                    rows = _scan.scan(lines + b"\n" * lacks_its_end, dates, ids, numbers, rows)
        except (OSError, IndexError, _scan.Unusual):
            return 0, []
        return rows, [dates.texts(), ids.texts()]

    def table(self, name: str, habits: Habits) -> Table | None:
        rows, texts = self._scanning.result() if self._units else (0, [])
        if not rows or not all(map(_ISO_DATE.fullmatch, texts[0])) or self._units["close"][:rows].min() <= 0:
            return None
        context, columns = Context(Findings(name), NO_OPTIONS, habits), {}
        for field, distinct, places in zip(_WORDS, texts, self._places, strict=True):
            coded = Coded([*distinct, ""], places[:rows], None)
            columns[field.name], causes = word_column(coded, field, field.name, "dmy", context)
            if causes is not None and causes.is_not_null().any():
                return None
        frame = pl.DataFrame(columns | {name: pl.Series(units[:rows]) for name, units in self._units.items()})
        absent = dict.fromkeys(name for name in SCALES if name not in self._units)
        return Table(PRICES, frame.with_row_index(LINE, 2).with_columns(**absent), context.findings)


def _numeric_columns(path: Path) -> list[str]:
    """Empty, unless the file is long and its header is the usual one."""
    if not content.is_long(path):
        return []
    with path.open("rb") as file:
        header = _HEADER.fullmatch(file.readline(100))
    return header[1].decode().split(",") if header else []
