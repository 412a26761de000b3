"""Many one-trade records decoded at once. A protobuf message for each would cost more than fetching it does.

This knows one layout: a Tick that is a Trade, with its fields once each and in order, as protobuf libraries write
it. It accounts for every byte of such a record. Any other record is only marked, and left to the real parser.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

# A field's tag is its number, then three bits for its wire type.
_TRADE, _ID, _TIME, _PRICE, _TRADE_ID = 1 << 3 | 2, 1 << 3 | 2, 2 << 3 | 1, 3 << 3 | 2, 4 << 3 | 0
_LONGEST_TEXT = 40
_LONGEST_VARINT = 10
_LONGEST_RECORD = 127
# Lengths are followed before they are checked, so there must be bytes to read beyond the last record.
_PADDING = bytes(1024)


class PlainTrades(NamedTuple):
    """One entry to a record. Where `plain` is false, the others mean nothing."""

    plain: NDArray[np.bool_]
    ids: list[bytes]
    times: NDArray[np.int64]
    prices: list[bytes]
    trade_ids: NDArray[np.int64]


def plain_trades(values: Sequence[bytes]) -> PlainTrades:
    data = np.frombuffer(b"".join([*values, _PADDING]), np.uint8)
    lengths = np.fromiter(map(len, values), np.intp, len(values))
    end = lengths.cumsum()
    start = end - lengths
    id_length = data[start + 3]
    time = start + 4 + id_length
    price_length = data[time + 10]
    rest = time + 11 + price_length

    plain = (lengths <= _LONGEST_RECORD) & (data[start] == _TRADE) & (data[start + 1] == lengths - 2)
    plain &= (data[start + 2] == _ID) & (data[time] == _TIME) & (data[time + 9] == _PRICE)
    plain &= (rest == end) | ((rest + 1 < end) & (data[rest] == _TRADE_ID))
    trade_ids = _varints(data, rest + 1, end - rest - 1, plain)
    ids, prices = _texts(data, start + 4, id_length, plain), _texts(data, time + 11, price_length, plain)
    times = sliding_window_view(data, 8)[time + 1].view("<i8").ravel()
    return PlainTrades(plain, ids, times, prices, trade_ids)


def _texts(
    data: NDArray[np.uint8], start: NDArray[np.intp], length: NDArray[np.uint8], plain: NDArray[np.bool_]
) -> list[bytes]:
    # numpy would drop a zero byte at the end.
    plain &= (length > 0) & (length <= _LONGEST_TEXT) & (data[start + length - 1] != 0)
    width = int(length.max(initial=1, where=plain))
    cells = sliding_window_view(data, width)[start] * (np.arange(width, dtype=np.uint8) < length[:, None])
    texts: list[bytes] = cells.view(f"S{width}").ravel().tolist()
    return texts


def _varints(
    data: NDArray[np.uint8], start: NDArray[np.intp], length: NDArray[np.intp], plain: NDArray[np.bool_]
) -> NDArray[np.int64]:
    """Seven bits to a byte, lowest first. The top bit is set in every byte but the last."""
    plain &= length <= _LONGEST_VARINT
    numbers = np.zeros(len(start), np.int64)
    for place in range(int(length.max(initial=0, where=plain))):
        byte = data[start + place] * (place < length)
        plain &= (byte > 0x7F) == (place < length - 1)
        numbers |= (byte & 0x7F).astype(np.int64) << 7 * place
    return numbers
