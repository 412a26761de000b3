"""A small simulated market in Paris and New York, delivered day by day as a deployment receives it."""

import datetime as dt
from collections.abc import Iterator, Sequence
from decimal import Decimal
from pathlib import Path
from random import Random
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from indexledger.definitions.calendar import shipped_calendar
from indexledger.eventlog.messages import Document, Request, Submission
from indexledger.feed.folder import read_feed
from indexledger.methodology.model.calendar import LAST_DAY, Calendar
from indexledger.methodology.model.closes import CLOSE_SCALE, Closes, Column
from indexledger.methodology.model.rows import Action, Instrument, Rate, Shares, Tables, Withholding

AUTHOR = "simulation"
FIRST_DAY = dt.date(2014, 1, 2)
_PARIS = tuple(f"P{number:02}" for number in range(12))
_NEW_YORK = tuple(f"U{number:02}" for number in range(8))
_LISTINGS = _PARIS + _NEW_YORK
_QUARTER = 63
# The dividends of this listing come as ISO notices.
_NOTIFIED, _ISIN = _PARIS[1], "FR0000000A01"
_DEFINITION = """
code = "{code}"
name = "{code}"
base_date = {first_day}
base_value = 1000
[[universe]]
markets = {markets}
[weighting]
scheme = "equal"
[[series]]
code = "{code}GR"
name = "{code} GR"
kind = "gross"
"""
_NOTICE = """:16R:GENL
:20C::CORP//{reference}
:20C::SEME//{reference}
:23G:NEWM
:22F::CAEV//DVCA
:22F::CAMV//MAND
:25D::PROC//COMP
:16S:GENL
:16R:USECU
:35B:ISIN {isin}
:16S:USECU
:16R:CADETL
:98A::XDTE//{date:%Y%m%d}
:16S:CADETL
:16R:CAOPTN
:13A::CAON//001
:22F::CAOP//CASH
:17B::DFLT//Y
:16R:CASHMOVE
:22H::CRDB//CRED
:92F::GRSS//EUR{amount}
:16S:CASHMOVE
:16S:CAOPTN
"""


class Day(NamedTuple):
    date: dt.date
    prices: dict[str, Decimal]
    tables: Tables
    notices: tuple[Document, ...]
    # Once a year a close is held. In turn, it arrives in cents and is corrected, or it is right and is accepted.
    in_cents: bool
    collapses: bool

    def closes(self, listings: Sequence[str], wrong: bool = False) -> Closes:
        prices = [self.prices[each] * (100 if wrong and each == _PARIS[0] else 1) for each in listings]
        return Closes(self.date, np.arange(len(prices), dtype="<u4").tobytes(), Column.of(prices, CLOSE_SCALE))


def days() -> Iterator[Day]:
    """Each listing has a dividend and a new share count every quarter. Dividends are announced a week ahead."""
    random, calendar = Random(1), Calendar(shipped_calendar())
    prices, rate = dict.fromkeys(_LISTINGS, 100.0), 1.2
    for number, date in enumerate(calendar.between(FIRST_DAY, LAST_DAY)):
        year, is_held = date.year - FIRST_DAY.year, date == calendar.on_or_after(dt.date(date.year, 4, 10))
        prices = {listing: price * random.lognormvariate(0, 0.01) for listing, price in prices.items()}
        if collapses := is_held and year % 2 == 1:
            prices[_PARIS[2 + year // 2 % 10]] *= 0.6
        rate *= random.lognormvariate(0, 0.003)
        due = [listing for place, listing in enumerate(_LISTINGS) if number % _QUARTER == 3 * place + 1]
        shares = [Shares(date, each, Decimal(10**6 + number), Decimal(1)) for each in (due if number else _LISTINGS)]
        ex_date = calendar.after(date, 5)
        dividends = [Action(f"{each}-{ex_date}", each, "dividend", ex_date, _cents(prices[each] / 200)) for each in due]
        tables = Tables(
            fx=(Rate(date, "USD", Decimal(f"{rate:.4f}")),),
            shares=tuple(shares),
            actions=tuple(each for each in dividends if each.id != _NOTIFIED),
        )
        notices = tuple(_notice(each) for each in dividends if each.id == _NOTIFIED)
        closes = {listing: _cents(price) for listing, price in prices.items()}
        yield Day(date, closes, tables, notices, is_held and not collapses, collapses)


def _cents(amount: float) -> Decimal:
    return Decimal(f"{amount:.2f}")


def _notice(dividend: Action) -> Document:
    amount, reference = str(dividend.amount).replace(".", ","), f"D{dividend.date:%Y%m%d}"
    text = _NOTICE.format(reference=reference, isin=_ISIN, date=dividend.date, amount=amount)
    return Document(f"{reference}.txt", text.encode())


def all_at_once(history: Sequence[Day], folder: Path, accept: str = "") -> Submission:
    """Launches two families, PARIS and WORLD, and closes these days. `folder` is for their definitions."""
    (folder / "indices").mkdir(parents=True, exist_ok=True)
    for code, markets in (("PARIS", ["XPAR"]), ("WORLD", ["XPAR", "XNYS"])):
        text = _DEFINITION.format(code=code, first_day=FIRST_DAY, markets=markets)
        (folder / "indices" / f"{code}.toml").write_text(text)
    instruments = [Instrument(each, isin=_ISIN if each == _NOTIFIED else "") for each in _PARIS]
    instruments += [Instrument(each, currency="USD", country="US", market="XNYS") for each in _NEW_YORK]
    tables = Tables(
        indices=read_feed(folder).submission.tables.indices,
        instruments=tuple(instruments),
        withholding=(Withholding("*", Decimal("0.25")),),
        fx=tuple(row for day in history for row in day.tables.fx),
        shares=tuple(row for day in history for row in day.tables.shares),
        actions=tuple(row for day in history for row in day.tables.actions),
    )
    request = Request(True, launch=True, indices=("PARIS", "WORLD"), reviews=True, checks="strict", accept=accept)
    closes = tuple(day.closes(_LISTINGS) for day in history)
    notices = tuple(notice for day in history for notice in day.notices)
    return Submission(AUTHOR, request, tables, listings=_LISTINGS, closes=closes, notices=notices)


def deliveries(day: Day) -> Iterator[Submission]:
    """On three days of the week, PARIS closes before the closes of New York come."""
    rest, tables = _LISTINGS, day.tables
    if day.date.weekday() in (0, 2, 4):
        early, rest = Request(True, day.date, families=("PARIS",)), _NEW_YORK
        # On a cut-off day, a share count that came after the family's close would restate its review.
        shares, tables = Tables(shares=tables.shares), replace(tables, shares=())
        yield Submission(AUTHOR, early, shares, listings=_PARIS, closes=(day.closes(_PARIS, day.in_cents),))
    closes = day.closes(rest, day.in_cents)
    yield Submission(AUTHOR, Request(True), tables, listings=rest, closes=(closes,), notices=day.notices)
    if day.in_cents:
        yield Submission(AUTHOR, Request(True), listings=_PARIS, closes=(day.closes(_PARIS),))
    if day.collapses:
        yield Submission(AUTHOR, Request(True, accept="a profit warning"))
