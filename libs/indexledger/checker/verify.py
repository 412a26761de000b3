"""Check an indexledger store or export without any of indexledger's code: `python verify.py FILE`.

It needs Python 3.11 and its standard library. It checks the hash chains, and recomputes every price, dividend, divisor
and level in exact fractions. The rulings that it cites are in docs/methodology.md, and docs/verify.md says what it
takes on trust. The exit status is 0 if all agrees, 1 for a difference, and 2 for a file that cannot be read.
"""

import datetime as dt
import heapq
import json
import sqlite3
import struct
import sys
from array import array
from bisect import bisect_right
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from copy import copy
from decimal import Context, Decimal
from fractions import Fraction
from functools import lru_cache, partial
from hashlib import sha256
from itertools import repeat
from math import lcm
from operator import attrgetter, mul
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

# The ledger rounds each operation to 34 digits, so two numbers agree if they differ by at most one part in this many.
TOLERANCE = 10**20
CALCULATION_VERSIONS = (1, 2)
JOURNAL, LEDGER = "indexledger.journal", "indexledger.ledger"
DIFFERENCES_SHOWN = 50
ZERO, ONE = Fraction(0), Fraction(1)
# A column of prices holds whole numbers of billionths.
BILLION = 10**9
# What a record raises if it is malformed, or asks for something that the journal does not have.
FAULTS = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError, struct.error)


class Unreadable(Exception):
    """The file is no store, or one of a later format."""


# Numbers and messages


@lru_cache(maxsize=4096)
def number(text: str) -> Fraction:
    value = Decimal(text)
    if abs(value.adjusted()) > 1000:
        raise ValueError(f"{text} is out of range")
    return Fraction(*value.as_integer_ratio())


def agree(first: Fraction, second: Fraction) -> bool:
    (a, b), (c, d) = first.as_integer_ratio(), second.as_integer_ratio()
    left, right = a * d, c * b
    return abs(left - right) * TOLERANCE <= abs(right)


def shown(value: object) -> str:
    if isinstance(value, Fraction):
        return f"{Context(prec=34).divide(value.numerator, value.denominator):f}"
    return str(value or "none")


def varint(data: bytes, at: int) -> tuple[int, int]:
    value = shift = 0
    while data[at] > 127:
        value, shift, at = value | (data[at] & 127) << shift, shift + 7, at + 1
    return value | data[at] << shift, at + 1


def message(**layout: Any) -> Callable[[bytes], Any]:
    """A reader of the protobuf message that has these fields, numbered from 1. A type in a list is repeated.

    The numbers of any other fields are listed in `unknown`.
    """
    defaults: dict[str, Any] = {"unknown": ()}
    fields = {}
    for place, (name, kind) in enumerate(layout.items(), 1):
        repeated = isinstance(kind, list)
        defaults[name] = () if repeated else kind() if kind in (str, bytes, int) else None
        kind = kind[0] if repeated else kind
        fields[place << 3 | (0 if kind in (int, bool) else 2)] = name, bytes.decode if kind is str else kind, repeated
    empty = type("Message", (), defaults)

    def read(data: bytes) -> Any:
        result, at, end = empty(), 0, len(data)
        while at < end:
            tag, value, at = data[at], data[at + 1], at + 2
            if tag > 127:
                tag, at = varint(data, at - 2)
                value, at = varint(data, at)
            elif value > 127:
                value, at = varint(data, at - 1)
            raw: Any = value
            if tag & 7 == 2:
                raw, at = data[at : at + value], at + value
            if tag not in fields:
                result.unknown += (tag >> 3,)
                continue
            name, convert, repeated = fields[tag]
            if repeated and (earlier := getattr(result, name)):
                earlier.append(convert(raw))
            else:
                setattr(result, name, [convert(raw)] if repeated else convert(raw))
        if at > end:
            raise ValueError("a message is cut short")
        return result

    return read


def texts(names: str) -> dict[str, Any]:
    return dict.fromkeys(names.split(), str)


class Holding(NamedTuple):
    """Q, F and f, and their product."""

    shares: Fraction
    free_float: Fraction
    capping: Fraction
    weighted: Fraction

    def with_shares(self, shares: Fraction) -> "Holding":
        return Holding(shares, self.free_float, self.capping, shares * self.free_float * self.capping)


@lru_cache(maxsize=4096)
def read_holding(data: bytes) -> tuple[str, Holding]:
    row = HOLDING(data)
    factors = Holding(ZERO, number(row.free_float), number(row.capping), ZERO)
    # Interned ids make the look-up of each member's price, on each day, much quicker.
    return sys.intern(row.id), factors.with_shares(number(row.shares))


def billionths(column: Any) -> tuple[tuple[int, ...], dict[int, Fraction]]:
    """A column's prices, and by position those that are no whole number of billionths. The first has 0 for these."""
    units = struct.unpack(f"<{len(column.units) // 8}q", column.units)
    if units and (column.scale != 9 or any(units[each.position] for each in column.exact)):
        raise ValueError("a column of prices is malformed")
    return units, {each.position: number(each.value) * BILLION for each in column.exact}


# These follow protos/indexledger/v1. A part that nothing here depends on is left as bytes.
SEALED = message(format_version=int, content=bytes, hash=bytes, recorded_unix_ms=int, submission=bytes)
COLUMN = message(scale=int, units=bytes, exact=[message(position=int, value=str)])
CLOSES = message(date=str, listings=bytes, close=COLUMN, volume=bytes, turnover=bytes)
ACTION_TERMS = "action_id id type date amount currency amount_eur new old price percent other_id terms_date effective"
TABLES = message(
    calendar=[message(date=str, market=str, trading=bool, closes=bytes)],
    indices=[message(**texts("code json date"))],
    instruments=[message(**texts("id date name isin company currency country market icb listed_on flags aliases"))],
    fx=[message(**texts("date currency rate ecb_rate"))],
    **dict.fromkeys(("shares", "holdings", "scores", "revenues", "members"), bytes),
    withholding=[message(**texts("country rate date"))],
    actions=[message(**texts(ACTION_TERMS), fungible=bool, qualifies=bool, named_as=str)],
    constituents=bytes,
    start=[message(**texts("date series level"))],
    decisions=[message(**texts("date index decision by reason id value"))],
    **dict.fromkeys(("launches", "checks", "acceptances", "data"), bytes),
    interest=[message(**texts("date currency rate"))],
)
ENTRY = message(
    position=int,
    previous_hash=bytes,
    submitted=message(),
    listings=message(ids=[str]),
    rows=message(added=TABLES, withdrawn=TABLES),
    closes=CLOSES,
    recalculation=message(by=str, reason=str, affected=[message(**texts("family index date"))]),
    close_days=message(through=str, allow_future=bool, early=message(date=str, families=[str])),
)
HOLDING = message(**texts("id shares free_float capping"))
CAUSE = message(**texts("kind reference id rule formula"), figures=[bytes])
FIGURE = message(name=str, value=str)
BODIES = {
    "defined": message(json=str),
    "adjustment": message(
        **texts("timing reason"),
        causes=[CAUSE],
        **texts("value_before value_after old_divisor new_divisor"),
        whole=bool,
        holdings=[read_holding],
        prices=[str],
        removed=[str],
    ),
    "close": message(
        levels=[message(series=str, unrounded=str)],
        **texts("value divisor"),
        prices=COLUMN,
        rates=[message(currency=str, rate=str)],
        currencies=bytes,
        dividends=[message(**texts("action_id id gross net weighted_shares"))],
        causes=bytes,
        conversions=[message(**texts("currency rate previous"))],
        interest_rate=str,
        ended=[str],
    ),
    **dict.fromkeys(("review_report", "review_step", "warning", "ended", "restated", "reached"), len),
}
EVENT = message(
    family=str,
    sequence=int,
    previous_hash=bytes,
    journal_position=int,
    journal_hash=bytes,
    calculation_version=int,
    **texts("date index"),
    **BODIES,
)


