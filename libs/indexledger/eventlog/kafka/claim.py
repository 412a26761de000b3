"""Who holds a stream, for longer than Kafka remembers it.

Kafka fences a writer through its transactional id, but forgets an id that has been idle for 7 days. A writer that has
been replaced then gets the same error as one that has not. So each writer records its claim on a topic before it reads
its state, and only the writer of a stream's latest claim may register the id again.
"""

import uuid
from collections.abc import Callable, Iterable

from indexledger.eventlog import topics
from indexledger.eventlog.api import Outgoing, Record


class Claim:
    def __init__(self, stream: str, read_claims: Callable[[], Iterable[Record]]) -> None:
        self.record = Outgoing(topics.CLAIMS, stream, uuid.uuid4().hex.encode())
        self._read_claims = read_claims

    def is_latest(self) -> bool:
        latest = {record.key: record.value for record in self._read_claims()}
        return latest.get(self.record.key) == self.record.value
