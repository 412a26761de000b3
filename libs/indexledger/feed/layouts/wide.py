"""Tables with a column, or a block of columns, for each listing or currency."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise, takewhile
from typing import NamedTuple

import polars as pl

from indexledger.feed.cells import HEADING, Cells
from indexledger.feed.codes import NO_VALUE
from indexledger.feed.context import FileContext
from indexledger.feed.dates import is_date
from indexledger.feed.files import ID, PRICES
from indexledger.feed.findings import Findings, Unreadable, counted
from indexledger.feed.header import body
from indexledger.feed.schema import folded
from indexledger.feed.sheet import LINE, Line, Sheet

DATE_HEADINGS = (*PRICES.fields[0].headings, "timeperiod")


class ColumnGroup(NamedTuple):
    """The columns of one listing or currency: the place of each field."""

    subject: str
    heading: str
    places: Mapping[str, int]


def is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+$€£]?[0-9][0-9.,'\s]*[€$£%]?", cell))


def is_data(line: Line) -> bool:
    """Whether a row holds a date near its start, and after it a number or the mark of a missing one."""
    dated = next((place for place, cell in enumerate(line.cells[:3]) if is_date(cell)), None)
    return dated is not None and any(is_number(cell) or re.match(NO_VALUE, cell) for cell in line.cells[dated + 1 :])


def preamble(sheet: Sheet) -> list[Line]:
    return list(takewhile(lambda line: not is_data(line), sheet.head))


def wide_header(sheet: Sheet) -> tuple[Line, int] | None:
    """The row that names the columns, and the place of the dates."""
    for line, under in pairwise(sheet.head):
        for place, (cell, below) in enumerate(zip(line.cells, under.cells, strict=False)):
            if place > 1 and folded(cell) == "date" and is_date(below) and not any(map(is_date, under.cells[:2])):
                return line, place
    lines = preamble(sheet)
    first = sheet.head[len(lines)].cells if len(lines) < len(sheet.head) else []
    dated = [place for place, cell in enumerate(first[:2]) if is_date(cell)]
    named = [line for line in reversed(lines) if any(cell and not is_date(cell) for cell in line.cells[1:])]
    for line in named:
        for place in dated[:1] or (0, 1):
            if folded("".join(line.cells[place : place + 1])) in DATE_HEADINGS and any(line.cells[place + 1 :]):
                return line, place
    if not (dated and named):
        return None
    # Terminals put several rows over the data: names, codes, currencies.
    labelled = (line for line in named if folded(line.cells[0]) in ID.headings)
    return next(labelled, None) or max(reversed(named), key=lambda line: len(set(line.cells[1:]) - {""})), dated[0]


def subject_columns(sheet: Sheet, header: Line, date: int, findings: Findings) -> list[tuple[int, str]]:
    """The place and heading of each column of a wide table, but for dates, row numbers and remarks."""
    rows = [line.cells for line in sheet.head if line.number > header.number and not _is_label(line)]
    columns, last = [], max((place for place, cell in enumerate(header.cells) if cell), default=-1)
    for place, heading in enumerate(header.cells):
        cells = [row[place] for row in rows if place < len(row) and row[place]]
        if place == date or (place < date and re.fullmatch(r"|index|Unnamed: 0", heading)):
            continue
        remarks = cells and all(cell[0].isalpha() and not re.search(f"{NO_VALUE}|[0-9]|^NA$", cell) for cell in cells)
        if heading and not remarks:
            columns.append((place, heading))
        elif cells and place <= last:
            cause = "holds no numbers" if heading else f"column {place + 1} has no heading"
            findings.note(f"{cause}, and is ignored", header.number, heading)
    if not columns:
        raise Unreadable("no column holds numbers", header.number)
    return columns


def stack(sheet: Sheet, header: Line, blocks: Sequence[ColumnGroup], subject: str, context: FileContext) -> Cells:
    """One row for each date of each block. Rows of further headings, between `header` and the data, are left out."""
    further = takewhile(_is_label, (line for line in preamble(sheet) if line.number > header.number))
    header = header._replace(last=max(line.last for line in (header, *further)))
    date = blocks[0].places["date"]
    # The dates may have no heading, and `body` tells blank rows by the first column that has one.
    heading = header.cells[date] or "date"
    header = header._replace(cells=[*header.cells[:date], heading, *header.cells[date + 1 :]])
    rows = body(sheet, header, context.findings, date)
    names = sorted({name for block in blocks for name in block.places})
    empty = pl.repeat(None, rows.height, dtype=pl.String, eager=True)
    frame = pl.DataFrame(
        {
            name: pl.concat([rows[str(each.places[name])] if name in each.places else empty for each in blocks])
            for name in names
        }
    )
    owner = pl.int_range(len(blocks) * rows.height, dtype=pl.UInt32, eager=True) // max(rows.height, 1)
    frame = frame.with_columns(
        pl.concat([rows[LINE]] * len(blocks)),
        pl.Series(subject, [block.subject for block in blocks]).gather(owner),
        pl.Series(HEADING, [block.heading for block in blocks]).gather(owner),
    )
    return Cells(frame, {"date": heading})


def _is_label(line: Line) -> bool:
    return not any(is_number(cell) or is_date(cell) for cell in line.cells)


def without_gaps(cells: Cells, names: Sequence[str], findings: Findings, *, blanks: bool = True) -> Cells:
    """Leave out the rows whose cells in `names` hold #N/A or the like; with `blanks`, empty ones too."""
    texts = [pl.col(name) for name in names if name in cells.frame.columns]
    # Only a cell that starts with no digit can be a gap, so only those are matched against the pattern.
    suspect = pl.all_horizontal(text.is_null() | ~text.is_between(pl.lit("0"), pl.lit(":")) for text in texts)
    suspects = cells.frame.select(suspect).to_series().arg_true()
    if suspects.is_empty():
        return cells
    bare = [text.str.strip_chars().fill_null("") for text in texts]
    marked = [text.str.contains(NO_VALUE) | (text == "NA") for text in bare]
    gap = pl.all_horizontal(mark | (text == "") for mark, text in zip(marked, bare, strict=True))
    gaps = suspects.filter(cells.frame[suspects].select(gap & (blanks | pl.any_horizontal(marked))).to_series())
    if gaps.len():
        findings.read_as(f"{counted(gaps.len(), 'missing value')} left out")
        cells.frame = cells.frame.filter(pl.repeat(True, cells.frame.height, eager=True).scatter(gaps, False))
    return cells
