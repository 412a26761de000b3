"""A day's trades and rates, and the first and the last of each listing.

Arriving trades are screened for late and repeated ones in blocks of a fixed count, and at each clock mark. So the
result does not depend on how records were batched, and little work is left when a mark comes.
"""

from collections import deque
from collections.abc import Iterable
from decimal import Decimal

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from indexledger.methodology.intraday.hours import SECOND
from indexledger.methodology.intraday.price_band import PriceBands, Trade
from indexledger.methodology.intraday.repeats import RepeatFilter
from indexledger.methodology.intraday.trades import (
    NO_TRADES,
    RATE_PREFIX,
    SLOT,
    TIME,
    TRADE_ID,
    TickCounts,
    Trades,
    first_and_last,
    in_order,
    joined,
    packed,
    unpacked,
    where,
)

# A trade on its way while a mark is made still counts, from the next level. One this far behind the mark is late.
GRACE = 15 * SECOND
# How many of the latest trades are kept for cancellations. Older blocks keep only each listing's first and last.
_KEPT = 4_000_000
_BLOCK = 50_000
# When there are more of those older blocks than this, they are reduced to one in the same way.
_THINNED = 100


class TapeState(Struct, frozen=True):
    """A tape's attributes, with its arrays as bytes."""

    counts: TickCounts
    slots: dict[str, int]
    first: bytes
    last: bytes
    is_listing: bytes
    last_trade_time: int
    runs: dict[int, list[Trade]]
    arrived: bytes
    late_until: int
    recent: list[bytes]
    ahead: list[bytes]
    settled: list[bytes]
    thinned: list[bytes]
    cancelled: set[tuple[int, int]]


