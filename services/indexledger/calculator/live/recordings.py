"""ticks.csv in the store, a day to a recording."""

import datetime as dt
from collections.abc import Iterator
from hashlib import sha256

import numpy as np
import polars as pl
from msgspec import Struct

from indexledger.calculator.live.messages import BATCH_TYPES, TradeBatch, trade_batch
from indexledger.eventlog import topics
from indexledger.eventlog.api import Log, Outgoing
from indexledger.eventlog.codec import decode, encode

# A frame of trades has these columns, in the order of a batch's. A trade without an id has 0.
COLUMNS = pl.Schema({"id": pl.String, "time": pl.Int64, "units": pl.Int64, "scale": pl.UInt8, "trade": pl.UInt64})
_TRADES_PER_PART = 25_000


class Recording(Struct, frozen=True):
    date: dt.date
    version: bytes
    part: int
    parts: int
    trades: TradeBatch


def recorded(log: Log) -> dict[dt.date, list[TradeBatch]]:
    days: dict[dt.date, list[TradeBatch]] = {}
    unfinished: dict[tuple[dt.date, bytes], dict[int, TradeBatch]] = {}
    for record in log.read(topics.RECORDINGS):
        each = decode(Recording, record.value)
        parts = unfinished.setdefault((each.date, each.version), {})
        parts[each.part] = each.trades
        if len(parts) == each.parts:
            days[each.date] = [batch for _, batch in sorted(unfinished.pop((each.date, each.version)).items())]
    return {day: batches for day, batches in sorted(days.items()) if batches[0].ids}


def record(log: Log, days: dict[dt.date, pl.DataFrame], whole: bool) -> int:
    """Add trades to those in the store or, if they are `whole`, put them in their place. Returns the days changed."""
    known, changed = recorded(log), 0
    for day in sorted(days.keys() | (known.keys() if whole else ())):
        trades = days.get(day, pl.DataFrame(schema=COLUMNS))
        if day in known and not whole:
            trades = _merged(pl.concat(map(_frame, known[day])), trades)
        batches = list(_batches(trades.sort("time", maintain_order=True)))
        if batches != known.get(day):
            changed += 1
            version = sha256(b"".join(map(encode, batches))).digest()
            parts = (Recording(day, version, n, len(batches), batch) for n, batch in enumerate(batches, 1))
            log.send([Outgoing(topics.RECORDINGS, day.isoformat(), encode(part)) for part in parts])
    return changed


def _merged(old: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    """A trade's key is its listing and its trade id or, without one, its time."""
    unnamed = pl.col("trade") == 0
    # Trades that are only sent again keep their place in a tie.
    if new.join(old.filter(~unnamed), list(COLUMNS), "anti").is_empty():
        return old
    key = ["id", "trade", "instant"]
    old, new = (each.with_columns(instant=pl.col("time") * unnamed) for each in (old, new))
    return pl.concat([old.join(new, key, "anti", maintain_order="left"), new]).drop("instant")


def _batches(trades: pl.DataFrame) -> Iterator[TradeBatch]:
    for part in trades.iter_slices(_TRADES_PER_PART) if trades.height else [trades]:
        ids = part["id"].unique().sort().to_list()
        places = part["id"].cast(pl.Enum(ids)).to_physical()
        yield trade_batch(ids, *(column.to_numpy() for column in (places, *part.drop("id"))))


def _frame(batch: TradeBatch) -> pl.DataFrame:
    packed = batch.listings, batch.times, batch.prices, batch.scales, batch.trade_ids
    places, *columns = (np.frombuffer(column, kind) for column, kind in zip(packed, BATCH_TYPES, strict=True))
    return pl.DataFrame(dict(zip(COLUMNS, [pl.Series(batch.ids).gather(places), *columns], strict=True)), COLUMNS)
