"""Prices whose headings name both a listing and a field: in two rows, or joined as in "AIR.PA Close"."""

import re
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import zip_longest

from indexledger.feed.cells import Cells
from indexledger.feed.context import FileContext
from indexledger.feed.dates import is_date
from indexledger.feed.files import CLOSE, ID, TURNOVER, VOLUME
from indexledger.feed.findings import Unreadable, counted, shown
from indexledger.feed.header import match_headings
from indexledger.feed.layouts import downloads, vendors
from indexledger.feed.layouts.wide import DATE_HEADINGS, ColumnGroup, preamble, stack, wide_header
from indexledger.feed.schema import Schema, folded
from indexledger.feed.sheet import Line, Sheet

_FIELDS = (CLOSE, VOLUME, TURNOVER)
_LABELS = (*ID.headings, "tickers", "symbols")
_CLOSES = r"adj[ _.]?close|adjusted|close|px_last"
_WORD = rf"{_CLOSES}|open|high|low|volume|px_[a-z]+|dividends|stock[ _.]splits|capital[ _.]gains"
_JOINED = (
    re.compile(rf"(?i)\(?'?(?P<field>{_WORD})(?:', '|[ _.:|-]+)(?P<id>.+?)'?\)?"),
    re.compile(rf"(?i)\(?'?(?P<id>.+?)(?:', '|[ _.:|-]+)(?P<field>{_WORD})'?\)?"),
)


def grouped_cells(sheet: Sheet, schema: Schema, context: FileContext) -> Cells | None:
    found = _in_two_rows(sheet, context) or _joined(sheet, context)
    if found is None:
        return None
    header, listings = found
    blocks = list(_blocks(header, listings, context))
    if len(blocks) == 1 and context.options.id:
        blocks = [blocks[0]._replace(subject=context.options.id)]
    if not blocks:
        raise Unreadable("no listing is named above the prices", header.number)
    context.findings.read_as(f"{counted(len(blocks), 'listing')} named in the headings")
    return downloads.adapt(stack(sheet, header, blocks, "id", context), sheet, header, schema, context)


def _in_two_rows(sheet: Sheet, context: FileContext) -> tuple[Line, list[str]] | None:
    """The row of fields, and each column's listing."""
    lines = preamble(sheet)
    for position, header in reversed(list(enumerate(lines))):
        words = [cell for cell in header.cells[1:] if cell]
        others = [word for word in words if folded(word) not in DATE_HEADINGS and not vendors.is_market_word(word)]
        if not words or (others and (len(others) * 2 > len(words) or "close" not in map(folded, words))):
            continue
        repeated = len(set(map(folded, words))) < len(words)
        for line in (*lines[position + 1 : position + 2], *reversed(lines[:position])):
            names = {cell for cell in line.cells if cell and folded(cell) not in (*_LABELS, *DATE_HEADINGS)}
            if not names or any(map(is_date, names)) or all(map(vendors.is_market_word, names)):
                continue
            if repeated or folded(line.cells[0]) in _LABELS or all(map(vendors.is_terminal_ticker, names)):
                # A name stands over the first column of its block, and holds until the next.
                listings = [""]
                for cell, _ in zip_longest(line.cells[: len(header.cells)], header.cells):
                    listings.append(cell if cell in names else listings[-1])
                _note_ignored(others, header, context)
                return header, listings[1:]
    return None


def _joined(sheet: Sheet, context: FileContext) -> tuple[Line, list[str]] | None:
    wide = wide_header(sheet)
    if wide is None:
        return None
    header, date = wide
    # The first column before the dates may hold row numbers.
    numbered = date == 1 and not any(pattern.fullmatch(header.cells[0]) for pattern in _JOINED)
    cells = [cell for place, cell in enumerate(header.cells) if cell and place != date and (place or not numbered)]
    matches = max((_matches(pattern, cells) for pattern in reversed(_JOINED)), key=len)
    others = [cell for cell in cells if cell not in matches]
    if not matches or (others and not _are_fields(list(matches.values()), others)):
        return None
    _note_ignored(others, header, context)
    fields = [matches[cell]["field"] if cell in matches else cell and "-" for cell in header.cells]
    fields[date] = header.cells[date]
    return header._replace(cells=fields), [matches[cell]["id"] if cell in matches else "" for cell in header.cells]


def _matches(pattern: re.Pattern[str], cells: list[str]) -> dict[str, re.Match[str]]:
    """The headings that join a listing and a field. One such as avg_volume, which has no close beside it, does not."""
    found = {cell: match for cell in cells if not vendors.is_market_word(cell) and (match := pattern.fullmatch(cell))}
    counts = Counter(match["id"] for match in found.values())
    priced = {match["id"] for match in found.values() if re.fullmatch(_CLOSES, match["field"].lower())}
    if not priced:
        return found if len(found) == len(cells) else {}
    return {
        cell: match
        for cell, match in found.items()
        if match["id"] in priced or (counts[match["id"]] > 1 and match["id"].isupper())
    }


def _are_fields(matches: list[re.Match[str]], others: list[str]) -> bool:
    """Whether headings name fields though others do not. Close Brothers is a company, and close_usd is no listing."""
    words = set(map(folded, others))
    if words.intersection(ID.headings) or {"open", "close"} <= words:
        return False
    tickers = all(match["id"].isupper() for match in matches)
    if words.intersection(CLOSE.headings):
        return tickers and len(matches) > 1
    return len(matches) > 1 or (tickers and "open" not in words and not matches[0].string.startswith("CLOSE "))


def _note_ignored(headings: list[str], header: Line, context: FileContext) -> None:
    if distinct := list(dict.fromkeys(headings)):
        named = ", ".join(map(shown, distinct[:12])) + " and others" * (len(distinct) > 12)
        context.findings.note(f"columns that are not a listing's prices are ignored: {named}", header.number)


def _blocks(header: Line, listings: list[str], context: FileContext) -> Iterator[ColumnGroup]:
    dates = [place for place, cell in enumerate(header.cells) if folded(cell) in DATE_HEADINGS]
    columns = defaultdict(list)
    for place, listing in enumerate(listings):
        if listing:
            columns[listing].append(place)
    for listing, own in columns.items():
        cells = [header.cells[place] for place in own]
        found = match_headings(cells, _FIELDS, context) | downloads.unadjusted_columns(cells, context)
        places = {name: own[place] for name, place in found.items()}
        if "close" not in places:
            downloads.refuse_adjusted(header)
            raise Unreadable("this listing has no column of closes", header.number, listing)
        if cells.count(header.cells[places["close"]]) > 1:
            raise Unreadable("two columns of closes stand under this name: name each listing", header.number, listing)
        # Each block of a Bloomberg history may have its own dates.
        earlier = bisect_left(dates, places["close"])
        date = dates[earlier - 1] if earlier or len(dates) == 1 else 0
        actions = {name: own[place] for name, place in downloads.action_columns(cells).items()}
        yield ColumnGroup(listing, listing, places | actions | {"date": date})
