"""The services in one process, each taking its turn on one log."""

from collections.abc import Callable, Sequence

from indexledger.eventlog.api import Commit, Log, Service
from indexledger.eventlog.reading import batches

_BATCH_BYTES = 8 << 20


class EmbeddedHost:
    def __init__(
        self, log: Log, services: Sequence[Service], on_commit: Callable[[Commit], None] | None = None
    ) -> None:
        self._log, self._on_commit = log, on_commit
        self._positions = [(service, dict(service.recover(log))) for service in services]

    def pump(self) -> None:
        """Run until no service has anything left to read."""
        busy = True
        while busy:
            busy = False
            for service, positions in self._positions:
                for topic in positions:
                    for batch in batches(self._log.read(topic, positions[topic]), _BATCH_BYTES):
                        busy, positions[topic] = True, batch[-1].offset + 1
                        for commit in service.handle(batch):
                            self._commit(commit)
                for commit in getattr(service, "idle", tuple)():
                    busy = True
                    self._commit(commit)

    def _commit(self, commit: Commit) -> None:
        self._log.append(commit)
        if self._on_commit:
            self._on_commit(commit)
