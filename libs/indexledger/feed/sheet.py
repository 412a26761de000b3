"""Any file as a grid of text cells, each row with its line number."""

import csv
import io
import re
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice, zip_longest
from pathlib import Path
from typing import BinaryIO, NamedTuple

import polars as pl

from indexledger.feed import content, limits
from indexledger.feed.dates import is_date
from indexledger.feed.files import KNOWN_HEADINGS
from indexledger.feed.findings import Findings, Unreadable
from indexledger.feed.options import SEPARATORS
from indexledger.feed.schema import folded

LINE = "line"
HEAD_ROWS = 60
# Put before a value that a workbook stores as a number. Its point is a decimal point, unlike that of the text "1.500".
NUMBER_CELL_MARK = "\u200b"
_HEAD_BYTES = 2**20
_SPARE_COLUMNS = 8
_LONGEST_HEAD_CELL = 500
_NOT_CONTENT = b' \t\r\n,;|"'


class Line(NamedTuple):
    """A row, and the lines on which it starts and ends."""

    number: int
    last: int
    cells: list[str]


class Sheet(ABC):
    """`head` is the first rows that are not blank, with `shortened` cells. `separator` is empty for a workbook."""

    head: list[Line]
    separator: str

    @abstractmethod
    def below(self, line: int, width: int) -> pl.DataFrame:
        """The rows after a line: LINE, then at least `width` text columns named "0", "1" and so on."""

    def short_row(self, header: Line, rows: int) -> int:
        """The line of a row with fewer cells than the header, among so many under it; 0 if none is found."""
        return 0


# A file of a feed: on disk, as bytes in memory, or as a table that is already open.
Source = Path | bytes | Sheet


class TextSheet(Sheet):
    def __init__(self, data: bytes, on_disk: int, separator: str, findings: Findings) -> None:
        if b"\r" in data and data.count(b"\r") != data.count(b"\r\n"):
            data = re.sub(rb"(?<!\r)\r++\n", b"\n", data).replace(b"\r", b"\n")
        if data.endswith((b"\x1a", b"\0")):
            data = data.rstrip(b"\x1a\0")
        if declared := re.match(rb'(?i)"?sep=([,;|\t])"?[,;\t]*(?=\r?\n)', data):
            separator, data = declared[1].decode(), data[declared.end() :]
        self._data, self._quoted = data, b'"' in data
        self._begin(on_disk, separator, findings)

    def _stream(self) -> BinaryIO:
        return io.BytesIO(self._data)

    def _begin(self, on_disk: int, separator: str, findings: Findings) -> None:
        self._line_count = self._characters = 0
        with self._stream() as stream:
            for part in iter(partial(stream.read, _HEAD_BYTES), b""):
                self._line_count += part.count(b"\n")
                self._characters += len(part.translate(None, _NOT_CONTENT))
        limits.refuse_sparse(self._line_count, 1, self._characters)
        limits.refuse_many_rows(content.LARGEST_TABLE, self._line_count, on_disk)
        self.separator = separator or self._likeliest_separator()
        self.head = _head(self._lines(self.separator))
        if self.separator != ",":
            findings.read_as(next(f"{name}s" for name, mark in SEPARATORS.items() if mark == self.separator))

    def below(self, line: int, width: int) -> pl.DataFrame:
        limits.refuse_sparse(self._line_count, width, self._characters)
        for columns in (width, width + _SPARE_COLUMNS):
            if (frame := self._read_with_polars(line, columns)) is not None:
                return frame
        return frame_of((each for each in self._lines(self.separator) if each.number > line), width)

    def short_row(self, header: Line, rows: int) -> int:
        mark, width = self.separator.encode(), len(header.cells)
        with self._stream() as stream:
            deque(islice(stream, header.last), maxlen=0)
            if sum(part.count(mark) for part in iter(partial(stream.read, _HEAD_BYTES), b"")) >= (width - 1) * rows:
                return 0
        lines = (each for each in self._lines(self.separator) if each.number > header.last)
        return next((each.number for each in lines if 1 < len(each.cells) < width), 0)

    def _read_with_polars(self, line: int, width: int) -> pl.DataFrame | None:
        """polars cannot say on which line a row starts, so it serves only where every row is one line."""
        quoted = self._quoted
        if quoted and re.search(rb'" |[ ]"', self._data):
            return None
        try:
            with self._stream() as stream:
                frame = pl.read_csv(
                    stream,
                    has_header=False,
                    separator=self.separator,
                    quote_char='"' if quoted else None,
                    skip_lines=line,
                    schema={str(place): pl.String for place in range(width)},
                    missing_columns="insert",
                    raise_if_empty=False,
                )
        except pl.exceptions.PolarsError:
            return None
        if quoted and frame.height != self._data.count(b"\n") + (not self._data.endswith(b"\n")) - line:
            return None
        return frame.with_row_index(LINE, line + 1)

    def _lines(self, separator: str) -> Iterator[Line]:
        ended, last, row_length = False, 0, 0

        def lines() -> Iterator[str]:
            nonlocal ended, row_length
            with io.TextIOWrapper(self._stream(), "utf-8", newline="") as text:
                while line := text.readline(limits.LONGEST_ROW + 1):
                    if (row_length := row_length + len(line)) > limits.LONGEST_ROW:
                        raise Unreadable(f"a row is longer than the limit of {limits.LONGEST_ROW >> 20} MiB", last + 1)
                    yield line
            ended = True

        reader = csv.reader(lines(), delimiter=separator, skipinitialspace=True)
        try:
            for cells in reader:
                if ended:
                    raise csv.Error
                limits.refuse_wide(len(cells), last + 1)
                yield Line(last + 1, reader.line_num, cells)
                last, row_length = reader.line_num, 0
        except csv.Error:
            longest = f"the limit of {limits.LONGEST_CELL:,} characters"
            cause = f"a quotation mark is never closed, or a cell is far longer than {longest}"
            raise Unreadable(cause, last + 1) from None

    def _likeliest_separator(self) -> str:
        with self._stream() as stream:
            start = stream.read(_HEAD_BYTES)
        present = [mark for mark in SEPARATORS.values() if mark.encode() in start]
        return max(present, key=self._plausibility) if len(present) > 1 else (*present, ",")[0]

    def _plausibility(self, separator: str) -> tuple[int, int, int]:
        """The right separator brings out known headings, else dates, else at least cells."""
        try:
            rows = [each.cells for each in _head(self._lines(separator)) if len(each.cells) > 1]
        except Unreadable:
            return 0, 0, 0
        headings = max((sum(folded(cell) in KNOWN_HEADINGS for cell in row[:50]) for row in rows), default=0)
        return headings, sum(any(map(is_date, row[:3])) for row in rows), len(rows)


