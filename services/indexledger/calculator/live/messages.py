"""The messages of the ticks and intraday topics. protos/indexledger/v1/live.proto describes each field."""

import datetime as dt
import re
from collections.abc import Sequence

import numpy as np
from msgspec import Struct
from numpy.typing import ArrayLike

from indexledger.eventlog import topics
from indexledger.eventlog.api import Outgoing
from indexledger.eventlog.codec import body_name, encode
from indexledger.methodology.intraday.opening import Opening, OpeningIndex, OpeningListing
from indexledger.methodology.intraday.session import INTERRUPTIONS, LevelCycle
from indexledger.methodology.intraday.tape import MAX_SCALE, TickCounts
from indexledger.methodology.model.events import Adjustment
from indexledger.v1 import live_pb2  # noqa: F401 (the codec finds its messages by name)

RECALCULATE = "recalculate"
ACTIONS = (*INTERRUPTIONS, RECALCULATE)
# No family's name starts with an underscore.
STREAM = "calculator._live"

_PRICE = re.compile(r"([0-9]{1,40})(?:\.([0-9]{1,40}))?")
_MEMBERS_PER_PART = 15_000


class Trade(Struct, frozen=True):
    id: str
    time: int
    price: str
    trade_id: int = 0


class TradeBatch(Struct, frozen=True):
    ids: tuple[str, ...] = ()
    listings: bytes = b""
    times: bytes = b""
    prices: bytes = b""
    scales: bytes = b""
    trade_ids: bytes = b""


# The columns of a TradeBatch, in the order of its fields and of a tape's rows.
BATCH_TYPES = ("<u4", "<i8", "<i8", "u1", "<u8")


def trade_batch(ids: Sequence[str], *columns: ArrayLike) -> TradeBatch:
    packed = (np.asarray(column, kind).tobytes() for column, kind in zip(columns, BATCH_TYPES, strict=True))
    return TradeBatch(tuple(ids), *packed)


def price_parts(text: str) -> tuple[int, int] | None:
    """Units and scale, if it is a price that a trade can have."""
    if match := _PRICE.fullmatch(text):
        decimals = (match[2] or "").rstrip("0")
        if 0 < (units := int(match[1] + decimals)) < 10**MAX_SCALE and len(decimals) <= MAX_SCALE:
            return units, len(decimals)
    return None


class ClockMark(Struct, frozen=True):
    time: int


class TradeCancellation(Struct, frozen=True):
    id: str
    trade_id: int
    date: dt.date


class OperatorControl(Struct, frozen=True):
    control_id: str
    date: dt.date
    action: str
    indices: tuple[str, ...]
    by: str
    reason: str


class SessionOpening(Struct, frozen=True):
    writer: str
    date: dt.date
    listings: tuple[OpeningListing, ...]
    indices: tuple[OpeningIndex, ...]
    clocked: bool = False
    not_before: int = 0
    read_from: int = 0
    part: int = 1
    parts: int = 1


TickBody = Trade | TradeBatch | ClockMark | TradeCancellation | OperatorControl | SessionOpening


class Tick(Struct, frozen=True):
    body: TickBody


def tick(body: TickBody) -> Outgoing:
    return Outgoing(topics.TICKS, "", encode(Tick(body)))


def opening_ticks(
    writer: str, opening: Opening, clocked: bool = False, not_before: int = 0, read_from: int = 0
) -> list[Outgoing]:
    parts: list[list[OpeningIndex]] = [[]]
    members = 0
    for index in opening.indices:
        if members >= _MEMBERS_PER_PART:
            parts.append([])
            members = 0
        parts[-1].append(index)
        # A definition weighs about as much as this many members.
        members += len(index.members) + 50
    terms = clocked, not_before, read_from
    return [
        tick(SessionOpening(writer, opening.date, opening.listings * (n == 1), tuple(part), *terms, n, len(parts)))
        for n, part in enumerate(parts, 1)
    ]


class OpeningPreview(Struct, frozen=True):
    family: str
    index: str
    date: dt.date
    adjustments: tuple[Adjustment, ...]


class ControlAnswer(Struct, frozen=True):
    control: OperatorControl
    indices: tuple[str, ...] = ()
    refusal: str = ""


class SessionProgress(Struct, frozen=True):
    writer: str
    date: dt.date | None
    time: str
    over: bool
    counts: TickCounts
    remarks: tuple[str, ...]
    opening_offset: int
    offset: int
    written: int
    journal_position: int = 0


class Intraday(Struct, frozen=True):
    body: LevelCycle | OpeningPreview | ControlAnswer | SessionProgress


def intraday(body: LevelCycle | OpeningPreview | ControlAnswer | SessionProgress) -> Outgoing:
    message = Intraday(body)
    key = body.writer if isinstance(body, SessionProgress) else body_name(message)
    return Outgoing(topics.INTRADAY, key, encode(message))
