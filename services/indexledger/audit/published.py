"""What went out on the public topics against what the ledger calls for.

The families interleave as the publisher happened to read them, but each family's own messages have one order.
"""

from array import array
from collections import deque
from collections.abc import Iterator
from itertools import islice

from google.protobuf.message import DecodeError

from indexledger.audit.chains import Ledger
from indexledger.audit.due_messages import Due, Public, due_messages
from indexledger.audit.latest_levels import LatestLevelsCheck
from indexledger.audit.public_words import how_changed, public_finding, series_of
from indexledger.audit.publication import Publication
from indexledger.audit.report import Finding, Published
from indexledger.eventlog import topics
from indexledger.eventlog.api import Record
from indexledger.publisher.ledger_messages import REASON_LENGTH
from indexledger.publisher.public_writer import CLOSING, RESTATED, WITHDRAWN
from indexledger.v1.public_pb2 import LevelUpdate, Notice
from indexledger.v1.publisher_pb2 import FamilyPosition, PublisherPosition

# One rewritten event can upset all that follows it, so the comparison of a topic stops after this many findings.
_MOST_FINDINGS = 20
_FROM_THE_LEDGER = ("defined", "adjustment", "review_step", "ended", "restatement", "halt", "resumption")


class PublishedCheck:
    def __init__(self, publication: Publication, ledger: Ledger) -> None:
        self.findings: list[Finding] = []
        self.notes: list[str] = []
        self.agreed = Published()
        if publication.is_empty:
            return
        try:
            before, after = (PublisherPosition.FromString(each) for each in (publication.before, publication.after))
        except DecodeError:
            return  # The inspection reports it.
        latest = LatestLevelsCheck(publication.latest)
        levels, notices = (
            _TopicCheck(topic, ledger, before, after, latest) for topic in (topics.LEVELS, topics.NOTICES)
        )
        for check in (levels, notices):
            self._report(check.topic, check.findings(publication.read(check.topic)))
        if all(each.topic != topics.LEVELS for each in self.findings):
            self._report(topics.LATEST_LEVELS, latest.findings())
        self.agreed = Published(levels.agreed, notices.agreed)
        if behind := sorted(levels.behind | notices.behind):
            self.notes.append(f"the publisher has yet to send some results of {', '.join(behind)}")

    def _report(self, topic: str, findings: Iterator[Finding]) -> None:
        self.findings += islice(findings, _MOST_FINDINGS)
        if next(findings, None):
            self.notes.append(f"the comparison of {topic} was stopped after {_MOST_FINDINGS} findings")


class _TopicCheck:
    """The levels or the notices. Of a message that reports no ledger event, it checks only the number."""

    def __init__(
        self, topic: str, ledger: Ledger, before: PublisherPosition, after: PublisherPosition, latest: LatestLevelsCheck
    ) -> None:
        self.topic, self.agreed, self.behind = topic, 0, set[str]()
        self._before, self._latest = before, latest
        of_levels = topic == topics.LEVELS
        self._kind: type[Public] = LevelUpdate if of_levels else Notice
        self._sent_before, self._sent_after = (each.levels if of_levels else each.notices for each in (before, after))
        # A family whose chain is broken has a finding already, and nothing to compare with.
        self._broken = {family for family, links in ledger.families.items() if ledger.sound[family] < len(links)}
        self._families = {
            family: _FamilyMessages(topic, due_messages(links, self._kind))
            for family, links in ledger.families.items()
            if family not in self._broken
        }
        self._next_numbers = {1}

    def findings(self, records: Iterator[Record]) -> Iterator[Finding]:
        for record in records:
            try:
                message = self._kind.FromString(record.value)
            except DecodeError:
                self._next_numbers |= {number + 1 for number in self._next_numbers}
                yield public_finding(self.topic, record.offset, None, "the record cannot be read")
                continue
            misnumbered = self._misnumbered(message.sequence)
            if isinstance(message, LevelUpdate):
                self._latest.take(message, message.sequence <= self._sent_before)
            if finding := self._compared(record, message):
                # If it was inserted, the true record with its number is still to come.
                self._next_numbers.add(message.sequence)
                yield finding
            elif misnumbered:
                yield public_finding(self.topic, record.offset, message, misnumbered)
        yield from self._missing_at_the_end()

    def _misnumbered(self, number: int) -> str:
        if number not in self._next_numbers:
            # The record may have been inserted or renumbered, or may follow a gap. The next one can fit any of these.
            due = max(self._next_numbers)
            self._next_numbers = {due, due + 1, number + 1}
            return f"has the sequence number {number}, where {due} is due"
        self._next_numbers = {number + 1}
        if number == self._sent_after + 1:
            return f"has the sequence number {number}, but the publisher has sent only {self._sent_after}"
        return ""

    def _compared(self, record: Record, message: Public) -> Finding | None:
        if _reports_the_ledger(message) and message.family not in self._broken:
            family = self._families.get(message.family) or _FamilyMessages(self.topic, iter(()))
            due, finding = family.take(record.offset, message)
            if due is None or finding:
                return finding
            self.agreed += 1
            for close in due.reinstated:
                sequences = range(message.sequence, self._sent_after + 1)
                self._latest.reinstate(close, sequences, self._is_past(message.family, due))
        if record.key != (series_of(message) or message.family or record.key):
            return public_finding(self.topic, record.offset, message, f"is filed under the wrong key, {record.key!r}")
        return None

    def _is_past(self, family: str, due: Due) -> bool:
        return due.reached <= self._before.families.get(family, FamilyPosition()).sequence

    def _missing_at_the_end(self) -> Iterator[Finding]:
        is_cut = False
        for name, family in sorted(self._families.items()):
            if (due := family.peek()) and self._is_past(name, due):
                is_cut = True
                yield public_finding(self.topic, None, due.message, "is missing, though the publisher has sent it")
            elif due:
                self.behind.add(name)
        if not is_cut and (last := max(self._next_numbers) - 1) < self._sent_before:
            what = f"the publisher has sent {self._sent_before} records, but the last one here is number {last}"
            yield public_finding(self.topic, None, None, what)