class PlainSheet(TextSheet):
    """A file that `content.is_long_and_plain`. It is read from disk, and never copied into memory."""

    def __init__(self, path: Path, separator: str, findings: Findings) -> None:
        self._path, self._quoted = path, False
        self._begin(path.stat().st_size, separator, findings)

    def _stream(self) -> BinaryIO:
        return self._path.open("rb")


class RowListSheet(Sheet):
    """Rows that are already split into cells, such as a workbook's."""

    def __init__(self, lines: list[Line], separator: str, on_disk: int) -> None:
        # Many cells may share one long text, which the table would copy for each.
        characters = sum(sum(map(len, line.cells)) for line in lines)
        limits.refuse_expansion(content.LARGEST_TABLE, characters, on_disk)
        self.separator = separator
        self._lines = lines
        self.head = _head(lines)

    def below(self, line: int, width: int) -> pl.DataFrame:
        return frame_of((each for each in self._lines if each.number > line), width)


def frame_of(lines: Iterable[Line], width: int) -> pl.DataFrame:
    lines = iter(lines)
    parts = [pl.DataFrame(schema={LINE: pl.UInt32, **{str(place): pl.String for place in range(width)}})]
    while batch := list(islice(lines, 50_000)):
        # One column takes all that lies beyond the header, so that a long row cannot widen the whole table.
        rows = (cells if len(cells) <= width else [*cells[:width], "".join(cells[width:])] for *_, cells in batch)
        columns = [
            pl.Series(str(place), [cell or None for cell in cells], pl.String)
            for place, cells in enumerate(zip_longest(*rows))
        ]
        parts.append(pl.DataFrame([pl.Series(LINE, [each.number for each in batch], pl.UInt32), *columns]))
    return pl.concat(parts, how="diagonal")


def shortened(cell: str) -> str:
    """Enough of a cell to tell a heading, a title or a remark. The patterns that do so are slow on long text."""
    return cell[:_LONGEST_HEAD_CELL]


def _head(lines: Iterable[Line]) -> list[Line]:
    head = []
    for count, line in enumerate(lines):
        limits.refuse_sparse(count - HEAD_ROWS, 1, 0)
        cells = (
            [shortened(cell.removeprefix(NUMBER_CELL_MARK).strip()) for cell in line.cells] if any(line.cells) else []
        )
        if any(cells):
            head.append(line._replace(cells=cells))
            if len(head) == HEAD_ROWS:
                break
    return head
