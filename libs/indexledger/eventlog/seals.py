"""The links of the chains that cover live sessions and ISO messages. seals.proto describes each field."""

import datetime as dt
from collections.abc import Sequence
from contextlib import suppress
from hashlib import sha256
from itertools import islice
from typing import NamedTuple

from google.protobuf.message import DecodeError
from msgspec import Struct

from indexledger.eventlog import chain, topics
from indexledger.eventlog.api import Log, Outgoing, Record
from indexledger.eventlog.chain import BrokenChain, Head, LedgerLink, unseal
from indexledger.eventlog.codec import Malformed, decode
from indexledger.eventlog.reading import backwards, last_record
from indexledger.v1 import journal_pb2, seals_pb2  # noqa: F401 (the codec finds its messages by name)

# A day's close of all families has fewer events than this. A back-fill has more, and is not read through.
_RECENT_EVENTS = 256


class FollowedHead(Struct, frozen=True):
    family: str
    number: int
    hash: bytes


class SessionRecords(Struct, frozen=True):
    ticks_end: int = 0
    intraday_end: int = 0
    topic: str = ""
    date: dt.date | None = None
    count: int = 0
    size: int = 0
    data: bytes = b""


class NoticeHashes(Struct, frozen=True):
    before: int = 0
    hashes: tuple[bytes, ...] = ()


class Seal(Struct, frozen=True):
    number: int
    previous_hash: bytes
    follows: tuple[FollowedHead, ...]
    body: SessionRecords | NoticeHashes


class SoundSeal(NamedTuple):
    seal: Seal
    head: Head


def sound_seal(record: Record) -> SoundSeal | None:
    """None if the record is no seal, or does not match its hash. The audit reports those."""
    try:
        sealed = unseal(record.value)
        seal = decode(Seal, sealed.content)
    except (BrokenChain, Malformed):
        return None
    return SoundSeal(seal, Head(seal.number, sealed.hash))


def last_seal(log: Log, topic: str) -> SoundSeal | None:
    return next(filter(None, map(sound_seal, backwards(log, topic, step=2))), None)


def notice_hash(record: Record | Outgoing) -> bytes:
    return sha256(record.key.encode() + b"\0" + record.value).digest()


class SealWriter:
    """Makes the next links of a chain. Make one only after claiming the stream that commits them."""

    def __init__(self, log: Log, topic: str) -> None:
        self._log, self._topic = log, topic
        last = last_seal(log, topic)
        self.head = last.head if last else Head()
        self.last_body = last.seal.body if last else None
        self._follows = {each.family: each for each in last.seal.follows} if last else {}
        self._ends = 0, 0

    def records(self, bodies: Sequence[SessionRecords | NoticeHashes]) -> list[Outgoing]:
        if (ends := (self._log.end(topics.JOURNAL), self._log.end(topics.LEDGER))) != self._ends:
            self._ends = ends
            # The readers of a damaged journal or ledger stop and say so. The seal keeps the heads that it knew.
            with suppress(BrokenChain, DecodeError, Malformed):
                self._follows |= _latest_heads(self._log)
        follows, records = tuple(self._follows[family] for family in sorted(self._follows)), []
        for body in bodies:
            link = Seal(self.head.number + 1, self.head.hash, follows, body)
            value, digest = chain.seal(link)  # type: ignore[arg-type]
            self.head, self.last_body = Head(link.number, digest), body
            records.append(Outgoing(self._topic, "", value))
        return records


def followed_head(record: Record) -> FollowedHead:
    """The link that a record of the journal or the ledger is."""
    if record.topic == topics.LEDGER:
        link = LedgerLink.of(record.value)
        return FollowedHead(link.family, *link.head)
    sealed = unseal(record.value)
    return FollowedHead("", journal_pb2.JournalEntry.FromString(sealed.content).position, sealed.hash)


def _latest_heads(log: Log) -> dict[str, FollowedHead]:
    """Those of the families that have answered the latest request, and that of the journal."""
    heads: dict[str, FollowedHead] = {}
    request = 0
    for record in islice(backwards(log, topics.LEDGER), _RECENT_EVENTS):
        link = LedgerLink.of(record.value)
        if link.event.journal_position < (request := request or link.event.journal_position):
            break
        heads.setdefault(link.family, FollowedHead(link.family, *link.head))
    if last := last_record(log, topics.JOURNAL):
        heads[""] = followed_head(last)
    return heads
