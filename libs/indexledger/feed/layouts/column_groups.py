"""Prices whose headings name both a listing and a field: in two rows, or joined as in "AIR.PA Close"."""

import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from itertools import zip_longest

from indexledger.feed.cells import Cells
from indexledger.feed.context import FileContext
from indexledger.feed.dates import is_date
from indexledger.feed.files import CLOSE, ID, TURNOVER, VOLUME
from indexledger.feed.findings import Unreadable, counted
from indexledger.feed.header import match_headings
from indexledger.feed.layouts import downloads
from indexledger.feed.layouts.wide import DATE_HEADINGS, ColumnGroup, preamble, stack, wide_header
from indexledger.feed.schema import folded
from indexledger.feed.sheet import Line, Sheet

_FIELDS = (CLOSE, VOLUME, TURNOVER)
_LABELS = (*ID.headings, "tickers", "symbols")
_WORD = r"adj[ _.]?close|adjusted|close|open|high|low|volume|px_[a-z]+"
_JOINED = (
    re.compile(rf"(?i)\(?'?(?P<field>{_WORD})(?:', '|[ _.:|-]+)(?P<id>.+?)'?\)?"),
    re.compile(rf"(?i)\(?'?(?P<id>.+?)(?:', '|[ _.:|-]+)(?P<field>{_WORD})'?\)?"),
)


def grouped_cells(sheet: Sheet, context: FileContext) -> Cells | None:
    found = _in_two_rows(sheet, context) or _joined(sheet)
    if found is None:
        return None
    header, listings = found
    blocks = list(_blocks(header, listings, context))
    if len(blocks) == 1 and context.options.id:
        blocks = [blocks[0]._replace(subject=context.options.id)]
    if not blocks:
        raise Unreadable("no listing is named above the prices", header.number)
    context.findings.read_as(f"{counted(len(blocks), 'listing')} named in the headings")
    return downloads.adapt(stack(sheet, header, blocks, "id", context), sheet, header, context)


def _in_two_rows(sheet: Sheet, context: FileContext) -> tuple[Line, list[str]] | None:
    """The row of fields, and each column's listing."""
    lines = preamble(sheet)
    for position, header in reversed(list(enumerate(lines))):
        words = [folded(cell) for cell in header.cells[1:] if cell]
        if not words or not all(word in DATE_HEADINGS or downloads.is_market_word(word) for word in words):
            continue
        repeated = len(set(words)) < len(words)
        for line in (*lines[position + 1 : position + 2], *reversed(lines[:position])):
            names = {cell for cell in line.cells if cell and folded(cell) not in (*_LABELS, *DATE_HEADINGS)}
            if not names or any(map(is_date, names)) or all(map(downloads.is_market_word, names)):
                continue
            if repeated or folded(line.cells[0]) in _LABELS or all(map(downloads.is_terminal_ticker, names)):
                # A name stands over the first column of its block, and holds until the next.
                listings = [""]
                for cell, _ in zip_longest(line.cells[: len(header.cells)], header.cells):
                    listings.append(cell if cell in names else listings[-1])
                return header, listings[1:]
    return None


def _joined(sheet: Sheet) -> tuple[Line, list[str]] | None:
    wide = wide_header(sheet)
    if wide is None:
        return None
    header, date = wide
    cells = header.cells[date + 1 :]
    for pattern in reversed(_JOINED):
        matches = [None if downloads.is_market_word(cell) else pattern.fullmatch(cell) for cell in cells]
        if any(matches) and all(match or not cell for match, cell in zip(matches, cells, strict=True)):
            fields = [*header.cells[: date + 1], *(match["field"] if match else "" for match in matches)]
            return header._replace(cells=fields), [""] * (date + 1) + [
                match["id"] if match else "" for match in matches
            ]
    return None


def _blocks(header: Line, listings: list[str], context: FileContext) -> Iterator[ColumnGroup]:
    dates = [place for place, cell in enumerate(header.cells) if folded(cell) in DATE_HEADINGS]
    columns = defaultdict(list)
    for place, listing in enumerate(listings):
        if listing:
            columns[listing].append(place)
    for listing, own in columns.items():
        cells = [header.cells[place] for place in own]
        places = {name: own[place] for name, place in match_headings(cells, _FIELDS, context).items()}
        if "close" not in places:
            downloads.refuse_adjusted(header)
            raise Unreadable("this listing has no column of closes", header.number, listing)
        if cells.count(header.cells[places["close"]]) > 1:
            raise Unreadable("two columns of closes stand under this name: name each listing", header.number, listing)
        # Each block of a Bloomberg history may have its own dates.
        earlier = bisect_left(dates, places["close"])
        date = dates[earlier - 1] if earlier else 0
        actions = {name: own[place] for name, place in downloads.action_columns(cells).items()}
        yield ColumnGroup(listing, listing, places | actions | {"date": date})
