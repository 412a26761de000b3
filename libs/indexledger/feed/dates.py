"""Dates as people spell them."""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

ANY = ""
SERIAL = "serial"
ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

_MONTH_NAMES = (
    "january janvier januar",
    "february fevrier februar",
    "march mars marz mrz",
    "april avril",
    "may mai",
    "june juin juni",
    "july juillet juli",
    "august aout",
    "september septembre",
    "october octobre oktober",
    "november novembre",
    "december decembre dezember",
)
_WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun|lun|mer|jeu|ven|sam|dim|mardi|mar(?=\.? \d+ [a-z]))[a-z]*\.?,? "
_CLOCK = re.compile(
    r"(?:t|,? | a )(?P<clock>\d{1,2}[:h]\d\d)(?::\d\d(?:[.,]\d+)?)? ?(?P<half>[ap]m)? ?"
    r"(?P<zone>z|[a-z]{3,4}|[+-]\d\d:?\d{0,2})?$"
)
_THREE_PARTS = re.compile(r"(\d{1,4}|[a-z]{3,9})([-/., ]*)(\d{1,2}|[a-z]{3,9})[-/., ]*(\d{1,4})\.?")
_MINUTES_A_DAY = 24 * 60
_SPREADSHEET_EPOCH = dt.date(1899, 12, 30)


def readings(text: str) -> dict[str, dt.date]:
    """The dates that a cell may mean, by order of day, month and year; under ANY if the order is beyond doubt."""
    if len(text) == 10 and text[4] == text[7] == "-":
        try:
            return {ANY: dt.date.fromisoformat(text)}
        except ValueError:
            return {}
    return _spelled(text) if len(text) < 60 else {}


def is_date(text: str) -> bool:
    """Whether a cell is a date, and not a number that could be one."""
    return bool(readings(text.strip()).keys() - {SERIAL})


def is_midnight_elsewhere(text: str) -> bool:
    """Midnight in Paris, once converted to UTC, falls on the day before."""
    match = _CLOCK.search(text.lower())
    return bool(match and match["clock"] in ("22:00", "23:00") and match["zone"] in ("z", "utc", "+00:00", "+0000"))


class Clock(NamedTuple):
    """Minutes since midnight, and the offset from UTC in minutes. The offset is 0 where none is written."""

    minutes: int
    offset: int = 0

    @property
    def in_utc(self) -> int:
        return (self.minutes - self.offset) % _MINUTES_A_DAY


@lru_cache(maxsize=2**15)
def clock_of(text: str) -> Clock | None:
    """The time of day that follows a date, or that the fraction of a spreadsheet's day number gives."""
    text = text[:60].strip(" \u200b").lower()
    if serial := re.fullmatch(r"\d{5}[.,](\d+)", text):
        return Clock(round(float(f"0.{serial[1]}") * _MINUTES_A_DAY))
    if not (match := _CLOCK.search(text)):
        return None
    hour, minute = map(int, re.split("[:h]", match["clock"]))
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "pm")
    zone = re.fullmatch(r"([+-])(\d\d):?(\d*)", match["zone"] or "")
    offset = int(f"{zone[1]}1") * (int(zone[2]) * 60 + int(zone[3] or 0)) if zone else 0
    return Clock(hour * 60 + minute, offset)


def possible_orders(cells: Iterable[dict[str, dt.date]], *, dashed: bool) -> list[str]:
    """The orders under which the most cells are dates; none if no cell depends on the order."""
    open_cells = [cell for cell in cells if cell.keys() & ORDERS.keys()]
    days = {order: [cell[order] for cell in open_cells if order in cell] for order in ORDERS}
    most = max(map(len, days.values()))
    orders = [order for order in ORDERS if most and len(days[order]) == most]
    # 31/03/22 is not taken for a day of 2031, unless that makes a tighter run of days; 22-03-31 may be of 2022.
    spans = {order: max(days[order]) - min(days[order]) for order in orders}
    others = [spans[each] for each in orders if each != "ymd"]
    if others and "ymd" in orders and not dashed and spans["ymd"] >= min(others):
        orders.remove("ymd")
    return orders


@lru_cache(maxsize=2**12)
def _spelled(text: str) -> dict[str, dt.date]:
    text = unicodedata.normalize("NFKD", re.sub("[\u2010-\u2015\u2212]", "-", text)).lower()
    text = "".join(letter for letter in text if not unicodedata.combining(letter))
    text = _CLOCK.sub("", re.sub(f"^{_WEEKDAY}", "", text))
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th|er)\b(?: of\b)?", "", text)
    if not text.isascii():
        return {}
    if re.fullmatch(r"[2-7]\d{4}(?:[.,]\d+)?", text):
        return {SERIAL: _SPREADSHEET_EPOCH + dt.timedelta(int(text[:5]))}
    if re.fullmatch(r"(?:19|20)\d{6}", text):
        return _valid({ANY: (text[:4], text[4:6], text[6:])})
    match = _THREE_PARTS.fullmatch(text)
    if not match or (re.search("[a-z]", text) is None and len(re.findall(r"\d+", text)) != 3):
        return {}
    first, _, second, third = match.groups()
    if first.isalpha():
        return _valid({ANY: (third, first, second)}) if len(re.findall(r"\d+", text)) == 2 else {}
    if len(first) == 4:
        return _valid({ANY: (first, second, third)})
    if second.isalpha():
        return _valid({ANY: (third, second, first)})
    return _valid({"dmy": (third, second, first), "mdy": (third, first, second), "ymd": (first, second, third)})


def _valid(candidates: dict[str, tuple[str, str, str]]) -> dict[str, dt.date]:
    days = {}
    for order, (year, month, day) in candidates.items():
        if len(year) in (2, 4) and len(day) <= 2:
            # POSIX: 69 to 99 are of the last century.
            century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
            try:
                days[order] = dt.date(century + int(year), _month(month), int(day))
            except ValueError:
                continue
    return days


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    months = [n for n, names in enumerate(_MONTH_NAMES, 1) if any(name.startswith(text) for name in names.split())]
    return months[0] if len(months) == 1 else 0
