"""Write the shipped calendars from exchange_calendars, so that no run pays for importing pandas."""

from datetime import time
from itertools import groupby
from pathlib import Path

import exchange_calendars
import pandas as pd
from exchange_calendars.calendar_utils import _default_calendar_factories

from indexledger.definitions.calendar import SHARED_CALENDARS
from indexledger.methodology.model.calendar import FIRST_DAY, LAST_DAY, PARIS

TARGET = Path(__file__).resolve().parent.parent / "libs/indexledger/definitions/calendar.csv"
FOLDER = TARGET.with_name("calendars")
HOURS = TARGET.parent.parent / "methodology/model/market_hours.py"
_HOURS_HEADING = '''"""Each market's time zone and usual hours. scripts/generate_calendar.py writes this file."""

from datetime import time
from typing import NamedTuple


class MarketHours(NamedTuple):
    zone: str
    opens: time
    closes: time


MARKET_HOURS = {
'''
# The library's names that are not the market's MIC.
_MICS = {"ASEX": "XATH", "CMES": "XCME"}


def library_names() -> dict[str, str]:
    """The library's name for each MIC. Its calendars of no market, such as 24/7, are left out."""
    names = exchange_calendars.get_calendar_names(include_aliases=False)
    return {_MICS.get(name, name): name for name in names if len(name) == 4 and name.isalpha()}


def exceptions(name: str) -> list[tuple[pd.Timestamp, bool, str]]:
    """Each day that is not as usual, whether it is a trading day, and its early close, as far as the library knows."""
    kind, first, last = _default_calendar_factories[name], pd.Timestamp(FIRST_DAY), pd.Timestamp(LAST_DAY)
    first, last = max(first, kind.bound_min() or first), min(last, kind.bound_max() or last)
    calendar, weekdays = kind(start=first, end=last), pd.bdate_range(first, last)
    days = dict.fromkeys(weekdays.difference(calendar.sessions), (False, ""))
    days |= dict.fromkeys(calendar.sessions.difference(weekdays), (True, ""))
    for day in calendar.early_closes:
        days[day] = True, f"{calendar.session_close(day).tz_convert(calendar.tz):%H:%M}"
    return [(day, *days[day]) for day in sorted(days)]


def table() -> str:
    lines = ["date,market,trading,closes"]
    for market in ("XNYS", PARIS):
        for day, trading, closes in exceptions(market):
            lines.append(f"{day:%Y-%m-%d},{market},{'yes' if trading else 'no'},{closes}")
    return "\n".join(lines) + "\n"


def by_year(name: str) -> str:
    """A file of the folder calendars/, in the form that definitions/calendar.py describes."""
    lines = []
    for year, days in groupby(exceptions(name), lambda each: each[0].year):
        words = (f"{'+' * trading}{day:%m%d}{closes and '@'}{closes}" for day, trading, closes in days)
        lines.append(f"{year} {' '.join(words)}\n")
    return "".join(lines)


def hours() -> str:
    """The hours in force at the end of the library's calendar. Only live levels depend on them."""
    lines, names = [], library_names()
    for mic in sorted({*names, *SHARED_CALENDARS}):
        kind = _default_calendar_factories[names[SHARED_CALENDARS.get(mic, mic)]]
        calendar = kind(start="2025-01-01", end="2025-02-01")
        # A session that opens on the evening before has levels from midnight.
        opens, closes = time.min if calendar.open_offset else calendar.open_times[-1][1], calendar.close_times[-1][1]
        times = ", ".join(f"time({each.hour}, {each.minute})" for each in (opens, closes))
        lines.append(f'    "{mic}": MarketHours("{calendar.tz}", {times}),\n')
    return _HOURS_HEADING + "".join(lines) + "}\n"


if __name__ == "__main__":
    HOURS.write_text(hours())
    TARGET.write_text(table())
    FOLDER.mkdir(exist_ok=True)
    for mic, name in library_names().items():
        if mic != PARIS:
            (FOLDER / f"{mic}.txt").write_text(by_year(name))