class _FamilyMessages:
    """Follows one family on one topic, and finds its place again after a fault."""

    def __init__(self, topic: str, due: Iterator[Due]) -> None:
        self._topic, self._rest = topic, due
        self._ahead: deque[Due] = deque()
        # Short hashes of the messages that have gone by. They only choose the wording of a finding.
        self._seen, self._skipped = array("q"), array("q")

    def peek(self, place: int = 0) -> Due | None:
        self._ahead += islice(self._rest, max(place + 1 - len(self._ahead), 0))
        return self._ahead[place] if place < len(self._ahead) else None

    def take(self, offset: int, message: Public) -> tuple[Due | None, Finding | None]:
        """The message that was due in this one's place, if any, and what is wrong with this one."""
        found, due = _as_due(message), self.peek()
        if due and due.message == found:
            return self._pass(self._seen), None
        if _short_hash(found) in self._seen:
            what = "is there twice"
        elif _short_hash(found) in self._skipped:
            what = "is out of order: it was due earlier"
        elif due and (place := self._place_ahead(found)):
            for _ in range(place):
                self._pass(self._skipped)
            more = f", with the next {place - 1} of its family" if place > 1 else ""
            finding = public_finding(self._topic, offset, due.message, f"is missing before this record{more}")
            return self._pass(self._seen), finding
        elif due and _is_version_of(found, due.message):
            self._pass(self._seen)
            what = f"has been changed: {how_changed(found, due.message)}"
        else:
            what = "has been invented: nothing in the ledger calls for it there"
        return None, public_finding(self._topic, offset, message, what)

    def _pass(self, hashes: "array[int]") -> Due:
        due = self._ahead.popleft()
        hashes.append(_short_hash(due.message))
        return due

    def _place_ahead(self, found: Public) -> int:
        """How many messages come before this one, or 0 if it is not to come."""
        place, reached = 0, 0
        while (due := self.peek(place)) and not (found.ledger_sequence <= reached < due.reached and place):
            if due.message == found:
                return place
            place, reached = place + 1, due.reached
        return 0


def _reports_the_ledger(message: Public) -> bool:
    if isinstance(message, LevelUpdate):
        return bool(message.ledger_sequence) or not message.time or message.status in (CLOSING, RESTATED, WITHDRAWN)
    return bool(message.ledger_sequence) or message.WhichOneof("body") in (*_FROM_THE_LEDGER, None)


def _as_due(message: Public) -> Public:
    found: Public = type(message).FromString(message.SerializeToString())
    found.sequence = 0
    if isinstance(found, Notice) and found.HasField("restatement"):
        # Release 0.1.0 did not cut a long reason.
        found.restatement.reason = found.restatement.reason[:REASON_LENGTH]
    return found


def _is_version_of(found: Public, due: Public) -> bool:
    return series_of(found) == series_of(due) and (
        found.date == due.date or found.ledger_sequence == due.ledger_sequence
    )


def _short_hash(message: Public) -> int:
    return hash(message.SerializeToString())
