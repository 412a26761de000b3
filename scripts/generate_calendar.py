"""Write the shipped calendar from exchange_calendars, so that no run pays for importing pandas."""

from pathlib import Path

import exchange_calendars
import pandas as pd

from indexledger.methodology.model.calendar import FIRST_DAY, LAST_DAY

TARGET = Path(__file__).resolve().parent.parent / "libs/indexledger/definitions/calendar.csv"


def table() -> str:
    lines = ["date,market,trading,closes"]
    for market in ("XNYS", "XPAR"):
        calendar = exchange_calendars.get_calendar(market, start=FIRST_DAY, end=LAST_DAY)
        rows = dict.fromkeys(pd.bdate_range(FIRST_DAY, LAST_DAY).difference(calendar.sessions), "no,")
        for day in calendar.early_closes:
            rows[day] = f"yes,{calendar.session_close(day).tz_convert(calendar.tz):%H:%M}"
        lines += [f"{day:%Y-%m-%d},{market},{rows[day]}" for day in sorted(rows)]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    TARGET.write_text(table())
