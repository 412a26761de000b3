"""Text for a terminal. Names, reasons and notices come from others, and must not drive it or pass for lines of ours."""

import unicodedata
from collections.abc import Collection, Iterable, Iterator


def printable(text: str) -> str:
    """On one line, and with a question mark for each control code."""
    return text if text.isprintable() else "".join(map(_harmless, text))


def _harmless(character: str) -> str:
    if character.isprintable() or unicodedata.category(character) == "Zs":
        return character
    return " " if character.isspace() else "?"


def table(rows: Iterable[Iterable[object]], right: Collection[int] = ()) -> Iterator[str]:
    """A line to a row. The columns at the places in `right` are set to the right, the others to the left."""
    texts = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    for row in texts:
        cells = (cell.rjust(widths[at]) if at in right else cell.ljust(widths[at]) for at, cell in enumerate(row))
        yield "  ".join(cells).rstrip()
