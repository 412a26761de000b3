"""Sets aside a trade that is too far from its listing's last accepted price, until it is confirmed."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from indexledger.methodology.intraday.trades import (
    MAX_SCALE,
    ROWS,
    SCALE,
    SLOT,
    TIME,
    TRADE_ID,
    UNITS,
    TickCounts,
    Trades,
    float_prices,
    in_order,
    joined,
    where,
)

# One column of an array of trades.
Trade = list[int]
# A price in units of 10^-MAX_SCALE, so that comparisons are exact.
_Price = int | Fraction
# Far above the relative error of a float price. Nearer than this to the edge of a band, exact arithmetic decides.
_FLOAT_TOLERANCE = 1e-9


class Band(NamedTuple):
    # The price that the band is around until a trade has been accepted. If it is zero, the first trade is accepted.
    previous_close: Fraction
    # The largest accepted move, as a share of the last accepted price.
    width: Fraction

    def admits(self, price: _Price, centre: _Price) -> bool:
        limit, scale = centre * self.width.numerator, self.width.denominator
        return not centre or -limit <= (price - centre) * scale <= limit


class PriceBands:
    """Trades that are set aside form a run while each is within the band around the one before.

    A run is accepted once it is long enough. It is dropped when a trade is accepted, or when a new run starts.
    The argument `last` is the tape's last accepted trade of each slot. A slot without a band is not tested.
    """

    def __init__(self, counts: TickCounts, runs: dict[int, list[Trade]]) -> None:
        self._counts, self.runs = counts, runs
        self.define({}, 0)

    def define(self, bands: Mapping[int, Band], confirming_trades: int) -> None:
        self._bands, self._confirming_trades = bands, confirming_trades
        self._slots = np.array(list(bands), np.intp)
        self._closes = np.array([float(band.previous_close) for band in bands.values()])
        self._ratios = np.array([(1 + float(band.width)) * (1 - _FLOAT_TOLERANCE) for band in bands.values()])

    def accepted(self, blocks: list[Trades], last: Trades) -> list[Trades]:
        """Of the trades that are due at one instant, those that count. Each block is in order of time."""
        if not (self._bands and blocks) or not (doubtful := self._doubtful(blocks, last)).any():
            return blocks
        flags = [doubtful[block[SLOT]] for block in blocks]
        tested = in_order(joined(where(block, flag) for block, flag in zip(blocks, flags, strict=True)))
        latest: dict[int, Trade] = {slot: last[:, slot].tolist() for slot in np.flatnonzero(doubtful).tolist()}
        passed = [each for trade in tested.T.tolist() for each in self._test(trade, latest)]
        self._count_runs()
        return [*(where(block, ~flag) for block, flag in zip(blocks, flags, strict=True)), _block(passed)]

    def _doubtful(self, blocks: list[Trades], last: Trades) -> NDArray[np.bool_]:
        """The slots whose trades must be tested one by one. In any other, no two prices are a band's width apart."""
        low, high = np.full(last.shape[1], np.inf), np.zeros(last.shape[1])
        for block in blocks:
            prices = float_prices(block)
            np.minimum.at(low, block[SLOT], prices)
            np.maximum.at(high, block[SLOT], prices)
        slots, doubtful = self._slots, np.zeros(last.shape[1], np.bool_)
        centres = np.where(last[TIME, slots] > 0, float_prices(last[:, slots]), self._closes)
        doubtful[slots] = np.maximum(high[slots], centres) > np.minimum(low[slots], centres) * self._ratios
        doubtful[list(self.runs)] = True
        return doubtful

    def _test(self, trade: Trade, latest: dict[int, Trade]) -> Sequence[Trade]:
        """The trades that this one makes count: itself, the run that it completes, or none."""
        slot, price = trade[SLOT], _price(trade)
        band, run, is_newest = self._bands[slot], self.runs.get(slot), trade[TIME] >= latest[slot][TIME]
        if band.admits(price, _centre(band, latest[slot])):
            if is_newest:
                latest[slot] = trade
            if run and trade[TIME] >= run[-1][TIME]:
                del self.runs[slot]
            return (trade,)
        self._counts.accepted -= 1
        self._counts.set_aside += 1
        # A trade that has been traded over, or a copy of one in the run, says nothing new about the price.
        if not is_newest or (run and trade in run):
            return ()
        self.runs[slot] = run = [*run, trade] if run and band.admits(price, _price(run[-1])) else [trade]
        if len(run) < self._confirming_trades:
            return ()
        released = self._release(slot)
        latest[slot] = sorted([latest[slot], *released], key=lambda each: each[TIME])[-1]
        return released

    def confirm(self, slot: int, price: Decimal) -> Trades:
        """The run, if it is near the price that an operator has seen: a wilder one may have replaced it since."""
        run = self.runs.get(slot)
        near = run and self._bands[slot].admits(_price(run[-1]), Fraction(price) * 10**MAX_SCALE)
        return _block(self._release(slot) if near else [])

    def retest(self, last: Trades) -> Trades:
        """The runs that are no longer outside a band, after a cancellation or an amended opening."""
        released = []
        for slot, run in list(self.runs.items()):
            band = self._bands.get(slot)
            if band is None or band.admits(_price(run[-1]), _centre(band, last[:, slot].tolist())):
                released += self._release(slot)
        return _block(released)

    def cancel(self, slot: int, trade_id: int) -> None:
        if rest := [trade for trade in self.runs.pop(slot, ()) if trade[TRADE_ID] != trade_id]:
            self.runs[slot] = rest
        self._count_runs()

    def _release(self, slot: int) -> list[Trade]:
        run = self.runs.pop(slot)
        self._counts.accepted += len(run)
        self._counts.confirmed += len(run)
        self._count_runs()
        return run

    def _count_runs(self) -> None:
        self._counts.awaiting_confirmation = len(self.runs)


def _price(trade: Trade) -> int:
    price: int = trade[UNITS] * 10 ** (MAX_SCALE - trade[SCALE])
    return price


def _centre(band: Band, last: Trade) -> _Price:
    return _price(last) if last[TIME] else band.previous_close * 10**MAX_SCALE


def _block(trades: list[Trade]) -> Trades:
    return in_order(np.array(trades, np.int64).reshape(-1, len(ROWS)).T)
