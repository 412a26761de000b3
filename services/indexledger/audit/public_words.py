"""Findings about public records, in words."""

import datetime as dt
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from google.protobuf.message import Message

from indexledger.audit.due_messages import Public
from indexledger.audit.report import PUBLISHED, Finding
from indexledger.v1.public_pb2 import LevelUpdate

_SHOWN = 3
_LONGEST = 120


def series_of(message: Public) -> str:
    """For a notice, that of its index's prices."""
    return message.series if isinstance(message, LevelUpdate) else message.index


def named(message: Public) -> str:
    if isinstance(message, LevelUpdate):
        return f"the {message.status} level of {message.series} on {message.date}"
    subject = message.index or message.family
    return f"the notice ({message.WhichOneof('body')}){subject and f' of {subject}'} on {message.date}"


def public_finding(topic: str, offset: int | None, about: Public | None, what: str) -> Finding:
    """`what` follows the name of the message that it is `about`. Without an offset, it is at the end of the topic."""
    place = f"{topic}, at its end" if offset is None else f"{topic}, offset {offset}"
    if about is None:
        return Finding(PUBLISHED, f"{place}: {what}", topic=topic, offset=offset)
    day = None
    with suppress(ValueError):
        day = dt.date.fromisoformat(about.date)
    words = f"{place}: {named(about)} {what}"
    return Finding(PUBLISHED, words, about.family, about.sequence, day, topic, offset, series_of(about))


def how_changed(found: Message, due: Message) -> str:
    return "; ".join(islice(_changes(found, due, ""), _SHOWN)) or "it has fields that it should not"


def _changes(found: Message, due: Message, path: str) -> Iterator[str]:
    for field in found.DESCRIPTOR.fields:
        one, other, name = getattr(found, field.name), getattr(due, field.name), path + field.name
        if one == other:
            continue
        if isinstance(one, Message):
            yield from _changes(one, other, f"{name}.")
        elif isinstance(one, str | int):
            yield f"{name} is {repr(one)[:_LONGEST]}, and should be {repr(other)[:_LONGEST]}"
        else:
            yield f"{name} differs"