# The rules


class Step(NamedTuple):
    """What moves a series from one close to the next, in the terms of ruling 42."""

    # U'/U for the return that it follows, the XD in that, and X'/X for its currency.
    growth: Fraction
    xd: Fraction
    conversion: Fraction
    # The interest rate r, the calendar days n, and whether the close of December's third Friday lies between.
    interest: Fraction
    days: int
    is_new_year: bool


def grown(series: dict[str, Any], level: Fraction, step: Step) -> Fraction:
    return level * step.growth * step.conversion


def decrement(series: dict[str, Any], level: Fraction, step: Step) -> Fraction:
    yearly = number(series["points"]) if series.get("points") else level * number(series["rate"])
    return grown(series, level, step) - yearly * Fraction(step.days, series["days_in_year"])


def leverage(series: dict[str, Any], level: Fraction, step: Step) -> Fraction:
    k = number(series["factor"])
    return level * (1 + k * (step.growth - 1) + (1 - k) * step.interest * step.days / 360) * step.conversion


def dividend_points(series: dict[str, Any], level: Fraction, step: Step) -> Fraction:
    return (0 if step.is_new_year else level) + step.xd


class SeriesKind(NamedTuple):
    # Today's level, from the series' definition and its previous level.
    level: Callable[[dict[str, Any], Fraction, Step], Fraction]
    # The amount of a dividend that it takes in. A series that `follows` a kind takes what that kind does.
    reinvests: str = ""


SERIES_KINDS = {
    "price": SeriesKind(grown),
    "gross": SeriesKind(grown, "gross"),
    "net": SeriesKind(grown, "net"),
    "decrement": SeriesKind(decrement),
    "leverage": SeriesKind(leverage),
    "dividend_points": SeriesKind(dividend_points, "gross"),
}
DIVIDENDS = ("dividend", "scrip_dividend")
# In the order of ruling 7.
EX_DATE = (*DIVIDENDS, "special_dividend", "other_rights", "spin_off", "rights", "tender", "bonus", "split")
REMOVALS = ("takeover", "delisting", "suspension_removal")
SUSPENSIONS = ("suspension", "resumption")
DECISIONS = ("set_price", "close_at_level", "remove", "treat_as")
# These move no level or divisor, except through the composition that a review sets.
OTHER_DECISIONS = ("include", "exclude", "keep_shares", "ignore_turnover", "keep_suspended")
TREATMENTS = {"rights": ("new_shares", "rights_only"), "bonus": ("dividend",)}


def ratio(action: Any) -> Fraction:
    return number(action.new) / number(action.old)


def reinvested(series: dict[str, Any]) -> str:
    kinds = series["kind"], series["follows"] or series["kind"]
    if unknown := [kind for kind in kinds if kind not in SERIES_KINDS]:
        raise ValueError(f"{series['code']} is a series of the unknown kind {unknown[0]}")
    return SERIES_KINDS[kinds[1]].reinvests


@lru_cache(maxsize=64)
def third_friday_of_december(year: str) -> str:
    return next(day for day in dates(f"{year}-12-15", f"{year}-12-22") if dt.date.fromisoformat(day).weekday() == 4)


# The store and its journal


class Report:
    def __init__(self) -> None:
        self.heads: list[str] = []
        self.checked: Counter[str] = Counter()
        self.trusted: Counter[str] = Counter()
        self.differences: list[str] = []
        self.count = 0
        # The record that is being checked.
        self.place = ""

    def differ(self, text: str) -> None:
        self.count += 1
        if self.count <= DIFFERENCES_SHOWN:
            self.differences.append(f"{self.place}: {text}")

    def same(self, what: str, recorded: object, expected: object) -> None:
        if recorded != expected:
            self.differ(f"{what} is {shown(recorded)}, expected {shown(expected)}")

    def near(self, what: str, recorded: Fraction, expected: Fraction) -> None:
        if not agree(recorded, expected):
            self.same(what, recorded, expected)

    def text(self) -> str:
        lines = list(self.heads)
        for title, counts in (("Checked", self.checked), ("Taken on trust", self.trusted)):
            lines += [f"{title}:", *(f"{count:>13,} {what}" for what, count in sorted(counts.items()) if count)]
        if self.count:
            lines += [f"VERIFICATION FAILED. Differences: {self.count:,}", *(f"  {each}" for each in self.differences)]
            lines += [f"  and {self.count - DIFFERENCES_SHOWN:,} more"] * (self.count > DIFFERENCES_SHOWN)
        else:
            lines.append("Verification passed.")
        # Text from the store must not control the terminal.
        return "\n".join("".join(each if each.isprintable() else "?" for each in line) for line in lines)


