"""What the audit remembers of each stored record: its place and its hash. The content is read again when needed."""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator
from hashlib import sha256
from sys import intern
from typing import Any

from google.protobuf.message import DecodeError
from msgspec import Struct
from msgspec.structs import replace

from indexledger.eventlog import topics
from indexledger.eventlog.api import Record
from indexledger.eventlog.chain import FORMAT_VERSION, Head
from indexledger.eventlog.sqlite import Damaged
from indexledger.v1 import chain_pb2, journal_pb2, ledger_pb2

# Returns the value of the record at an offset of one topic.
Fetch = Callable[[int], bytes]


class StoredRecord(Struct, frozen=True, gc=False):
    """`digest` is the SHA-256 of the value, so a second reading can only give what the first one did."""

    topic: str
    offset: int
    key: str
    digest: bytes
    fetch: Fetch

    @property
    def record(self) -> Record:
        value = self.fetch(self.offset)
        if sha256(value).digest() != self.digest:
            raise Damaged(f"record {self.offset} of {self.topic} changed while it was audited")
        return Record(self.topic, self.offset, self.key, value)

    def is_same(self, other: "StoredRecord") -> bool:
        return (self.key, self.digest) == (other.key, other.digest)


def stored(record: Record, fetch: Fetch | None = None) -> StoredRecord:
    """Without `fetch`, the value stays in memory."""
    fetch = fetch or {record.offset: record.value}.__getitem__
    return StoredRecord(record.topic, record.offset, intern(record.key), sha256(record.value).digest(), fetch)


class StoredLink(StoredRecord, frozen=True, gc=False):
    """A record of a chain. `hash` is that of its content; `flaw` says what is wrong with the record itself."""

    hash: bytes = b""
    flaw: str = ""
    number: int = 0
    previous_hash: bytes = b""
    kind: str = ""
    # Of a ledger event. `levels` is how many it has.
    family: str = ""
    index: str = ""
    date: str = ""
    request: Head = Head()
    version: int = 0
    levels: int = 0

    @property
    def content(self) -> bytes:
        return chain_pb2.Sealed.FromString(self.record.value).content

    @property
    def day(self) -> dt.date | None:
        try:
            return dt.date.fromisoformat(self.date)
        except ValueError:
            return None


def link_of(record: Record, in_ledger: bool, fetch: Fetch | None = None) -> StoredLink:
    message: Any
    kept = stored(record, fetch)
    place = topics.LEDGER if in_ledger else topics.JOURNAL, kept.offset, kept.key, kept.digest, kept.fetch
    try:
        sealed = chain_pb2.Sealed.FromString(record.value)
        content = sealed.content
        message = (ledger_pb2.LedgerEvent if in_ledger else journal_pb2.JournalEntry).FromString(content)
    except DecodeError:
        return StoredLink(*place, flaw="cannot be read")
    digest, kind = sha256(content).digest(), intern(message.WhichOneof("body") or "")
    flaw = ""
    if digest != sealed.hash:
        flaw = "has been changed: its content does not match its hash"
    elif sealed.format_version != FORMAT_VERSION or not kind:
        flaw = "is in a form that this version of indexledger does not know"
    elif record.key != (message.family if in_ledger else kind):
        flaw = f"is filed under the wrong key, {record.key!r}"
    if not in_ledger:
        return StoredLink(*place, digest, flaw, message.position, message.previous_hash, kind)
    return StoredLink(
        *place,
        digest,
        flaw,
        message.sequence,
        message.previous_hash,
        kind,
        intern(message.family),
        intern(message.index),
        intern(message.date),
        Head(message.journal_position, message.journal_hash),
        message.calculation_version,
        len(message.close.levels),
    )


def ledger_links(records: Iterable[Record | StoredLink], fetch: Fetch | None) -> Iterator[StoredLink]:
    """Neighbours in a family share their equal hashes, which would otherwise be most of a link's size."""
    last: dict[str, StoredLink] = {}
    for record in records:
        link = record if isinstance(record, StoredLink) else link_of(record, True, fetch)
        if isinstance(record, Record) and (before := last.get(link.key)) and link.previous_hash == before.hash:
            request = before.request if link.request == before.request else link.request
            link = replace(link, previous_hash=before.hash, request=request)
        last[link.key] = link
        yield link
