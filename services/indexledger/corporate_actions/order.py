"""Groups notices by corporate event, and orders each event's messages from the latest to the earliest."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from indexledger.iso import model
from indexledger.iso.listings import KnownListings
from indexledger.iso.messages import NOTICE_PREFIX, NoticeStatus
from indexledger.iso.model import Notice
from indexledger.methodology.model.rows import Action

_RANK = {model.NEW: 0, model.REPLACEMENT: 1, model.REMINDER: 1, model.CANCELLATION: 2}


class Message(NamedTuple):
    notice: Notice
    status: NoticeStatus


@dataclass
class NotifiedEvent:
    reference: str
    # The ISIN, or else the codes of the message that first named the share.
    names: tuple[str, ...]
    messages: list[Message] = field(default_factory=list)
    action_id: str = ""
    listing: str = ""

    @property
    def isin(self) -> str:
        return self.names[0] if self.names else ""

    def codes(self) -> list[str]:
        notices = (message.notice for message in self.messages if message.notice.isin in ("", self.isin))
        return sorted({code for notice in notices for code in notice.codes})

    def identify(self, listings: KnownListings, applied: Mapping[str, Action]) -> None:
        """An action in the journal keeps its id and its listing, though the share is later named in another way."""
        ids = [f"{NOTICE_PREFIX}{name}:{self.reference}" for name in (self.isin, *self.codes())]
        found = listings.named_by(self.names)
        own = (each for each in ids[1:] if each in applied and found in ([], [applied[each].id]))
        self.action_id = ids[0] if ids[0] in applied else next(own, ids[0])
        action = applied.get(self.action_id)
        self.listing = found[0] if len(found) == 1 else action.id if action else ""

    def ended_by(self, message: Message) -> bool:
        """A replacement that corrects the ISIN ends the event of the wrong one."""
        return message.notice.function == model.CANCELLATION or message.notice.isin not in ("", self.isin)


def events(messages: Iterable[Message], listings: KnownListings, applied: Mapping[str, Action]) -> list[NotifiedEvent]:
    """A reference is unique only to its sender, so the share is part of what identifies an event."""
    by_reference: dict[str, list[Message]] = {}
    for message in messages:
        by_reference.setdefault(message.notice.reference, []).append(message)
    return [event for _, group in sorted(by_reference.items()) for event in _by_share(group, listings, applied)]


def _by_share(group: list[Message], listings: KnownListings, applied: Mapping[str, Action]) -> list[NotifiedEvent]:
    def event_of(names: tuple[str, ...], messages: list[Message]) -> NotifiedEvent:
        event = NotifiedEvent(group[0].notice.reference, names, messages)
        event.identify(listings, applied)
        return event

    found = [
        event_of((isin,), [each for each in group if each.notice.isin == isin or _corrects(each.notice, isin, group)])
        for isin in sorted({message.notice.isin for message in group} - {""})
    ]
    others = [event_of(each.notice.codes, [each]) for each in group if not each.notice.isin]
    others.sort(
        key=lambda each: (not each.listing, not each.names, _RANK[each.messages[0].notice.function], each.names)
    )
    for other in others:
        same = [event for event in found if _same_share(event, other)]
        # A message that names no share, or follows up under a code that no listing has, goes by its reference alone.
        if not (same or other.listing) and (not other.names or other.messages[0].notice.function != model.NEW):
            same = list(found)
        for event in same:
            event.messages += other.messages
        if not same:
            found.append(other)
    for event in found:
        event.identify(listings, applied)
    return found


def _same_share(event: NotifiedEvent, other: NotifiedEvent) -> bool:
    if event.listing and other.listing:
        return event.listing == other.listing
    return not set(other.names).isdisjoint(event.codes())


def _corrects(notice: Notice, isin: str, group: list[Message]) -> bool:
    """Whether it replaces its sender's message about this other ISIN, and none about its own."""
    if notice.function != model.REPLACEMENT:
        return False
    earlier = (each.notice for each in group if each.notice.message_id in notice.previous and each.notice is not notice)
    return {each.isin for each in earlier if each.sender == notice.sender} == {isin}


def latest_first(messages: list[Message]) -> Iterator[list[Message]]:
    """Yield groups of messages, latest first. The order within one group cannot be determined."""
    left = sorted(messages, key=lambda message: (message.status.arrival, message.status.name, message.status.digest))
    # A copy that differs only in its envelope is as old as the original.
    by_message_id: dict[str, list[Message]] = {}
    arrivals = {}
    for message in left:
        earlier = by_message_id.setdefault(message.notice.message_id, [])
        earlier.append(message)
        arrivals[message.status.digest] = next(each.status.arrival for each in earlier if each.notice == message.notice)
    while len(left) > 1:
        latest = _last_prepared(_not_replaced(left))
        latest = _highest(latest, lambda message: _RANK[message.notice.function])
        latest = _highest(latest, lambda message: arrivals[message.status.digest])
        yield latest
        taken = {message.status.digest for message in latest}
        left = [message for message in left if message.status.digest not in taken]
    if left:
        yield left


def _not_replaced(messages: list[Message]) -> list[Message]:
    notices = [message.notice for message in messages]
    replaced = {earlier for notice in notices for earlier in notice.previous if earlier != notice.message_id}
    return [message for message in messages if message.notice.message_id not in replaced] or messages


def _last_prepared(messages: list[Message]) -> list[Message]:
    starts = [message.notice.prepared.earliest for message in messages if message.notice.prepared]
    last = max(starts, default=None)
    return [each for each in messages if not (last and each.notice.prepared and each.notice.prepared.latest < last)]


def _highest(messages: list[Message], key: Callable[[Message], int]) -> list[Message]:
    top = max(map(key, messages))
    return [message for message in messages if key(message) == top]
