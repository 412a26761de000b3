"""Which column of a table names the listings, where its headings do not settle that."""

import re
from collections.abc import Sequence

from msgspec.structs import replace

from indexledger.feed import codes
from indexledger.feed.cells import trimmed
from indexledger.feed.context import FileContext
from indexledger.feed.header import find_header
from indexledger.feed.schema import Schema, folded
from indexledger.feed.sheet import Line, Sheet

_NAMES = ("name", "nom")
_TICKER = re.compile(r"[A-Z0-9][A-Z0-9.:/^=_-]{0,14}")


def is_known(text: str, context: FileContext) -> bool:
    """Whether the feed's instruments or prices have this listing."""
    code = codes.code(trimmed(text))
    return code in context.feed.spellings.get("id", ()) or code in context.feed.listings


def best_id_column(sheet: Sheet, header: Line, headings: Sequence[str], context: FileContext) -> int | None:
    """The place of the column with the most of the feed's listings. The order of `headings` settles a tie.

    A column of names serves only if it has some of those listings.
    """
    words = list(map(folded, header.cells))
    known = {
        words.index(word): sum(is_known(cell, context) for cell in _first_cells(sheet, header, words.index(word)))
        for word in (*headings, *_NAMES)
        if word in words
    }
    usable = [place for place, count in known.items() if count or words[place] not in _NAMES]
    return max(usable, key=known.__getitem__, default=None)


def is_mapped(name: str, context: FileContext) -> bool:
    return any(column == name for _, column in context.options.columns)


def take_names_as_ids(sheet: Sheet, schema: Schema, context: FileContext) -> None:
    """Map the column `Name` to the id, if the table needs one, has no other, and that column holds tickers."""
    if schema.bulk or context.options.id or not any(field.name == "id" and field.required for field in schema.fields):
        return
    header, places = find_header(sheet, schema.fields, context)
    place = next((place for place, cell in enumerate(header.cells) if folded(cell) in _NAMES), None)
    if "id" in places or place is None or not (names := _first_cells(sheet, header, place)):
        return
    # The instruments are read first, so no listing is known to compare them with.
    if any(is_known(name, context) for name in names) or (
        schema.name == "instruments" and all(map(_TICKER.fullmatch, names))
    ):
        context.options = replace(context.options, columns=(*context.options.columns, (header.cells[place], "id")))
        context.findings.note("there is no column of ids, so these names are taken for them", 0, header.cells[place])


def _first_cells(sheet: Sheet, header: Line, place: int) -> list[str]:
    rows = (line.cells for line in sheet.head if line.number > header.last)
    return [cells[place] for cells in rows if place < len(cells) and cells[place]]
