"""Recalculates a live session from its ticks, and compares the levels with those that went out."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator
from functools import partial
from hashlib import sha256
from itertools import chain, zip_longest
from typing import NamedTuple

from indexledger.calculator.live.messages import Intraday, SessionProgress
from indexledger.calculator.live.tick_processor import TickProcessor, has_expired
from indexledger.eventlog import topics
from indexledger.eventlog.api import Log
from indexledger.eventlog.codec import decode
from indexledger.eventlog.reading import between
from indexledger.methodology.intraday.session import LevelCycle
from indexledger.sessions.errors import SessionError


class ReplayOutcome(NamedTuple):
    cycles: int
    # The levels that were only published or only replayed.
    differing: int


def verify_session(log: Log, day: dt.date) -> ReplayOutcome:
    published, replayed, cycles = Counter[bytes](), Counter[bytes](), 0
    # By calculator and the offset of its opening: the last record that it answered.
    sessions: dict[tuple[str, int], int] = {}
    for record in log.read(topics.INTRADAY):
        # A message holds its date as text, so those of other days need not be decoded.
        body = decode(Intraday, record.value).body if str(day).encode() in record.value else None
        if isinstance(body, LevelCycle) and body.date == day:
            cycles += 1
            published.update(_digests(body))
        elif isinstance(body, SessionProgress) and body.date == day:
            sessions[body.writer, body.opening_offset] = body.offset
    if not published:
        raise SessionError(f"no level went out live on {day}")
    read, expired = partial(log.read, topics.TICKS), f"the ticks of {day} have expired, so it cannot be replayed"
    lacks_early_trades = False
    for (writer, start), last in sessions.items():
        if has_expired(read, start):
            raise SessionError(expired)
        processor = TickProcessor(read, writer)
        outputs = (output for _, output in processor.take(between(log, topics.TICKS, start, last + 1)))
        levels = (each for each in outputs if isinstance(each, LevelCycle) and each.date == day)
        # A calculator that took over in mid-session also calculates the levels that its predecessor sent.
        replayed |= Counter(chain.from_iterable(map(_digests, levels)))
        lacks_early_trades |= next(read(0)).offset > processor.read_from
    differing = (published - replayed).total() + (replayed - published).total()
    if differing and lacks_early_trades:
        raise SessionError(f"{day} does not replay, but the ticks from just before its opening have expired")
    return ReplayOutcome(cycles, differing)


def _digests(cycle: LevelCycle) -> Iterator[bytes]:
    """One for each level, because a cycle's other levels depend on how the families were divided."""
    columns = cycle.families, cycle.indices, cycle.series, cycle.statuses, cycle.levels, cycle.highs, cycle.lows
    for row in zip_longest(*columns):
        yield sha256(repr((cycle.time, cycle.kind, row)).encode()).digest()
