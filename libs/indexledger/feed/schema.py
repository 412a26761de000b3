"""How a table is described to the reader."""

import re
import unicodedata
from collections.abc import Callable
from enum import Enum, auto
from functools import lru_cache

from msgspec import Struct

from indexledger.feed.rules import Rule


class Kind(Enum):
    TEXT = auto()
    WORDS = auto()
    YES_NO = auto()
    DATE = auto()
    TIME = auto()
    NUMBER = auto()
    # 25% is 0.25 in a FRACTION and 25 in a PERCENT. A VOLUME may be written 1.2M.
    FRACTION = auto()
    PERCENT = auto()
    VOLUME = auto()


NUMERIC = frozenset({Kind.NUMBER, Kind.FRACTION, Kind.PERCENT, Kind.VOLUME})


class Field(Struct, frozen=True):
    """A column. `also` holds its other headings, best first and separated by commas; `tidy` respells a cell."""

    name: str
    kind: Kind
    rule: Rule
    required: bool = False
    also: str = ""
    default: str = ""
    tidy: Callable[[str], str] | None = None
    may_be_date: bool = False

    @property
    def attribute(self) -> str:
        """Its name in a row of the journal."""
        return "date" if self.name == "from" else self.name

    @property
    def headings(self) -> tuple[str, ...]:
        return _headings(self.name, self.also)


class Schema(Struct, frozen=True):
    """A table. A bulk one has millions of rows, and its number rules must allow all of `rules.PLAIN_POSITIVE`."""

    name: str
    fields: tuple[Field, ...]
    key: tuple[str, ...] = ()
    bulk: bool = False


@lru_cache(maxsize=4096)
def folded(text: str) -> str:
    """Text without its case, accents, spaces and punctuation."""
    return re.sub("[^a-z0-9]", "", unicodedata.normalize("NFKD", text).casefold())


@lru_cache(maxsize=256)
def _headings(name: str, also: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(folded(each) for each in (name, *also.split(",")) if each))
