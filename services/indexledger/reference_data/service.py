"""Takes submissions, and writes each to the journal whole or not at all, with its receipt."""

import logging
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress

from msgspec import Struct
from msgspec.structs import replace

from indexledger.eventlog import parts, snapshots, topics
from indexledger.eventlog.api import Commit, Log, LogError, Outgoing, Record
from indexledger.eventlog.chain import unseal
from indexledger.eventlog.codec import Malformed, body_name, decode, encode
from indexledger.eventlog.messages import (
    Launched,
    Part,
    Problem,
    Receipt,
    Rejection,
    Submission,
    Submitted,
)
from indexledger.eventlog.reading import backwards, last_record
from indexledger.eventlog.replica import JournalReplica, ReplicaState
from indexledger.eventlog.snapshots import SnapshotStore
from indexledger.feed import validation
from indexledger.methodology.intraday.hours import in_paris
from indexledger.methodology.model.digests import DigestSet
from indexledger.methodology.model.errors import BeyondSnapshot
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.numbers import official
from indexledger.reference_data.admission import Admission
from indexledger.reference_data.early_close import LastClose
from indexledger.reference_data.sealing import ENTRY_BYTES, SealedEntry, TooLarge, sealed

RECEIPTS_KEPT = 1000
_PROBLEMS_LISTED = 2000
# In characters, so that a receipt always fits in a record.
_LONGEST_TEXT, _ALL_TEXT = 20_000, 1_000_000
_UNFINISHED = "only some of its parts came in time: is the corporate-actions service running? Send it under a new key"
_MOVED_ON = "another submission has come since its preview, so its effect may differ. Send it again under a new key"
_SNAPSHOT_ENTRIES = 4 * snapshots.EVERY_DAYS
logger = logging.getLogger(__name__)


class _Accepted(Struct, frozen=True):
    """The ids of the submissions in the journal, and their idempotency keys."""

    ids: DigestSet = DigestSet()
    keys: DigestSet = DigestSet()

    def and_also(self, ids: Sequence[str]) -> "_Accepted":
        return _Accepted(self.ids.union(ids), self.keys.union(map(parts.idempotency_key, ids)))


class _ReferenceDataSnapshot(Struct, frozen=True):
    journal: ReplicaState
    accepted: _Accepted
    last_close: LastClose


