"""When a calculator seals its session."""

import datetime as dt
import threading
import time
from collections.abc import Sequence

from indexledger.calculator.live.packing import OVERHEAD
from indexledger.calculator.live.seal_chain import STRETCH_BYTES, SealChain, TakenTicks
from indexledger.eventlog import topics
from indexledger.eventlog.api import Log, Record
from indexledger.eventlog.later_topics import REMEDY, is_on_kafka, may_write

# A seal is due after this long, or as soon as there is a whole stretch of ticks.
EVERY_SECONDS = 60
_MOST_BYTES_HELD = 4 * STRETCH_BYTES


class SessionSealer:
    """It keeps the ticks that the calculator takes, which saves reading the topic twice.

    On Kafka a thread does the sealing, so that no level waits for a seal's commit.
    """

    def __init__(self, log: Log, next_tick: int) -> None:
        self._log, self._chain = log, SealChain(log)
        self._ticks: list[Record] = []
        self._ticks_from = self._ticks_to = next_tick
        self._bytes = 0
        self._sealed_at = time.monotonic()
        self._stage: tuple[dt.date | None, bool] = None, False
        self._thread: threading.Thread | None = None
        self._has_begun = False
        self._may_write = may_write(log, topics.SESSION_SEALS)
        if log.end(topics.INTRADAY):
            self.begin()

    @property
    def trouble(self) -> str:
        return (
            self._chain.trouble if self._may_write else f"sessions are not sealed in {topics.SESSION_SEALS}: {REMEDY}"
        )

    def begin(self) -> None:
        """Call it before writing to the intraday topic. A store without a session gets no seal, and stays empty."""
        if self._may_write and not self._has_begun:
            self._has_begun = True
            self._chain.begin()

    def take(self, ticks: Sequence[Record]) -> None:
        self._ticks += ticks
        self._ticks_to = ticks[-1].offset + 1
        self._bytes += sum([len(record.value) for record in ticks]) + OVERHEAD * len(ticks)

    def seal_if_due(self, date: dt.date | None, is_over: bool) -> None:
        """A session is also sealed at once when it opens and when it ends."""
        if self._thread and self._thread.is_alive():
            if self._bytes >= _MOST_BYTES_HELD:
                self._let_go()
            return
        # One that stands by looks less often than the other seals, so that it sees the chain grow.
        stands_by = self._chain.stands_by
        is_time = time.monotonic() >= self._sealed_at + EVERY_SECONDS * (2 if stands_by else 1)
        if not (is_time or self._bytes >= STRETCH_BYTES or (date, is_over) != self._stage):
            return
        taken, self._stage = TakenTicks(self._ticks_from, self._ticks, date), (date, is_over)
        self._let_go()
        if not self._has_begun or (stands_by and not is_time):
            return
        self._sealed_at = time.monotonic()
        if is_on_kafka(self._log):
            self._thread = threading.Thread(target=self._chain.extend, args=[taken], name="sealer", daemon=True)
            self._thread.start()
        else:
            self._chain.extend(taken)

    def _let_go(self) -> None:
        """A later seal reads from the topic whatever is not sealed by then."""
        self._ticks, self._ticks_from, self._bytes = [], self._ticks_to, 0
