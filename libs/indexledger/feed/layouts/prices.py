"""Prices: long, wide, one listing to a file, one day to a file, or with no header."""

import re
from collections.abc import Sequence

import polars as pl

from indexledger.feed.cells import HEADING, Cells
from indexledger.feed.context import FileContext
from indexledger.feed.dates import is_date
from indexledger.feed.files import ID, PRICES
from indexledger.feed.findings import Unreadable, counted
from indexledger.feed.header import body, find_header, require, select_columns, warn_of_unknown, warn_of_unnamed
from indexledger.feed.layouts import downloads, naming, vendors
from indexledger.feed.layouts.column_groups import grouped_cells
from indexledger.feed.layouts.wide import (
    ColumnGroup,
    is_data,
    is_number,
    preamble,
    stack,
    subject_columns,
    wide_header,
    without_gaps,
)
from indexledger.feed.schema import Schema, folded
from indexledger.feed.sheet import LINE, Line, Sheet

# More columns than this are listings, even if one of them is called RIC or CODE.
_WIDEST_LONG_FILE = 12


def price_cells(sheet: Sheet, schema: Schema, context: FileContext) -> Cells:
    header, places = find_header(sheet, PRICES.fields, context)
    places |= downloads.unadjusted_columns(header.cells, context)
    if {"date", "id", "close"} <= places.keys():
        return _by_headings(sheet, header, places, schema, context)
    cells = grouped_cells(sheet, schema, context) or _days_across(sheet, context) or _headless(sheet, places, context)
    if cells is None and not _names_fields(header, places) and (wide := wide_header(sheet)):
        cells = _listings_across(sheet, *wide, context)
    if cells is None:
        return _by_headings(sheet, header, places, schema, context)
    return without_gaps(cells, ["close"], context.findings)


def _names_fields(header: Line, places: dict[str, int]) -> bool:
    """Whether the headings are those of fields and not of listings, among which are OPEN and LOW."""
    words = sum(map(vendors.is_market_word, header.cells))
    long = places.keys() >= {"date", "id"} and len(header.cells) <= _WIDEST_LONG_FILE
    return long or "close" in places or words * 2 >= max(sum(map(bool, header.cells)) - 1, 1)


def _by_headings(sheet: Sheet, header: Line, places: dict[str, int], schema: Schema, context: FileContext) -> Cells:
    """A column to a field. Where the id or the date has none, the file is of one listing or of one day."""
    findings = context.findings
    constants = {name: value for name, value in context.options.constants if name not in places}
    first = next((line for line in sheet.head if line.number > header.number), None)
    if "date" not in places and first and not header.cells[0] and is_date(first.cells[0]):
        places["date"] = 0
    if "id" not in places | constants and not context.options.id:
        places |= naming.column_of_names(sheet, header, places.get("date"), context)
    if "close" not in places:
        downloads.refuse_adjusted(header)
    elif "date" in places and (context.options.id or "id" not in places | constants):
        if listing := naming.listing(sheet, header, context):
            constants["id"] = listing
    elif "id" in places and "date" not in places | constants and (day := naming.day(sheet, header, context)):
        constants["date"] = day
    if context.options.id and constants:
        places.pop("id", None)
    require(header, places, [field for field in PRICES.fields if field.name not in constants], findings)
    # A download's other columns are expected, and not worth a warning each.
    others = [
        cell if place in places.values() or not vendors.is_market_word(cell) else ""
        for place, cell in enumerate(header.cells)
    ]
    warn_of_unknown(header._replace(cells=others), places, PRICES.fields, findings)
    warn_of_unnamed(sheet, header, findings)
    cells = select_columns(sheet, header, places | downloads.descriptive_columns(header), PRICES.fields, context)
    cells.frame = cells.frame.with_columns(**{name: pl.lit(value) for name, value in constants.items()})
    download = bool(constants) or others != header.cells
    if not download:
        return without_gaps(cells, ["close"], findings, blanks=False)
    return without_gaps(downloads.adapt(cells, sheet, header, schema, context), ["close"], findings)


