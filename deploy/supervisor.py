"""Restarts the processes of `make up` when they end, and rotates their logs."""

import logging
import shutil
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

from deploy.processes import Process, StackError

# docker-compose.yml keeps as much of each container's log.
LOG_BYTES = 10 << 20
LOG_FILES = 5
FIRST_DELAY_SECONDS = 1
LONGEST_DELAY_SECONDS = 60
# A process that has run for this long is restarted after the first delay again.
STABLE_SECONDS = 300
logger = logging.getLogger(__name__)


class Supervised:
    """A process, and how to launch it. The delay before a restart doubles while it keeps ending."""

    def __init__(self, process: Process, launch: Callable[[], object]) -> None:
        self.process, self._launch = process, launch
        self._delay = FIRST_DELAY_SECONDS
        self._running_since: float | None = None
        self._restart_at: float | None = None

    def check(self, now: float) -> None:
        if self.process.pid:
            self._restart_at = None
            if self._running_since is None:
                self._running_since = now
            elif now - self._running_since >= STABLE_SECONDS:
                self._delay = FIRST_DELAY_SECONDS
        elif self._restart_at is None:
            logger.warning("%s has ended, and starts again in %d s", self.process.name, self._delay)
            self._running_since, self._restart_at = None, now + self._delay
            self._delay = min(2 * self._delay, LONGEST_DELAY_SECONDS)
        elif now >= self._restart_at:
            self._restart_at = None
            try:
                self._launch()
            except (StackError, OSError) as error:
                logger.error("%s could not be started: %s", self.process.name, error)


def rotate(log: Path) -> None:
    """Once NAME.log is full, move its content to NAME.log.1, that of NAME.log.1 to NAME.log.2, and so on.

    The process keeps the file open for appending, so the file is copied and emptied in place. A line that is written
    in the instant between the two is lost.
    """
    if not log.exists() or log.stat().st_size < LOG_BYTES:
        return
    draft = log.with_name(f"{log.name}.new")
    # Copy first, so that a full disk costs none of the older files.
    with log.open("r+b", buffering=0) as source, draft.open("wb") as copy:
        shutil.copyfileobj(source, copy)
        copy.flush()
        source.truncate(0)
    oldest_first = [*(log.with_name(f"{log.name}.{number}") for number in range(LOG_FILES - 1, 0, -1)), draft]
    for older, newer in pairwise(oldest_first):
        if newer.exists():
            newer.replace(older)
