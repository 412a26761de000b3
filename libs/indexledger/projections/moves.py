"""What a restatement did to the published levels."""

import datetime as dt
from decimal import Decimal

from indexledger.eventlog.messages import Move
from indexledger.projections.source import CLOSE, LAST_SEQUENCE
from indexledger.projections.timeline import Timeline, start_of
from indexledger.projections.withheld import publishable


def moves(before: Timeline, after: Timeline, index: str, since: dt.date) -> list[Move]:
    """The published levels that differ, from a date to the last day that was closed before, in order of date and
    series. A withheld level counts as absent.
    """
    closed = before.last(index, CLOSE)
    if closed is None:
        return []
    old, new = (
        {
            (entry.date, level.series): publishable(Decimal(level.unrounded))
            for entry in timeline.entries(index, CLOSE, start_of(since), (closed.date, LAST_SEQUENCE))
            for level in entry.message().close.levels
        }
        for timeline in (before, after)
    )
    moved = sorted(key for key in old.keys() | new.keys() if old.get(key) != new.get(key))
    return [Move(dt.date.fromisoformat(key[0]), key[1], old.get(key), new.get(key)) for key in moved]