class Store:
    """Every query is short, so that a service which writes to the file is not kept waiting."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def keys(self, topic: str) -> Iterator[tuple[int, str]]:
        query, last = "SELECT offset, key FROM records WHERE topic = ? AND offset > ? ORDER BY 1 LIMIT 4096", -1
        while rows := self._connection.execute(query, (topic, last)).fetchall():
            yield from rows
            last = rows[-1][0]

    def values(self, topic: str, offsets: Sequence[int]) -> Iterator[bytes]:
        for start in range(0, len(offsets), 32):
            some = offsets[start : start + 32]
            query = f"SELECT value FROM records WHERE topic = ? AND offset IN ({','.join('?' * len(some))})"
            rows = self._connection.execute(f"{query} ORDER BY offset", (topic, *some)).fetchall()
            yield from (value for (value,) in rows)


def unseal(record: bytes) -> tuple[bytes, bytes]:
    sealed = SEALED(record)
    if sealed.format_version > 1:
        raise Unreadable(f"a record is in format {sealed.format_version}, which needs a later checker")
    if (digest := sha256(sealed.content).digest()) != sealed.hash:
        raise ValueError(f"its hash is {sealed.hash.hex()}, expected {digest.hex()}")
    return sealed.content, digest


def require_link(found: int, previous_hash: bytes, head: tuple[int, bytes]) -> None:
    if found != head[0] + 1:
        raise ValueError(f"its number is {found}, expected {head[0] + 1}")
    if previous_hash != head[1]:
        raise ValueError(f"its previous hash is {previous_hash.hex()}, expected {head[1].hex()}")


@lru_cache(maxsize=1024)
def shifted(date: str, days: int) -> str:
    return (dt.date.fromisoformat(date) + dt.timedelta(days)).isoformat()


def dates(first: str, end: str) -> Iterator[str]:
    while first < end:
        yield first
        first = shifted(first, 1)


DATE = attrgetter("date")
parsed = lru_cache(maxsize=1024)(partial(json.loads, parse_float=str))
# The tables in which a row holds until the next one of its subject, each with the field that names the subject.
SUBJECTS = {
    "indices": "code",
    "instruments": "id",
    "fx": "currency",
    "interest": "currency",
    "withholding": "country",
    "start": "series",
}


class Journal:
    """The facts as they stood at one position. Closes stay in the file, and are read again when their day comes."""

    def __init__(self, store: Store, report: Report) -> None:
        self._store, self._report = store, report
        keys = list(store.keys(JOURNAL))
        offsets = [offset for offset, _ in keys]
        self._unread = zip(offsets, store.values(JOURNAL, offsets), strict=True)
        self.head, self.entry, self.is_broken = (0, b""), ENTRY(b""), False
        self.listings: list[str] = []
        self.close_offsets: dict[str, int] = {}
        self.rows: dict[str, dict[str, list[Any]]] = {table: defaultdict(list) for table in SUBJECTS}
        self.actions: dict[str, Any] = {}
        # By date, and then by the rest of their key.
        self.dated: dict[str, dict[str, dict[Any, Any]]] = defaultdict(lambda: defaultdict(dict))
        # The earliest date whose prices the entries read since may have changed.
        self.changed_from: str | None = None
        # What the latest Recalculation restates, and the dates from which each index is ever restated.
        self.affected: set[tuple[str, str, str]] = set()
        self.restated_from: dict[str, set[str]] = defaultdict(set)
        for record in store.values(JOURNAL, [offset for offset, key in keys if key == "recalculation"]):
            # A damaged entry is reported when it is reached.
            with suppress(*FAULTS):
                for each in ENTRY(unseal(record)[0]).recalculation.affected:
                    self.restated_from[each.index].add(each.date)

    def read_to(self, position: float) -> None:
        while self.head[0] < position and not self.is_broken and (record := next(self._unread, None)):
            self._report.place = f"journal entry {self.head[0] + 1}"
            try:
                content, digest = unseal(record[1])
                self.entry = ENTRY(content)
                require_link(self.entry.position, self.entry.previous_hash, self.head)
                self._enter(self.entry, record[0])
                self.head = self.entry.position, digest
            except FAULTS as fault:
                self._report.differ(f"{fault}; nothing that follows it is checked")
                self.is_broken = True

    def _enter(self, entry: Any, offset: int) -> None:
        if entry.listings:
            self.listings += map(sys.intern, entry.listings.ids)
        elif entry.closes:
            self.close_offsets[entry.closes.date] = offset
            self._changed(entry.closes.date)
        elif entry.rows:
            for tables, added in ((entry.rows.withdrawn, False), (entry.rows.added, True)):
                if tables and tables.unknown:
                    self._report.differ(f"it has rows of the unknown table {tables.unknown[0]}")
                for table in (*SUBJECTS, "calendar", "actions", "decisions") if tables else ():
                    for row in getattr(tables, table):
                        self._enter_row(table, row, added)
        elif entry.recalculation:
            self.affected = {(each.family, each.index, each.date) for each in entry.recalculation.affected}
        elif not (entry.submitted or entry.close_days):
            self._report.differ("it is of an unknown kind")

    def _enter_row(self, table: str, row: Any, added: bool) -> None:
        if table == "actions":
            if row.type not in (*EX_DATE, *REMOVALS, *SUSPENSIONS):
                self._report.differ(f"action {row.action_id} is of the unknown type {row.type}")
            if old := self.actions.pop(row.action_id, None):
                self._file(table, old.effective or old.date, old.action_id, None)
            if added:
                self.actions[row.action_id] = row
                self._file(table, row.effective or row.date, row.action_id, row)
        elif table == "decisions":
            if row.decision not in (*DECISIONS, *OTHER_DECISIONS):
                self._report.differ(f"it has the unknown decision {row.decision}")
            self._file(table, row.date, (row.index, row.decision, row.id), row if added else None)
        elif table == "calendar":
            self._file(table, row.date, row.market, row if added else None)
        else:
            if table == "instruments":
                self.dated[table][row.date][row.id] = row
            if table == "fx" or (
                table == "instruments" and (not added or row.currency != self.quote(row.id, row.date))
            ):
                self._changed(row.date)
            rows = self.rows[table][getattr(row, SUBJECTS[table])]
            end = bisect_right(rows, row.date, key=DATE)
            rows[end - bool(end and rows[end - 1].date == row.date) : end] = [row] * added

    def _file(self, table: str, date: str, key: object, row: Any) -> None:
        self.dated[table][date][key] = row
        self._changed(date)

    def _changed(self, date: str) -> None:
        if self.changed_from is None or date < self.changed_from:
            self.changed_from = date

    def between(self, table: str, first: str, end: str) -> list[Any]:
        """The rows dated from `first` to the day before `end`, in order of date and key."""
        days = [self.dated[table].get(date, {}) for date in dates(first, end)]
        return [rows[key] for rows in days for key in sorted(rows) if rows[key]]

    def on(self, table: str, subject: str, date: str) -> Any:
        rows = self.rows[table].get(subject, ())
        return rows[place - 1] if (place := bisect_right(rows, date, key=DATE)) else None

    def closes(self, date: str) -> dict[str, int | Fraction]:
        if date not in self.close_offsets:
            return {}
        closes = ENTRY(unseal(next(self._store.values(JOURNAL, [self.close_offsets[date]])))[0]).closes
        if not closes.listings:
            return {}
        ids = list(map(self.listings.__getitem__, struct.unpack(f"<{len(closes.listings) // 4}I", closes.listings)))
        units, exact = billionths(closes.close)
        found: dict[str, int | Fraction] = dict(zip(ids, units, strict=True))
        found.update({ids[place]: price for place, price in exact.items()})
        return found

    def definition(self, code: str, date: str = "") -> Any:
        if not self.rows["indices"].get(code):
            raise ValueError(f"the journal defines no index {code}")
        return parsed((self.on("indices", code, date) or self.rows["indices"][code][0]).json)

    def lead(self, code: str) -> str:
        """The top tier of the indices that are reviewed as one. A decision for any of them holds for all."""
        select = self.definition(code)["select"]
        above = select["below"] or next(iter(select["union"]), None)
        return self.lead(above) if above else code

    def quote(self, listing: str, date: str) -> str:
        row = self.on("instruments", listing, date)
        return row.currency if row else "EUR"

    def basis(self, code: str) -> "Basis":
        definition = self.definition(code)
        return Basis(self, definition.get("currency", "EUR"), definition.get("calendar", "XPAR"))

    def per_euro(self, currency: str, date: str, ecb: bool) -> Fraction:
        """Ruling 2: units for one euro. The closing rate and the ECB's stand in for each other."""
        if currency == "EUR":
            return ONE
        if not (row := self.on("fx", currency, date)):
            raise ValueError(f"the journal has no rate for {currency} on {date}")
        return number((row.ecb_rate or row.rate) if ecb else (row.rate or row.ecb_rate))

    def tax(self, action: Any) -> Fraction:
        """Ruling 8: the rate for the listing's country on the ex-date."""
        instrument = self.on("instruments", action.id, action.date)
        country = instrument.country if instrument else "FR"
        if not (row := self.on("withholding", country, action.date) or self.on("withholding", "*", action.date)):
            raise ValueError(f"the journal has no tax rate for {country} on {action.date}")
        return number(row.rate)

    def is_suspended(self, listing: str, date: str) -> bool:
        own = [each for each in self.actions.values() if each.id == listing and each.type in SUSPENSIONS]
        latest = max(((each.date, each.action_id, each.type) for each in own if each.date <= date), default=None)
        return latest is not None and latest[2] == "suspension"


