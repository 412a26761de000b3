"""Where History gets its events. A source only grows, so a reader that keeps to fixed heads sees one state."""

import datetime as dt
from collections.abc import Collection, Iterator, Mapping
from typing import Generic, NamedTuple, Protocol, TypeVar

from google.protobuf.message import DecodeError
from msgspec import Struct

from indexledger.eventlog.chain import Head, follows, unseal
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


class Link(Struct, frozen=True, gc=False):
    """A ledger record whose place in its chain has been checked."""

    event: ledger_pb2.LedgerEvent
    kind: str
    content: bytes
    head: Head
    family: str

    def filed(self) -> list[tuple[EventIndex, Entry]]:
        event, kind = self.event, self.kind
        if kind in (RESTATED, REACHED):
            return [(EventIndex(self.family, "", kind), Entry("", self.head.number, self.content))]
        event_index, entry = (
            EventIndex(self.family, event.index, kind),
            Entry(event.date, self.head.number, self.content),
        )
        if kind == ADJUSTMENT and event.adjustment.whole:
            return [(event_index, entry), (EventIndex(event_index.family, event_index.code, WHOLE), entry)]
        return [(event_index, entry)]


def follow(heads: dict[str, Head], record: bytes) -> Link | None:
    """Check a record against its family's head and move the head on, leaving the body undecoded. None for a repeat."""
    sealed = unseal(record)
    content = sealed.content
    try:
        event = ledger_pb2.LedgerEvent.FromString(content)
    except DecodeError as error:
        raise Malformed(f"not a valid LedgerEvent message: {error}") from error
    family, head = event.family, Head(event.sequence, sealed.hash)
    if not follows(heads.get(family) or Head(), head.number, event.previous_hash, head.hash, f"{family} ledger event"):
        return None
    kind = event.WhichOneof("body")
    if kind is None:
        raise Malformed(f"{family} ledger event {head.number} is of a kind that needs a later indexledger")
    heads[family] = head
    return Link(event, kind, content, head, family)