class ReferenceData:
    name = "reference-data"

    def __init__(self, snapshot_store: SnapshotStore | None = None, clock: Callable[[], int] = time.time_ns) -> None:
        self._snapshot_store, self._clock = snapshot_store, clock
        self._assembler = parts.Assembler()
        self._receipts: dict[str, Receipt] = {}
        # The offsets that the latest receipts answer. A submission begun before all of them is given up.
        self._recent: deque[int] = deque(maxlen=RECEIPTS_KEPT // 2)

    def recover(self, log: Log) -> Mapping[str, int]:
        self._log = log
        log.claim(self.name)
        saved = snapshots.load(self._snapshot_store, self.name, _ReferenceDataSnapshot, log)
        self._journal = JournalReplica.restored(saved.journal if saved else None)
        self._last_close, self._has_new_snapshot = saved.last_close if saved else LastClose(), False
        self._snapshot_position = self._journal.head.number
        since = []
        for record in log.read(topics.JOURNAL, self._journal.next_offset):
            entry = self._journal.take(record)
            if entry and isinstance(entry.body, Submitted):
                since.append(unseal(record.value).submission)
        self._accepted = (saved.accepted if saved else _Accepted()).and_also(since)
        receipts = self._last_receipts()
        for receipt in receipts:
            self._remember(receipt)
        self._answered_through = receipts[-1].offset + 1 if receipts else 0
        return {topics.SUBMISSIONS: receipts[-1].resume_offset if receipts else 0}

    def _last_receipts(self) -> list[Receipt]:
        """The very last, and before it those that name a submission."""
        receipts: list[Receipt] = []
        for record in backwards(self._log, topics.RECEIPTS):
            if record.key or not receipts:
                with suppress(Malformed):
                    receipts.append(decode(Receipt, record.value))
            if len(receipts) > RECEIPTS_KEPT:
                break
        return receipts[::-1]

    def handle(self, records: Sequence[Record]) -> Iterator[Commit]:
        for record in records:
            if record.offset < self._answered_through:
                self._reopen(record)
            elif output := self._take(record) + self._give_up(record):
                yield Commit(self.name, output)
                self._save_snapshot()

    def _reopen(self, record: Record) -> None:
        """Only to get back the parts of unfinished submissions. Whatever comes whole here has had its answer."""
        with suppress(Malformed):
            part = parts.read_part(record)
            if part.submission not in self._receipts:
                self._assembler.add(part, record, part.sections)

    def _take(self, record: Record) -> list[Outgoing]:
        identifier = ""
        try:
            part = parts.read_part(record)
            if self._is_answered(identifier := part.submission):
                self._assembler.drop(identifier)
                is_first = part.number == 0 and (part.section == parts.DATA or part.sections == 1)
                return (
                    [self._send(self._repeated(part), record)] if is_first or identifier not in self._receipts else []
                )
            submission = self._assembler.add(part, record, part.sections)
        except Malformed as error:
            return self._rejection(record, identifier, str(error))
        if submission is None:
            return []
        entries, receipt = self._admit(identifier, submission)
        return [*entries, self._send(receipt, record)]

    def _is_answered(self, identifier: str) -> bool:
        return identifier in self._receipts or parts.idempotency_key(identifier) in self._accepted.keys

    def _give_up(self, record: Record) -> list[Outgoing]:
        before = self._recent[0] if len(self._recent) == self._recent.maxlen else 0
        refusals = [self._receipt(each, (Problem(_UNFINISHED),)) for each in self._assembler.give_up(before)]
        return [self._send(refusal, record) for refusal in refusals]

    def _admit(self, identifier: str, submission: Submission) -> tuple[list[Outgoing], Receipt]:
        if submission.previewed_at not in (None, self._journal.head.number):
            return [], self._receipt(identifier, (Problem(_MOVED_ON),))
        try:
            admission, links = self._checked_and_sealed(identifier, submission)
        except (LogError, MemoryError):
            raise
        except TooLarge as error:
            return [], self._receipt(identifier, (Problem(str(error)),))
        except Exception as error:
            # Nothing has been applied, and a restart would only meet the same submission again.
            logger.exception("submission %s could not be checked", identifier)
            return [], self._receipt(identifier, _bounded([Problem(f"it could not be checked: {error!r}")]))
        for link in links:
            self._journal.advance(link.entry, link.digest)
        if links:
            self._journal.facts = admission.after
            self._accepted = self._accepted.and_also([identifier])
        receipt = replace(
            self._receipt(identifier, _bounded(admission.problems)),
            notes=_bounded(admission.notes),
            affected=admission.impact.affected,
            moves=admission.impact.moves,
            moved=admission.impact.moved,
            entries=len(links),
            not_started=admission.not_started,
        )
        if not admission.problems:
            launched = _launched(admission.after, admission.requested)
            receipt = replace(receipt, through=admission.through, waiting=admission.waiting, launched=launched)
            receipt = replace(receipt, accepted=admission.accepted, preview=admission.preview)
        return [Outgoing(topics.JOURNAL, body_name(link.entry), link.record) for link in links], receipt

    def _checked_and_sealed(self, identifier: str, submission: Submission) -> tuple[Admission, list[SealedEntry]]:
        """Only a submission that has passed every check is sealed."""
        malformed, today = official(validation.check)(submission), in_paris(self._clock()).date()
        if self._last_close.epoch != self._journal.progress.epoch:
            self._last_close = LastClose(self._journal.progress.epoch)
        if self._has_new_snapshot:
            self._has_new_snapshot = False
            self._journal.forget_old_facts()
        admission = Admission(self._journal.facts, self._journal.progress.closed, submission, today, self._last_close)
        try:
            admission.decide(malformed)
        except BeyondSnapshot:
            self._journal.load_whole_history(self._log)
            admission = Admission(
                self._journal.facts, self._journal.progress.closed, submission, today, self._last_close
            )
            admission.decide(malformed)
        if len(encode(Receipt("", accepted=admission.accepted, preview=admission.preview))) > ENTRY_BYTES:
            raise TooLarge(
                f"its holds and levels take over {ENTRY_BYTES:,} bytes to list: ask for fewer days or indices"
            )
        facts = [] if admission.problems or submission.request.dry_run else admission.entries()
        return admission, sealed(self._journal.head, identifier, submission, facts)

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
        if part.submission not in self._accepted.ids:
            key = parts.idempotency_key(part.submission)
            return self._receipt(part.submission, (Problem(f"the key {key} has been used for another submission"),))
        return replace(self._receipt(part.submission), launched=_launched(self._journal.facts, []))

    def _remember(self, receipt: Receipt) -> None:
        if receipt.submission:
            self._receipts.pop(receipt.submission, None)
            self._receipts[receipt.submission] = receipt
            self._recent.append(receipt.offset)
        if len(self._receipts) > RECEIPTS_KEPT:
            del self._receipts[next(iter(self._receipts))]

    def _send(self, receipt: Receipt, record: Record) -> Outgoing:
        """Each receipt also says how far the input has been read, in the same commit as what it answers."""
        stamped = replace(receipt, offset=record.offset, resume_offset=self._assembler.resume_offset(record.offset + 1))
        self._remember(stamped)
        return Outgoing(topics.RECEIPTS, receipt.submission, encode(stamped))

    def _rejection(self, record: Record, identifier: str, cause: str) -> list[Outgoing]:
        problems = _bounded([Problem(cause)])
        rejection = Rejection(self.name, record.topic, record.offset, problems[0].cause)
        answer = self._send(self._receipt(identifier, problems), record)
        return [Outgoing(topics.REJECTIONS, self.name, encode(rejection)), answer]

    def _save_snapshot(self) -> None:
        journal = self._journal
        if self._snapshot_store and journal.head.number - self._snapshot_position >= _SNAPSHOT_ENTRIES:
            written = last_record(self._log, topics.JOURNAL)
            # If it is another's, this process was replaced while it stalled, and its next commit will say so.
            if written and unseal(written.value).hash == journal.head.hash:
                journal.take(written)
                snapshots.save(
                    self._snapshot_store,
                    self.name,
                    _ReferenceDataSnapshot(journal.state(), self._accepted, self._last_close),
                    [written],
                )
                self._snapshot_position, self._has_new_snapshot = journal.head.number, True


def _launched(facts: Facts, requested: Sequence[str]) -> tuple[Launched, ...]:
    codes = sorted(facts.launches.subjects())
    return tuple(Launched(code, facts.catalogue.first(code).family, code in (requested or codes)) for code in codes)


def _bounded(problems: Sequence[Problem]) -> tuple[Problem, ...]:
    listed, length = [], 0
    for problem in problems[:_PROBLEMS_LISTED]:
        cause, file, column = (text[:_LONGEST_TEXT] for text in (problem.cause, problem.file, problem.column))
        if (length := length + len(cause) + len(file) + len(column)) > _ALL_TEXT:
            break
        listed.append(Problem(cause, file, problem.row, column))
    more = len(problems) - len(listed)
    return (*listed, *([Problem(f"and {more} more")] if more else []))