class Basis(NamedTuple):
    """Ruling 40: the journal as an index sees it, in its own currency and on its own calendar."""

    journal: Journal
    currency: str
    calendar: str

    def trading_day(self, date: str, step: int) -> str:
        """Ruling 1: the date, or else the nearest trading day before it (`step` -1) or after it (1)."""
        row = self.journal.dated["calendar"].get(date, {}).get(self.calendar)
        is_open = row.trading if row else dt.date.fromisoformat(date).weekday() < 5
        return date if is_open else self.trading_day(shifted(date, step), step)

    def next_day(self, date: str, step: int = 1) -> str:
        return self.trading_day(shifted(date, step), step)

    def rate(self, currency: str, date: str, ecb: bool = False) -> Fraction:
        """Units for one unit of the index's currency, which itself needs no rate."""
        if currency == self.currency:
            return ONE
        if currency == "GBX":
            return 100 * self.rate("GBP", date, ecb)
        return self.journal.per_euro(currency, date, ecb) / self.journal.per_euro(self.currency, date, ecb)


# Prices, from the journal alone


class Prices:
    """Every listing's last price at one moment, in billionths of its quote currency, and the rates of that moment."""

    def __init__(self, basis: Basis, date: str, earlier: "Prices | None") -> None:
        self.date, self.currency = date, basis.currency
        # None stands for a price that an action has made unusable.
        self.units: dict[str, int | Fraction | None] = earlier.units.copy() if earlier else {}
        self.quotes: dict[str, str] = earlier.quotes if earlier else {}
        # Why a price is not a close as the journal has it.
        self.origins: dict[str, str] = earlier.origins.copy() if earlier else {}
        self.rate = lru_cache(maxsize=None)(partial(basis.rate, date=date))

    def price(self, listing: str) -> Fraction:
        if (units := self.units.get(listing)) is None:
            raise ValueError(f"the journal gives {listing} no usable price on {self.date}")
        return Fraction(units, BILLION)

    def put(self, listing: str, price: Fraction, origin: str) -> None:
        self.units[listing], self.origins[listing] = price * BILLION, origin

    def quote(self, listing: str) -> str:
        return self.quotes.get(listing, "EUR")

    def converted(self, listing: str) -> Fraction:
        """The price in the index's currency."""
        quote = self.quote(listing)
        return self.price(listing) if quote == self.currency else self.price(listing) / self.rate(quote)

    def cash(self, bid: Any) -> Fraction:
        """The cash part of a takeover, in the index's currency."""
        return number(bid.amount or "0") / self.rate(bid.currency or self.quote(bid.id))


class Effect(NamedTuple):
    """What an action does to the previous close. A tender has its premium, as a fraction of P2."""

    action: Any
    before: Fraction
    after: Fraction
    premium: Fraction | None = None


class Day:
    """One trading day, in the order of ruling 3. Its prices are `previous`, then `opening`, then `closing`."""

    def __init__(self, basis: Basis, date: str, last: "Day | None") -> None:
        self._journal = journal = basis.journal
        self.basis, self.date, self.cum_date = basis, date, basis.next_day(date, -1)
        self.previous: Prices = last.closing if last else Prices(basis, self.cum_date, None)
        if not last:
            self.previous.quotes = {each: journal.quote(each, self.cum_date) for each in journal.rows["instruments"]}
        self._traded: frozenset[str] = last._traded if last else frozenset()
        self._penultimate = last.previous if last else self.previous
        self._cum_actions: list[Any] = last.actions if last else []

        first, end, following = shifted(self.cum_date, 1), shifted(date, 1), basis.next_day(date)
        self.actions: list[Any] = [each for each in journal.between("actions", first, end) if each.type in EX_DATE]
        self.actions.sort(key=lambda each: (each.id, EX_DATE.index(each.type)))
        self.decisions = journal.between("decisions", date, following)
        # Ruling 14: a takeover with no effective date applies after the close of the next trading day.
        self.removals = [
            each
            for each in journal.between("actions", self.cum_date, following)
            if each.type in REMOVALS
            and ((each.effective or each.date) < date) == (each.type == "takeover" and not each.effective)
        ]
        self.opening = Prices(basis, self.cum_date, self.previous)
        self.effects = [effect for each in self.actions if (effect := self._adjust(each, self.opening))]
        self.closing: Prices = self._close(first, end)

    def _close(self, first: str, end: str) -> Prices:
        journal, prices = self._journal, Prices(self.basis, self.cum_date, self.opening)
        taken = {date: journal.closes(date) for date in dates(first, end)}
        for date, closes in taken.items():
            prices.units.update(closes)
            prices.origins = {listing: why for listing, why in prices.origins.items() if listing not in closes}
            if not self._traded.issuperset(closes):
                self._traded = self._traded.union(closes)
            # Ruling 2: a price of a holiday is adjusted for the actions since.
            for action in self.actions:
                if action.date > date and action.id in closes:
                    self._adjust(action, prices)
        prices = Prices(self.basis, self.date, prices)
        for listing in {row.id for row in journal.between("instruments", first, end)}:
            prices.quotes = prices.quotes | {listing: journal.quote(listing, self.date)}
            priced_on = max((date for date, closes in taken.items() if listing in closes), default=self.cum_date)
            old, new = journal.quote(listing, priced_on), prices.quote(listing)
            if old != new and listing in self._traded:
                try:
                    prices.put(listing, prices.price(listing) / prices.rate(old) * prices.rate(new), "adjusted")
                except ValueError:
                    prices.units[listing] = None
        for decision in self.decisions:
            if decision.decision == "set_price":
                prices.put(decision.id, number(decision.value), "decided")
        for bid in self.removals:
            if bid.other_id and bid.other_id not in prices.units:
                # Without a price or a rate there is no estimate, and no index can take the acquirer in.
                with suppress(ValueError):
                    worth = max(prices.converted(bid.id) - prices.cash(bid), ZERO) / ratio(bid)
                    prices.put(bid.other_id, worth * prices.rate(prices.quote(bid.other_id)), "estimated")
        # The listings whose price is the journal's close of this day.
        self.quoted = taken[self.date].keys() - prices.origins.keys()
        return prices

    def opening_quote(self, listing: str) -> str:
        """A company that has never traded is quoted as on its first day."""
        return self._journal.quote(listing, self.cum_date if listing in self._traded else self.date)

    def opening_rate(self, listing: str) -> Fraction:
        return self.opening.rate(self.opening_quote(listing))

    def _adjust(self, action: Any, prices: Prices) -> Effect | None:
        if action.type in DIVIDENDS or action.id not in prices.units:
            return None
        if action.other_id and action.other_id not in self._traded:
            prices.put(action.other_id, number(action.price or "0"), "estimated")
        try:
            effect = self._effect(action, prices.price(action.id))
        except ValueError:
            prices.units[action.id] = None
            return None
        if effect and (effect.premium is None or effect.premium > Fraction(5, 100)):
            prices.put(action.id, effect.after, "adjusted")
        return effect

    def _effect(self, action: Any, close: Fraction) -> Effect | None:
        if action.type in ("split", "bonus"):
            return Effect(action, close, close / (ratio(action) + (action.type == "bonus")))
        if action.type == "rights":
            # Ruling 11.
            cost, r = number(action.price) + self._in_quote_currency(action), ratio(action)
            return Effect(action, close, (close + r * cost) / (1 + r)) if cost < close else None
        if action.type == "tender":
            # Ruling 12.
            if not self._penultimate.units.get(action.id):
                return None
            earlier, offer, part = (
                self._penultimate.price(action.id),
                number(action.price),
                number(action.percent) / 100,
            )
            for each in self._cum_actions:
                if each.id == action.id and each.type in ("split", "bonus"):
                    earlier /= ratio(each) + (each.type == "bonus")
            return Effect(action, close, (close - part * offer) / (1 - part), (offer - earlier) * part / earlier)
        if action.other_id:
            # Ruling 13: a spin-off, or a right that trades.
            estimate = number(action.price or "0")
            estimate = estimate and estimate / self.opening_rate(action.other_id) * self.opening_rate(action.id)
            return Effect(action, close, close - ratio(action) * estimate)
        return Effect(action, close, close - self._in_quote_currency(action))

    def _in_quote_currency(self, action: Any) -> Fraction:
        """Ruling 10."""
        amount, quote = number(action.amount or "0"), self.opening_quote(action.id)
        if not amount or action.currency in ("", quote):
            return amount
        if {action.currency, quote} == {"GBP", "GBX"}:
            return amount * 100 if quote == "GBX" else amount / 100
        return self.paid(action) * self.basis.rate(quote, self.cum_date, ecb=True)

    def paid(self, action: Any, close: Fraction | None = None) -> Fraction:
        """Rulings 8 and 9: a dividend in the index's currency. One in shares alone is valued at the previous close."""
        quote = self.opening_quote(action.id)
        if not action.amount:
            worth = (self.previous.price(action.id) if close is None else close) * ratio(action) / (1 + ratio(action))
            return worth / self.basis.rate(quote, self.cum_date, ecb=True)
        if action.amount_eur and self.basis.currency == "EUR" and (action.currency or quote) != "EUR":
            return number(action.amount_eur)
        return number(action.amount) / self.basis.rate(action.currency or quote, self.cum_date, ecb=True)


