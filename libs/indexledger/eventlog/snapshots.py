"""Snapshots only shorten a replay. One that is damaged, or of another version or history, is ignored."""

import logging
from collections.abc import Iterable
from hashlib import sha256
from pathlib import Path
from typing import Protocol, TypeVar

import msgspec
from msgspec import Struct

from indexledger.eventlog.api import Log, LogError, Record
from indexledger.methodology.model.versioning import version_in_force

S = TypeVar("S", bound=Struct)

# Raise it whenever a snapshot's fields change their meaning.
_FORMAT = 2
_DIGEST_BYTES = 32
# Closed days between snapshots: the most that a restart replays.
EVERY_DAYS = 20
logger = logging.getLogger(__name__)


class SnapshotStore(Protocol):
    def load_snapshot(self, name: str) -> bytes | None: ...

    def save_snapshot(self, name: str, value: bytes) -> None: ...


class SnapshotFolder:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def load_snapshot(self, name: str) -> bytes | None:
        path = self._folder / name
        return path.read_bytes() if path.exists() else None

    def save_snapshot(self, name: str, value: bytes) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        draft = self._folder / f"{name}.new"
        draft.write_bytes(value)
        draft.replace(self._folder / name)


class _Anchor(Struct, frozen=True):
    """A record that must still be at its offset for the snapshot's offsets to mean anything."""

    topic: str
    offset: int
    digest: bytes


class _Envelope(Struct, frozen=True):
    version: str
    anchors: list[_Anchor]
    state: msgspec.Raw


def _version() -> str:
    return f"{_FORMAT}.{version_in_force()}"


def is_intact(value: bytes) -> bool:
    return sha256(memoryview(value)[_DIGEST_BYTES:]).digest() == value[:_DIGEST_BYTES]


def save(store: SnapshotStore, name: str, state: Struct, last_read: Iterable[Record | None]) -> None:
    anchors = [_Anchor(each.topic, each.offset, sha256(each.value).digest()) for each in last_read if each]
    data = msgspec.msgpack.encode(_Envelope(_version(), anchors, msgspec.Raw(msgspec.msgpack.encode(state))))
    try:
        store.save_snapshot(name, sha256(data).digest() + data)
    except (OSError, LogError) as error:
        logger.warning("the snapshot of %s was not saved, so its next start will be slower: %s", name, error)


def load(store: SnapshotStore | None, name: str, kind: type[S], log: Log) -> S | None:
    try:
        value = store.load_snapshot(name) if store else None
        if value is None or not is_intact(value):
            return None
        envelope = msgspec.msgpack.decode(memoryview(value)[_DIGEST_BYTES:], type=_Envelope)
        if envelope.version != _version() or not all(_holds(anchor, log) for anchor in envelope.anchors):
            return None
        return msgspec.msgpack.decode(envelope.state, type=kind)
    except (OSError, msgspec.DecodeError) as error:
        logger.warning("the snapshot of %s cannot be read, so it starts from the journal: %s", name, error)
        return None


def _holds(anchor: _Anchor, log: Log) -> bool:
    record = next(log.read(anchor.topic, anchor.offset), None) if anchor.offset < log.end(anchor.topic) else None
    return record is not None and (record.offset, sha256(record.value).digest()) == (anchor.offset, anchor.digest)
