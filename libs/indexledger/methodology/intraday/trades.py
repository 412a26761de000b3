"""Trades and rates as arrays, and the counts of what became of them."""

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from indexledger.methodology.model.rows import EURO

# Each trade is a column with these rows. Its price is UNITS x 10^-SCALE.
Trades: TypeAlias = NDArray[np.int64]
ROWS = SLOT, TIME, UNITS, SCALE, TRADE_ID = range(5)
MAX_SCALE = 18
NO_TRADES: Trades = np.zeros((len(ROWS), 0), np.int64)
# An exchange rate is sent as a trade whose id is this and the currency.
RATE_PREFIX = f"{EURO}/"

_POWERS = np.array([float(10**scale) for scale in range(MAX_SCALE + 1)])


class TickCounts(Struct):
    """protos/indexledger/v1/live.proto describes each field."""

    accepted: int = 0
    late: int = 0
    repeated: int = 0
    malformed: int = 0
    cancelled: int = 0
    outside: int = 0
    set_aside: int = 0
    confirmed: int = 0
    awaiting_confirmation: int = 0


def float_prices(trades: Trades) -> NDArray[np.float64]:
    prices: NDArray[np.float64] = trades[UNITS] / _POWERS[trades[SCALE]]
    return prices


def joined(blocks: Iterable[Trades]) -> Trades:
    return np.concatenate([NO_TRADES, *blocks], axis=1)


def where(trades: Trades, wanted: NDArray[np.bool_]) -> Trades:
    return trades if wanted.all() else trades.compress(wanted, axis=1)


def in_order(trades: Trades) -> Trades:
    """By time. Trades with one time keep their order."""
    times = trades[TIME]
    return trades if (times[1:] >= times[:-1]).all() else trades.take(times.argsort(kind="stable"), axis=1)


def first_and_last(trades: Trades) -> tuple[Trades, Trades]:
    """The first and the last of each slot."""
    slots, count = trades[SLOT], trades.shape[1]
    places, size = np.arange(count), slots.max(initial=-1) + 1
    first, last = np.full(size, count), np.full(size, -1)
    np.minimum.at(first, slots, places)
    np.maximum.at(last, slots, places)
    return trades.take(first[last >= 0], axis=1), trades.take(last[last >= 0], axis=1)


def packed(trades: Trades) -> bytes:
    return trades.astype("<i8", copy=False).tobytes()


def unpacked(data: bytes) -> Trades:
    return np.frombuffer(data, "<i8").astype(np.int64).reshape(len(ROWS), -1)