class Market:
    """It keeps the latest days of each basis. A restatement or a launch that reaches further back starts them anew."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._days: dict[Basis, deque[Day]] = defaultdict(lambda: deque(maxlen=12))

    def day(self, basis: Basis, date: str) -> Day:
        journal, days = self._journal, self._days[basis]
        if journal.changed_from is not None:
            self._forget(journal.changed_from)
            journal.changed_from = None
        if days and days[-1].date == date:
            return days[-1]
        if basis.trading_day(date, 1) != date:
            raise ValueError("it is dated on no trading day")
        while days and days[-1].date > date:
            days.pop()
        if not days:
            days.append(Day(basis, basis.trading_day(min([date, *journal.close_offsets]), 1), None))
        while days[-1].date < date:
            days.append(Day(basis, basis.next_day(days[-1].date), days[-1]))
        return days[-1]

    def _forget(self, changed_from: str) -> None:
        for basis, days in self._days.items():
            # A decision or a removal that is dated on a holiday applies on the trading day before.
            stale = changed_from and basis.next_day(changed_from, -1)
            while days and days[-1].date >= stale:
                days.pop()


# The ledger


class Basket:
    """A composition in order of id, with Q x F x f as whole numbers over one denominator."""

    def __init__(self, holdings: dict[str, Holding]) -> None:
        self.ids = sorted(holdings)
        self.members = frozenset(holdings)
        ratios = [holdings[listing].weighted.as_integer_ratio() for listing in self.ids]
        self._denominator = lcm(*{below for _, below in ratios})
        self._weights = [above * (self._denominator // below) for above, below in ratios]

    def value(self, units: Sequence[int], exact: dict[int, Fraction], quotes: list[str], prices: Prices) -> Fraction:
        """M, the sum of Q x F x f x price / rate."""
        totals: dict[str, Any] = dict.fromkeys(quotes, 0)
        if len(totals) == 1:
            totals[quotes[0]] = sum(map(mul, self._weights, units))
        else:
            for quote, worth in zip(quotes, map(mul, self._weights, units), strict=True):
                totals[quote] += worth
        for place, price in exact.items():
            totals[quotes[place]] += self._weights[place] * price
        value = totals.pop(prices.currency, 0) + sum(total / prices.rate(quote) for quote, total in totals.items())
        return Fraction(value, self._denominator * BILLION)


class Index:
    """One index, event by event. Each step starts from the figures that the step before has checked.

    Its fields are replaced and never changed in place, so a shallow copy keeps a state for a restatement to return to.
    """

    def __init__(self, code: str, journal: Journal, report: Report) -> None:
        self.code, self._journal, self._report = code, journal, report
        self.date, self.is_closed, self.has_ended = "", False, False
        self._holdings: dict[str, Holding] = {}
        self._basket: Basket | None = None
        # M is never read from an event.
        self._value = self._divisor = ZERO
        self._levels: dict[str, Fraction] = {}
        # The series that have reached zero.
        self._ended: frozenset[str] = frozenset()
        self._closed_on = ""
        # What the journal asks of this day, and the ledger has not shown yet.
        self._effects: list[Effect] = []
        self._dividends: dict[str, dict[str, Fraction]] = {}
        self._leaving: dict[str, Any] = {}

    def take(self, event: Any, day: Day) -> None:
        self._definition = self._journal.definition(self.code, day.date)
        if self.has_ended:
            raise ValueError("the index has ended")
        if self.date and self.date != day.date:
            self._open(day)
        change = event.adjustment
        if not self.date:
            self._start(change, day)
        elif self.is_closed != bool(change and change.timing == "after_close"):
            raise ValueError("it is on the wrong side of the day's close")
        elif event.close:
            self._close(event.close, day)
        elif change.whole and self.is_closed and change.reason in ("review", "given"):
            self._move_divisor(change, self._value, self._replace(change, day))
        elif self.is_closed and not change.whole:
            self._remove(change, day)
        elif change.timing == "before_open" and not change.whole:
            self._go_ex(change, day)
        else:
            raise ValueError(f"it is an adjustment of the unknown kind {change.timing} {change.reason}")

    @property
    def _is_price_weighted(self) -> bool:
        """Ruling 41: Q = F = f = 1 whatever an action does, and no spun-off company enters."""
        return bool(self._definition["weighting"]["scheme"] == "price")

    def _start(self, change: Any, day: Day) -> None:
        """Ruling 5: d = M / level."""
        if not (change and change.whole and change.reason == "start"):
            raise ValueError("the index has not started")
        self.date = day.date
        self._value, self._divisor = self._replace(change, day), number(change.new_divisor)
        self._report.near("the value after", number(change.value_after), self._value)
        self._report.near("the first divisor", self._divisor, self._value / self._first_level(self._definition, day))
        self._report.checked["adjustments, each with its values and divisor"] += 1

    def _first_level(self, series: dict[str, Any], day: Day) -> Fraction:
        row = self._journal.on("start", series["code"], shifted(day.basis.next_day(day.date), -1))
        is_given = row and row.date >= day.date and not self._levels
        base = (
            "0" if series.get("kind") == "dividend_points" else series["base_value"] or self._definition["base_value"]
        )
        return number(row.level if is_given else base)

    def finish_day(self) -> None:
        for listing in self._leaving:
            self._report.differ(
                f"{self.code} keeps {listing}, which the journal removes after the close of {self.date}"
            )
        self._leaving = {}

    def _open(self, day: Day) -> None:
        self.finish_day()
        self._report.same("the day of the previous close", self._closed_on, day.cum_date)
        self.date, self.is_closed, self._effects, self._dividends = day.date, False, day.effects, {}
        for action in day.actions:
            if action.id in self._holdings and action.type in DIVIDENDS:
                self._reinvest(action, day)

    def _reinvest(self, action: Any, day: Day, close: Fraction | None = None) -> None:
        """Ruling 8."""
        if series := self._definition["series"]:
            due = {"gross": day.paid(action, close), "weighted_shares": self._holdings[action.id].weighted}
            if "net" in map(reinvested, series):
                due["net"] = due["gross"] * (1 - self._journal.tax(action))
            self._dividends = self._dividends | {action.action_id: due}

    def _decided(self, decisions: list[Any], word: str, code: str) -> list[Any]:
        lead = self._journal.lead
        found = [each for each in decisions if each.decision == word]
        return [each for each in found if each.index == "*" or lead(each.index) == lead(code)]

    def _next_effect(self, action_id: str | None) -> Effect | None:
        """Move on to an action of the day, or past them all. Those that the ledger has passed over are differences."""
        while self._effects:
            effect, *self._effects = self._effects
            action, least = effect.action, self._definition["actions"]["tender_premium"]
            if action.id in self._holdings and (effect.premium is None or effect.premium > number(least)):
                if action.action_id == action_id:
                    return effect
                self._report.differ(f"no adjustment was made for {action.type} {action.action_id} of {action.id}")
        return None

    def _go_ex(self, change: Any, day: Day) -> None:
        if not (effect := self._next_effect(change.causes[0].reference)):
            raise ValueError(f"the journal calls for no adjustment for {change.causes[0].reference}")
        action, journal = effect.action, self._journal
        held, rate = self._holdings[action.id], day.opening_rate(action.id)
        decided_on = day.basis.trading_day(action.date, -1)
        decisions = journal.between("decisions", decided_on, day.basis.next_day(decided_on))
        treated = [each.value for each in self._decided(decisions, "treat_as", self.code) if each.id == action.id]
        treatment = next((each for each in treated if each in TREATMENTS.get(action.type, ())), "")
        holdings, converted, flow = {}, {}, ZERO
        if treatment == "dividend":
            self._reinvest(action, day, effect.before)
        else:
            factor = ONE if self._is_price_weighted else self._share_factor(action, treatment)
            holdings[action.id] = held.with_shares(held.shares * factor)
            converted[action.id] = effect.after / rate
            flow = (holdings[action.id].weighted * effect.after - held.weighted * effect.before) / rate
        if action.other_id and self._is_price_weighted:
            if not action.price:
                raise ValueError(f"{action.action_id} has no estimate, so the divisor cannot be adjusted for it")
        elif other := action.other_id:
            # Rulings 6 and 13: what the parent loses stays in the index, as shares of the new company.
            member, flow = self._holdings.get(other), ZERO
            if member:
                more = held.weighted and ratio(action) * held.weighted / (member.free_float * member.capping)
                holdings[other] = member.with_shares(member.shares + more)
            else:
                holdings[other] = held.with_shares(held.shares * ratio(action))
            converted[other] = day.opening.price(other) / day.opening_rate(other) if action.price or member else ZERO
        self._report.same("the list of those removed", list(change.removed), [])
        self._change_holdings(change, holdings, converted, day)
        self._move_divisor(change, self._value, self._value + flow)

    def _share_factor(self, action: Any, treatment: str) -> Fraction:
        """Rulings 11 and 12: Q after an action over Q before it."""
        if action.type == "split":
            return ratio(action)
        if action.type == "tender":
            return 1 - number(action.percent) / 100
        grows = action.type == "bonus" or treatment == "new_shares"
        if action.type == "rights" and not treatment:
            fungible = action.fungible is not False and not number(action.amount or "0")
            grows = fungible and ratio(action) < number(self._definition["actions"]["rights_new_shares_below"])
        return 1 + ratio(action) if grows else ONE

    def _remove(self, change: Any, day: Day) -> None:
        """Rulings 6, 15 and 16: M before counts each company that leaves at its set price or at the offer."""
        prices, before, after = day.closing, self._value, self._value
        acquirers: dict[str, Holding] = {}
        for listing in change.removed:
            held, source = self._holdings[listing], self._leaving.get(listing)
            cause = next((each for each in change.causes if each.id == listing), CAUSE(b""))
            close = price = prices.converted(listing)
            if source is None:
                spin_off = self._journal.actions.get(cause.reference)
                if not (spin_off and spin_off.type in EX_DATE and spin_off.other_id) or (
                    listing not in (spin_off.id, spin_off.other_id)
                ):
                    self._report.differ(f"the journal has no action or decision that removes {listing}")
                self._report.trusted["findings that a company does not qualify after a spin-off"] += 1
            elif source.type != "takeover":
                if set_price := source.price or ("0" if source.type == "suspension_removal" else ""):
                    price = number(set_price) / prices.rate(prices.quote(listing))
            elif source.other_id:
                self._report.trusted["findings on whether an acquirer replaces its target"] += 1
                # Only the cause of a share bid gives the ratio.
                if any(FIGURE(each).name == "r" for each in cause.figures):
                    buyer, received = source.other_id, held.shares * ratio(source)
                    old = acquirers.get(buyer) or self._holdings.get(buyer) or held.with_shares(ZERO)
                    received *= held.free_float / old.free_float if old.free_float else 1
                    acquirers[buyer] = old.with_shares(ONE if self._is_price_weighted else old.shares + received)
                    after += (acquirers[buyer].weighted - old.weighted) * prices.converted(buyer)
                    price = ratio(source) * prices.converted(buyer) + prices.cash(source)
            before, after = before + held.weighted * (price - close), after - held.weighted * close
        self._leaving = {listing: each for listing, each in self._leaving.items() if listing not in change.removed}
        self._change_holdings(change, acquirers, {listing: prices.converted(listing) for listing in acquirers}, day)
        self._move_divisor(change, before, after)

    def _change_holdings(
        self, change: Any, holdings: dict[str, Holding], prices: dict[str, Fraction], day: Day
    ) -> None:
        self._report.same("the list of changed holdings", [listing for listing, _ in change.holdings], sorted(holdings))
        for (listing, recorded), price in zip(change.holdings, change.prices, strict=True):
            if listing in holdings:
                for name, figure, expected in zip("QFf", recorded, holdings[listing], strict=False):
                    self._report.near(f"{name} of {listing}", figure, expected)
                self._report.near(f"the price of {listing} in {day.basis.currency}", number(price), prices[listing])
        self._holdings, self._basket = self._holdings | dict(change.holdings), None
        for listing in change.removed:
            del self._holdings[listing]

    def _replace(self, change: Any, day: Day) -> Fraction:
        """Take a whole composition, and return its M."""
        self.finish_day()
        old, self._holdings = self._holdings, dict(change.holdings)
        self._basket = basket = Basket(self._holdings)
        self._report.same("the list of those removed", list(change.removed), sorted(old.keys() - basket.members))
        for (listing, _), price in zip(change.holdings, change.prices, strict=True):
            self._report.near(
                f"the price of {listing} in {day.basis.currency}", number(price), day.closing.converted(listing)
            )
        for listing, held in change.holdings if self._is_price_weighted else ():
            for name, figure in zip("QFf", held, strict=False):
                self._report.same(f"{name} of {listing}", figure, ONE)
        self._report.trusted["compositions that a start, a review or constituents.csv sets"] += 1
        units: list[Any] = [day.closing.units[listing] for listing in basket.ids]
        exact = {place: price for place, price in enumerate(units) if not isinstance(price, int)}
        whole = [0 if place in exact else price for place, price in enumerate(units)]
        return basket.value(whole, exact, list(map(day.closing.quote, basket.ids)), day.closing)

    def _move_divisor(self, change: Any, before: Fraction, after: Fraction) -> None:
        """Ruling 6: d' = d x M after / M before."""
        old, self._divisor, self._value = self._divisor, number(change.new_divisor), after
        self._report.near("the value before", number(change.value_before), before)
        self._report.near("the value after", number(change.value_after), after)
        self._report.same("the old divisor", number(change.old_divisor), old)
        self._report.near("the new divisor", self._divisor, old * after / before)
        self._report.checked["adjustments, each with its values and divisor"] += 1

    def _close(self, close: Any, day: Day) -> None:
        self._next_effect(None)
        is_first_day, since = not self._levels, self._closed_on
        recorded = {level.series: number(level.unrounded) for level in close.levels}
        self.is_closed, self._closed_on = True, day.date
        try:
            self._value = self._closing_value(close, day)
            self._report.near("the value", number(close.value), self._value)
            self._report.same("the divisor", number(close.divisor), self._divisor)
            expected = self._expected_levels(close, day, recorded[self.code], since)
        finally:
            self._levels = recorded
        self._report.same("the list of series", [level.series for level in close.levels], list(expected))
        for code in expected:
            self._report.near(f"the level of {code}", recorded[code], expected[code])
        self._report.checked["levels"] += len(expected)
        if not is_first_day and (day.removals or day.decisions):
            self._leaving = {listing: each for listing, each in self._departures(day) if listing in self._holdings}

    def _departures(self, day: Day) -> Iterator[tuple[str, Any]]:
        """A decision comes last, since it overrides an action. An index also takes those of the index it follows."""
        yield from ((action.id, action) for action in day.removals)
        followed = self._journal.definition(self._journal.lead(self.code), day.date)["actions"]["follows"]
        for code in filter(None, (self.code, followed)):
            for each in self._decided(day.decisions, "remove", code):
                price = each.value or ("0" if self._journal.is_suspended(each.id, day.date) else "")
                yield each.id, SimpleNamespace(type="decision", price=price)

    def _closing_value(self, close: Any, day: Day) -> Fraction:
        """Check the close's prices and rates against the journal's, and return M."""
        report, prices = self._report, day.closing
        basket = self._basket = self._basket or Basket(self._holdings)
        units, exact = billionths(close.prices)
        if len(units) != len(basket.ids):
            raise ValueError(f"the number of prices is {len(units)}, expected {len(basket.ids)}")
        if exact or units != tuple(map(prices.units.get, basket.ids)):
            for place, listing in enumerate(basket.ids):
                if (recorded := exact.get(place, units[place])) != prices.units.get(listing):
                    report.near(f"the price of {listing}", Fraction(recorded, BILLION), prices.price(listing))
        quotes = list(map(prices.quotes.get, basket.ids, repeat("EUR")))
        named = [close.rates[place].currency for place in close.currencies] or ["EUR"] * len(quotes)
        report.same("the list of quote currencies", named, quotes)
        # A cross rate is a quotient, which the ledger rounds.
        compare = report.same if prices.currency == "EUR" else report.near
        for each in close.rates:
            compare(f"the rate of {each.currency}", number(each.rate), prices.rate(each.currency))
        others = basket.members - day.quoted
        for listing in others:
            report.checked[f"prices that are {prices.origins.get(listing, 'carried')}"] += 1
        report.checked["prices that are closes of the day"] += len(units) - len(others)
        report.checked["exchange rates"] += len(close.rates)
        return basket.value(units, exact, quotes, prices)

    def _dividend_points(self, close: Any) -> dict[str, Fraction]:
        """Check the close's dividends against the journal's, and return the gross and the net XD."""
        due, points = self._dividends, defaultdict[str, Fraction](Fraction)
        self._report.same("the list of dividends", sorted(each.action_id for each in close.dividends), sorted(due))
        for each in close.dividends:
            for name, expected in due.get(each.action_id, {}).items():
                self._report.near(f"{name} of dividend {each.action_id}", number(getattr(each, name)), expected)
                if name != "weighted_shares":
                    points[name] += expected * due[each.action_id]["weighted_shares"]
        self._report.checked["dividends, each with its rate and tax"] += len(due)
        return {name: total / self._divisor for name, total in points.items()}

    def _expected_levels(self, close: Any, day: Day, price_level: Fraction, since: str) -> dict[str, Fraction]:
        previous, expected = self._levels, {self.code: self._value / self._divisor}
        for each in day.decisions if previous else ():
            if each.decision == "close_at_level" and each.index == self.code:
                expected[self.code] = number(each.value)
                self._report.checked["levels that a decision sets"] += 1
        points = self._dividend_points(close) if close.dividends or self._dividends else {}
        days = (dt.date.fromisoformat(day.date) - dt.date.fromisoformat(since or day.date)).days
        price_growth = price_level / previous.get(self.code, price_level)
        running = [series for series in self._definition["series"] if series["code"] not in self._ended]
        conversions, interest = self._conversions(close, running, day), self._interest(close, running, day)
        is_new_year = since <= third_friday_of_december((since or day.date)[:4]) < day.date
        ending = []
        for series in running:
            code, xd = series["code"], points.get(reinvested(series), ZERO)
            if code not in previous:
                expected[code] = self._first_level(series, day)
                continue
            growth = (price_level + xd) / previous[self.code] if xd else price_growth
            step = Step(growth, xd, conversions.get(series.get("currency"), ONE), interest, days, is_new_year)
            expected[code] = SERIES_KINDS[series["kind"]].level(series, previous[code], step)
            if (series.get("points") or series["kind"] == "leverage") and expected[code] <= 0:
                expected[code] = ZERO
                ending.append(code)
        self._report.same("the list of series that end", list(close.ended), ending)
        if self._ended or ending:
            self._ended = self._ended.union(ending) & {series["code"] for series in self._definition["series"]}
        return expected

    def _conversions(self, close: Any, running: list[Any], day: Day) -> dict[str | None, Fraction]:
        """Check the rates of the series' currencies against the journal's, and return X'/X for each."""
        foreign = [each for each in running if each.get("currency") not in (None, day.basis.currency)]
        if not (foreign or close.conversions):
            return {}
        currencies = sorted({each["currency"] for each in foreign})
        self._report.same(
            "the list of the series' currencies", [each.currency for each in close.conversions], currencies
        )
        before = {
            each["currency"]: day.previous.rate(each["currency"]) for each in foreign if each["code"] in self._levels
        }
        for each in close.conversions:
            self._report.near(
                f"the series' rate of {each.currency}", number(each.rate), day.closing.rate(each.currency)
            )
            recorded = number(each.previous or "0")
            self._report.near(
                f"the series' previous rate of {each.currency}", recorded, before.get(each.currency, ZERO)
            )
        self._report.checked["exchange rates"] += len(close.conversions)
        return {currency: day.closing.rate(currency) / rate for currency, rate in before.items()}

    def _interest(self, close: Any, running: list[Any], day: Day) -> Fraction:
        """Ruling 42: the rate of the index's currency on the previous trading day."""
        if not any(each["kind"] == "leverage" and each["code"] in self._levels for each in running):
            self._report.same("the interest rate", close.interest_rate, "")
            return ZERO
        if not (row := self._journal.on("interest", day.basis.currency, day.cum_date)):
            raise ValueError(f"the journal has no interest rate for {day.basis.currency} on {day.cum_date}")
        self._report.same("the interest rate", close.interest_rate and number(close.interest_rate), number(row.rate))
        self._report.checked["interest rates"] += 1
        return number(row.rate)