def _listings_across(sheet: Sheet, header: Line, date: int, context: FileContext) -> Cells:
    columns = subject_columns(sheet, header, date, context.findings)
    blocks = [ColumnGroup(cell, cell, {"date": date, "close": place}) for place, cell in columns]
    context.findings.read_as(f"wide, a column for each of {counted(len(blocks), 'listing')}")
    return stack(sheet, header, blocks, "id", context)


def _days_across(sheet: Sheet, context: FileContext) -> Cells | None:
    """A row for each listing, and a column for each day."""
    for header in preamble(sheet):
        days = [place for place, cell in enumerate(header.cells) if place and is_date(cell)]
        names = [folded(cell) for cell in header.cells[: days[0]]] if days else []
        place = next((names.index(heading) for heading in ID.headings if heading in names), None)
        if place is not None or (len(days) > 1 and names == [""]):
            break
    else:
        return None
    if is_data(next((line for line in sheet.head if line.number > header.number), header)):
        return None
    header = header._replace(cells=[header.cells[0] or "id", *header.cells[1:]])
    rows = body(sheet, header, context.findings)
    others = range(days[0], len(header.cells))
    frame = pl.concat(
        rows.select(LINE, id=pl.col(str(place or 0)), close=pl.col(str(each)), date=pl.lit(header.cells[each]))
        for each in others
        if header.cells[each]
    )
    context.findings.read_as(f"wide, a column for each of {counted(len(days), 'day')}")
    return Cells(frame.with_columns(pl.col("date").alias(HEADING)), {"id": header.cells[place or 0]})


def _headless(sheet: Sheet, found: dict[str, int], context: FileContext) -> Cells | None:
    """The order that charting programs use: id, date, open, high, low, close, volume. Or just id, date and close."""
    titles = preamble(sheet)
    if "close" in found or len(titles) == len(sheet.head) or any(sum(map(bool, line.cells)) > 1 for line in titles):
        return None
    first, sample = sheet.head[len(titles)], [line.cells for line in sheet.head if is_data(line)]
    date = next(place for place, cell in enumerate(first.cells) if is_date(cell))
    words = [place for place, cell in enumerate(first.cells) if place != date and cell and not is_number(cell)]
    numbers = [place for place, cell in enumerate(first.cells) if place > date and is_number(cell)]
    places = {"date": date} | ({"id": words[0]} if words else {})
    if len(numbers) in (4, 5) and all(
        _are_open_high_low_close([row[place] for place in numbers[:4] if place < len(row)]) for row in sample
    ):
        places |= {"close": numbers[3]} | ({"volume": numbers[4]} if numbers[4:] else {})
    elif len(numbers) == len(words) == 1:
        places["close"] = numbers[0]
    else:
        raise Unreadable("no header, and the columns cannot be told: add one such as date,id,close", first.number)
    names = {place: name for name, place in places.items()}
    header = Line(first.number, first.number - 1, [names.get(place, "-") for place in range(len(first.cells))])
    context.findings.read_as(
        "no header: " + ", ".join(f"{name} in column {place + 1}" for place, name in sorted(names.items()))
    )
    cells = select_columns(sheet, header, places, PRICES.fields, context)
    if "id" not in places:
        listing = naming.listing(sheet, header, context)
        require(header, places | ({"id": 0} if listing else {}), [ID], context.findings)
        cells.frame = cells.frame.with_columns(id=pl.lit(listing))
    cells.dates = downloads.headless_order(first, sheet.separator)
    cells.bars = len(numbers) > 1
    if cells.bars and not cells.dates:
        context.findings.note(
            f"no header: column {places['close'] + 1} is taken for the close, after open, high and low"
        )
    cells.decimal = downloads.decimal_mark(sheet, header)
    return cells


def _are_open_high_low_close(cells: Sequence[str]) -> bool:
    """Whether four numbers can be an open, a high, a low and a close."""
    if len(cells) < 4 or not all(re.fullmatch("[0-9]+(?:[.,][0-9]+)?", cell) for cell in cells):
        return True
    opening, high, low, close = (float(cell.replace(",", ".")) for cell in cells)
    return high == 0 or (low <= min(opening, close) and high >= max(opening, close))
