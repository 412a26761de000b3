"""All that can be checked without calculating: the store, the chains, and what ties them together."""

from collections.abc import Iterator
from functools import partial

from google.protobuf.message import DecodeError

from indexledger.audit.chains import Journal, Ledger, event_finding
from indexledger.audit.consistent_view import ConsistentView
from indexledger.audit.links import Fetch, stored
from indexledger.audit.publication import Publication, publication_of
from indexledger.audit.report import HEAD, JOURNAL, LEDGER, REVIEWS, STORE, Finding
from indexledger.audit.spool import Spool
from indexledger.audit.store_file import StoreFile, writer_of
from indexledger.eventlog import topics
from indexledger.eventlog.api import Log, LogError, Record
from indexledger.eventlog.sqlite import Damaged, SqliteLog
from indexledger.methodology.model import events
from indexledger.v1.publisher_pb2 import PublisherPosition

_READ = (topics.LEDGER, topics.REVIEWS, topics.JOURNAL)
# By topic: its records, to be read once, and how to read one of them again.
_Topics = dict[str, tuple[Iterator[Record], Fetch]]


class Inspection:
    """`may_be_behind`: the store gives no reason to think that records are gone from the end of a topic."""

    def __init__(self, log: Log) -> None:
        self.findings: list[Finding] = []
        self.may_be_behind = True
        self.publication = Publication()
        self._shortfalls: dict[str, int] = {}
        read = self._embedded(log) if isinstance(log, SqliteLog) else self._on_kafka(log)
        try:
            self.journal = Journal(*read[topics.JOURNAL])
        except Damaged as error:
            self.journal = Journal(())
            self.findings.append(Finding(STORE, str(error)))
        self.ledger = Ledger(*read[topics.LEDGER])
        reviews, fetch = read[topics.REVIEWS]
        self.reviews = [stored(record, fetch) for record in reviews]
        self.findings += [*self.journal.findings, *self.ledger.findings, *self._versions()]
        # Whether each event answers the very journal that is here.
        self.tied = not self.journal.findings
        if self.tied and (finding := self._untied()):
            self.tied = False
            self.findings.append(finding)
        self.findings += self._published_but_gone()
        self.counted = list(self._committed_but_gone())
        self.findings += self.counted

    def _embedded(self, log: SqliteLog) -> _Topics:
        unreadable = []
        try:
            self.publication = publication_of(log)
        except (LogError, UnicodeDecodeError) as error:
            unreadable.append(Finding(STORE, str(error)))
        file = StoreFile(log)
        # The examination of the file says more of its damage, and raises if it is only locked.
        self.findings += file.findings or unreadable
        self.may_be_behind, self._shortfalls = file.counts_match, file.shortfalls
        if log.path and not (file.findings or file.last_offsets.keys() & {topics.JOURNAL, topics.LEDGER}):
            self.findings.append(Finding(STORE, f"{log.path} holds no history"))
        return {topic: (file.records(topic), partial(file.value, topic)) for topic in _READ}

    def _on_kafka(self, log: Log) -> _Topics:
        self.publication = publication_of(log)
        view, spools = ConsistentView(log, _READ), {topic: Spool() for topic in _READ}
        return {topic: (spool.keep(view.read(topic)), spool.value) for topic, spool in spools.items()}

    def _versions(self) -> Iterator[Finding]:
        """Versions only rise, so an old number cannot be slipped in among later results."""
        for family in self.ledger.families:
            lowest = 1
            for link in self.ledger.sound_links(family):
                if not lowest <= link.version <= events.CALCULATION_VERSION:
                    why = f"after version {lowest}" if link.version and link.version < lowest else "which is unknown"
                    yield event_finding(
                        family, link.number, link.day, f"claims calculation version {link.version}, {why}"
                    )
                    break
                lowest = link.version

    def _untied(self) -> Finding | None:
        """Each event carries the hash of the journal entry that it answers."""
        entries, vouched = self.journal.links, 0
        firsts = {}
        for family in self.ledger.families:
            for link in reversed(self.ledger.sound_links(family)):
                firsts[link.request] = link
        for request, link in sorted(firsts.items(), key=lambda each: (each[0].number, each[1].offset)):
            event = f"{link.family} ledger event {link.number}"
            if request.number > len(entries):
                what = f"the journal ends at {len(entries)}, but {event} answers entry {request.number}"
                return Finding(JOURNAL, f"{what}: the journal has been cut or rewritten", number=len(entries) + 1)
            if not request.number or entries[request.number - 1].hash != request.hash:
                what = f"journal entry {request.number} does not have the hash that {event} carries for it"
                since = f"the journal has been rewritten from an entry between {vouched + 1} and {request.number}"
                return Finding(JOURNAL, f"{what}: {since}, or the event is forged", number=request.number)
            vouched = request.number
        return None

    def _published_but_gone(self) -> Iterator[Finding]:
        try:
            position = PublisherPosition.FromString(self.publication.before)
            PublisherPosition.FromString(self.publication.after)
        except DecodeError:
            yield Finding(STORE, "the publisher's position cannot be read")
            return
        known = {finding.family for finding in self.findings}
        for family, published in sorted(position.families.items()):
            links = self.ledger.families.get(family, [])[published.sequence - 1 : published.sequence]
            if family not in known and published.sequence and [link.hash for link in links] != [published.hash]:
                what = "is not the one" if links else "is missing, though it is one"
                yield event_finding(family, published.sequence, None, f"{what} that the publisher has published")
        entries = self.journal.links[position.journal_position - 1 : position.journal_position]
        if self.tied and position.journal_position and [link.hash for link in entries] != [position.journal_hash]:
            what = f"journal entry {position.journal_position} is gone or changed since the publisher read it"
            yield Finding(JOURNAL, what, number=position.journal_position)

    def _committed_but_gone(self) -> Iterator[Finding]:
        """Where a chain is whole but shorter than its writer left it."""
        known = {(finding.kind, finding.family) for finding in self.findings}
        for stream, count in self._shortfalls.items():
            if stream == writer_of(topics.JOURNAL, ""):
                kind, family, name, there = JOURNAL, "", "journal entry", len(self.journal.links)
            elif stream == writer_of(topics.REVIEWS, ""):
                kind, family, name, there = REVIEWS, "", "review record", len(self.reviews)
            else:
                kind, family = LEDGER, stream.removeprefix(writer_of(topics.LEDGER, ""))
                name, there = f"{family} ledger event", len(self.ledger.families.get(family, ()))
            if (kind, family) not in known:
                what = f"{name} {there + 1} is missing: {there + count} were committed, and {there} are left"
                yield Finding(kind, what, family, there + 1)

    def find_head(self, noted: str) -> str | Finding:
        """Where a hash that was noted earlier lies in this history."""
        if (position := self.ledger.head_hashes().get(noted)) is not None:
            return f"{noted} is the ledger's head hash as of journal position {position}"
        for link in self.journal.links:
            if link.hash.hex() == noted:
                return f"{noted} is the hash of journal entry {link.number}"
        for link in self.ledger.finished():
            if link.hash.hex() == noted:
                return f"{noted} is the hash of {link.family} ledger event {link.number}"
        why = "the history has been rewritten or cut since it was noted, or it is another store's"
        return Finding(HEAD, f"{noted} has never been a head of this history: {why}")