class Family:
    """One chain of the ledger."""

    def __init__(self, name: str, journal: Journal, market: Market, report: Report) -> None:
        self.name, self._journal, self._market, self._report = name, journal, market, report
        self.reached = b""
        self._indices: dict[str, Index] = {}
        # Each index as it was before a date from which it is restated later.
        self._before: dict[tuple[str, str], Index] = {}

    def events(self, records: Iterator[bytes]) -> Iterator[tuple[int, str, str, Any]]:
        """The events up to any break in the chain, each after the key that puts all families in order of time."""
        head = 0, b""
        for record in records:
            try:
                content, digest = unseal(record)
                event = EVENT(content)
                require_link(event.sequence, event.previous_hash, head)
                if event.family != self.name:
                    raise ValueError(f"its family is {event.family}")
            except FAULTS as fault:
                self._report.place = f"{self.name} ledger event {head[0] + 1}"
                self._report.differ(f"{fault}; nothing that follows it in this family is checked")
                return
            head = event.sequence, digest
            self.reached = self.reached if event.reached is None else digest
            yield event.journal_position, event.date if event.close or event.adjustment else "", self.name, event

    def take(self, event: Any) -> None:
        journal, report = self._journal, self._report
        request = journal.entry.close_days
        if (event.journal_position, event.journal_hash) != journal.head or not request:
            raise ValueError(f"it does not answer a request to close days at journal entry {event.journal_position}")
        if event.calculation_version not in CALCULATION_VERSIONS:
            raise ValueError(f"it is of the unknown calculation version {event.calculation_version}")
        if event.unknown:
            raise ValueError(f"it is of an unknown kind, with field {event.unknown[0]}")
        if event.close or event.adjustment:
            last = request.early.date if request.early and self.name in request.early.families else request.through
            if event.date > last:
                raise ValueError(f"its request closes the days up to {last} only")
            self._index(event).take(event, self._market.day(journal.basis(event.index), event.date))
        elif event.defined:
            expected = journal.definition(event.index, event.date)
            recorded = parsed(event.defined.json)
            for field in sorted((expected.keys() | recorded.keys()) - {"ends"}):
                report.same(f"the definition's {field}", recorded.get(field), expected.get(field))
        elif event.ended is not None:
            self._index(event).has_ended = True
            ends = journal.definition(event.index, event.date)["ends"]
            last = ends and max(journal.basis(event.index).trading_day(ends, -1), event.date)
            report.same("the last day", event.date, last)
        elif event.restated is not None:
            self._restate(event)
        elif event.reached is not None:
            self._reach(event.date)
        elif (event.review_report, event.review_step, event.warning) != (None, None, None):
            report.trusted["review reports, review steps and warnings, of which only the hashes are checked"] += 1
        else:
            raise ValueError("it is of no kind")

    def _index(self, event: Any) -> Index:
        if event.index not in self._indices:
            self._indices[event.index] = Index(event.index, self._journal, self._report)
        index = self._indices[event.index]
        for date in self._journal.restated_from.get(event.index, ()):
            if index.date < date <= event.date:
                self._before[event.index, date] = copy(index)
        return index

    def _restate(self, event: Any) -> None:
        if (self.name, event.index, event.date) not in self._journal.affected:
            raise ValueError("the journal asks for no such restatement")
        if event.index in self._indices and self._indices[event.index].date >= event.date:
            self._indices[event.index] = copy(self._before[event.index, event.date])
        self._report.checked["restatements of an index"] += 1

    def _reach(self, through: str) -> None:
        for index in self._indices.values():
            index.finish_day()
            date = self._journal.basis(index.code).trading_day(through, -1) if index.date else ""
            if index.date and not index.has_ended and (index.date < date or not index.is_closed):
                self._report.differ(f"{index.code} has no close for {max(date, index.date)}")


