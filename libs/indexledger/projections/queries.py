"""History: every question that the ledger can answer."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator, Mapping
from copy import copy
from decimal import Decimal
from typing import TYPE_CHECKING

from msgspec import Struct
from msgspec.structs import replace

from indexledger.eventlog import topics
from indexledger.eventlog.api import Log
from indexledger.eventlog.chain import head_hash
from indexledger.eventlog.messages import Move
from indexledger.methodology.model.events import (
    Adjustment,
    Close,
    DataWarning,
    Ended,
    Reached,
    Restated,
    ReviewReport,
    ReviewStep,
)
from indexledger.projections import reviews
from indexledger.projections import source as kinds
from indexledger.projections.catalogue import SeriesDirectory
from indexledger.projections.composition import Composition, Moment, composition
from indexledger.projections.memory import MemorySource
from indexledger.projections.moves import moves
from indexledger.projections.source import Entry, EventSource, NotFound, Recorded
from indexledger.projections.timeline import Timeline, end_of, start_of
from indexledger.projections.withheld import publishable
from indexledger.v1 import ledger_pb2

if TYPE_CHECKING:
    from indexledger.methodology.model.definition import Definition
    from indexledger.methodology.model.series_rules import Series

Day = dt.date | None


class SeriesLevel(Struct, frozen=True):
    """An official close. `sequence` is the place of its Close in the family's ledger."""

    date: dt.date
    series: str
    level: Decimal
    unrounded: Decimal
    sequence: int


def changes_divisor(adjustment: ledger_pb2.Adjustment) -> bool:
    return bool(adjustment.old_divisor) and Decimal(adjustment.old_divisor) != Decimal(adjustment.new_divisor)


