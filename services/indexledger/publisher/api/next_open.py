"""The composition at the next open, which the ledger has only once that day has closed."""

import datetime as dt
from collections.abc import Callable

from indexledger.eventlog import topics
from indexledger.eventlog.api import Log
from indexledger.eventlog.chain import unseal
from indexledger.eventlog.codec import decode
from indexledger.eventlog.reading import backwards
from indexledger.methodology.model.events import Adjustment
from indexledger.methodology.model.numbers import official
from indexledger.projections import Composition, History, NotFound, Unavailable
from indexledger.projections.intraday import IntradayHistory
from indexledger.results.daily_files import StartOfDay
from indexledger.v1.journal_pb2 import JournalEntry

# Takes an index and its last closed day.
StartOfDaySource = Callable[[str, dt.date], StartOfDay | None]


def previewed(intraday: IntradayHistory, index: str, closed: dt.date) -> StartOfDay | None:
    """What the running calculator has announced."""
    preview = intraday.preview_after(index, closed)
    if preview is None:
        return None
    adjustments = [decode(Adjustment, each.SerializeToString()) for each in preview.adjustments]
    return StartOfDay(dt.date.fromisoformat(preview.date), adjustments)


def recorded_open(history: History, closed: Composition) -> Composition | None:
    """The open that follows a close, if its day has closed too."""
    following = next(history.closes(closed.index, closed.date + dt.timedelta(1)), None)
    return history.composition(closed.index, following.date, "open") if following else None


@official
def coming_open(log: Log, history: History, closed: Composition, source: StartOfDaySource) -> Composition:
    """The open that follows the last close. Adjustments are never applied to a close that they do not follow."""
    index, reached = closed.index, history.reached()[history.family(closed.index)]
    if history.ended(index) or reached.body.halted_on:
        raise NotFound(f"{index} has no next open: it has ended, or its family has stopped")
    start = source(index, closed.date)
    if reached.journal_position < _last_request(log):
        raise Unavailable(f"the next open of {index} is not known while days are being closed")
    if start is None or start.date <= closed.date:
        raise NotFound(f"the open of {index} after {closed.date} has not been calculated yet")
    if start.adjustments and start.adjustments[0].old_divisor != closed.divisor:
        raise Unavailable(f"the next open of {index} is being calculated again after a restatement")
    return closed.opening(start.date, start.adjustments)


def _last_request(log: Log) -> int:
    record = next((each for each in backwards(log, topics.JOURNAL, step=2) if each.key == "close_days"), None)
    return JournalEntry.FromString(unseal(record.value).content).position if record else 0
