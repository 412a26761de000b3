"""The public messages that a family's ledger calls for, made one at a time by the publisher's own rules."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, lru_cache
from typing import NamedTuple, cast

from indexledger.audit.links import StoredLink
from indexledger.audit.stored_events import StoredEvents
from indexledger.eventlog.chain import Head, LedgerLink
from indexledger.projections.source import REACHED
from indexledger.publisher.ledger_messages import messages
from indexledger.publisher.public_writer import Reinstated
from indexledger.v1.ledger_pb2 import LedgerEvent
from indexledger.v1.public_pb2 import LevelUpdate, Notice
from indexledger.v1.publisher_pb2 import FamilyPosition

Public = LevelUpdate | Notice


class Due(NamedTuple):
    """A message without its sequence number. `reached` is the ledger event that ends its request.

    `reinstated` are the earlier closes that go back onto the latest-level topic after it.
    """

    message: Public
    reached: int
    reinstated: tuple[LevelUpdate, ...] = ()


class _LazyLink:
    """What the publisher asks of a LedgerLink. One request may cover twenty years, so the event is not kept."""

    __slots__ = ("_link", "_parse", "kind")

    def __init__(self, link: StoredLink, parse: Callable[[StoredLink], LedgerEvent]) -> None:
        self._link, self._parse, self.kind = link, parse, link.kind

    @property
    def event(self) -> LedgerEvent:
        return self._parse(self._link)

    @property
    def head(self) -> Head:
        return Head(self._link.number, self._link.hash)


def due_messages(links: Sequence[StoredLink], kind: type[Public]) -> Iterator[Due]:
    """The levels or the notices of every finished request, in the order in which they go out."""
    parse = lru_cache(1)(lambda link: LedgerEvent.FromString(link.content))
    past = cache(lambda: StoredEvents(links))
    previous, request = FamilyPosition(), []
    for link in links:
        request.append(_LazyLink(link, parse))
        if link.kind != REACHED:
            continue
        last: Due | None = None
        for message in messages(cast(list[LedgerLink], request), previous, past):
            if isinstance(message, kind):
                yield from [last] if last else ()
                last = Due(message, link.number)
            elif isinstance(message, Reinstated) and last and kind is LevelUpdate:
                last = last._replace(reinstated=(*last.reinstated, message.update))
        yield from [last] if last else ()
        reached = parse(link).reached
        previous, request = FamilyPosition(halted_on=reached.halted_on, held=bool(reached.holds)), []