def check(store: Store) -> Report:
    # The ledger is listed first, so that the journal has all that it answers even while services are writing.
    offsets: dict[str, array[int]] = defaultdict(lambda: array("q"))
    for offset, name in store.keys(LEDGER):
        offsets[name].append(offset)
    report = Report()
    journal = Journal(store, report)
    market = Market(journal)
    families = {name: Family(name, journal, market, report) for name in sorted(offsets)}
    chains = [family.events(store.values(LEDGER, offsets[name])) for name, family in families.items()]
    for position, _, name, event in heapq.merge(*chains):
        journal.read_to(position)
        if journal.is_broken:
            continue
        report.place = f"{name} ledger event {event.sequence}, {event.index or 'the family'} on {event.date}"
        report.checked["ledger events"] += 1
        try:
            families[name].take(event)
        except FAULTS as fault:
            report.differ(str(fault) if type(fault) is ValueError else f"it cannot be recomputed: {fault!r}")
    journal.read_to(float("inf"))
    report.checked["journal entries"] = journal.head[0]
    head_hash = sha256(b"".join(family.reached for family in families.values())).hexdigest()
    report.heads = [f"Journal head {journal.head[0]} {journal.head[1].hex()}", f"Head hash {head_hash}"]
    return report


def verify(path: Path) -> Report:
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", timeout=60, uri=True)) as connection:
            connection.execute("PRAGMA trusted_schema = OFF")
            if (version := connection.execute("PRAGMA user_version").fetchone()[0]) > 1:
                raise Unreadable(f"it is a store of format {version}, which needs a later checker")
            return check(Store(connection))
    # A damaged file can also give keys and offsets of the wrong type, or an error message that is no text.
    except (sqlite3.Error, Unreadable, TypeError, UnicodeError) as error:
        raise Unreadable(f"{path} cannot be read as a store: {error}") from error


def main(arguments: Sequence[str]) -> int:
    if len(arguments) != 1:
        print("usage: python verify.py FILE", file=sys.stderr)
        return 2
    try:
        report = verify(Path(arguments[0]))
    except Unreadable as error:
        print(error, file=sys.stderr)
        return 2
    print(report.text())
    return 1 if report.count else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
