"""Lets the publisher serve a store without writing to it."""

from collections.abc import Iterator, Sequence

from indexledger.eventlog import topics
from indexledger.eventlog.api import Commit, Log, LogError, Outgoing, Record
from indexledger.publisher.public_writer import STREAM

_PUBLISHED = (topics.LEVELS, topics.LATEST_LEVELS, topics.NOTICES, topics.PUBLISHER_POSITION, topics.REJECTIONS)


class OverlayLog:
    """A Log that reads a store, and keeps what the publisher writes in another, such as a temporary one.

    The caller closes both. Unless the publisher `signs`, the checkpoints are those that the store has.
    """

    def __init__(self, store: Log, overlay: Log, signs: bool = False) -> None:
        self._store = store
        self._overlay = overlay
        self._published = (*_PUBLISHED, topics.CHECKPOINTS) if signs else _PUBLISHED

    def claim(self, stream: str) -> None:
        if stream != STREAM:
            raise LogError(f"the store is served read-only, so {stream} cannot write to it")
        self._overlay.claim(stream)

    def append(self, commit: Commit) -> None:
        self._overlay.append(commit)

    def send(self, records: Sequence[Outgoing]) -> None:
        raise LogError("the store is served read-only")

    def read(self, topic: str, start: int = 0, wait: float = 0) -> Iterator[Record]:
        return self._log_of(topic).read(topic, start, wait)

    def end(self, topic: str) -> int:
        return self._log_of(topic).end(topic)

    def close(self) -> None:
        pass

    def _log_of(self, topic: str) -> Log:
        return self._overlay if topic in self._published else self._store
