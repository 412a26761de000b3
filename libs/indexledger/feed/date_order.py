"""A file's dates, all read in one order of day, month and year."""

import datetime as dt
from collections.abc import Callable, Mapping
from functools import lru_cache

import numpy as np

from indexledger.feed import dates
from indexledger.feed.cells import Cells, DictionaryColumn, trimmed
from indexledger.feed.context import FileContext
from indexledger.feed.findings import counted, shown


def is_spelled_date(text: str) -> bool:
    return not text.isdigit() and dates.is_date(text)


def only_dates(encoded: DictionaryColumn) -> DictionaryColumn:
    return encoded._replace(texts=[text if is_spelled_date(text) else "" for text in encoded.texts])


def day_parser(order: str) -> Callable[[str], dt.date]:
    def parse(text: str) -> dt.date:
        if (day := day_of(text, order)) is None:
            days = dates.readings(text)
            raise ValueError(
                f"is not a date with the {dates.ORDERS[order]}, as the others are" if days else "is not a date"
            )
        if len(text) > 16 and dates.is_midnight_elsewhere(text):
            raise ValueError("may be midnight of the next day in the market's own time: write the date alone")
        return day

    return parse


@lru_cache(maxsize=2**15)
def _readings(cell: str) -> dict[str, dt.date]:
    return dates.readings(trimmed(cell))


def day_of(cell: str, order: str) -> dt.date | None:
    days = _readings(cell)
    return days.get(dates.ANY) or days.get(dates.SERIAL) or days.get(order)


def date_order(cells: Cells, columns: Mapping[str, DictionaryColumn], context: FileContext) -> str:
    """The one order of day, month and year for the whole file."""
    found = [
        (name, place, days)
        for name, encoded in columns.items()
        for place, text in enumerate(encoded.texts)
        if dates.ANY not in (days := _readings(text))
    ]

    def first(chosen: list[tuple[str, int, dict[str, dt.date]]]) -> tuple[str, dict[str, dt.date], tuple[int, str]]:
        name = chosen[0][0]
        by_place = {place: days for each, place, days in chosen if each == name}
        places = columns[name].by_row()
        row = int(np.isin(places, list(by_place)).argmax())
        place = int(places[row])
        return shown(columns[name].texts[place]), by_place[place], cells.place(name, row)

    if serials := [each for each in found if dates.SERIAL in each[2]]:
        text, days, where = first(serials)
        note = f"{counted(len(serials), 'date')} read as a spreadsheet's day numbers: {text} is {days[dates.SERIAL]}"
        context.findings.note(note, *where)
    dashed = any("-" in columns[name].texts[place] for name, place, days in found if "ymd" in days)
    orders = dates.possible_orders((days for *_, days in found), dashed=dashed)
    if not orders:
        return "dmy"
    order = orders[0]
    doubtful = [each for each in found if len({each[2].get(order) for order in orders}) > 1]
    if context.options.dates == "ymd" and all("ymd" in days for *_, days in found if order in days):
        order = "ymd"
    elif len(orders) == 1 and order != "ymd":
        context.proves("dates", order)
    elif doubtful and cells.dates in orders and not context.options.dates:
        order = cells.dates
    elif doubtful:
        text, days, where = first(doubtful)
        meanings = [f"{days[each].day} {days[each]:%B %Y}" for each in orders if each in days]
        doubt = (
            f"{text} may be {' or '.join(meanings)}"
            if len(meanings) > 1
            else f"{text} is in another order than other dates"
        )
        order = context.settle("dates", orders, doubt, *where)
    context.findings.read_as(f"dates with the {dates.ORDERS[order]}")
    return order
