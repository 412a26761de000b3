"""Runs the review engine and the calculator again on the journal alone, each request as its own version."""

import gc
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

from indexledger.audit.links import StoredLink, StoredRecord, link_of, stored
from indexledger.calculator.service import Calculator
from indexledger.eventlog import topics
from indexledger.eventlog.api import Commit, Outgoing, Record, Service
from indexledger.methodology.model import events
from indexledger.methodology.versions import calculating_as, is_known
from indexledger.review_engine.service import ReviewEngine
from indexledger.v1.chain_pb2 import Sealed


class Scratch:
    """The log that the replay writes to, given the store's `families` and `reviews`.

    Each new record is compared at once with the stored one in its place. If their hashes are equal, only a reference to
    the stored one is kept, so memory holds just the records that the store lacks or has otherwise.
    """

    def __init__(
        self, families: Mapping[str, Sequence[StoredLink]] | None = None, reviews: Sequence[StoredRecord] = ()
    ) -> None:
        self.journal: list[StoredLink] = []
        self.ledger: list[StoredLink] = []
        self.reviews: list[StoredRecord] = []
        self._topics: dict[str, Sequence[StoredRecord]] = {
            topics.JOURNAL: self.journal,
            topics.LEDGER: self.ledger,
            topics.REVIEWS: self.reviews,
        }
        self._stored_families, self._stored_reviews = families or {}, reviews
        self._written = Counter[str]()

    def claim(self, stream: str) -> None:
        """There is no other writer."""

    def append(self, commit: Commit) -> None:
        self.send(commit.records)

    def send(self, records: Sequence[Outgoing]) -> None:
        for each in records:
            keep = {topics.LEDGER: self._keep_event, topics.REVIEWS: self._keep_review}[each.topic]
            keep(Record(each.topic, self.end(each.topic), each.key, each.value))

    def _keep_event(self, record: Record) -> None:
        links, place = self._stored_families.get(record.key, ()), self._written[record.key]
        self._written[record.key] += 1
        if place < len(links) and not links[place].flaw and links[place].hash == Sealed.FromString(record.value).hash:
            self.ledger.append(links[place])
        else:
            self.ledger.append(link_of(record, in_ledger=True))

    def _keep_review(self, record: Record) -> None:
        review, there = stored(record), self._stored_reviews[record.offset : record.offset + 1]
        self.reviews.append(next((each for each in there if each.is_same(review)), review))

    def read(self, topic: str, start: int = 0, wait: float = 0) -> Iterator[Record]:
        kept = self._topics[topic]
        return (kept[offset].record._replace(offset=offset) for offset in range(start, len(kept)))

    def end(self, topic: str) -> int:
        return len(self._topics[topic])

    def close(self) -> None:
        """There is nothing to release."""


def replay(journal: Sequence[StoredLink], versions: Mapping[int, int], scratch: Scratch) -> None:
    """`versions` has the calculation version that answered each request. Where it changes, the services restart."""
    version, answered_by = events.CALCULATION_VERSION, {}
    # An entry belongs with the next request. The inspection reports a version that is unknown.
    for link in reversed(journal):
        if is_known(claimed := versions.get(link.number, version)):
            version = claimed
        answered_by[link.number] = version
    for version, stretch in groupby(journal, key=lambda link: answered_by[link.number]):
        scratch.journal += stretch
        # Each service holds all the facts, so one is gone before the next starts. The commands collect no cycles.
        with calculating_as(version):
            for run in (_review, _calculate):
                run(scratch)
                gc.collect()


def _review(scratch: Scratch) -> None:
    engine = ReviewEngine()
    for record in scratch.read(topics.JOURNAL, engine.recover(scratch)[topics.JOURNAL]):
        _hand(record, engine, scratch)


def _calculate(scratch: Scratch) -> None:
    """The calculator holds what it cannot use yet, so it gets a review only when it waits for one."""
    calculator = Calculator()
    starts = calculator.recover(scratch)
    reviews = scratch.read(topics.REVIEWS, starts[topics.REVIEWS])
    for record in scratch.read(topics.JOURNAL, starts[topics.JOURNAL]):
        _hand(record, calculator, scratch)
        while calculator.waiting and (review := next(reviews, None)):
            _hand(review, calculator, scratch)


def _hand(record: Record, service: Service, scratch: Scratch) -> None:
    for commit in service.handle([record]):
        scratch.append(commit)
