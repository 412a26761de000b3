"""Finds repeats among recent trades. A repeat of an older trade is dropped as late."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from indexledger.methodology.intraday.trades import NO_TRADES, SLOT, TIME, TRADE_ID, Trades, where

_HASH_FACTOR = np.int64(0x61C8864680B583EB)


class RepeatFilter:
    def __init__(self, blocks: Iterable[Trades] = ()) -> None:
        self.blocks = list(blocks)
        # Sorted hashes of slot and trade id. Two trades may share one, so a match is checked against the trades.
        self._hashes = _hashes(NO_TRADES)
        # The instant that the hashes were last pruned for.
        self._after: int | None = None

    def without_repeats(self, fresh: Trades, after: int) -> Trades:
        if not fresh[TRADE_ID].any():
            return fresh
        if after != self._after:
            self.blocks = [block for block in self.blocks if block[TIME].max(initial=0) > after]
            self._hashes, self._after = np.sort(np.concatenate(list(map(_hashes, [NO_TRADES, *self.blocks])))), after
        merged = np.concatenate([self._hashes, np.sort(_hashes(fresh))])
        merged.sort(kind="stable")
        if (again := merged[1:] == merged[:-1]).any():
            fresh = self._first_occurrences(fresh, merged[1:][again], after)
            merged = merged[np.append(True, ~again)]
        self.blocks.append(fresh)
        self._hashes = merged
        return fresh

    def _first_occurrences(self, fresh: Trades, twice: NDArray[np.int64], after: int) -> Trades:
        def suspect(trades: Trades) -> NDArray[np.bool_]:
            hashes = trades[TRADE_ID] + trades[SLOT] * _HASH_FACTOR
            found: NDArray[np.bool_] = twice.take(twice.searchsorted(hashes), mode="clip") == hashes
            found &= (trades[TRADE_ID] != 0) & (trades[TIME] > after)
            return found

        seen = {key for block in self.blocks for key in _keys(block[:, suspect(block)])}
        new, places = np.ones(fresh.shape[1], np.bool_), np.flatnonzero(suspect(fresh))
        for place, key in zip(places.tolist(), _keys(fresh[:, places]), strict=True):
            new[place] = key not in seen
            seen.add(key)
        return where(fresh, new)


def _hashes(trades: Trades) -> NDArray[np.int64]:
    hashes: NDArray[np.int64] = (trades[TRADE_ID] + trades[SLOT] * _HASH_FACTOR)[trades[TRADE_ID] != 0]
    return hashes


def _keys(trades: Trades) -> Iterable[tuple[int, int]]:
    return zip(trades[SLOT].tolist(), trades[TRADE_ID].tolist(), strict=True)
