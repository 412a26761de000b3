"""A table's cells as text, before they are parsed."""

import re
import unicodedata
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from indexledger.feed.findings import LISTED_PER_FILE, Findings
from indexledger.feed.sheet import LINE

# In a wide file, the heading of the column that a row came from.
HEADING = "heading"


@dataclass
class Cells:
    """`frame` has LINE and a text column for each field that the file gives."""

    frame: pl.DataFrame
    headings: dict[str, str] = field(default_factory=dict)
    # The order of dates and the decimal mark, if the vendor's format or the other columns show them.
    dates: str = ""
    decimal: str = ""
    # Each row has a high and a low, so it may cover more than a day.
    bars: bool = False

    def place(self, name: str, position: int) -> tuple[int, str]:
        """The row and column of a cell, as the file has them."""
        wide = name not in self.headings and HEADING in self.frame.columns
        return self.frame[LINE][position], self.frame[HEADING][position] if wide else self.headings.get(name, name)

    def report(self, name: str, causes: pl.Series, findings: Findings) -> None:
        """Make a problem of each cause that is not null; a wide file's date is reported once."""
        faulty = (
            self.frame.select(LINE, *{HEADING} & set(self.frame.columns)).with_row_index().filter(causes.is_not_null())
        )
        if HEADING in faulty.columns and name in ("date", "id", "currency"):
            faulty = faulty.unique(LINE if name in self.headings else HEADING, keep="first", maintain_order=True)
        for position in faulty["index"].head(LISTED_PER_FILE):
            findings.problem(causes[position], *self.place(name, position))
        findings.unlisted += max(0, faulty.height - LISTED_PER_FILE)


class DictionaryColumn(NamedTuple):
    """A dictionary-encoded column: the distinct `texts`, the last of them empty, and each row's place among them.

    With `lengths` it is run-length encoded too, and each place stands for that many rows.
    """

    texts: list[str]
    places: NDArray[np.uint32]
    lengths: NDArray[np.uint32] | None

    def spread(self, values: pl.Series) -> pl.Series:
        """A value for each row, given one for each of the texts."""
        return values.gather(pl.Series(self.by_row()))

    def by_row(self) -> NDArray[np.uint32]:
        return self.places if self.lengths is None else self.places.repeat(self.lengths)


def trimmed(text: str) -> str:
    """A cell without the spaces, invisible marks and ="..." that spreadsheets put around it."""
    if not text.isascii():
        text = re.sub(
            "[\u200b-\u200f\ufeff]", "", re.sub("[\xa0\u202f\u2009]", " ", unicodedata.normalize("NFC", text))
        )
    text = text.strip().replace("\r\n", "\n")
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text
