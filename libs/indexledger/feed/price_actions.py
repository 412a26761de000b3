"""The dividends and splits that stand beside the closes of a prices file, as corporate actions."""

import datetime as dt
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction

import polars as pl
from msgspec.structs import replace

from indexledger.feed import rules
from indexledger.feed.action_ids import derived_action_id
from indexledger.feed.cells import Cells
from indexledger.feed.columns import convert
from indexledger.feed.context import FeedContext, FileContext
from indexledger.feed.files import PRICES, TABLES
from indexledger.feed.findings import counted
from indexledger.feed.options import NO_OPTIONS, ReadOptions
from indexledger.feed.reader import Table
from indexledger.feed.schema import Field, Kind, Schema
from indexledger.feed.sheet import LINE

_TYPES = {"dividends": "dividend", "stock splits": "split"}
_WITH_ACTIONS = replace(PRICES, fields=(*PRICES.fields, *(Field(name, Kind.NUMBER, rules.POSITIVE) for name in _TYPES)))
_COLUMNS = {LINE: pl.UInt32} | dict.fromkeys(("action_id", "id", "type", "date", "amount", "new", "old"), pl.String)
# The types under which the feed's own actions may give the same event.
_SAME_EVENT = {"special_dividend": "dividend", "scrip_dividend": "dividend", "bonus": "split", "spin_off": "split"}


def price_schema(options: ReadOptions) -> Schema:
    return _WITH_ACTIONS if options.actions == "take" else PRICES


def with_price_actions(actions: Sequence[Table], prices: Sequence[Table], feed: FeedContext) -> list[Table]:
    """The tables of actions, and one more for each prices file whose actions are taken."""
    taken = [table for table in prices if table.schema == _WITH_ACTIONS]
    given = {
        (listing, _SAME_EVENT.get(kind, kind), day)
        for table in (actions if taken else ())
        for listing, kind, day in table.frame.select("id", "type", "date").rows()
    }
    tables, schema = list(actions), TABLES["actions"]
    for table in taken:
        if rows := list(_rows(table, given)):
            table.findings.note(f"{counted(len(rows), 'action')} taken from the columns beside the closes")
            cells = Cells(pl.DataFrame(rows, _COLUMNS, orient="row"))
            frame = convert(cells, schema, FileContext(table.findings, NO_OPTIONS, feed))
            tables.append(Table(schema, frame, table.findings))
    return tables


def _rows(table: Table, given: set[tuple[str, str, dt.date]]) -> Iterator[tuple[object, ...]]:
    for name, kind in _TYPES.items():
        for line, listing, day, number in table.frame.select(LINE, "id", "date", name).drop_nulls().rows():
            if (listing, kind, day) in given:
                table.findings.note(f"this {kind} is ignored: the feed's actions have one for that day", line, name)
                continue
            terms = (number, None, None) if kind == "dividend" else (None, *_new_for_old(number))
            yield line, derived_action_id(listing, kind, day), listing, kind, day.isoformat(), *terms


def _new_for_old(factor: str) -> tuple[str, str]:
    """Vendors round a split of 1 for 3 to 0.333333."""
    exact = Fraction(Decimal(factor))
    simple = exact.limit_denominator(100)
    return (str(simple.numerator), str(simple.denominator)) if abs(simple - exact) * 20_000 < exact else (factor, "1")
