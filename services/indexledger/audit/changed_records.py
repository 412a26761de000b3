"""Finds the records of the ticks or the intraday topic that are not as they were sealed, and says what they are."""

import datetime as dt
from collections.abc import Iterator
from itertools import zip_longest

import numpy as np

from indexledger.audit.report import SESSION, Finding
from indexledger.calculator.live.comparison import items_of, name_of
from indexledger.calculator.live.messages import (
    BATCH_TYPES,
    ClockMark,
    Intraday,
    OperatorControl,
    SessionOpening,
    Tick,
    Trade,
    TradeBatch,
    TradeCancellation,
)
from indexledger.eventlog import topics
from indexledger.eventlog.api import Record
from indexledger.eventlog.codec import decode
from indexledger.methodology.intraday.hours import in_paris

# The day that a part of a record is of, its name, and its content.
_Part = tuple[dt.date | None, str, object]


def changed_records(sealed: Iterator[Record], there: Iterator[Record]) -> Iterator[Finding]:
    was, now = next(sealed, None), next(there, None)
    while was or now:
        if was and now and was.offset == now.offset:
            if was.value != now.value:
                yield _finding(now, "differs from its seal", was)
            was, now = next(sealed, None), next(there, None)
        elif was and (now is None or was.offset < now.offset):
            yield _finding(was, "is sealed, but missing from the topic")
            was = next(sealed, None)
        elif now:
            yield _finding(now, "is missing from its seal")
            now = next(there, None)


def _finding(record: Record, fault: str, other: Record | None = None) -> Finding:
    """It names the first trade, level or control in which the two records differ."""
    pairs = zip_longest(_parts(record), _parts(other) if other else ())
    day, name, _ = next((one or two for one, two in pairs if one != two), (None, "", None))
    message = f"record {record.offset} of {record.topic} {fault}" + (f": {name} on {day}" if name else "")
    return Finding(SESSION, message, number=record.offset, date=day)


def _parts(record: Record) -> list[_Part]:
    """None if the record is malformed, as any tick may be."""
    try:
        if record.topic == topics.TICKS:
            return _tick_parts(decode(Tick, record.value).body)
        return [(item.date, name_of(item), item) for item in items_of(decode(Intraday, record.value).body)]
    except (ValueError, LookupError, OverflowError, OSError):
        return []


def _tick_parts(body: object) -> list[_Part]:
    match body:
        case Trade():
            return [_at(body.time, f"a trade of {body.id}", body)]
        case TradeBatch():
            packed = body.listings, body.times, body.prices, body.scales, body.trade_ids
            columns = (np.frombuffer(column, kind).tolist() for column, kind in zip(packed, BATCH_TYPES, strict=True))
            return [_at(row[1] or 0, f"a trade of {body.ids[row[0] or 0]}", row[1:]) for row in zip_longest(*columns)]
        case ClockMark():
            return [_at(body.time, "the clock mark", body)]
        case TradeCancellation():
            return [(body.date, f"the cancellation of trade {body.trade_id} of {body.id}", body)]
        case OperatorControl():
            of = ", ".join(body.indices) or body.id or "every index"
            return [(body.date, f"the control {body.action} of {of}", body)]
        case SessionOpening():
            return [(body.date, "the opening", body)]
    return []


def _at(time: int, name: str, content: object) -> _Part:
    moment = in_paris(time)
    return moment.date(), f"{name} at {moment:%H:%M:%S}", content
