"""Notices when the log stops answering, long before a read of it would time out."""

import logging
import threading
import time

from indexledger.eventlog import topics
from indexledger.eventlog.api import Log, LogError

_PROBE_SECONDS = 1
_SILENCE_SECONDS = 10

logger = logging.getLogger(__name__)


class LogProbe:
    """A thread asks for the end of the ledger every second, until `close`."""

    def __init__(self, log: Log) -> None:
        self._log = log
        self._answered_at = time.monotonic()
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._run, name="log probe", daemon=True)
        self._thread.start()

    def trouble(self) -> str:
        """Empty while the log answers."""
        if time.monotonic() - self._answered_at < _SILENCE_SECONDS:
            return ""
        return f"the log has not answered for over {_SILENCE_SECONDS} s: Kafka is unreachable, or the store is locked"

    def close(self) -> None:
        self._closed.set()
        # A probe of a dead broker may take a minute. The log's own closing ends it.
        self._thread.join(_PROBE_SECONDS)

    def _run(self) -> None:
        while not self._closed.wait(_PROBE_SECONDS):
            try:
                self._log.end(topics.LEDGER)
            except LogError as error:
                logger.debug("the log did not answer a probe: %s", error)
            else:
                self._answered_at = time.monotonic()
