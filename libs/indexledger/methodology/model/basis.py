"""The currency and the calendar that an index is calculated in (ruling 40)."""

from typing import NamedTuple

from indexledger.methodology.model.calendar import PARIS
from indexledger.methodology.model.rows import EURO


class Basis(NamedTuple):
    currency: str = EURO
    # The MIC of the market whose trading days and hours the index has.
    calendar: str = PARIS

    def __str__(self) -> str:
        return f"{self.currency} on {self.calendar} days"
