"""A day that the services run by their own clock and close by themselves, with its levels worked out by hand.

PARIS is worth A + B, and stops at 17:30. WORLD is worth A + U / 2, and stops with New York at 21:00.
"""

import datetime as dt
from itertools import zip_longest
from typing import NamedTuple

from msgspec.structs import replace

from indexledger.calculator.live.messages import tick
from indexledger.eventlog.messages import Request
from indexledger.v1.public_pb2 import LevelUpdate
from tests.faults import script
from tests.live.market import DAY, EVE, at, trade
from tests.support.cases import definition, held

NEXT_DAY = "2024-03-13"
START = at("08:00")
_CLOSES = {"PARIS": "17:30:00", "WORLD": "21:00:00"}


class Wait(NamedTuple):
    """The clock runs on. Nobody sends a mark, or asks for a close."""

    until: str
    day: str = DAY
    after: str = ""

    @property
    def name(self):
        return f"the clock runs to {self.day} {self.until}"


def _submit(name, request=Request(), **tables):  # noqa: B008 (frozen)
    return script.Submit(name, replace(script.read_tables(**tables), by=script.AUTHOR, request=request))


def _prices(day, **closes):
    return [{"date": day, "id": id, "close": close} for id, close in closes.items()]


def _traded(day):
    """Every five minutes from 09:00 to 21:00, with the prices of that instant. Those of Paris stand after 17:30."""
    for number in range(145):
        time, in_paris = dt.datetime.fromisoformat(f"{day}T09:00") + dt.timedelta(minutes=5 * number), min(number, 102)
        yield str(time.time()), {"A": 400 + in_paris % 7, "B": 600 - in_paris % 5, "U": 1200 + 2 * (number % 11)}


def _trades(day):
    """They are sent ahead of the clock, so no fault can make one late and every level is known beforehand."""
    trades = [
        trade(time, id, price, number, day)
        for number, (time, prices) in enumerate(_traded(day), 1)
        for id, price in prices.items()
        if id == "U" or time <= _CLOSES["PARIS"]
    ]
    return script.Ticks(f"the trades of {day}", list(map(tick, trades)), script.OPENING)


def steps():
    rules = '[weighting]\nscheme = "equal"\n[publication]\ninterval_seconds = 300\ncloses_with = "{}"'
    return [
        _submit(
            "launch",
            Request(close=True, launch=True, indices=tuple(_CLOSES), reviews=False),
            indices=[
                definition(rules.format(market), code, EVE)
                for code, market in zip(_CLOSES, ("XPAR", "XNYS"), strict=True)
            ],
            instruments="id,currency,market\nU,USD,XNYS",
            constituents=held("PARIS", EVE, A=1, B=1) + held("WORLD", EVE, A=1, U=1),
            prices=_prices(EVE, A=400, B=600, U=1200),
            fx=f"date,currency,rate\n{EVE},USD,2",
        ),
        _trades(DAY),
        *map(Wait, ("10:30:00", "12:00:00", "14:00:00", "17:00:00")),
        _submit("the closes of Paris", prices=_prices(DAY, A=410, B=605)),
        *map(Wait, ("17:45:00", "20:30:00")),
        _submit("the closes of New York", prices=_prices(DAY, U=1220), fx=f"date,currency,rate\n{DAY},USD,2"),
        Wait("21:15:00"),
        _trades(NEXT_DAY),
        Wait("09:30:00", NEXT_DAY),
    ]


def levels_due(wait):
    """By series, all that must have gone out once the clock has got there."""
    due = {series: [(EVE, "", "closing", "1000.00")] for series in _CLOSES}
    for series, closes in _CLOSES.items():
        for day in (DAY, NEXT_DAY):
            for time, prices in _traded(day):
                if time <= closes and (day, time) <= (wait.day, wait.until):
                    level = prices["A"] + (prices["B"] if series == "PARIS" else prices["U"] // 2)
                    due[series].append((day, time, "opening" if time == "09:00:00" else "live", f"{level}.00"))
            if day == DAY and (day, closes) <= (wait.day, wait.until):
                due[series].append((day, "", "closing", f"{410 + (605 if series == 'PARIS' else 1220 // 2)}.00"))
    return due


def differences(records, wait):
    """How the records of the levels topic differ from what is due."""
    seen, due = {}, levels_due(wait)
    for update in (LevelUpdate.FromString(record.value) for record in records):
        seen.setdefault(update.series, []).append((update.date, update.time[11:19], update.status, update.level))
    pairs = ((series, zip_longest(seen.get(series, ()), due.get(series, ()))) for series in sorted({*seen, *due}))
    first = ((series, next((pair for pair in each if pair[0] != pair[1]), None)) for series, each in pairs)
    return [f"by {wait.until}, {series} had {pair[0]} where {pair[1]} was due" for series, pair in first if pair]
