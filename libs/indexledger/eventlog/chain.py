"""Hash chains: the journal is one, and each family's ledger is another."""

import time
from collections.abc import Mapping
from hashlib import sha256
from typing import NamedTuple

from google.protobuf.message import DecodeError
from msgspec import Struct

from indexledger.eventlog.codec import Malformed, decode, encode
from indexledger.eventlog.messages import JournalEntry, LedgerEvent, Sealed
from indexledger.v1 import ledger_pb2

FORMAT_VERSION = 1


class BrokenChain(Exception):
    """A gap, a fork or a wrong hash. Nothing after it can be trusted, so the reader stops."""


class Head(NamedTuple):
    """The last link of a chain. Numbering starts at 1."""

    number: int = 0
    hash: bytes = b""


def seal(link: JournalEntry | LedgerEvent, submission: str = "") -> tuple[bytes, bytes]:
    """The record that carries a link, and the link's hash."""
    content = encode(link)
    digest = sha256(content).digest()
    return encode(Sealed(FORMAT_VERSION, content, digest, time.time_ns() // 1_000_000, submission)), digest


def unseal(record: bytes) -> Sealed:
    try:
        sealed = decode(Sealed, record)
    except Malformed as error:
        raise Malformed(f"not a sealed record: {error.__cause__}") from error
    if sealed.format_version > FORMAT_VERSION:
        raise Malformed(f"the record is in format {sealed.format_version}, which needs a later indexledger")
    if sha256(sealed.content).digest() != sealed.hash:
        raise BrokenChain("the record's content does not match its hash")
    return sealed


def head_hash(heads: Mapping[str, Head]) -> str:
    """The hash of the family heads in name order."""
    return sha256(b"".join(heads[family].hash for family in sorted(heads))).hexdigest()


def follows(head: Head, number: int, previous_hash: bytes, digest: bytes, name: str) -> bool:
    """Whether a link is the next of its chain. A repeat is not; anything else breaks the chain."""
    if number == head.number + 1 and previous_hash == head.hash:
        return True
    if number < head.number or (number, digest) == head:
        return False
    if number == head.number:
        raise BrokenChain(f"{name} {number} is there twice, with different contents")
    if number > head.number + 1:
        raise BrokenChain(f"{name} {head.number + 1} is missing: {number} follows {head.number}")
    raise BrokenChain(f"{name} {number} does not carry the hash of {head.number}")


class JournalReader:
    """Checks journal records in order. It drops repeats and stops at a gap."""

    def __init__(self) -> None:
        self.head = Head()

    def accept(self, record: bytes) -> JournalEntry | None:
        sealed = unseal(record)
        entry, digest = decode(JournalEntry, sealed.content), sealed.hash
        if not follows(self.head, entry.position, entry.previous_hash, digest, "journal entry"):
            return None
        self.head = Head(entry.position, digest)
        return entry


class LedgerLink(Struct, frozen=True, gc=False):
    """A ledger event whose content matches its hash. `kind` is the name of the field that holds its body.

    `event` is a protobuf message, which is much cheaper than the struct when a reader needs only a few fields.
    """

    event: ledger_pb2.LedgerEvent
    kind: str
    content: bytes
    head: Head
    family: str

    @classmethod
    def of(cls, record: bytes) -> "LedgerLink":
        sealed = unseal(record)
        try:
            event = ledger_pb2.LedgerEvent.FromString(sealed.content)
        except DecodeError as error:
            raise Malformed(f"not a valid LedgerEvent message: {error}") from error
        family, kind = event.family, event.WhichOneof("body")
        if kind is None:
            raise Malformed(f"{family} ledger event {event.sequence} is of a kind that needs a later indexledger")
        return cls(event, kind, sealed.content, Head(event.sequence, sealed.hash), family)

    def decoded(self) -> LedgerEvent:
        return decode(LedgerEvent, self.content)


class LedgerReader:
    """Checks ledger records in order, family by family. It drops repeats and stops at a gap.

    It moves `heads` on in place, so a caller can keep them in its own state.
    """

    def __init__(self, heads: dict[str, Head] | None = None) -> None:
        self.heads = {} if heads is None else heads

    def accept(self, record: bytes) -> LedgerLink | None:
        link = LedgerLink.of(record)
        return link if self.advance(link) else None

    def advance(self, link: LedgerLink) -> bool:
        """Make the link its family's head. Returns False for a repeat."""
        family, head = link.family, link.head
        name = f"{family} ledger event"
        if is_next := follows(self.heads.get(family) or Head(), head.number, link.event.previous_hash, head.hash, name):
            self.heads[family] = head
        return is_next
