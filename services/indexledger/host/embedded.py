"""The services in one process, each taking its turn on one log."""

from collections.abc import Sequence

from indexledger.eventlog.api import Log, Service
from indexledger.eventlog.reading import batches

_BATCH_BYTES = 8 << 20


class EmbeddedHost:
    def __init__(self, log: Log, services: Sequence[Service]) -> None:
        self._log = log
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
                            self._log.append(commit)
                for commit in getattr(service, "idle", tuple)():
                    busy = True
                    self._log.append(commit)
