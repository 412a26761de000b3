"""The publisher service."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import islice
from typing import Protocol

from indexledger.eventlog import topics
from indexledger.eventlog.api import Commit, Log, LogError, Record
from indexledger.eventlog.chain import Head, LedgerLink, LedgerReader
from indexledger.eventlog.later_topics import REMEDY, may_write, open_json_copies
from indexledger.eventlog.messages import Rejection
from indexledger.eventlog.reading import between
from indexledger.projections.memory import MemorySource
from indexledger.projections.source import REACHED
from indexledger.projections.withheld import why_withheld
from indexledger.publisher.coming_actions import ComingActions
from indexledger.publisher.intraday_messages import IntradayItem
from indexledger.publisher.ledger_messages import messages, withheld_series
from indexledger.publisher.public_writer import PublicWriter
from indexledger.results.checkpoint_signer import CheckpointSigner
from indexledger.results.checkpoints import position_at
from indexledger.results.signing_keys import SigningKey
from indexledger.v1.publisher_pb2 import FamilyPosition

logger = logging.getLogger(__name__)


class LatestSink(Protocol):
    @property
    def trouble(self) -> str: ...

    def put_latest(self, updates: Mapping[str, bytes], position: Mapping[str, int]) -> None: ...


class Publisher:
    """Writes the public topics. A family's events are published once a Reached event shows that they are complete.

    Each commit carries the publisher's position, so a restart reads only what is unfinished. Which input is read first
    decides how the families and the actions interleave, but not what a series' consumer sees.
    """

    name = "publisher"

    def __init__(
        self,
        projection: LatestSink | None = None,
        commit_size: int = 5000,
        key: SigningKey | None = None,
        with_json: bool = False,
    ) -> None:
        """With a `key` it signs a checkpoint after each family's close. `with_json` adds the JSON copies."""
        self._projection, self._key, self._with_json = projection, key, with_json
        self._commit_size = commit_size
        # For the metrics, which another thread reads. None until the publisher has recovered its position.
        self.held_families: int | None = None

    @property
    def trouble(self) -> str:
        """Why queries cannot be answered, for the readiness check. Publishing to the topics continues regardless."""
        return self._projection.trouble if self._projection else ""

    def recover(self, log: Log) -> Mapping[str, int]:
        self._log = log
        _prepare_topics(log, bool(self._key), self._with_json)
        self._writer = PublicWriter(log, self._with_json)
        self._signer = CheckpointSigner(log, self._key) if self._key else None
        self._position = position = self._writer.position
        position.signs = bool(self._key)
        self._chains = {family: Head(at.sequence, at.hash) for family, at in position.families.items()}
        # By family: the offset of its first event that is not yet published, and the events from there.
        self._unpublished: dict[str, tuple[int, list[LedgerLink]]] = {}
        self._ledger_offset = position.ledger_offset
        self._session = ""
        self._actions = ComingActions(position)
        self._count_held()
        self._project()
        return {
            topics.LEDGER: position.ledger_offset,
            topics.JOURNAL: position.journal_offset,
            topics.INTRADAY: position.intraday_offset,
        }

    def handle(self, records: Sequence[Record]) -> Iterator[Commit]:
        self._forget_seals()
        for record in records:
            if record.topic == topics.LEDGER:
                yield from self._ledger(record)
            elif record.topic == topics.JOURNAL:
                for announcement in self._actions.accept(record):
                    self._writer.add(announcement)
            else:
                yield from self._intraday(record)
        yield from self._commit()

    def _intraday(self, record: Record) -> Iterator[Commit]:
        item = IntradayItem(record, self.name)
        if item.date > self._session or item.is_preview:
            # Publish the previous close, which is already in the ledger, before the new day's first level.
            # Likewise a restatement goes before the preview that replaces the one it voids.
            self._session = item.date
            self._forget_seals()
            for earlier in self._log.read(topics.LEDGER, self._ledger_offset):
                yield from self._ledger(earlier)
        yield from self._relay(item)

    def _relay_through(self, date: str) -> Iterator[Commit]:
        """Publish the intraday levels up to a date, so that the official close is the day's last level."""
        for record in self._log.read(topics.INTRADAY, self._position.intraday_offset):
            item = IntradayItem(record, self.name)
            if item.date > date:
                return
            yield from self._relay(item)

    def _relay(self, item: IntradayItem) -> Iterator[Commit]:
        if item.offset >= self._position.intraday_offset:
            for message in item.messages(self._writer):
                self._writer.add(message)
            self._position.intraday_offset = item.offset + 1
            if len(self._writer) >= self._commit_size:
                yield from self._commit()

    def _ledger(self, record: Record) -> Iterator[Commit]:
        if record.offset < self._ledger_offset:
            return
        self._ledger_offset = record.offset + 1
        link = LedgerReader(self._chains).accept(record.value)
        if link is None:
            return
        family, position = link.event.family, self._position
        links = self._unpublished.setdefault(family, (record.offset, []))[1]
        links.append(link)
        if link.kind != REACHED:
            return
        yield from self._relay_through(link.event.date)
        previous = position.families.get(family, FamilyPosition())
        due = messages(links, previous, partial(self._ledger_through, family, record.offset))
        for message in islice(due, position.sent, None):
            self._writer.add(message)
            position.sent += 1
            if len(self._writer) >= self._commit_size:
                yield from self._commit()
        self._report_withheld(links, record)
        del self._unpublished[family]
        position.families[family].CopyFrom(position_at(link))
        if self._signer and (checkpoint := self._signer.checkpoint(position.families)):
            self._writer.add(checkpoint)
        position.sent = 0
        position.ledger_offset = min((offset for offset, _ in self._unpublished.values()), default=record.offset + 1)

    def _forget_seals(self) -> None:
        if self._signer:
            self._signer.forget_seals()

    def _report_withheld(self, links: Sequence[LedgerLink], reached: Record) -> None:
        """A rejection shows in `indexledger status` and in the metrics. It is committed with the family's position."""
        for link in links:
            for series in withheld_series(link):
                cause = why_withheld(series, link.event.date)
                logger.error("%s", cause)
                self._writer.add(Rejection(self.name, reached.topic, reached.offset, cause))

    def _ledger_through(self, family: str, offset: int) -> MemorySource:
        records = between(self._log, topics.LEDGER, 0, offset + 1)
        return MemorySource(record.value for record in records if record.key == family)

    def _commit(self) -> Iterator[Commit]:
        if commit := self._writer.commit():
            yield commit
            self._count_held()
            self._project()

    def _count_held(self) -> None:
        self.held_families = sum(family.held for family in self._position.families.values())

    def _project(self) -> None:
        """Give the projection the committed latest levels, unless a day or a restatement is half published."""
        if self._projection and not self._position.sent:
            published = {family: at.sequence for family, at in self._position.families.items()}
            self._projection.put_latest(self._writer.take_latest(), published)


def _prepare_topics(log: Log, signs: bool, with_json: bool) -> None:
    """Refuse at the start, and not at the first close, if a topic that the settings ask for cannot be written."""
    wanted = [topics.CHECKPOINTS] if signs else []
    if with_json:
        open_json_copies(log)
        wanted += topics.JSON_COPIES.values()
    if missing := [topic for topic in wanted if not may_write(log, topic)]:
        raise LogError(f"the publisher cannot write {', '.join(missing)}: {REMEDY}")
