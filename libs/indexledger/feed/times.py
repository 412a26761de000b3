"""The times of trades: a date in any spelling, a clock, and an offset or else Paris time."""

from typing import Any

import polars as pl

_TIME = (
    r"^\s*(?<day>.*?)[T ]+(?<hour>[01]?[0-9]|2[0-3]):(?<minute>[0-5][0-9])(?::(?<second>[0-5][0-9])"
    r"(?:[.,](?<fraction>[0-9]{1,9}))?)? ?(?:(?<utc>Z|UTC)|(?<hours>[+-][01][0-9]):?(?<minutes>[0-5][0-9])?)?\s*$"
)
_SECOND = 10**9


def split_times(texts: pl.Series) -> tuple[pl.Series, pl.DataFrame]:
    """The dates as text, and beside them the nanoseconds since midnight and the offset from UTC."""
    parts = texts.to_frame("text").lazy().with_columns(parts=pl.col("text").str.extract_groups(_TIME)).unnest("parts")

    def count(name: str) -> pl.Expr:
        return pl.col(name).cast(pl.Int64).fill_null(0)

    seconds = pl.col("hour").cast(pl.Int64) * 3600 + count("minute") * 60 + count("second")
    fraction = pl.col("fraction").str.pad_end(9, "0").cast(pl.Int64).fill_null(0)
    sign = pl.when(pl.col("hours").str.starts_with("-")).then(-1).otherwise(1)
    offset = pl.col("hours").cast(pl.Int64) * 3600 + sign * count("minutes") * 60
    clock = parts.select(
        day=pl.coalesce("day", "text"),
        clock=seconds * _SECOND + fraction,
        offset=pl.when(pl.col("utc").is_not_null()).then(0).otherwise(offset) * _SECOND,
    ).collect()
    return clock["day"], clock.drop("day")


def instants(days: pl.Series, causes: pl.Series | None, clock: pl.DataFrame) -> tuple[pl.Series, pl.Series]:
    """Instants in UTC, and the cause for each row that has none."""
    local = pl.lit(days).cast(pl.Int64) * (86_400 * _SECOND) + pl.col("clock")
    paris = local.cast(pl.Datetime("ns")).dt.replace_time_zone("Europe/Paris", ambiguous="null", non_existent="null")
    time = pl.coalesce(local - pl.col("offset"), paris.dt.epoch("ns")).cast(pl.Datetime("ns", "UTC"))
    cause: Any = pl.when(pl.col("clock").is_null()).then(pl.lit("not a date and time such as 2024-03-15T09:00:01"))
    cause = cause.when(pl.col("time").is_null()).then(pl.lit("the clocks change in Paris then: add the offset"))
    known = pl.lit(None, pl.String) if causes is None else pl.when(pl.col("clock").is_not_null()).then(causes)
    done = clock.with_columns(time=time).select("time", cause=pl.coalesce(known, cause))
    return done["time"], done["cause"]
