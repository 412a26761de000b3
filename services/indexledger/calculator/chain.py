"""One family's ledger, as its writer needs to know it."""

import datetime as dt

from msgspec import Struct

from indexledger.eventlog import topics
from indexledger.eventlog.api import Outgoing
from indexledger.eventlog.chain import Head, seal
from indexledger.eventlog.messages import LedgerEvent
from indexledger.methodology.model.events import Close, Event, Level, Reached, Restated
from indexledger.methodology.model.versioning import version_in_force


class FamilyLedger(Struct):
    """All of this follows from the family's own events, so a new writer finds its place by reading them."""

    family: str
    head: Head = Head()
    # The journal positions of the request that the last event belongs to, and of the last one answered in full.
    begun: int = 0
    answered: int = 0
    # For each index: the last day that is published and not restated, and its last published levels.
    through: dict[str, dt.date] = {}
    levels: dict[str, tuple[dt.date, tuple[Level, ...]]] = {}

    @property
    def stream(self) -> str:
        return f"calculator.{self.family}"

    def apply(self, event: LedgerEvent, digest: bytes) -> None:
        self.head, self.begun, body = Head(event.sequence, digest), event.journal_position, event.body
        if isinstance(body, Reached):
            self.answered = event.journal_position
        elif isinstance(body, Restated):
            self.through[event.index] = min(self.through.get(event.index, dt.date.min), event.date - dt.timedelta(1))
            self.levels.pop(event.index, None)
        else:
            self.through[event.index] = event.date
            if isinstance(body, Close):
                self.levels[event.index] = event.date, body.levels

    def is_new(self, event: Event) -> bool:
        return event.date > self.through.get(event.index, dt.date.min)

    def contradicts(self, event: Event) -> bool:
        """Whether a recalculated close differs from the last one published. If so, no later day may be added."""
        date, levels = self.levels.get(event.index, (None, ()))
        return date == event.date and isinstance(event.body, Close) and event.body.levels != levels

    def write(self, event: Event, request: Head) -> Outgoing:
        number, previous = self.head
        link = LedgerEvent(
            self.family, number + 1, previous, *request, version_in_force(), event.date, event.index, event.body
        )
        record, digest = seal(link)
        self.apply(link, digest)
        return Outgoing(topics.LEDGER, self.family, record)
