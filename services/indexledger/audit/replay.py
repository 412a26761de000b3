"""Runs the review engine and the calculator again on the journal alone, each request as its own version."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

from indexledger.audit.chains import StoredLink
from indexledger.calculator.service import Calculator
from indexledger.eventlog import topics
from indexledger.eventlog.api import Commit, Outgoing, Record
from indexledger.host.embedded import EmbeddedHost
from indexledger.methodology.model import events
from indexledger.methodology.versions import calculating_as, is_known
from indexledger.review_engine.service import ReviewEngine


class Scratch:
    """A log in memory for one thread. It does not copy the records that it is given."""

    def __init__(self) -> None:
        self.records: defaultdict[str, list[Record]] = defaultdict(list)

    def claim(self, stream: str) -> None:
        """There is no other writer."""

    def append(self, commit: Commit) -> None:
        self.send(commit.records)

    def send(self, records: Sequence[Outgoing]) -> None:
        for topic, key, value, _ in records:
            self.records[topic].append(Record(topic, self.end(topic), key, value))

    def read(self, topic: str, start: int = 0, wait: float = 0) -> Iterator[Record]:
        return iter(self.records[topic][start:])

    def end(self, topic: str) -> int:
        return len(self.records[topic])

    def close(self) -> None:
        self.records.clear()


def replay(journal: Sequence[StoredLink], versions: Mapping[int, int], scratch: Scratch) -> None:
    """`versions` has the calculation version that answered each request. Where it changes, the services restart."""
    version, answered_by = events.CALCULATION_VERSION, {}
    # An entry belongs with the next request. The inspection reports a version that is unknown.
    for link in reversed(journal):
        if is_known(claimed := versions.get(link.number, version)):
            version = claimed
        answered_by[link.number] = version
    for version, stretch in groupby(journal, key=lambda link: answered_by[link.number]):
        scratch.send([Outgoing(topics.JOURNAL, link.record.key, link.record.value) for link in stretch])
        with calculating_as(version):
            EmbeddedHost(scratch, [ReviewEngine(), Calculator()]).pump()
