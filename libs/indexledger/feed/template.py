"""A small simulated feed to start from."""

import datetime as dt
import random
from collections.abc import Iterator
from typing import Any

from indexledger.definitions.calendar import shipped_calendar
from indexledger.feed.files import TABLES
from indexledger.feed.options import SETTINGS_FILE

INDEX = "MYEW"
_FIRST, _LAST = dt.date(2024, 1, 2), dt.date(2024, 6, 28)
_FIRST_CENTS = {"SIM1": 4200, "SIM2": 18550, "SIM3": 1275, "SIM4": 64000, "SIM5": 9630}
_DIVIDEND, _SPLIT = dt.date(2024, 4, 15), dt.date(2024, 5, 13)

_WRITTEN = {
    "README.txt": """\
Every company, price, rate and action in this feed is simulated. Replace them with your own.

Only prices.csv is always needed. The files that hold just a header show their columns; delete those you do not use.
`indexledger check .` says how each file is read and what is wrong.
""",
    SETTINGS_FILE: """\
# Options for files that can be read in two ways. Most feeds need none.
# dates = "dmy"
# decimal = "comma"

# [files."prices/my download.csv"]
# id = "SIM1"
# columns = { "My heading" = "close" }
""",
    f"indices/{INDEX}.toml": f"""\
code = "{INDEX}"
name = "My equal-weight index (simulated data)"
base_date = {_FIRST}
base_value = 1000

[weighting]
scheme = "equal"

[[series]]
code = "{INDEX}NR"
name = "My equal-weight index, net return"
kind = "net"

[[series]]
code = "{INDEX}GR"
name = "My equal-weight index, gross return"
kind = "gross"
""",
}

_ROWS: dict[str, list[dict[str, Any]]] = {
    "instruments": [
        *(
            {"id": f"SIM{number}", "name": f"Simulated {number}", "currency": "EUR", "country": "FR", "market": "XPAR"}
            for number in (1, 2, 3, 4)
        ),
        {"id": "SIM5", "name": "Simulated 5", "currency": "USD", "country": "US", "market": "XNYS"},
    ],
    # A rate holds until the next one.
    "fx": [
        {"date": _FIRST, "currency": "USD", "rate": "1.1"},
        {"date": "2024-04-02", "currency": "USD", "rate": "1.08"},
    ],
    "withholding": [{"country": "*", "rate": "0.25"}],
    "actions": [
        {"action_id": "A1", "id": "SIM2", "type": "dividend", "date": _DIVIDEND, "amount": "3.5"},
        {"action_id": "A2", "id": "SIM4", "type": "split", "date": _SPLIT, "new": 4, "old": 1},
    ],
}


def template_files() -> dict[str, str]:
    """The text of each file, by its name in the feed."""
    tables = {"prices.csv": ["date,id,close,volume", *_prices()]}
    for name, schema in TABLES.items():
        columns = ["date", "id", "my_field"] if name == "data" else [field.name for field in schema.fields]
        rows = (",".join(str(row.get(column, "")) for column in columns) for row in _ROWS.get(name, ()))
        tables[f"{name}.csv"] = [",".join(columns), *rows]
    return _WRITTEN | {name: "\n".join(lines) + "\n" for name, lines in tables.items()}


def _prices() -> Iterator[str]:
    holidays = {each.date for each in shipped_calendar() if each.market == "XPAR" and not each.trading}
    new_york_holidays = {each.date for each in shipped_calendar() if each.market == "XNYS" and not each.trading}
    chance, cents = random.Random(1), dict(_FIRST_CENTS)
    for day in map(dt.date.fromordinal, range(_FIRST.toordinal(), _LAST.toordinal() + 1)):
        if day.weekday() >= 5 or day in holidays:
            continue
        if day == _DIVIDEND:
            cents["SIM2"] -= 350
        if day == _SPLIT:
            cents["SIM4"] //= 4
        for listing, price in cents.items():
            volume = int(10_000 + chance.random() * 90_000)
            if listing != "SIM5" or day not in new_york_holidays:
                yield f"{day},{listing},{price // 100}.{price % 100:02},{volume}"
            cents[listing] = round(price * (0.9855 + chance.random() * 0.03))
