"""The kinds of series that an index publishes (CAC family 4.3 and 7; CDP Environment 6; ruling 42)."""

import datetime as dt
from calendar import FRIDAY
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import NamedTuple, Protocol

from msgspec import Struct

from indexledger.methodology.model.choices import Choices
from indexledger.methodology.model.events import Dividend
from indexledger.methodology.model.numbers import ZERO

_INTEREST_DAYS_IN_YEAR = 360


class Terms(Protocol):
    """The fields of a definition's `[[series]]` that a kind reads."""

    @property
    def rate(self) -> Decimal | None: ...

    @property
    def points(self) -> Decimal | None: ...

    @property
    def factor(self) -> Decimal | None: ...

    @property
    def days_in_year(self) -> int: ...


class Period(Struct, frozen=True, gc=False):
    """From the previous close to the close of `day`, which is `days` calendar days later."""

    day: dt.date
    days: int
    # The overnight rate of the index's currency at the previous close. None unless a series is financed.
    interest: Decimal | None = None
    # X'/X for each other currency that a series is in.
    conversions: Mapping[str, Decimal] = {}


class Followed(Struct, frozen=True, gc=False):
    """What a series follows over a period: U'/U, the XD that is part of it, and X'/X for the series' currency."""

    growth: Decimal
    xd: Decimal
    conversion: Decimal


class SeriesKind(NamedTuple):
    # Today's level from the previous one, even if that is below zero. It must be a straight line in each figure of
    # Followed, because live levels and explanations are drawn through two points of it.
    level: Callable[[Terms, Decimal, Followed, Period], Decimal]
    # The fields that a series of this kind must give. Of a group, it gives exactly one.
    needs: tuple[tuple[str, ...], ...] = ()
    # The other fields that it may give.
    takes: tuple[str, ...] = ("base_value", "currency", "days_in_year")
    # What it reinvests of a dividend, for each share. A kind that follows another leaves that to the one it follows.
    reinvests: Callable[[Dividend], Decimal] | None = None
    after_tax: bool = False
    # The return that every series of this kind follows.
    follows: str = ""
    # What an explanation calls the move that the series makes while the return that it follows stands still.
    own_effect: str = "fee"
    is_financed: bool = False
    # Whether it counts points up from zero. Its level is then no price, and has no return.
    counts_from_zero: bool = False
    # Whether it ends on reaching zero. Any other series that would reach zero halts its family.
    ends_at_zero: Callable[[Terms], bool] = lambda terms: False


def _grown(terms: Terms, previous: Decimal, followed: Followed, period: Period) -> Decimal:
    return previous * (followed.growth * followed.conversion)


def _less_decrement(terms: Terms, previous: Decimal, followed: Followed, period: Period) -> Decimal:
    """It is taken from the return in the series' own currency."""
    growth = followed.growth * followed.conversion
    if terms.points:
        return previous * growth - terms.points * period.days / terms.days_in_year
    return previous * (growth - terms.rate * period.days / terms.days_in_year if terms.rate else growth)


def _leveraged(terms: Terms, previous: Decimal, followed: Followed, period: Period) -> Decimal:
    """The position is held and financed in the index's currency, and only then converted."""
    if terms.factor is None or period.interest is None:
        raise ValueError("a leveraged series needs a factor and an interest rate")
    interest = (1 - terms.factor) * period.interest * period.days / _INTEREST_DAYS_IN_YEAR
    return previous * (1 + terms.factor * (followed.growth - 1) + interest) * followed.conversion


def _dividend_points(terms: Terms, previous: Decimal, followed: Followed, period: Period) -> Decimal:
    """They return to zero after the close of December's third Friday, or of the last trading day before it."""
    since = period.day - dt.timedelta(period.days)
    earliest = dt.date(since.year, 12, 15)
    third_friday = earliest + dt.timedelta((FRIDAY - earliest.weekday()) % 7)
    return followed.xd if since <= third_friday < period.day else previous + followed.xd


SERIES_KINDS = Choices(
    "kind of series",
    {
        "price": SeriesKind(_grown),
        "net": SeriesKind(_grown, reinvests=lambda dividend: dividend.net or ZERO, after_tax=True),
        "gross": SeriesKind(_grown, reinvests=lambda dividend: dividend.gross),
        "decrement": SeriesKind(
            _less_decrement,
            needs=(("follows",), ("rate", "points")),
            ends_at_zero=lambda terms: terms.points is not None,
        ),
        "leverage": SeriesKind(
            _leveraged,
            needs=(("follows",), ("factor",)),
            takes=("base_value", "currency"),
            own_effect="financing",
            is_financed=True,
            ends_at_zero=lambda terms: True,
        ),
        "dividend_points": SeriesKind(
            _dividend_points, takes=(), follows="gross", own_effect="reset", counts_from_zero=True
        ),
    },
)
# The kinds that follow no other, and that others can follow.
RETURNS = Choices(
    "return", {name: kind for name, kind in SERIES_KINDS.items() if not kind.follows and ("follows",) not in kind.needs}
)
