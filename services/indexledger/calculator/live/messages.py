"""The messages of the ticks and intraday topics. protos/indexledger/v1/live.proto describes each field."""

import datetime as dt
import re
from collections.abc import Collection, Sequence

import numpy as np
from msgspec import Struct
from msgspec.structs import replace
from numpy.typing import ArrayLike

from indexledger.eventlog import topics
from indexledger.eventlog.api import Outgoing
from indexledger.eventlog.codec import body_name, encode
from indexledger.methodology.intraday.opening import Opening, OpeningIndex, OpeningListing, TradeChecks
from indexledger.methodology.intraday.session import INTERRUPTIONS, LevelCycle
from indexledger.methodology.intraday.trades import MAX_SCALE, TickCounts
from indexledger.methodology.model.events import Adjustment
from indexledger.v1 import live_pb2  # noqa: F401 (the codec finds its messages by name)

RECALCULATE, CONFIRM = "recalculate", "confirm"
ACTIONS = (*INTERRUPTIONS, RECALCULATE, CONFIRM)
# A control is repeated in its answer, which must fit in a record too.
MAX_CONTROL_BYTES = 100_000
# After a longer stop, the days in between are history: an operator closes them.
CATCH_UP = dt.timedelta(days=7)
# No family's name starts with an underscore.
STREAM = "calculator._live"

_PRICE = re.compile(r"([0-9]{1,40})(?:\.([0-9]{1,40}))?")
_MEMBERS_PER_PART = 15_000


def stream_of(families: Collection[str]) -> str:
    return f"{STREAM}.{'+'.join(sorted(families))}" if families else STREAM


def families_of(writer: str) -> set[str]:
    """The families in the name of a calculator's stream. With none, it has them all."""
    return set() if writer == STREAM else set(writer.removeprefix(f"{STREAM}.").split("+"))


def covers(writer: str, family: str) -> bool:
    return writer == STREAM or family in families_of(writer)


def share_a_family(writer: str, other: str) -> bool:
    return STREAM in (writer, other) or not families_of(writer).isdisjoint(families_of(other))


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
    id: str = ""
    price: str = ""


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
    checks: TradeChecks | None = None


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
    first = SessionOpening(writer, opening.date, (), (), clocked, not_before, read_from, 1, len(parts), opening.checks)
    return [
        tick(replace(first, listings=opening.listings * (n == 1), indices=tuple(part), part=n))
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


class AnswerPosition(Struct, frozen=True):
    family: str
    offset: int
    written: int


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
    positions: tuple[AnswerPosition, ...] = ()


class Intraday(Struct, frozen=True):
    body: LevelCycle | OpeningPreview | ControlAnswer | SessionProgress


def intraday(body: LevelCycle | OpeningPreview | ControlAnswer | SessionProgress) -> Outgoing:
    message = Intraday(body)
    key = body.writer if isinstance(body, SessionProgress) else body_name(message)
    return Outgoing(topics.INTRADAY, key, encode(message))
