"""Ids and codes that differ only in case, spaces, the width of their letters or a last point."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import polars as pl

from indexledger.feed import codes
from indexledger.feed.context import FeedContext
from indexledger.feed.findings import shown
from indexledger.feed.reader import Table
from indexledger.feed.sheet import LINE

_CODES = ("id", "other_id", "index", "series", "universe", "concert", "company")


def refuse_near_ids(listings: Iterable[str], prices: Sequence[Table], feed: FeedContext) -> None:
    """Two spellings of one id would split its history. instruments.csv may list both, as for BAP and BAp."""
    for alike in (each for each in _alike(listings) if set(each) - feed.listings.keys()):
        cause = f"{shown(alike[-1])} is nearly {shown(alike[0])}: spell them alike, or list both in instruments.csv"
        for table in prices:
            if line := _first_line(table, "id", alike[-1]):
                table.findings.problem(cause, line, "id")
                break


def note_near_codes(tables: Iterable[Table], feed: FeedContext) -> None:
    """For the spellings that no instrument, price or definition settles, as in a file that is loaded alone."""
    for table in tables:
        for name in (name for name in _CODES if isinstance(table.frame.schema.get(name), pl.Enum)):
            known = set(chain.from_iterable(feed.spellings.get(name, {}).values()))
            own = set(table.frame[name].drop_nulls().unique()) - known
            for alike in _alike([*sorted(known), *sorted(own)]) if own else ():
                if alike[-1] in own:
                    cause = f"{shown(alike[-1])} is nearly {shown(alike[0])}, but is kept apart: spell them alike"
                    table.findings.note(cause, _first_line(table, name, alike[-1]), name)


def _alike(spellings: Iterable[str]) -> Iterator[list[str]]:
    groups = defaultdict(list)
    for spelling in spellings:
        groups[codes.code(unicodedata.normalize("NFKC", spelling)).rstrip(".")].append(spelling)
    return (group for group in groups.values() if len(group) > 1)


def _first_line(table: Table, name: str, spelling: str) -> int:
    lines = table.frame[LINE].filter(table.frame[name].cast(pl.String) == spelling)
    return int(lines[0]) if len(lines) else 0