class Tape:
    def __init__(self) -> None:
        self.counts = TickCounts()
        self.slots: dict[str, int] = {}
        # Each listing or rate has a slot, which is its column here. Its time is 0 until it has traded.
        self.first = self.last = NO_TRADES
        self._is_listing = np.zeros(0, np.bool_)
        # The time of the latest settled trade of any listing, even one that was set aside. Rates do not count.
        self.last_trade_time = 0
        self.bands = PriceBands(self.counts, {})
        self._arrived: list[Trades] = []
        self._arrived_count = 0
        self._late_until = 0
        self._recent = RepeatFilter()
        # Blocks that are ahead of the clock, each in order of time.
        self._ahead: list[Trades] = []
        self._settled: deque[Trades] = deque()
        self._thinned: list[Trades] = []
        self._settled_count = 0
        self._cancelled: set[tuple[int, int]] = set()
        self._changed = False

    def state(self) -> TapeState:
        recent, ahead, settled, thinned = (
            list(map(packed, blocks)) for blocks in (self._recent.blocks, self._ahead, self._settled, self._thinned)
        )
        return TapeState(
            replace(self.counts),
            dict(self.slots),
            packed(self.first),
            packed(self.last),
            self._is_listing.tobytes(),
            self.last_trade_time,
            dict(self.bands.runs),
            packed(joined(self._arrived)),
            self._late_until,
            recent,
            ahead,
            settled,
            thinned,
            set(self._cancelled),
        )

    @classmethod
    def restored(cls, state: TapeState) -> "Tape":
        """Its bands have yet to be defined."""
        tape = cls()
        tape.counts, tape.slots, tape._cancelled = state.counts, state.slots, state.cancelled
        tape.first, tape.last = unpacked(state.first), unpacked(state.last)
        tape._is_listing = np.frombuffer(state.is_listing, np.bool_).copy()
        tape.last_trade_time, tape._late_until = state.last_trade_time, state.late_until
        tape.bands, tape._recent = PriceBands(tape.counts, state.runs), RepeatFilter(map(unpacked, state.recent))
        tape._ahead, tape._thinned = list(map(unpacked, state.ahead)), list(map(unpacked, state.thinned))
        tape._settled = deque(map(unpacked, state.settled))
        tape._settled_count = sum(block.shape[1] for block in tape._settled)
        tape.add(unpacked(state.arrived))
        return tape

    def slot(self, name: str) -> int:
        if name not in self.slots:
            slot = self.slots[name] = len(self.slots)
            if slot >= self.last.shape[1]:
                room = 0, slot + 1
                self.first, self.last = np.pad(self.first, ((0, 0), room)), np.pad(self.last, ((0, 0), room))
                self._is_listing = np.pad(self._is_listing, room)
            self._is_listing[slot] = not name.startswith(RATE_PREFIX)
        return self.slots[name]

    def name(self, listing: str, aliases: Iterable[str] = ()) -> int:
        slot = self.slot(listing)
        self.slots |= dict.fromkeys(aliases, slot)
        return slot

    def traded(self) -> set[str]:
        """The names that trades came under, including trades that await confirmation."""
        times = self.last[TIME].tolist()
        return {name for name, slot in self.slots.items() if times[slot] or slot in self.bands.runs}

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
        self.bands.cancel(slot, trade_id)
        if trade_id in (self.first[TRADE_ID, slot], self.last[TRADE_ID, slot]):
            own = [each[:, each[SLOT] == slot] for each in (*self._thinned, *self._settled)]
            self.first[:, slot] = self.last[:, slot] = 0
            self._take(in_order(self._uncancelled(joined(own))))
            self._changed = True
            self.retest()

    def mark(self, time: int) -> None:
        """Trades that arrive from now on are late if they are too far behind this mark."""
        self._screen_arrivals()
        self._late_until = time - GRACE

    def _screen_arrivals(self) -> None:
        fresh = joined(self._arrived)
        self._arrived, self._arrived_count, arrived = [], 0, fresh.shape[1]
        fresh = where(fresh, fresh[TIME] > self._late_until)
        in_time = fresh.shape[1]
        fresh = self._recent.without_repeats(fresh, self._late_until)
        self.counts.late += arrived - in_time
        self.counts.repeated += in_time - fresh.shape[1]
        self.counts.accepted += fresh.shape[1]
        self._ahead.append(in_order(self._uncancelled(fresh)))

    def settle(self, time: int) -> bool:
        """Ruling 35: take the trades up to and including an instant. False if no price can have changed."""
        blocks, self._ahead, due = self._ahead, [], []
        for block in blocks:
            if count := block[TIME].searchsorted(time, "right"):
                due.append(block[:, :count])
                of_listings = self._is_listing[block[SLOT, :count]]
                self.last_trade_time = int(block[TIME, :count].max(initial=self.last_trade_time, where=of_listings))
            if count < block.shape[1]:
                self._ahead.append(block[:, count:])
        for block in self.bands.accepted(due, self.last):
            self._accept(block)
        changed, self._changed = self._changed, False
        return changed

    def confirm(self, slot: int, price: Decimal) -> bool:
        """Accept the trades that are set aside near a price. False if there are none."""
        trades = self.bands.confirm(slot, price)
        self._accept(trades)
        return trades.size > 0

    def retest(self) -> None:
        """Accept the trades that were set aside, and are within their band now that it has moved."""
        self._accept(self.bands.retest(self.last))

    def _accept(self, trades: Trades) -> None:
        if trades.size:
            self._take(trades)
            self._keep(trades)
            self._changed = True

    def _take(self, trades: Trades) -> None:
        """Update the first and last trades. Order of arrival settles a tie in time."""
        first, last = first_and_last(trades)
        known = self.first[TIME, first[SLOT]]
        first = where(first, (known == 0) | (first[TIME] < known))
        last = where(last, last[TIME] >= self.last[TIME, last[SLOT]])
        self.first[:, first[SLOT]], self.last[:, last[SLOT]] = first, last

    def _keep(self, trades: Trades) -> None:
        self._settled.append(trades)
        self._settled_count += trades.shape[1]
        while self._settled_count > _KEPT:
            oldest = self._settled.popleft()
            self._settled_count -= oldest.shape[1]
            self._thinned.append(joined(first_and_last(oldest)))
        if len(self._thinned) > _THINNED:
            self._thinned = [joined(first_and_last(in_order(self._uncancelled(joined(self._thinned)))))]

    def _uncancelled(self, trades: Trades) -> Trades:
        if not self._cancelled:
            return trades
        cancelled = np.isin(trades[TRADE_ID], [trade_id for _, trade_id in self._cancelled])
        for place in np.flatnonzero(cancelled).tolist():
            cancelled[place] = (trades.item(SLOT, place), trades.item(TRADE_ID, place)) in self._cancelled
        return where(trades, ~cancelled)
