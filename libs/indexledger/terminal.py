"""Safe terminal output. Text from users must not control the terminal or imitate a line of our own."""

import json
import unicodedata
from collections.abc import Collection, Iterable, Iterator


def printable(text: str) -> str:
    """Put the text on one line, and replace each control code with a question mark."""
    return text if text.isprintable() else "".join(map(_harmless, text))


def printable_json(text: str) -> str:
    """Escape the control codes that JSON allows inside a string. The text parses to the same value."""
    return "".join(each if each.isprintable() or each == "\n" else json.dumps(each)[1:-1] for each in text)


def _harmless(character: str) -> str:
    if character.isprintable() or unicodedata.category(character) == "Zs":
        return character
    return " " if character.isspace() else "?"


def table(rows: Iterable[Iterable[object]], right: Collection[int] = ()) -> Iterator[str]:
    """Yield one line for each row. The columns whose numbers are in `right` are right-aligned."""
    texts = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    for row in texts:
        cells = (cell.rjust(widths[at]) if at in right else cell.ljust(widths[at]) for at, cell in enumerate(row))
        yield "  ".join(cells).rstrip()
