"""CSV that is safe to open in a spreadsheet, and never seen half written."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from functools import lru_cache
from itertools import chain, islice
from pathlib import Path
from typing import BinaryIO

from indexledger.methodology.model.events import Holding
from indexledger.methodology.model.numbers import plain
from indexledger.projections.composition import Member
from indexledger.projections.reviews import PendingMember
from indexledger.projections.withheld import publishable

# A spreadsheet runs a cell that starts with one of these signs, or with its full-width form.
_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
# Semicolons and tabs separate cells in some locales.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
WITHHELD = "withheld"
_MIN_DECIMALS = 10
_LINES_TO_A_WRITE = 1000


def as_text(value: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return f"'{value}" if _FORMULA.match(value) else value


@lru_cache(maxsize=65536)
def cell(value: str) -> str:
    """Users' text as one CSV field."""
    value = as_text(value)
    return '"' + value.replace('"', '""') + '"' if _NEEDS_QUOTES.search(value) else value


def number(text: str) -> str:
    """A decimal string of the ledger in plain notation."""
    if "E" in text or "e" in text:
        return plain(Decimal(text))
    return text.rstrip("0").rstrip(".") if "." in text else text


def level_cells(unrounded: str) -> str:
    """The published level, or the word `withheld`, and the unrounded level with every digit."""
    whole, _, decimals = number(unrounded).partition(".")
    level = publishable(Decimal(unrounded))
    return f"{WITHHELD if level is None else level!s},{whole}.{decimals.ljust(_MIN_DECIMALS, '0')}"


def holding_cells(member: Holding | Member | PendingMember) -> str:
    return f"{cell(member.id)},{plain(member.shares)},{plain(member.free_float)},{plain(member.capping)}"


def weight_cell(weight: Decimal) -> str:
    return f"{weight:.15f}"


def write_csv(path: Path, header: str, lines: Iterable[str]) -> None:
    """Write a CSV file atomically. `lines` must not end in a newline."""
    rest = chain([header], lines)
    with _replacing(path) as file:
        while some := list(islice(rest, _LINES_TO_A_WRITE)):
            file.write(("\n".join(some) + "\n").encode())


def write_whole(path: Path, content: bytes) -> None:
    with _replacing(path) as file:
        file.write(content)


@contextmanager
def _replacing(path: Path) -> Iterator[BinaryIO]:
    """What is written replaces the file in one step, or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        with draft.open("wb") as file:
            yield file
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
