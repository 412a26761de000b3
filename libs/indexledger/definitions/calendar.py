"""The shipped trading calendars, which scripts/generate_calendar.py writes.

Every store takes calendar.csv, which has Paris and New York. Each other market has a file in calendars/, with a line
for each year. After the year come its exceptions to "Monday to Friday, usual hours": `1225` is a holiday, `+0107` is
a trading day, and `+1224@12:30` is one that closes early.
"""

import datetime as dt
from collections.abc import Iterator
from functools import cache
from importlib.resources import files

from indexledger.methodology.model.rows import CalendarDay

# The markets that have the calendar of another.
SHARED_CALENDARS = dict.fromkeys(("ARCX", "BATS", "OOTC", "XASE", "XNAS"), "XNYS") | {"XTSX": "XTSE"}


def shipped_calendar() -> tuple[CalendarDay, ...]:
    lines = (files(__package__) / "calendar.csv").read_text("utf-8").splitlines()[1:]
    return tuple(
        CalendarDay(dt.date.fromisoformat(date), market, trading == "yes", closes)
        for date, market, trading, closes in (line.split(",") for line in lines)
    )


@cache
def other_markets() -> frozenset[str]:
    """The MICs that have a shipped calendar, besides those of calendar.csv."""
    own = (each.name.removesuffix(".txt") for each in (files(__package__) / "calendars").iterdir())
    return frozenset({*own, *SHARED_CALENDARS} - {"XNYS"})


def market_calendar(market: str) -> Iterator[CalendarDay]:
    """The rows of one of `other_markets`, in order of date."""
    file = files(__package__) / "calendars" / f"{SHARED_CALENDARS.get(market, market)}.txt"
    for line in file.read_text("utf-8").splitlines():
        year, *days = line.split()
        for day in days:
            date, _, closes = day.removeprefix("+").partition("@")
            yield CalendarDay(dt.date.fromisoformat(year + date), market, day.startswith("+"), closes)
