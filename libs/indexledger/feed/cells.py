"""A table's cells once they are found, before they are understood."""

from dataclasses import dataclass, field

import polars as pl

from indexledger.feed.findings import LISTED_PER_FILE, Findings
from indexledger.feed.sheet import LINE

# In a wide file, the heading of the column that a row came from.
HEADING = "heading"


@dataclass
class Cells:
    """`frame` has LINE and a text column for each field that the file gives."""

    frame: pl.DataFrame
    headings: dict[str, str] = field(default_factory=dict)
    # The order of dates and the decimal mark, where the kind of download or its other columns tell.
    dates: str = ""
    decimal: str = ""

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
