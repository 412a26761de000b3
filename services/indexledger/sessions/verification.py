"""Recalculates a live session from its ticks, and compares the levels with those that went out."""

import datetime as dt
from collections import Counter
from functools import partial
from hashlib import sha256
from typing import NamedTuple

from indexledger.calculator.live.messages import Intraday, SessionProgress, intraday
from indexledger.calculator.live.tick_processor import TickProcessor
from indexledger.eventlog import topics
from indexledger.eventlog.api import Log
from indexledger.eventlog.codec import decode
from indexledger.eventlog.reading import between
from indexledger.methodology.intraday.session import LevelCycle
from indexledger.sessions.errors import SessionError


class ReplayOutcome(NamedTuple):
    cycles: int
    # Those that were only published or only replayed.
    differing: int


def verify_session(log: Log, day: dt.date) -> ReplayOutcome:
    published, replayed = Counter[bytes](), Counter[bytes]()
    sessions: dict[tuple[str, int], int] = {}
    for record in log.read(topics.INTRADAY):
        # A message holds its date as text, so those of other days need not be decoded.
        body = decode(Intraday, record.value).body if str(day).encode() in record.value else None
        if isinstance(body, LevelCycle) and body.date == day:
            published[sha256(record.value).digest()] += 1
        elif isinstance(body, SessionProgress) and body.date == day:
            sessions[body.writer, body.opening_offset] = body.offset
    if not published:
        raise SessionError(f"no level went out live on {day}")
    for (writer, start), last in sessions.items():
        replayed.update(_replayed(log, writer, start, last))
    return ReplayOutcome(published.total(), (published - replayed).total() + (replayed - published).total())


def _replayed(log: Log, writer: str, start: int, last: int) -> list[bytes]:
    processor = TickProcessor(partial(log.read, topics.TICKS), writer)
    outputs = processor.take(between(log, topics.TICKS, start, last + 1))
    return [sha256(intraday(output).value).digest() for _, output in outputs if isinstance(output, LevelCycle)]
