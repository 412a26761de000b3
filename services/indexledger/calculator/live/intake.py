"""Trades off the ticks topic and onto the tape. This is the hot path."""

import datetime as dt
from collections.abc import Iterable, Iterator

import numpy as np
from google.protobuf.message import DecodeError

from indexledger.calculator.live.messages import BATCH_TYPES, price_parts
from indexledger.log.api import Record
from indexledger.methodology.calendar import LAST_DAY
from indexledger.methodology.intraday.hours import in_paris, span
from indexledger.methodology.intraday.tape import MAX_SCALE, ROWS, SCALE, SLOT, TIME, UNITS, Tape, Trades
from indexledger.v1 import live_pb2

MAX_NAMES = 200_000
_MAX_NAME_LENGTH = 200
_PRICES_KEPT = 500_000
_ROWS_AT_ONCE = 50_000
_LATEST = span(LAST_DAY)[1]


class Intake:
    """Takes the trades of one span of time. Before there is a session, and after it, that span is empty."""

    def __init__(self) -> None:
        self.tape = Tape()
        self.span = 0, 0
        # For days to come: the offset of the first trade, which their sessions will go back for.
        self.early: dict[dt.date, int] = {}
        self._noted = 0, 0
        self._prices: dict[str, tuple[int, int]] = {}
        self._rows: list[int] = []

    def sift(self, records: Iterable[Record]) -> Iterator[tuple[Record, live_pb2.Tick | str]]:
        """Yields the records that are not trades, and with its fault each that is malformed."""
        parse, price_of, rows = live_pb2.Tick.FromString, self._prices.get, self._rows
        slot_of, (start, end) = self.tape.slots.get, self.span
        for record in records:
            other: live_pb2.Tick | str
            try:
                tick = parse(record.value)
            except DecodeError:
                other = "not a valid Tick message"
            else:
                trade = tick.trade
                slot, time, price = slot_of(trade.id), trade.time, price_of(trade.price)
                if price and slot is not None and start <= time < end:
                    rows += slot, time, price[0], price[1], trade.trade_id
                    if len(rows) >= _ROWS_AT_ONCE:
                        self._flush()
                    continue
                if not (other := self._slowly(tick, record.offset)):
                    continue
            self._flush()
            yield record, other
            slot_of, (start, end) = self.tape.slots.get, self.span
        self._flush()

    def slot(self, name: str) -> int:
        """-1 for a name that no listing can have."""
        if name in self.tape.slots or (0 < len(name) <= _MAX_NAME_LENGTH and len(self.tape.slots) < MAX_NAMES):
            return self.tape.slot(name)
        return -1

    def _flush(self) -> None:
        if self._rows:
            self.tape.add(np.array(self._rows, np.uint64).view(np.int64).reshape(-1, len(ROWS)).T)
            self._rows.clear()

    def _slowly(self, tick: live_pb2.Tick, offset: int) -> live_pb2.Tick | str:
        kind = tick.WhichOneof("body")
        if kind == "trade":
            return self._trade(tick.trade, offset)
        if kind == "batch":
            self._flush()
            return self._batch(tick.batch, offset)
        return tick if kind else "a Tick with no body that this version knows"

    def _trade(self, trade: live_pb2.Trade, offset: int) -> str:
        time, price = trade.time, price_parts(trade.price)
        if price is None:
            cause = f"the price {trade.price[:50]!r} is not a plain number above zero, of at most {MAX_SCALE} digits"
        elif not 0 < time < _LATEST:
            cause = f"the time {time} is not a count of nanoseconds since 1970"
        elif (slot := self.slot(trade.id)) < 0:
            cause = f"the id is empty or too long, or the session already has {MAX_NAMES} ids"
        else:
            if len(self._prices) >= _PRICES_KEPT:
                self._prices.clear()
            self._prices[trade.price] = price
            if self.span[0] <= time < self.span[1]:
                self._rows += slot, time, *price, trade.trade_id
            else:
                self._set_aside([time], offset)
            return ""
        return f"a trade of {trade.id[:50]!r}: {cause}"

    def _batch(self, batch: live_pb2.TradeBatch, offset: int) -> str:
        """The sound trades of a batch count, whatever is wrong with the others."""
        columns = batch.listings, batch.times, batch.prices, batch.scales, batch.trade_ids or bytes(len(batch.times))
        count, sizes = len(columns[SLOT]) // 4, tuple(map(len, columns))
        if sizes not in [(4 * count, 8 * count, 8 * count, scales, 8 * count) for scales in (count, 1)]:
            return f"a batch whose columns do not fit together: they have {', '.join(map(str, sizes))} bytes"
        trades: Trades = np.empty((len(ROWS), count), np.int64)
        for row, column, kind in zip(ROWS, columns, BATCH_TYPES, strict=True):
            trades[row] = np.frombuffer(column, kind)
        names = batch.ids[:]
        try:
            slots = list(map(self.tape.slots.__getitem__, names))
        except KeyError:
            slots = list(map(self.slot, names))
        trades[SLOT] = np.array([*slots, -1]).take(trades[SLOT], mode="clip")
        times, units = trades[TIME], trades[UNITS]
        sound = (trades[SLOT] >= 0) & (units > 0) & (units < 10**MAX_SCALE) & (trades[SCALE] <= MAX_SCALE)
        today = sound & (times >= self.span[0]) & (times < self.span[1])
        if today.all():
            self.tape.add(trades)
            return ""
        sound &= (times > 0) & (times < _LATEST)
        self.tape.add(trades[:, today])
        self._set_aside(times[sound & ~today].tolist(), offset)
        if not len(bad := np.flatnonzero(~sound)):
            return ""
        # The record itself is counted with every other malformed one.
        self.tape.counts.malformed += len(bad) - 1
        return f"{len(bad)} of a batch's {count} trades have no sound id, time or price, the first being at {bad[0]}"

    def _set_aside(self, times: list[int], offset: int) -> None:
        self.tape.counts.outside += len(times)
        for time in times:
            if not self._noted[0] <= time < self._noted[1]:
                day = in_paris(time).date()
                self.early.setdefault(day, offset)
                self._noted = span(day)

    def forget_through(self, day: dt.date) -> None:
        self.early = {date: offset for date, offset in self.early.items() if date > day}
        self._noted = 0, 0
