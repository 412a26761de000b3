"""Takes submissions, and writes each to the journal whole or not at all, with its receipt."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

from msgspec import Struct
from msgspec.structs import replace

from indexledger.journal import snapshots
from indexledger.journal.replica import Replica, ReplicaState
from indexledger.journal.snapshots import SnapshotStore
from indexledger.log import topics
from indexledger.log.api import Commit, Log, LogError, Outgoing, Record, last_record
from indexledger.methodology.errors import Forgotten
from indexledger.methodology.facts import Facts
from indexledger.reference_data.admission import Admission
from indexledger.wire import parts
from indexledger.wire.chain import seal, unseal
from indexledger.wire.codec import Malformed, body_name, decode, encode
from indexledger.wire.messages import (
    Fact,
    JournalEntry,
    Launched,
    Part,
    Problem,
    Receipt,
    Rejection,
    Submission,
    Submitted,
)

_RECEIPTS_KEPT = 1000
_PROBLEMS_LISTED = 2000
_SNAPSHOT_ENTRIES = 4 * snapshots.EVERY_DAYS
logger = logging.getLogger(__name__)


class _Snapshot(Struct, frozen=True):
    journal: ReplicaState
    accepted: dict[str, str]


class ReferenceData:
    name = "reference-data"

    def __init__(self, snapshot_store: SnapshotStore | None = None) -> None:
        self._snapshot_store = snapshot_store
        self._assembler = parts.Assembler()
        self._receipts: dict[str, Receipt] = {}

    def recover(self, log: Log) -> Mapping[str, int]:
        self._log = log
        log.claim(self.name)
        saved = snapshots.load(self._snapshot_store, self.name, _Snapshot, log)
        self._journal = Replica.restored(saved.journal if saved else None)
        # The id of each submission in the journal, by its idempotency key.
        self._accepted = saved.accepted if saved else {}
        self._snapshot_position = self._journal.head.number
        for record in log.read(topics.JOURNAL, self._journal.next_offset):
            entry = self._journal.take(record)
            if entry and isinstance(entry.body, Submitted):
                identifier = unseal(record.value).submission
                self._accepted[parts.idempotency_key(identifier)] = identifier
        resume = self._answered_through = 0
        for record in log.read(topics.RECEIPTS):
            with suppress(Malformed):
                receipt = self._remember(decode(Receipt, record.value))
                resume, self._answered_through = receipt.resume_offset, receipt.offset + 1
        return {topics.SUBMISSIONS: resume}

    def handle(self, records: Sequence[Record]) -> Iterator[Commit]:
        for record in records:
            replayed = record.offset < self._answered_through
            try:
                part = parts.read_part(record)
            except Malformed as error:
                if not replayed:
                    yield Commit(self.name, self._rejection(record, "", str(error)))
                continue
            if part.submission in self._receipts or parts.idempotency_key(part.submission) in self._accepted:
                if not replayed and part.number == 0 and (part.section == parts.DATA or part.sections == 1):
                    yield Commit(self.name, [self._send(self._repeated(part), record)])
            else:
                yield from self._take(part, record)

    def _take(self, part: Part, record: Record) -> Iterator[Commit]:
        try:
            submission = self._assembler.add(part, record.offset, part.sections)
        except Malformed as error:
            yield Commit(self.name, self._rejection(record, part.submission, str(error)))
            return
        if submission:
            entries, receipt = self._admit(part.submission, submission)
            yield Commit(self.name, [*entries, self._send(self._remember(receipt), record)])
            if entries:
                self._save_snapshot()

    def _admit(self, identifier: str, submission: Submission) -> tuple[list[Outgoing], Receipt]:
        try:
            admission = self._decide(submission)
        except (LogError, MemoryError):
            raise
        except Exception as error:
            # Nothing has been applied, and a restart would only meet the same submission again.
            logger.exception("submission %s could not be checked", identifier)
            return [], self._receipt(identifier, problems=(Problem(f"it could not be checked: {error!r}"),))
        facts = [] if admission.problems or submission.request.dry_run else admission.entries()
        records = []
        if facts:
            header = Submitted(submission.by, len(facts), submission.approved_by)
            records = [self._write(header, identifier), *map(self._write, facts)]
            self._journal.facts = admission.after
            self._accepted[parts.idempotency_key(identifier)] = identifier
        receipt = replace(
            self._receipt(identifier, _bounded(admission.problems)),
            notes=_bounded(admission.notes),
            affected=admission.trial.affected,
            moves=admission.trial.moves,
            moved=admission.trial.moved,
            entries=len(records),
        )
        if not admission.problems:
            launched = _launched(admission.after, admission.requested)
            receipt = replace(receipt, through=admission.through, waiting=admission.waiting, launched=launched)
        return records, receipt

    def _decide(self, submission: Submission) -> Admission:
        admission = Admission(self._journal.facts, self._journal.progress.through, submission)
        try:
            admission.decide()
        except Forgotten:
            self._journal.remember_all(self._log)
            admission = Admission(self._journal.facts, self._journal.progress.through, submission)
            admission.decide()
        return admission

    def _write(self, fact: Fact, identifier: str = "") -> Outgoing:
        head = self._journal.head
        entry = JournalEntry(head.number + 1, head.hash, fact)
        record, digest = seal(entry, identifier)
        self._journal.advance(entry, digest)
        return Outgoing(topics.JOURNAL, body_name(entry), record)

    def _receipt(self, identifier: str, problems: tuple[Problem, ...] = ()) -> Receipt:
        head, progress = self._journal.head, self._journal.progress
        return Receipt(
            identifier,
            problems,
            journal_position=head.number,
            journal_hash=head.hash,
            close_position=progress.close_position,
            through=progress.through,
        )

    def _repeated(self, part: Part) -> Receipt:
        if part.submission in self._receipts:
            return self._receipts[part.submission]
        key = parts.idempotency_key(part.submission)
        if self._accepted[key] != part.submission:
            return self._receipt(part.submission, (Problem(f"the key {key} has been used for another submission"),))
        return replace(self._receipt(part.submission), launched=_launched(self._journal.facts, []))

    def _remember(self, receipt: Receipt) -> Receipt:
        if receipt.submission:
            self._receipts[receipt.submission] = receipt
        if len(self._receipts) > _RECEIPTS_KEPT:
            del self._receipts[next(iter(self._receipts))]
        return receipt

    def _send(self, receipt: Receipt, record: Record) -> Outgoing:
        """Each receipt also says how far the input has been read, in the same commit as what it answers."""
        stamped = replace(receipt, offset=record.offset, resume_offset=self._assembler.resume_offset(record.offset + 1))
        return Outgoing(topics.RECEIPTS, receipt.submission, encode(stamped))

    def _rejection(self, record: Record, identifier: str, cause: str) -> list[Outgoing]:
        rejection = Rejection(self.name, record.topic, record.offset, cause)
        receipt = self._remember(self._receipt(identifier, (Problem(cause),)))
        return [Outgoing(topics.REJECTIONS, self.name, encode(rejection)), self._send(receipt, record)]

    def _save_snapshot(self) -> None:
        journal = self._journal
        if self._snapshot_store and journal.head.number - self._snapshot_position >= _SNAPSHOT_ENTRIES:
            if written := last_record(self._log, topics.JOURNAL):
                journal.take(written)
            snapshots.save(self._snapshot_store, self.name, _Snapshot(journal.state(), self._accepted), [written])
            self._snapshot_position = journal.head.number


def _launched(facts: Facts, requested: Sequence[str]) -> tuple[Launched, ...]:
    codes = sorted(facts.launches.subjects())
    return tuple(Launched(code, facts.catalogue.first(code).family, code in (requested or codes)) for code in codes)


def _bounded(problems: Sequence[Problem]) -> tuple[Problem, ...]:
    more = len(problems) - _PROBLEMS_LISTED
    return (*problems[:_PROBLEMS_LISTED], *([Problem(f"and {more} more")] if more > 0 else []))
