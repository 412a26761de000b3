"""A day's trades and rates, boiled down to the first and the last of each listing.

Trades are only piled up as they come, and sifted at a mark. So how they were batched cannot matter.
"""

from collections import deque
from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from indexledger.methodology.intraday.hours import SECOND

# One column to a trade, with these rows. Its price is UNITS x 10^-SCALE.
Trades: TypeAlias = NDArray[np.int64]
ROWS = SLOT, TIME, UNITS, SCALE, TRADE_ID = range(5)
MAX_SCALE = 18

# A trade on its way while a mark is made still counts, from the next level. One this far behind the mark is late.
GRACE = 15 * SECOND
# How many trades are kept whole for cancellations. Of older ones, each listing's first and last of a cycle are.
_KEPT = 4_000_000
_SPREAD = np.int64(0x61C8864680B583EB)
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
        # A column to a slot. Its time is 0 until it has traded.
        self.first = self.last = _NONE
        self._arrived: list[Trades] = []
        # Admitted and in order of time: those ahead of the clock, and those that a repeat could still match.
        self._ahead = self._recent = _NONE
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
        self._arrived.append(trades)

    def cancel(self, slot: int, trade_id: int) -> None:
        """The listing goes back to its trade before. The cancelled one may be yet to come."""
        if (slot, trade_id) in self._cancelled:
            self.counts.repeated += 1
            return
        self._cancelled.add((slot, trade_id))
        self.counts.cancelled += 1
        if trade_id in (self.first[TRADE_ID, slot], self.last[TRADE_ID, slot]):
            own = [each[:, each[SLOT] == slot] for each in (*self._thinned, *self._settled)]
            self.first[:, slot] = self.last[:, slot] = 0
            self._take(_in_order(self._standing(np.concatenate(own, axis=1))))
            self._changed = True

    def admit(self, clock: int, mark: int) -> None:
        """Sift what has arrived between the mark at `clock` and the next."""
        fresh = np.concatenate([_NONE, *self._arrived], axis=1)
        self._arrived, arrived = [], fresh.shape[1]
        fresh = _where(fresh, fresh[TIME] > clock - GRACE)
        in_time = fresh.shape[1]
        fresh = _where(fresh, _is_new(fresh, self._recent))
        self.counts.late += arrived - in_time
        self.counts.repeated += in_time - fresh.shape[1]
        self.counts.accepted += fresh.shape[1]
        self._recent = np.concatenate([_where(each, each[TIME] > mark - GRACE) for each in (self._recent, fresh)], 1)
        self._ahead = _in_order(self._standing(np.concatenate([self._ahead, fresh], axis=1)))

    def settle(self, time: int) -> bool:
        """Ruling 35: take the trades up to and including an instant. False if no price can have changed."""
        count = self._ahead[TIME].searchsorted(time, "right")
        changed, self._changed = self._changed, False
        if count:
            due, self._ahead = self._ahead[:, :count], self._ahead[:, count:]
            self._take(due)
            self._keep(due)
        return changed or bool(count)

    def _take(self, trades: Trades) -> None:
        """Of two trades with one time, the one that came later is the later."""
        first, last = _ends(trades)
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
            self._thinned.append(np.concatenate(_ends(oldest), axis=1))

    def _standing(self, trades: Trades) -> Trades:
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


def _ends(trades: Trades) -> tuple[Trades, Trades]:
    """The first and the last of each slot."""
    slots, count = trades[SLOT], trades.shape[1]
    places, size = np.arange(count), slots.max(initial=-1) + 1
    first, last = np.full(size, count), np.full(size, -1)
    np.minimum.at(first, slots, places)
    np.maximum.at(last, slots, places)
    return trades.take(first[last >= 0], axis=1), trades.take(last[last >= 0], axis=1)


def _is_new(fresh: Trades, known: Trades) -> NDArray[np.bool_]:
    """False where an earlier trade of the listing has the same trade id."""
    slots, ids = (np.concatenate([known[row], fresh[row]]) for row in (SLOT, TRADE_ID))
    new = np.ones(len(ids), np.bool_)
    # Sorting one number is much quicker than sorting pairs, and as a rule shows that there is no repeat.
    hashes = ids + slots * _SPREAD
    ranked = np.sort(hashes[ids != 0])
    if len(twice := ranked[1:][ranked[1:] == ranked[:-1]]):
        suspects = np.flatnonzero(twice.take(twice.searchsorted(hashes), mode="clip") == hashes)
        order = suspects[np.lexsort((ids[suspects], slots[suspects]))]
        later, earlier = order[1:], order[:-1]
        new[later[(ids[later] == ids[earlier]) & (slots[later] == slots[earlier]) & (ids[later] != 0)]] = False
    return new[known.shape[1] :]
