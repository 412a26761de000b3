"""Seals the ISO messages and their states, in the commit that records them."""

import logging
from collections.abc import Sequence

from indexledger.eventlog import topics
from indexledger.eventlog.api import Log, Outgoing
from indexledger.eventlog.later_topics import REMEDY, may_write
from indexledger.eventlog.reading import backwards
from indexledger.eventlog.seals import NoticeHashes, SealWriter, notice_hash

_HASHES_PER_SEAL = 20_000
logger = logging.getLogger(__name__)


class NoticeSealer:
    """It reads nothing until there is something to seal."""

    def __init__(self, log: Log) -> None:
        self._log = log
        self._writer: SealWriter | None = None
        self._count = 0

    def seals(self, output: Sequence[Outgoing]) -> list[Outgoing]:
        """The records to commit together with `output`."""
        hashes = tuple(notice_hash(record) for record in output if record.topic == topics.NOTICE_STATUS)
        if not hashes:
            return []
        if not may_write(self._log, topics.NOTICE_SEALS):
            logger.warning("notices are not sealed, as this user may not write %s: %s", topics.NOTICE_SEALS, REMEDY)
            return []
        if self._writer is None:
            self._writer = SealWriter(self._log, topics.NOTICE_SEALS)
            self._count = self._records_so_far(self._writer.last_body)
        starts = range(0, len(hashes), _HASHES_PER_SEAL)
        bodies = [NoticeHashes(self._count + start, hashes[start : start + _HASHES_PER_SEAL]) for start in starts]
        self._count += len(hashes)
        return self._writer.records(bodies)

    def _records_so_far(self, last: object) -> int:
        """Count back to the last record that was sealed. That is the topic's last, unless some were left unsealed."""
        count = 0
        for record in backwards(self._log, topics.NOTICE_STATUS, step=2):
            if isinstance(last, NoticeHashes) and last.hashes[-1:] == (notice_hash(record),):
                return last.before + len(last.hashes) + count
            count += 1
        return count
