"""The reviews and the ledger over again, from the journal alone, by the services that wrote them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

from indexledger.audit import corrections
from indexledger.audit.chains import StoredLink
from indexledger.calculator.service import Calculator
from indexledger.eventlog import topics
from indexledger.eventlog.api import Commit, Outgoing, Record
from indexledger.host.embedded import EmbeddedHost
from indexledger.methodology.model import events
from indexledger.review_engine.service import ReviewEngine


class Scratch:
    """A log for one thread, which shares its records' bytes with whoever gave them."""

    def __init__(self) -> None:
        self.records: defaultdict[str, list[Record]] = defaultdict(list)

    def claim(self, stream: str) -> None:
        """There is no other writer."""

    def append(self, commit: Commit) -> None:
        self.send(commit.records)

    def send(self, records: Sequence[Outgoing]) -> None:
        for topic, key, value in records:
            self.records[topic].append(Record(topic, self.end(topic), key, value))

    def read(self, topic: str, start: int = 0, wait: float = 0) -> Iterator[Record]:
        return iter(self.records[topic][start:])

    def end(self, topic: str) -> int:
        return len(self.records[topic])

    def close(self) -> None:
        self.records.clear()


def replay(journal: Sequence[StoredLink], versions: Mapping[int, int], scratch: Scratch) -> None:
    """`versions` has the calculation version that answered each request. Where it changes, the services restart."""
    version, lacking = events.CALCULATION_VERSION, []
    for link in reversed(journal):
        version = versions.get(link.number, version)
        lacking.append(corrections.since(version))
    for undone, stretch in groupby(zip(journal, reversed(lacking), strict=True), key=lambda each: each[1]):
        scratch.send([Outgoing(topics.JOURNAL, link.record.key, link.record.value) for link, _ in stretch])
        with corrections.without(undone):
            EmbeddedHost(scratch, [ReviewEngine(), Calculator()]).pump()
