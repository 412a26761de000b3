"""A day's trades and rates, and the first and the last of each listing.

Arriving trades are screened for late and repeated ones in blocks of a fixed count, and at each clock mark. So the
result does not depend on how records were batched, and little work is left when a mark comes.
"""

from collections import deque
from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from indexledger.methodology.intraday.hours import SECOND

# Each trade is a column with these rows. Its price is UNITS x 10^-SCALE.
Trades: TypeAlias = NDArray[np.int64]
ROWS = SLOT, TIME, UNITS, SCALE, TRADE_ID = range(5)
MAX_SCALE = 18

# A trade on its way while a mark is made still counts, from the next level. One this far behind the mark is late.
GRACE = 15 * SECOND
# How many of the latest trades are kept for cancellations. Older blocks keep only each listing's first and last.
_KEPT = 4_000_000
_BLOCK = 50_000
_HASH_FACTOR = np.int64(0x61C8864680B583EB)
_NONE: Trades = np.zeros((len(ROWS), 0), np.int64)


class TickCounts(Struct):
    accepted: int = 0
    late: int = 0
    repeated: int = 0
    malformed: int = 0
    cancelled: int = 0
    outside: int = 0


class Tape:
    def __init__(self) -> None:
        self.counts = TickCounts()
        self.slots: dict[str, int] = {}
        # Each listing or rate has a slot, which is its column here. Its time is 0 until it has traded.
        self.first = self.last = _NONE
        self._arrived: list[Trades] = []
        self._arrived_count = 0
        self._late_until = 0
        self._recent = _RepeatFilter()
        # Blocks that are ahead of the clock, each in order of time.
        self._ahead: list[Trades] = []
        self._settled: deque[Trades] = deque()
        self._thinned: list[Trades] = []
        self._settled_count = 0
        self._cancelled: set[tuple[int, int]] = set()
        self._changed = False

    def slot(self, name: str) -> int:
        if name not in self.slots:
            if len(self.slots) >= self.last.shape[1]:
                room = ((0, 0), (0, len(self.slots) + 1))
                self.first, self.last = np.pad(self.first, room), np.pad(self.last, room)
            self.slots[name] = len(self.slots)
        return self.slots[name]

    def name(self, listing: str, aliases: Iterable[str] = ()) -> int:
        slot = self.slot(listing)
        self.slots |= dict.fromkeys(aliases, slot)
        return slot

    def traded(self) -> set[str]:
        times = self.last[TIME].tolist()
        return {name for name, slot in self.slots.items() if times[slot]}

    def add(self, trades: Trades) -> None:
        while (room := _BLOCK - self._arrived_count) <= trades.shape[1]:
            self._arrived.append(trades[:, :room])
            trades = trades[:, room:]
            self._screen_arrivals()
        self._arrived.append(trades)
        self._arrived_count += trades.shape[1]

    def cancel(self, slot: int, trade_id: int) -> None:
        """The listing goes back to its trade before. The cancelled one may be yet to come."""
        if (slot, trade_id) in self._cancelled:
            self.counts.repeated += 1
            return
        self._cancelled.add((slot, trade_id))
        self.counts.cancelled += 1
        self._ahead = list(map(self._uncancelled, self._ahead))
        if trade_id in (self.first[TRADE_ID, slot], self.last[TRADE_ID, slot]):
            own = [each[:, each[SLOT] == slot] for each in (*self._thinned, *self._settled)]
            self.first[:, slot] = self.last[:, slot] = 0
            self._take(_in_order(self._uncancelled(np.concatenate(own, axis=1))))
            self._changed = True

    def mark(self, time: int) -> None:
        """Trades that arrive from now on are late if they are too far behind this mark."""
        self._screen_arrivals()
        self._late_until = time - GRACE

    def _screen_arrivals(self) -> None:
        fresh = np.concatenate([_NONE, *self._arrived], axis=1)
        self._arrived, self._arrived_count, arrived = [], 0, fresh.shape[1]
        fresh = _where(fresh, fresh[TIME] > self._late_until)
        in_time = fresh.shape[1]
        fresh = self._recent.without_repeats(fresh, self._late_until)
        self.counts.late += arrived - in_time
        self.counts.repeated += in_time - fresh.shape[1]
        self.counts.accepted += fresh.shape[1]
        self._ahead.append(_in_order(self._uncancelled(fresh)))

    def settle(self, time: int) -> bool:
        """Ruling 35: take the trades up to and including an instant. False if no price can have changed."""
        blocks, self._ahead = self._ahead, []
        changed, self._changed = self._changed, False
        for block in blocks:
            if count := block[TIME].searchsorted(time, "right"):
                changed = True
                self._take(block[:, :count])
                self._keep(block[:, :count])
            if count < block.shape[1]:
                self._ahead.append(block[:, count:])
        return changed

    def _take(self, trades: Trades) -> None:
        """Update the first and last trades. Order of arrival settles a tie in time."""
        first, last = _first_and_last(trades)
        known = self.first[TIME, first[SLOT]]
        first = _where(first, (known == 0) | (first[TIME] < known))
        last = _where(last, last[TIME] >= self.last[TIME, last[SLOT]])
        self.first[:, first[SLOT]], self.last[:, last[SLOT]] = first, last

    def _keep(self, trades: Trades) -> None:
        self._settled.append(trades)
        self._settled_count += trades.shape[1]
        while self._settled_count > _KEPT:
            oldest = self._settled.popleft()
            self._settled_count -= oldest.shape[1]
            self._thinned.append(np.concatenate(_first_and_last(oldest), axis=1))

    def _uncancelled(self, trades: Trades) -> Trades:
        if not self._cancelled:
            return trades
        cancelled = np.isin(trades[TRADE_ID], [trade_id for _, trade_id in self._cancelled])
        for place in np.flatnonzero(cancelled).tolist():
            cancelled[place] = (trades.item(SLOT, place), trades.item(TRADE_ID, place)) in self._cancelled
        return _where(trades, ~cancelled)


