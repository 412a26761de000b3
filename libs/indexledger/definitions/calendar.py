"""The shipped trading calendar, which scripts/generate_calendar.py writes."""

import datetime as dt
from importlib.resources import files

from indexledger.methodology.model.rows import CalendarDay


def shipped_calendar() -> tuple[CalendarDay, ...]:
    lines = (files(__package__) / "calendar.csv").read_text("utf-8").splitlines()[1:]
    return tuple(
        CalendarDay(dt.date.fromisoformat(date), market, trading == "yes", closes)
        for date, market, trading, closes in (line.split(",") for line in lines)
    )
