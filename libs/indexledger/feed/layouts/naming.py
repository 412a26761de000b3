"""Finding the listing or the date of a file that has no column for it."""

import re
from collections.abc import Iterator

from indexledger.feed.codes import is_isin
from indexledger.feed.context import FileContext
from indexledger.feed.dates import is_date
from indexledger.feed.findings import Unreadable, shown
from indexledger.feed.inventory import stem
from indexledger.feed.options import SETTINGS_FILE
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
    isins = {word for text in (*_titles(sheet, header), name) for word in re.split(r"[\W_]+", text) if is_isin(word)}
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