def _where(trades: Trades, wanted: NDArray[np.bool_]) -> Trades:
    return trades if wanted.all() else trades.compress(wanted, axis=1)


def _in_order(trades: Trades) -> Trades:
    times = trades[TIME]
    return trades if (times[1:] >= times[:-1]).all() else trades.take(times.argsort(kind="stable"), axis=1)


def _first_and_last(trades: Trades) -> tuple[Trades, Trades]:
    """The first and the last of each slot."""
    slots, count = trades[SLOT], trades.shape[1]
    places, size = np.arange(count), slots.max(initial=-1) + 1
    first, last = np.full(size, count), np.full(size, -1)
    np.minimum.at(first, slots, places)
    np.maximum.at(last, slots, places)
    return trades.take(first[last >= 0], axis=1), trades.take(last[last >= 0], axis=1)


class _RepeatFilter:
    """Finds repeats among recent trades. A repeat of an older trade is dropped as late."""

    def __init__(self) -> None:
        self._blocks: list[Trades] = []
        # Sorted hashes of slot and trade id. Two trades may share one, so a match is checked against the trades.
        self._hashes = _hashes(_NONE)
        self._after = 0

    def without_repeats(self, fresh: Trades, after: int) -> Trades:
        if not fresh[TRADE_ID].any():
            return fresh
        if after != self._after:
            self._blocks = [block for block in self._blocks if block[TIME].max(initial=0) > after]
            self._hashes, self._after = np.sort(np.concatenate(list(map(_hashes, [_NONE, *self._blocks])))), after
        merged = np.concatenate([self._hashes, np.sort(_hashes(fresh))])
        merged.sort(kind="stable")
        if (again := merged[1:] == merged[:-1]).any():
            fresh = self._first_occurrences(fresh, merged[1:][again], after)
            merged = merged[np.append(True, ~again)]
        self._blocks.append(fresh)
        self._hashes = merged
        return fresh

    def _first_occurrences(self, fresh: Trades, twice: NDArray[np.int64], after: int) -> Trades:
        def suspect(trades: Trades) -> NDArray[np.bool_]:
            hashes = trades[TRADE_ID] + trades[SLOT] * _HASH_FACTOR
            found: NDArray[np.bool_] = twice.take(twice.searchsorted(hashes), mode="clip") == hashes
            found &= (trades[TRADE_ID] != 0) & (trades[TIME] > after)
            return found

        seen = {key for block in self._blocks for key in _keys(block[:, suspect(block)])}
        new, places = np.ones(fresh.shape[1], np.bool_), np.flatnonzero(suspect(fresh))
        for place, key in zip(places.tolist(), _keys(fresh[:, places]), strict=True):
            new[place] = key not in seen
            seen.add(key)
        return _where(fresh, new)


def _hashes(trades: Trades) -> NDArray[np.int64]:
    hashes: NDArray[np.int64] = (trades[TRADE_ID] + trades[SLOT] * _HASH_FACTOR)[trades[TRADE_ID] != 0]
    return hashes


def _keys(trades: Trades) -> Iterable[tuple[int, int]]:
    return zip(trades[SLOT].tolist(), trades[TRADE_ID].tolist(), strict=True)
