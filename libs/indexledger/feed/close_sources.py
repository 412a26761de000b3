"""The file and row of a close. A submission does not carry them, since it may hold millions of closes."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import polars as pl

from indexledger.feed.folder import read_tables
from indexledger.feed.inventory import Inventory
from indexledger.feed.options import ReadOptions
from indexledger.feed.sheet import LINE


def close_sources(
    folder: Path | Inventory, options: ReadOptions, closes: Iterable[tuple[dt.date, str]]
) -> dict[tuple[dt.date, str], tuple[str, int]]:
    """The file and row of each (date, listing id) that the feed has a close for. It reads the feed again.

    A close is also found under an ISIN or an alias that the feed's instruments.csv gives the listing.
    """
    if not (wanted := set(closes)):
        return {}
    tables = read_tables(folder, options)
    other_names: dict[str, set[str]] = defaultdict(set)
    for table in tables.get("instruments", ()):
        listed = set(table.listings())
        for listing, isin, aliases in table.frame.select("id", "isin", "aliases").rows():
            other_names[listing] |= {isin, *(aliases or "").splitlines()} - listed - {None}
    days = list({day for day, _ in wanted})
    names = list({name for _, listing in wanted for name in (listing, *other_names[listing])})
    rows: dict[tuple[dt.date, str], tuple[str, int]] = {}
    for table in tables.get("prices", ()):
        on_those_days = table.frame.filter(pl.col("date").is_in(days)).select("date", pl.col("id").cast(str), LINE)
        for day, name, line in on_those_days.filter(pl.col("id").is_in(names)).rows():
            rows.setdefault((day, name), (table.findings.file, line))
    found = {}
    for day, listing in wanted:
        if given := [name for name in (listing, *sorted(other_names[listing])) if (day, name) in rows]:
            found[day, listing] = rows[day, given[0]]
    return found
