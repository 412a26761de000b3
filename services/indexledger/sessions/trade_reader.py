"""The rows of ticks.csv as trades."""

import datetime as dt
from decimal import Context, Decimal
from hashlib import blake2b

import polars as pl

from indexledger.calculator.live.messages import price_parts
from indexledger.calculator.live.recordings import COLUMNS
from indexledger.feed.findings import Findings
from indexledger.feed.reader import Table
from indexledger.methodology.intraday.hours import SECOND, in_paris
from indexledger.methodology.intraday.trades import MAX_SCALE

_SHOWN = 20
_HOUR = 3600 * SECOND


def trades_by_day(table: Table) -> dict[dt.date, pl.DataFrame]:
    """In file order. What is wrong with them goes to the table's findings."""
    if table.frame.is_empty():
        return {}
    rows = table.frame.with_columns(
        pl.col("id", "price", "trade_id").cast(pl.String),
        time=pl.col("time").dt.epoch("ns"),
    )
    rows = rows.with_columns(day=_paris_dates(rows["time"]))
    rows = _without_repeats(_with_prices(rows, table.findings), table.findings)
    trade_ids = pl.Series("trade", [_number(text) if text else 0 for text in rows["trade_id"]], pl.UInt64)
    days = rows.with_columns(trade_ids).partition_by("day", as_dict=True)
    return {day: trades.select(list(COLUMNS)) for (day,), trades in days.items()}


def _paris_dates(times: pl.Series) -> pl.Series:
    """Polars has time-zone data of its own. Midnight in Paris is a whole hour of UTC, so an hour has one date."""
    hours = times // _HOUR
    return hours.replace_strict({hour: in_paris(hour * _HOUR).date() for hour in hours.unique()}, return_dtype=pl.Date)


def _number(trade_id: str) -> int:
    return int.from_bytes(blake2b(trade_id.encode(), digest_size=8).digest()) or 1


def _with_prices(rows: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    prices = []
    for text, line in rows.unique("price", keep="first", maintain_order=True).select("price", "line").rows():
        if (parts := price_parts(text)) is None:
            # Emin keeps the result to MAX_SCALE decimals too.
            rounded = Context(prec=MAX_SCALE, Emin=-1).plus(Decimal(text))
            if (parts := price_parts(f"{rounded:f}")) is None:
                findings.problem(f"{text[:50]} is too large or too small for a price", line, "price")
                continue
        prices.append((text, *parts))
    known = pl.DataFrame(prices, {"price": pl.String, "units": pl.Int64, "scale": pl.UInt8}, orient="row")
    return rows.join(known, "price", maintain_order="left")


def _without_repeats(rows: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    """A trade that was sent again may have a later time, but not another price."""
    named = rows.filter(pl.col("trade_id").is_not_null()).sort("time", maintain_order=True)
    first = pl.col("line", "units", "scale").first().over("day", "id", "trade_id").name.prefix("first_")
    repeats = named.with_columns(first).filter(pl.col("line") != pl.col("first_line"))
    differing = repeats.filter((pl.col("units") != pl.col("first_units")) | (pl.col("scale") != pl.col("first_scale")))
    for line, earlier, listing, trade in differing.select("line", "first_line", "id", "trade_id").head(_SHOWN).rows():
        findings.problem(f"trade {trade} of {listing} has another price in row {earlier}", line, "trade_id")
    if count := repeats.height - differing.height:
        findings.note(f"{count} of its rows repeat a trade_id, and count once")
    return rows.join(repeats, "line", "anti", maintain_order="left")
