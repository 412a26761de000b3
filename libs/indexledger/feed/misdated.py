"""Dates that are not the days of their numbers: local midnights saved in UTC, and weekly or monthly bars."""

import datetime as dt
from calendar import FRIDAY, SATURDAY, SUNDAY
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from indexledger.feed import dates
from indexledger.feed.cells import Cells, DictionaryColumn, trimmed
from indexledger.feed.context import FileContext
from indexledger.feed.date_order import day_of
from indexledger.feed.findings import Unreadable, shown

# The minutes of the UTC day at which it is midnight in a market east of Greenwich, from Auckland to London.
_MIDNIGHTS = {*range(11 * 60, 24 * 60, 60), 13 * 60 + 30, 14 * 60 + 30, 18 * 60 + 15, 18 * 60 + 30, 20 * 60 + 30}
_EUROPEAN_MIDNIGHT = 22 * 60
_OPEN_ON_SUNDAYS = {"XSAU", "XTAE", "XCAI", "DSMD", "XKUW", "XBAH", "XMUS", "XAMM", "XDHA", "XDFM", "XADS"}
_OFFSETS_OF_THOSE = range(2 * 60, 6 * 60 + 1)
# The days from one bar to the next.
_PERIODS = {"week": range(5, 10), "month": range(26, 36), "quarter": range(87, 96)}


def check_dates(table: str, cells: Cells, column: DictionaryColumn, order: str, context: FileContext) -> None:
    if table in ("prices", "fx", "actions"):
        _check_midnights(cells, column, order, context)
    if table in ("prices", "fx"):
        _check_period(cells, column.texts, order, context)


def _check_midnights(cells: Cells, column: DictionaryColumn, order: str, context: FileContext) -> None:
    """A close's own time, such as 16:00, may look the same. The days of the week tell them apart."""
    # The time of day -> a day of the week -> the place of a text with both
    stamps: dict[dates.Clock, dict[int, int]] = defaultdict(dict)
    for place, text in enumerate(column.texts):
        clock = dates.clock_of(text) if len(text) > 10 else None
        if not (clock and clock.minutes and clock.in_utc in _MIDNIGHTS):
            continue
        # Each cell that is midnight in Paris beyond doubt is a problem of its own.
        if (day := day_of(text, order)) and not dates.is_midnight_elsewhere(trimmed(text)):
            stamps[clock].setdefault(day.weekday(), place)

    def about(place: int, cause: str) -> tuple[str, int, str]:
        row = int(np.argmax(column.by_row() == place))
        start = f"{shown(column.texts[place])} may be midnight of the next day in the market's own time zone"
        return f"{start}{cause}", *cells.place("date", row)

    advice = ": write each trading day's date alone"
    for clock, days in stamps.items():
        weekend = days.get(SATURDAY) if _may_trade_on_sundays(cells, clock, context) else days.get(SUNDAY)
        if weekend is not None and FRIDAY not in days:
            raise Unreadable(*about(weekend, f", since rows fall on the weekend and none on a Friday{advice}"))
    if any(FRIDAY in days for days in stamps.values()):
        return
    if doubtful := [(clock.minutes, min(days.values())) for clock, days in stamps.items() if not clock.offset]:
        minutes, place = max(doubtful)
        if minutes >= _EUROPEAN_MIDNIGHT:
            raise Unreadable(*about(place, advice))
        context.findings.note(*about(place, ", but the date is taken as it is written"))


def _may_trade_on_sundays(cells: Cells, clock: dates.Clock, context: FileContext) -> bool:
    ids = cells.frame["id"].unique().to_list() if "id" in cells.frame.columns else [""]
    markets = {context.feed.listings.get(listing, ("", ""))[0] for listing in ids}
    return markets <= _OPEN_ON_SUNDAYS or clock.offset in _OFFSETS_OF_THOSE


def period_of(texts: Sequence[str], order: str) -> tuple[str, bool]:
    """The period from one date to the next, if it is a week or longer; and whether the dates are the periods' ends."""

    def sorted_days(some: Sequence[str]) -> list[dt.date]:
        return sorted({day for text in some if (day := day_of(text, order))})

    def mostly(facts: list[bool]) -> bool:
        return sum(facts) >= 0.75 * len(facts) > 0

    # The first few dates show that a long history is daily.
    if len(texts) > 40 and mostly([(later - day).days < 4 for day, later in pairwise(sorted_days(texts[:40]))]):
        return "", False
    days = sorted_days(texts)
    # A vendor adds the latest day after the last whole period.
    days = days[:-1] if len(days) > 3 else days
    gaps = [(later - day).days for day, later in pairwise(days)]
    period = next((name for name, span in _PERIODS.items() if gaps[1:] and mostly([gap in span for gap in gaps])), "")
    if period == "week":
        return period, mostly([day.weekday() in (FRIDAY, SATURDAY) for day in days])
    at_ends = mostly([day.day > 24 for day in days])
    return (period, at_ends) if at_ends or mostly([day.day < 5 for day in days]) else ("", False)


def _check_period(cells: Cells, texts: Sequence[str], order: str, context: FileContext) -> None:
    period, at_ends = period_of(texts, order)
    if not period:
        return
    start = f"the dates are a {period} apart, and a {period}ly bar"
    if cells.bars and not at_ends:
        cause = f"{start} has the close of its last day under the date of its first: download daily prices"
        raise Unreadable(cause, *cells.place("date", 0))
    if cells.bars:
        context.findings.note(f"{start}'s close and volume are taken for those of its date alone")
    elif not at_ends and "close" in cells.frame.columns:
        context.findings.note(f"{start} has the close of a later day: each close is taken for that of its date")
