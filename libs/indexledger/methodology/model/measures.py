"""The measures by which a review screens and ranks companies. A higher value is always better."""

from collections.abc import Callable
from decimal import Decimal
from typing import Any, Literal, NamedTuple, Protocol

from indexledger.methodology.model.choices import Choices
from indexledger.methodology.model.numbers import ZERO
from indexledger.methodology.model.rows import Scores


class CutOff(Protocol):
    """What a review knows at its cut-off."""

    def row(self, table: str, listing: str) -> Any:
        """The listing's latest row in a table of the feed, or None."""

    def figure(self, listing: str, name: str) -> Decimal | None:
        """A measure, or `shares`, `free_float` or `close_eur`. It goes on record in the review's report."""

    def turnover(self, listing: str) -> Decimal | None: ...

    def environmental_score(self, listing: str) -> Decimal | None: ...

    def export_share(self, listing: str) -> Decimal | None: ...


class Measure(NamedTuple):
    # The table of the feed without which no company has a value.
    table: str
    unit: Literal["money", "fraction", "points"]
    value: Callable[[CutOff, str], Decimal | None]

    @property
    def from_trading(self) -> bool:
        return self.table == "prices"

    @property
    def source(self) -> str:
        """What a user is asked to supply."""
        return "volumes in prices.csv" if self.from_trading else f"{self.table}.csv"


def _free_float_cap(cut_off: CutOff, listing: str) -> Decimal | None:
    """Ruling 25: shares listed x F x close, in the index's currency."""
    if not (shares := cut_off.figure(listing, "shares")):
        return shares
    return shares * (cut_off.figure(listing, "free_float") or ZERO) * (cut_off.figure(listing, "close_eur") or ZERO)


def _score(read: Callable[[Scores], Decimal | None]) -> Callable[[CutOff, str], Decimal | None]:
    return lambda cut_off, listing: read(row) if (row := cut_off.row("scores", listing)) else None


MEASURES = Choices(
    "measure",
    {
        "free_float_cap": Measure("shares", "money", _free_float_cap),
        "turnover": Measure("prices", "money", lambda cut_off, listing: cut_off.turnover(listing)),
        "export_share": Measure("revenues", "fraction", lambda cut_off, listing: cut_off.export_share(listing)),
        "environmental_score": Measure("scores", "points", lambda cut_off, each: cut_off.environmental_score(each)),
        "social": Measure("scores", "points", _score(lambda row: row.social)),
        "governance": Measure("scores", "points", _score(lambda row: row.governance)),
    },
)
