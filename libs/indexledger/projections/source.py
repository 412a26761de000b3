"""Where History gets its events. A source only grows, so a reader that keeps to fixed heads sees one state."""

import datetime as dt
from collections.abc import Collection, Iterator, Mapping
from typing import Generic, NamedTuple, Protocol, TypeVar

from msgspec import Struct

from indexledger.eventlog.chain import Head, LedgerLink, unseal
from indexledger.eventlog.codec import Malformed, decode
from indexledger.eventlog.messages import LedgerEvent
from indexledger.v1 import ledger_pb2

B = TypeVar("B")

# The kinds of event are the names of LedgerEvent's body fields. Whole adjustments are also filed on their own.
DEFINED = "defined"
ADJUSTMENT = "adjustment"
WHOLE = "whole"
CLOSE = "close"
REVIEW_REPORT = "review_report"
REVIEW_STEP = "review_step"
WARNING = "warning"
ENDED = "ended"
RESTATED = "restated"
REACHED = "reached"
# When each Reached was written: the date is the UTC day, and the content is the Unix time in milliseconds.
WRITTEN = "written"

Key = tuple[str, int]
LAST_SEQUENCE = 10**14
FIRST_KEY: Key = ("", 0)
LAST_KEY: Key = ("9999-12-31", LAST_SEQUENCE)


class NotFound(LookupError):
    """The ledger has no answer. The message is fit to show to a user."""


class Unavailable(Exception):
    """The projection cannot be reached or is being built. The same question will have an answer later."""


class EventIndex(Struct, frozen=True, gc=False):
    """The events of one kind for one index, in order of date and then of sequence."""

    family: str
    code: str
    kind: str


class Recorded(Struct, Generic[B], frozen=True):
    """An event's body, and its place in the ledger."""

    family: str
    sequence: int
    journal_position: int
    calculation_version: int
    date: dt.date
    index: str
    body: B


class Entry(NamedTuple):
    """An event, not yet decoded. Restated and Reached are filed for the family and undated: in order of sequence."""

    date: str
    sequence: int
    content: bytes

    @property
    def key(self) -> Key:
        return self.date, self.sequence

    def message(self) -> ledger_pb2.LedgerEvent:
        """Far cheaper than `read`, for a few fields of many events."""
        return ledger_pb2.LedgerEvent.FromString(self.content)

    def read(self, kind: type[B]) -> Recorded[B]:
        event = decode(LedgerEvent, self.content)
        if not isinstance(event.body, kind):
            raise Malformed(f"{event.family} ledger event {event.sequence} is not a {kind.__name__}")
        place = event.family, event.sequence, event.journal_position, event.calculation_version
        return Recorded(*place, event.date, event.index, event.body)


class EventSource(Protocol):
    @property
    def heads(self) -> Mapping[str, Head]:
        """Each family's last Reached. What follows it is unfinished work, which no answer may show."""

    def indices(self) -> Collection[tuple[str, str]]:
        """Every family and index that has a Defined event."""

    def scan(self, event_index: EventIndex, low: Key, high: Key, reverse: bool = False) -> Iterator[Entry]:
        """The entries from `low` to `high`, both included, fetched as they are asked for."""


def index_entries(link: LedgerLink, record: bytes) -> list[tuple[EventIndex, Entry]]:
    """Where an event is filed. `record` is the sealed record that carried it, or empty."""
    event, kind, family = link.event, link.kind, link.family
    if kind in (RESTATED, REACHED):
        filed = EventIndex(family, "", kind), Entry("", link.head.number, link.content)
        return [filed, _written_entry(link, record)] if kind == REACHED and record else [filed]
    event_index, entry = EventIndex(family, event.index, kind), Entry(event.date, link.head.number, link.content)
    if kind == ADJUSTMENT and event.adjustment.whole:
        return [(event_index, entry), (EventIndex(family, event_index.code, WHOLE), entry)]
    return [(event_index, entry)]


def _written_entry(reached: LedgerLink, record: bytes) -> tuple[EventIndex, Entry]:
    """Where the time of a Reached event is filed. No hash covers that time, so it may be any number."""
    unix_ms = unseal(record).recorded_unix_ms
    return EventIndex(reached.family, "", WRITTEN), Entry(utc_day(unix_ms), reached.head.number, b"%d" % unix_ms)


def utc_day(unix_ms: int) -> str:
    day = dt.date(1970, 1, 1).toordinal() + unix_ms // 86_400_000
    return dt.date.fromordinal(min(max(day, 1), dt.date.max.toordinal())).isoformat()
