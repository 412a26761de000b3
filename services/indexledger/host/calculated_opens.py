"""The next open for queries over a store, where no running calculator may have announced it."""

import datetime as dt
import threading

from indexledger.eventlog import topics
from indexledger.eventlog.chain import unseal
from indexledger.eventlog.reading import last_record
from indexledger.host.store import Store
from indexledger.results.daily_files import StartOfDay
from indexledger.v1.journal_pb2 import JournalEntry


class CalculatedOpens:
    """It calculates as `run` does for the daily files, once for each state of the journal."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._lock = threading.Lock()
        self._position = 0
        self._by_index: dict[str, StartOfDay] = {}

    def __call__(self, index: str, _closed: dt.date) -> StartOfDay | None:
        # No other query needs the calculator, which is slow to import.
        from indexledger.host.start_of_day import next_start_of_day

        log = self._store.log
        with self._lock:
            last = last_record(log, topics.JOURNAL)
            position = JournalEntry.FromString(unseal(last.value).content).position if last else 0
            if position != self._position:
                self._by_index = next_start_of_day(log, self._store.snapshots, position)
                # An empty answer may only mean that a review is still awaited.
                self._position = position if self._by_index else 0
            return self._by_index.get(index)
