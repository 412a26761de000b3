"""Finding the listing or the date of a file that has no column for it."""

import re
from collections.abc import Iterator

from indexledger.feed.codes import is_isin
from indexledger.feed.context import FileContext
from indexledger.feed.dates import is_date
from indexledger.feed.findings import Unreadable, shown
from indexledger.feed.inventory import stem
from indexledger.feed.layouts.vendors import NAME
from indexledger.feed.options import SETTINGS_FILE
from indexledger.feed.schema import folded
from indexledger.feed.sheet import Line, Sheet

_DAY = r"(?<![0-9])(?:19|20)[0-9]{2}[-_]?[01][0-9][-_]?[0-3][0-9](?![0-9])"
# What vendors and browsers add to the name of a download.
_ADDITIONS = re.compile(
    rf"(?i)(?:[ _-]+(?:(?:stock )?price history|historical[ _](?:data|prices?)|données historiques|{_DAY})"
    r"| ?\([0-9]+\))+$"
)
_GENERIC_NAME = re.compile(
    r"(?i)prices|historical ?(?:data|quotes|prices)[_0-9]*|price history|data|download|export|table"
)


def listing(sheet: Sheet, header: Line, context: FileContext) -> str:
    """The `id` option, else the one ISIN of the title rows or the file's name, else that name."""
    name = stem(context.findings.file)
    isins = _isins(sheet, header, name)
    if context.options.id:
        found, source = context.options.id, SETTINGS_FILE
    elif len(isins) == 1:
        found, source = min(isins), "the title or the file's name"
    else:
        found, source = _ADDITIONS.sub("", name), "the file's name"
        if name.lower() == "prices":
            return ""
        if _GENERIC_NAME.fullmatch(found):
            cause = f"nothing says which listing this is: name the file after it, or set `id` in {SETTINGS_FILE}"
            raise Unreadable(cause, header.number, "id")
    context.findings.read_as(f"one listing, {shown(found)}, from {source}")
    return found


def column_of_names(sheet: Sheet, header: Line, date: int | None, context: FileContext) -> dict[str, int]:
    """A column such as Name as the id, unless it only describes the one listing that the file is named after."""
    place = next((place for place, cell in enumerate(header.cells) if folded(cell) in NAME), None)
    if place is None or date is None:
        return {} if place is None else {"id": place}
    rows = sheet.below(header.last, len(header.cells)).select(day=str(date), name=str(place)).drop_nulls().unique()
    file = stem(context.findings.file)
    unnamed = _GENERIC_NAME.fullmatch(_ADDITIONS.sub("", file)) and not _isins(sheet, header, file)
    # AAA_data.csv, or AAA_2006-01-01_to_2018-01-01.csv
    extended = re.fullmatch(rf"(.+?)_(?:data|{_DAY}_to_{_DAY})", file)
    of_one = extended and set(rows["name"]) == {extended[1]}
    return {"id": place} if unnamed or of_one or rows["day"].is_duplicated().any() else {}


def _isins(sheet: Sheet, header: Line, name: str) -> set[str]:
    return {word for text in (*_titles(sheet, header), name) for word in re.split(r"[\W_]+", text) if is_isin(word)}


def day(sheet: Sheet, header: Line, context: FileContext) -> str:
    """The one date of the title rows, else of the file's name."""
    titles = {text for text in _titles(sheet, header) if is_date(text)}
    days = titles or {text.replace("_", "-") for text in re.findall(_DAY, stem(context.findings.file))}
    if len(days) != 1:
        return ""
    context.findings.read_as(f"one day, {shown(min(days))}, from the {'title' if titles else 'name of the file'}")
    return min(days)


def _titles(sheet: Sheet, header: Line) -> Iterator[str]:
    """The cells above the header, and those that stand alone just under it."""
    for line in sheet.head:
        filled = [cell for cell in line.cells if cell]
        if line.number > header.number and len(filled) > 1:
            return
        if line.number != header.number:
            yield from filled