class History:
    """The ledger at fixed heads, with restatements applied. `view` gives it as it was known or first published.

    `code` is any code of any series of an index. `first` and `last` are both included; None leaves the end open.
    Iterators read as they go. A question without an answer raises NotFound.
    """

    def __init__(
        self,
        source: EventSource,
        position: Mapping[str, int] | None = None,
        first_published: bool = False,
        public: bool = False,
    ) -> None:
        self.heads = dict(source.heads)
        self.position = dict(position or {family: head.number for family, head in self.heads.items()})
        self._source = source
        self._first_published = first_published
        self._public = public
        self._timelines = {
            family: Timeline(source, family, sequence, first_published)
            for family, sequence in sorted(self.position.items())
        }
        self._catalogue = SeriesDirectory(source, self._timelines)

    @classmethod
    def load(cls, log: Log) -> History:
        """Read the whole ledger. Raises BrokenChain or Malformed if it is damaged."""
        return cls(MemorySource(record.value for record in log.read(topics.LEDGER)))

    def view(
        self, *, first_published: bool = False, known_at: Mapping[str, int] | None = None, public: bool = False
    ) -> History:
        """Narrow this history.

        `first_published`: each day as it first went out. `known_at`: only the events up to a sequence number, for
        each family named; a position inside a restatement counts as the one before it. `public`: without reviews
        that are not yet announced, nor what could betray one (warnings, the reason for a halt).
        """
        if not (first_published or known_at):
            # The same events, so what has been looked up need not be fetched again.
            same = copy(self)
            same._public = public or self._public
            return same
        position = dict(self.position)
        for family, sequence in (known_at or {}).items():
            if not 0 <= sequence <= self._timeline(family).position:
                raise NotFound(f"the {family} ledger has no position {sequence}: it ends at {position[family]}")
            position[family] = Timeline(self._source, family, sequence).settled()
        return History(self._source, position, first_published or self._first_published, public or self._public)

    def position_at(self, instant: dt.datetime) -> dict[str, int]:
        """The ledger position at an instant, for `view`. It goes by the records' times of writing."""
        unix_ms = (instant - dt.datetime(1970, 1, 1, tzinfo=dt.UTC)) // dt.timedelta(milliseconds=1)
        position = {family: line.position_at(unix_ms) for family, line in self._timelines.items()}
        if not any(position.values()):
            raise NotFound(f"nothing had been written to the ledger by {instant.isoformat()}")
        return position

    @property
    def head_hash(self) -> str:
        """The hash of the whole ledger's heads, which no view changes."""
        return head_hash(self.heads)

    def reached(self) -> dict[str, Recorded[Reached]]:
        """Each family's last closed day, and its halt if it has one."""
        found = {family: line.reached.read(Reached) for family, line in self._timelines.items() if line.reached}
        return {family: _without_reason(event) for family, event in found.items()} if self._public else found

    def indices(self) -> list[str]:
        """The mnemonics of the price series, in order."""
        return self._catalogue.indices()

    def running(self) -> dict[str, str]:
        """The family of each index that has started and not ended."""
        return {code: self.family(code) for code in self.indices() if not self.ended(code)}

    def index(self, code: str) -> str:
        return self._catalogue.locate(code)[1]

    def family(self, code: str) -> str:
        return self._catalogue.locate(code)[0].family

    def find(self, code: str) -> tuple[Definition, Series]:
        """The series with this mnemonic, ISIN, Bloomberg code, Reuters code or name, in any letter case."""
        return self._catalogue.find(code)

    def definition(self, code: str, date: Day = None) -> Definition:
        return self._catalogue.definition(self.index(code), date)

    def span(self, code: str) -> tuple[dt.date, dt.date]:
        """The first and the last day with a close."""
        last = self.close_of(code, None)[2]
        return dt.date.fromisoformat(next(self.entries(code, kinds.CLOSE)).date), dt.date.fromisoformat(last.date)

    def ended(self, code: str) -> Recorded[Ended] | None:
        return next((entry.read(Ended) for entry in self.entries(code, kinds.ENDED, reverse=True)), None)

    def levels(self, code: str, first: Day = None, last: Day = None, reverse: bool = False) -> Iterator[SeriesLevel]:
        """The published closes of the one series that `code` names. Withheld ones are left out."""
        series = self.find(code)[1].code
        return (
            SeriesLevel(date, series, level, unrounded, sequence)
            for date, unrounded, sequence in self.unrounded_levels(code, first, last, reverse)
            if (level := publishable(unrounded)) is not None
        )

    def unrounded_levels(
        self, code: str, first: Day = None, last: Day = None, reverse: bool = False
    ) -> Iterator[tuple[dt.date, Decimal, int]]:
        """The date, value and ledger sequence number of each close of a series, whether published or withheld."""
        definition, series = self.find(code)
        return (
            (dt.date.fromisoformat(entry.date), Decimal(each.unrounded), entry.sequence)
            for entry in self.entries(definition.code, kinds.CLOSE, first, last, reverse)
            for each in entry.message().close.levels
            if each.series == series.code
        )

    def closes(
        self, code: str, first: Day = None, last: Day = None, reverse: bool = False
    ) -> Iterator[Recorded[Close]]:
        return (entry.read(Close) for entry in self.entries(code, kinds.CLOSE, first, last, reverse))

    def adjustments(self, code: str, first: Day = None, last: Day = None) -> Iterator[Recorded[Adjustment]]:
        """All of them: the start, and those that leave the divisor as it is, too."""
        return (entry.read(Adjustment) for entry in self.entries(code, kinds.ADJUSTMENT, first, last))

    def divisor_changes(self, code: str, first: Day = None, last: Day = None) -> Iterator[Recorded[Adjustment]]:
        entries = self.entries(code, kinds.ADJUSTMENT, first, last)
        return (entry.read(Adjustment) for entry in entries if changes_divisor(entry.message().adjustment))

    def composition(self, code: str, date: Day = None, moment: Moment = "after_close") -> Composition:
        """By default on the last closed day. A day without trading has the composition that the last close left."""
        timeline, index, close = self.close_of(code, date)
        traded = date is None or close.date == date.isoformat()
        return composition(timeline, index, close, moment if traded else "after_close")

    def pending(self, code: str, date: Day = None) -> reviews.PendingComposition | None:
        """The pro-forma composition after the close of a day, if a review is under way."""
        timeline, index, close = self.close_of(code, date)
        entries = timeline.entries(index, kinds.REVIEW_STEP, high=(close.date, timeline.position), reverse=True)
        live = (member.id for member in composition(timeline, index, close, "after_close").members)
        found = reviews.pending((entry.read(ReviewStep) for entry in entries), live)
        return None if found and self._public and close.date < found.dates.announcement.isoformat() else found

    def review_steps(self, code: str, first: Day = None, last: Day = None) -> Iterator[Recorded[ReviewStep]]:
        return (entry.read(ReviewStep) for entry in self.entries(code, kinds.REVIEW_STEP, first, last))

    def review_reports(self, code: str, first: Day = None, last: Day = None) -> list[Recorded[ReviewReport]]:
        """One report for each review that takes effect from `first` to `last`, with its later changes."""
        # No cut-off is as much as a year before its effective day.
        since = dt.date.fromordinal(max(first.toordinal() - 366, 1)) if first else None
        low, high = start_of(first)[0], end_of(last)[0]
        return reviews.merged(
            entry.read(ReviewReport)
            for entry in self.entries(code, kinds.REVIEW_REPORT, since)
            if low <= entry.message().review_report.dates.effective <= high
        )

    def warnings(self, code: str, first: Day = None, last: Day = None) -> Iterator[Recorded[DataWarning]]:
        """Those of the index, and of its family as a whole."""
        return (entry.read(DataWarning) for entry in self.entries(code, kinds.WARNING, first, last))

    def restatements(self, code: str | None = None) -> list[Recorded[Restated]]:
        """In ledger order, family by family. The date is the first day restated."""
        index = self.index(code) if code else None
        events = (entry.read(Restated) for line in self._timelines.values() for entry in line.restatements)
        return [event for event in events if index in (None, event.index) and (event.index or not self._public)]

    def moves(self, restated: Recorded[Restated]) -> list[Move]:
        """The published levels that a restatement changed, added or withdrew, in order of date and series."""
        timeline = self._timeline(restated.family)
        before = Timeline(self._source, restated.family, restated.sequence - 1)
        finished = timeline.reached_after(restated.sequence)
        after = Timeline(self._source, restated.family, finished.sequence if finished else timeline.position)
        return moves(before, after, restated.index, restated.date)

    def entries(
        self, code: str, kind: str, first: Day = None, last: Day = None, reverse: bool = False
    ) -> Iterator[Entry]:
        """An index's events of one kind, undecoded, with those of its family that concern it."""
        timeline, index = self._catalogue.locate(code)
        low, high = start_of(first), end_of(last)
        found = timeline.entries(index, kind, low, high, reverse)
        if kind in (kinds.REVIEW_REPORT, kinds.WARNING):
            shared = timeline.entries("", kind, low, high)
            if kind == kinds.REVIEW_REPORT:
                shared = (entry for entry in shared if index in timeline.reviewed_in(entry))
            found = iter(sorted([*found, *shared], reverse=reverse))
        if not self._public or kind not in (kinds.REVIEW_REPORT, kinds.REVIEW_STEP, kinds.WARNING):
            return found
        close = timeline.last(index, kinds.CLOSE)
        return (entry for entry in found if close and _announced(entry.message(), close.date))

    def close_of(self, code: str, date: Day) -> tuple[Timeline, str, Entry]:
        """Return the timeline, the index and the last close up to a date. The timeline includes confidential events."""
        timeline, index = self._catalogue.locate(code)
        close = timeline.last(index, kinds.CLOSE, end_of(date))
        if close is None:
            raise NotFound(f"{index} has no close on or before {date}" if date else f"{index} has no close yet")
        if (
            date
            and close.date < date.isoformat()
            and not next(timeline.entries(index, kinds.CLOSE, end_of(date)), None)
        ):
            raise NotFound(f"{index} has no close for {date}: its last is that of {close.date}")
        return timeline.behind(index, close), index, close

    def _timeline(self, family: str) -> Timeline:
        if family not in self._timelines:
            raise NotFound(f"the ledger has no family {family!r}; it has {', '.join(self._timelines) or 'none'}")
        return self._timelines[family]


def _announced(event: ledger_pb2.LedgerEvent, closed: str) -> bool:
    if event.HasField("review_report"):
        return event.review_report.dates.announcement <= closed
    return event.HasField("review_step") and event.review_step.dates.announcement <= closed


def _without_reason(event: Recorded[Reached]) -> Recorded[Reached]:
    return replace(event, body=Reached(event.body.halted_on))
