"""The kinds of series that an index publishes (CAC family 4.3 and 7; CDP Environment 6)."""

from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple, Protocol

from indexledger.methodology.model.choices import Choices
from indexledger.methodology.model.events import Dividend
from indexledger.methodology.model.numbers import ZERO


class Terms(Protocol):
    """The fields of a definition's `[[series]]` that a kind reads."""

    @property
    def rate(self) -> Decimal | None: ...

    @property
    def days_in_year(self) -> int: ...


class SeriesKind(NamedTuple):
    # Today's level, from the series' previous level, the growth of the return that it follows, and the calendar days.
    level: Callable[[Terms, Decimal, Decimal, int], Decimal]
    # The fields that a series of this kind must give. A series gives no field that only other kinds need.
    needs: tuple[str, ...] = ()
    # What it reinvests of a dividend, for each share. A kind that needs `follows` leaves that to the one it follows.
    reinvests: Callable[[Dividend], Decimal] | None = None
    after_tax: bool = False


def _grown(terms: Terms, previous: Decimal, growth: Decimal, days: int) -> Decimal:
    return previous * growth


def _less_decrement(terms: Terms, previous: Decimal, growth: Decimal, days: int) -> Decimal:
    return previous * (growth - terms.rate * days / terms.days_in_year if terms.rate else growth)


SERIES_KINDS = Choices(
    "kind of series",
    {
        "price": SeriesKind(_grown),
        "net": SeriesKind(_grown, reinvests=lambda dividend: dividend.net or ZERO, after_tax=True),
        "gross": SeriesKind(_grown, reinvests=lambda dividend: dividend.gross),
        "decrement": SeriesKind(_less_decrement, needs=("follows", "rate")),
    },
)
# The kinds that follow no other, and that others can follow.
RETURNS = Choices("return", {name: kind for name, kind in SERIES_KINDS.items() if "follows" not in kind.needs})
