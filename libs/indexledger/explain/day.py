"""One closed day of one index, with the events from which it was calculated."""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import InvalidOperation

from indexledger.methodology.model.events import Adjustment, Close
from indexledger.projections import Composition, History, Moment, NotFound, Recorded
from indexledger.projections.composition import composition
from indexledger.projections.source import ADJUSTMENT, CLOSE, Entry
from indexledger.projections.timeline import end_of, start_of


@contextmanager
def refusing_huge_numbers() -> Iterator[None]:
    """An explanation rounds to twelve decimals, which fails for a level of 1e22 or more."""
    try:
        yield
    except InvalidOperation as error:
        raise NotFound("it cannot be explained: a number has too many digits. Check that day's inputs") from error


class Day:
    """Without a date it is the last closed day. In the first-published view, the previous day is the version from which
    this day was calculated.
    """

    def __init__(self, history: History, code: str, date: dt.date | None) -> None:
        self._timeline, self.index, self._close = history.close_of(code, date)
        self.close = self._close.read(Close)
        self.date = self.close.date
        if date and date != self.date:
            raise NotFound(f"{date} is not a trading day; the close before it is that of {self.date}")
        self._previous = self._timeline.last(self.index, CLOSE, start_of(self.date))
        self.previous = self._previous.read(Close) if self._previous else None

    def members_before(self, moment: Moment) -> Composition | None:
        """The composition on the previous trading day."""
        return composition(self._timeline, self.index, self._previous, moment) if self._previous else None

    def members_at_close(self) -> Composition:
        return composition(self._timeline, self.index, self._close, "close")

    def adjustments(self) -> list[Recorded[Adjustment]]:
        """The adjustments of this day: first those before the open, then those after the close."""
        entries = self._timeline.entries(self.index, ADJUSTMENT, start_of(self.date), end_of(self.date))
        return [entry.read(Adjustment) for entry in entries]

    def overnight(self) -> list[Adjustment]:
        """The adjustments between the previous close and this one."""
        since: Entry = self._previous or self._close
        entries = self._timeline.entries(self.index, ADJUSTMENT, since.key, self._close.key)
        return [entry.read(Adjustment).body for entry in entries]
