"""Decodes trades from the ticks topic and adds them to the tape. This is the hot path."""

import datetime as dt
from collections.abc import Iterable, Iterator

import numpy as np
from google.protobuf.message import DecodeError
from numpy.typing import NDArray

from indexledger.calculator.live.messages import BATCH_TYPES, CATCH_UP, price_parts
from indexledger.calculator.live.plain_trades import PlainTrades, plain_trades
from indexledger.eventlog.api import Record
from indexledger.methodology.intraday.hours import in_paris, span
from indexledger.methodology.intraday.tape import Tape
from indexledger.methodology.intraday.trades import MAX_SCALE, ROWS, SCALE, SLOT, TIME, UNITS, Trades
from indexledger.methodology.model.calendar import LAST_DAY
from indexledger.v1 import live_pb2

MAX_NAMES = 200_000
_MAX_NAME_LENGTH = 200
_PRICES_KEPT = 500_000
_SCALE_BITS = 5
# The most records that are decoded together, and the fewest for which that is quicker than one by one.
_CHUNK, _MIN_VECTOR_RECORDS = 8192, 32
# The most bytes in a chunk, and the average size above which its records are taken to be batches.
_CHUNK_BYTES, _BATCHES_FROM = 8 << 20, 1000
_LATEST = span(LAST_DAY)[1]

Other = tuple[Record, live_pb2.Tick | str]


class _Prices(dict[bytes, int]):
    """Units and scale in one number; 0 for a price that is malformed or too long for that. Prices recur all day."""

    def __missing__(self, text: bytes) -> int:
        if len(self) >= _PRICES_KEPT:
            self.clear()
        units, scale = price_parts(text.decode(errors="replace")) or (0, 0)
        self[text] = packed = units << _SCALE_BITS | scale if units < 2 ** (63 - _SCALE_BITS) else 0
        return packed


class Intake:
    """Takes the trades of one span of time. Before there is a session, and after it, that span is empty."""

    def __init__(self) -> None:
        self.tape = Tape()
        self.span = 0, 0
        # For days to come: the offset of the first trade, which their sessions will go back for.
        self.early: dict[dt.date, int] = {}
        self._noted = 0, 0
        self._prices = _Prices()
        self._rows: list[int] = []

    def ingest(self, records: Iterable[Record]) -> Iterator[Other]:
        """Adds trades to the tape. Yields every other record with its message or, if it is malformed, the cause."""
        for chunk in _chunks(records):
            values = [record.value for record in chunk]
            if len(chunk) < _MIN_VECTOR_RECORDS or sum(map(len, values)) > _BATCHES_FROM * len(chunk):
                yield from self._one_by_one(chunk)
                continue
            columns = plain_trades(values)
            # A record between two runs of trades may start a new session, so ids are looked up run by run.
            for run, between in _runs(columns.plain):
                yield from self._run(chunk, columns, run)
                yield from self._one_by_one(chunk[between])

    def _run(self, chunk: list[Record], columns: PlainTrades, run: slice) -> Iterator[Other]:
        if (count := run.stop - run.start) < _MIN_VECTOR_RECORDS:
            yield from self._one_by_one(chunk[run])
            return
        ids, times, known = columns.ids[run], columns.times[run], self.tape.slots
        slot_of = {name: known.get(name.decode(errors="surrogateescape"), -1) for name in set(ids)}
        slots = np.fromiter(map(slot_of.__getitem__, ids), np.int64, count)
        prices = np.fromiter(map(self._prices.__getitem__, columns.prices[run]), np.int64, count)
        trades = np.stack([slots, times, prices >> _SCALE_BITS, prices & 2**_SCALE_BITS - 1, columns.trade_ids[run]])
        usual = (slots >= 0) & (prices > 0) & (times >= self.span[0]) & (times < self.span[1])
        for good, between in _runs(usual):
            self.tape.add(trades[:, good])
            yield from self._one_by_one(chunk[run.start + between.start : run.start + between.stop])

    def _one_by_one(self, records: list[Record]) -> Iterator[Other]:
        for record in records:
            try:
                other = self._take(live_pb2.Tick.FromString(record.value), record.offset)
            except DecodeError:
                other = "not a valid Tick message"
            if other:
                self._flush()
                yield record, other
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

    def _take(self, tick: live_pb2.Tick, offset: int) -> live_pb2.Tick | str:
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
            cause = f"the time {time} is not a count of nanoseconds from 1970 to {LAST_DAY.year}"
        elif (slot := self.slot(trade.id)) < 0:
            cause = f"the id is empty or too long, or the session already has {MAX_NAMES} ids"
        else:
            if self.span[0] <= time < self.span[1]:
                self._rows += slot, time, *price, trade.trade_id
            else:
                self._count_outside([time], offset)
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
        self._count_outside(times[sound & ~today].tolist(), offset)
        if not len(bad := np.flatnonzero(~sound)):
            return ""
        # The record itself is counted with every other malformed one.
        self.tape.counts.malformed += len(bad) - 1
        return f"{len(bad)} of a batch's {count} trades have no sound id, time or price, the first being at {bad[0]}"

    def _count_outside(self, times: list[int], offset: int) -> None:
        self.tape.counts.outside += len(times)
        for time in times:
            if not self._noted[0] <= time < self._noted[1]:
                day = in_paris(time).date()
                self.early.setdefault(day, offset)
                self._noted = span(day)

    def forget_through(self, day: dt.date) -> None:
        """Also forget days far ahead: one trade with a mistyped date would make its session read weeks of ticks."""
        self.early = {date: offset for date, offset in self.early.items() if dt.timedelta() < date - day <= CATCH_UP}
        self._noted = 0, 0


def _chunks(records: Iterable[Record]) -> Iterator[list[Record]]:
    """Records from an iterator are also limited in bytes, so that a replay does not fill the memory."""
    if isinstance(records, list):
        yield from (records[start : start + _CHUNK] for start in range(0, len(records), _CHUNK))
        return
    chunk, size = [], 0
    for record in records:
        chunk.append(record)
        size += len(record.value)
        if len(chunk) == _CHUNK or size >= _CHUNK_BYTES:
            yield chunk
            chunk, size = [], 0
    yield chunk


def _runs(flags: NDArray[np.bool_]) -> Iterator[tuple[slice, slice]]:
    """Each run of true flags, with the false ones after it. The first run and the last gap may be empty."""
    changes = np.flatnonzero(np.diff(flags, prepend=True)).tolist()
    edges = [0, *changes, len(flags), len(flags)]
    return ((slice(*edges[n : n + 2]), slice(*edges[n + 1 : n + 3])) for n in range(0, len(changes) + 1, 2))
