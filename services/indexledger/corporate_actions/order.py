"""Groups notices by corporate event, and orders each event's messages from the latest to the earliest."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from indexledger.iso import model
from indexledger.iso.messages import NOTICE_PREFIX, NoticeStatus
from indexledger.iso.model import Notice

_RANK = {model.NEW: 0, model.REPLACEMENT: 1, model.REMINDER: 1, model.CANCELLATION: 2}


class Message(NamedTuple):
    notice: Notice
    status: NoticeStatus


@dataclass
class NotifiedEvent:
    reference: str
    isin: str
    messages: list[Message] = field(default_factory=list)

    @property
    def action_id(self) -> str:
        return f"{NOTICE_PREFIX}{self.isin}:{self.reference}"

    def ended_by(self, message: Message) -> bool:
        """A replacement that corrects the ISIN ends the event of the wrong one."""
        return message.notice.function == model.CANCELLATION or message.notice.isin not in ("", self.isin)


def events(messages: Iterable[Message]) -> list[NotifiedEvent]:
    """A reference is unique only to its sender, so the ISIN is part of what identifies an event."""
    by_reference: dict[str, list[Message]] = {}
    for message in messages:
        by_reference.setdefault(message.notice.reference, []).append(message)
    found = []
    for reference, group in sorted(by_reference.items()):
        for isin in sorted({message.notice.isin for message in group} - {""}) or [""]:
            about = [each for each in group if each.notice.isin in ("", isin) or _corrects(each.notice, isin, group)]
            found.append(NotifiedEvent(reference, isin, about))
    return found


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
