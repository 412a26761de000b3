"""Checkpoints: the heads of the hash chains, as a few signed lines of text. docs/security.md gives the format."""

from __future__ import annotations

import re
from base64 import b64decode, b64encode
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import quote, unquote

from google.protobuf.message import DecodeError

from indexledger.eventlog import topics
from indexledger.eventlog.api import Log
from indexledger.eventlog.chain import Head, LedgerLink, head_hash
from indexledger.eventlog.codec import Malformed
from indexledger.eventlog.later_topics import has_topic
from indexledger.eventlog.reading import backwards
from indexledger.v1.public_pb2 import Checkpoint
from indexledger.v1.publisher_pb2 import FamilyPosition

if TYPE_CHECKING:
    from indexledger.results.signing_keys import SigningKey

TITLE = "indexledger checkpoint 1"
_HEAD = "[0-9]{1,20} [0-9a-f]{64}"
_FORMAT = re.compile(
    f"(?P<signed>{TITLE}\n"
    "key (?P<key>[0-9a-f]{16})\n"
    "date (?P<date>[0-9]{4}-[0-9]{2}-[0-9]{2})\n"
    f"journal (?P<journal>{_HEAD})\n"
    "results (?P<results>[0-9a-f]{64})\n"
    f"(?P<families>(?:family [!-~]+ {_HEAD}\n)+)"
    f"(?P<seals>(?:seal [!-~]+ {_HEAD}\n)*))"
    "signature (?P<signature>[A-Za-z0-9+/]{86}==)\n"
)


class Statement(NamedTuple):
    """What the text of a checkpoint says. `signature` is claimed to be that of the bytes `signed`."""

    key_id: str
    date: str
    journal: Head
    results: str
    families: dict[str, Head]
    seals: dict[str, Head]
    signed: bytes
    signature: bytes

    @classmethod
    def parse(cls, text: str) -> Statement:
        found = _FORMAT.fullmatch(text)
        if found is None:
            raise Malformed(f"it is not in the format `{TITLE}`")
        return cls(
            found["key"],
            found["date"],
            _head(*found["journal"].split()),
            found["results"],
            _named_heads(found["families"]),
            _named_heads(found["seals"]),
            found["signed"].encode(),
            b64decode(found["signature"]),
        )

    def covers(self, families: Mapping[str, FamilyPosition]) -> bool:
        return all(self.families.get(name, Head()).number >= at.sequence for name, at in families.items())


def position_at(reached: LedgerLink) -> FamilyPosition:
    event = reached.event
    return FamilyPosition(
        sequence=reached.head.number,
        hash=reached.head.hash,
        halted_on=event.reached.halted_on,
        held=bool(event.reached.holds),
        date=event.date,
        journal_position=event.journal_position,
        journal_hash=event.journal_hash,
    )


def sign(key: SigningKey, families: Mapping[str, FamilyPosition], seals: Mapping[str, Head]) -> Checkpoint:
    """The text holds no time, so the same heads and key always give the same checkpoint."""
    heads = {name: Head(at.sequence, at.hash) for name, at in families.items()}
    date = max(at.date for at in families.values())
    journal = max(Head(at.journal_position, at.journal_hash) for at in families.values())
    lines = [
        TITLE,
        f"key {key.id}",
        f"date {date}",
        f"journal {journal.number} {journal.hash.hex()}",
        f"results {head_hash(heads)}",
        *_head_lines("family", heads),
        *_head_lines("seal", seals),
    ]
    signed = "".join(f"{line}\n" for line in lines)
    signature = b64encode(key.sign(signed.encode())).decode()
    return Checkpoint(date=date, key_id=key.id, text=f"{signed}signature {signature}\n")


def read_record(value: bytes) -> tuple[Checkpoint, Statement]:
    try:
        checkpoint = Checkpoint.FromString(value)
    except DecodeError as error:
        raise Malformed("it is not a Checkpoint message") from error
    return checkpoint, Statement.parse(checkpoint.text)


def newest_first(log: Log) -> Iterator[tuple[Checkpoint, Statement]]:
    """A record that is no checkpoint must not stop the publisher, so it is skipped here. The audit reports it."""
    for record in backwards(log, topics.CHECKPOINTS, step=2) if has_topic(log, topics.CHECKPOINTS) else ():
        with suppress(Malformed):
            yield read_record(record.value)


def _head_lines(kind: str, heads: Mapping[str, Head]) -> list[str]:
    return [f"{kind} {quote(name, safe='/+:,')} {at.number} {at.hash.hex()}" for name, at in sorted(heads.items())]


def _head(number: str, digest: str) -> Head:
    return Head(int(number), bytes.fromhex(digest))


def _named_heads(lines: str) -> dict[str, Head]:
    return {unquote(name): _head(number, digest) for _, name, number, digest in map(str.split, lines.splitlines())}
