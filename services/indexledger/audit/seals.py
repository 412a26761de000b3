"""The audit of live sessions and ISO messages, from their seals."""

import datetime as dt
from collections.abc import Iterator
from itertools import islice

from google.protobuf.message import DecodeError
from msgspec import Struct, field

from indexledger.audit.consistent_view import ConsistentView
from indexledger.audit.live_levels import PublicLevelsCheck
from indexledger.audit.report import NOTICE, SESSION, Finding
from indexledger.audit.sealed_notices import NoticesCheck
from indexledger.audit.sealed_sessions import SessionsCheck
from indexledger.eventlog import topics
from indexledger.eventlog.api import Log
from indexledger.eventlog.chain import BrokenChain, Head, unseal
from indexledger.eventlog.codec import Malformed, decode
from indexledger.eventlog.later_topics import has_topic
from indexledger.eventlog.messages import Sealed
from indexledger.eventlog.seals import FollowedHead, NoticeHashes, Seal, SessionRecords, followed_head
from indexledger.eventlog.sqlite import Damaged

# One change can upset all that comes after it, so each check stops after this many findings.
_MOST_FINDINGS = 20
# Each topic comes before those that it is made from.
_TOPICS = (topics.LEVELS, topics.SESSION_SEALS, topics.INTRADAY, topics.NOTICE_SEALS, topics.NOTICE_STATUS)


class SealReport(Struct):
    """A finding's `number` is that of a seal, or the offset of the record that its message names."""

    findings: list[Finding] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    seals: int = 0
    # The days and the levels that were replayed from the seals, and found to be as sealed.
    sessions: int = 0
    levels: int = 0
    # The live levels on the public topic that are as they were calculated.
    public_levels: int = 0
    # The records of ISO messages and their states that are as sealed.
    notice_records: int = 0


def check_seals(log: Log) -> SealReport:
    """Only reads. It holds one session at a time, and a few numbers for each day."""
    report = SealReport()
    try:
        # Asked first: in a store that was imported, a new start is sealed before the intraday topic gets a record.
        has_live_topics = next(log.read(topics.INTRADAY), None) is not None
        view = ConsistentView(log, [topic for topic in _TOPICS if has_topic(log, topic)])
        chains, public = _Chains(log, view), PublicLevelsCheck(view)
        sessions, notices = SessionsCheck(log, view, has_live_topics), NoticesCheck(view)
        checks = (
            chains.links(topics.SESSION_SEALS, SESSION, SessionRecords),
            chains.links(topics.NOTICE_SEALS, NOTICE, NoticeHashes),
            chains.followed_heads(),
            sessions.against_topics(),
            sessions.replayed(),
            public.findings(),
            notices.findings(),
        )
        for check in checks:
            report.findings += islice(check, _MOST_FINDINGS)
            if further := next(check, None):
                report.notes.append(f"A check of the seals was stopped after {_MOST_FINDINGS} findings, at: {further}")
        report.notes += sessions.notes() + notices.notes()
    except Damaged as error:
        report.findings.append(Finding(SESSION, f"the seals cannot be checked to their end: {error}"))
        return report
    report.seals, report.sessions, report.levels = chains.count, len(sessions.agreed), sessions.agreed.total()
    report.public_levels, report.notice_records = public.agreed, notices.agreed
    return report


class _Chains:
    def __init__(self, log: Log, view: ConsistentView) -> None:
        self._log, self._view = log, view
        self.count = 0
        # Each head, with the kind, number and date of the first seal that follows it.
        self._followed: dict[FollowedHead, tuple[str, int, dt.date | None]] = {}

    def links(self, topic: str, kind: str, body: type) -> Iterator[Finding]:
        """It goes on after a broken link, from the hash that the link claims to have."""
        head: Head | None = Head()
        for record in self._view.read(topic) if topic in self._view.ends else ():
            self.count += 1
            try:
                sealed = decode(Sealed, record.value)
                if not isinstance((seal := decode(Seal, sealed.content)).body, body):
                    raise Malformed("it belongs to the other chain")
            except Malformed as error:
                number, head = head.number + 1 if head else 0, None
                yield Finding(kind, f"record {record.offset} of {topic} is not a {kind} seal: {error}", number=number)
                continue
            day = seal.body.date if isinstance(seal.body, SessionRecords) else None
            if fault := _fault(record.value, seal, head):
                name = f"{kind} seal {seal.number}" + (f", of {day}," if day else "")
                yield Finding(kind, f"{name} {fault}", number=seal.number, date=day)
            head = Head(seal.number, sealed.hash)
            for followed in seal.follows:
                self._followed.setdefault(followed, (kind, seal.number, day))

    def followed_heads(self) -> Iterator[Finding]:
        for topic in (topics.JOURNAL, topics.LEDGER):
            wanted = {each.hash for each in self._followed if bool(each.family) == (topic == topics.LEDGER)}
            for record in self._log.read(topic) if wanted else ():
                try:
                    if (digest := decode(Sealed, record.value).hash) in wanted:
                        self._followed.pop(followed_head(record), None)
                        wanted.remove(digest)
                except (BrokenChain, DecodeError, Malformed):
                    continue
                if not wanted:
                    break
        # After a rewrite every later head is gone too, so only the first of each chain is named.
        first = {each.family: each for each in sorted(self._followed, key=lambda each: -each.number)}
        for family, head in sorted(first.items()):
            kind, number, day = self._followed[head]
            link = f"{family} ledger event {head.number}" if family else f"journal entry {head.number}"
            message = (
                f"{kind} seal {number} follows {link} with the hash {head.hash.hex()}, which is not in this history"
            )
            yield Finding(kind, message, family, number, day)


def _fault(record: bytes, seal: Seal, before: Head | None) -> str:
    try:
        unseal(record)
    except BrokenChain:
        return "does not match its hash"
    except Malformed as error:
        return f"cannot be checked: {error}"
    if before and seal.number != before.number + 1:
        return f"comes after seal {before.number}"
    if before and seal.previous_hash != before.hash:
        return f"does not carry the hash of seal {before.number}"
    return ""
