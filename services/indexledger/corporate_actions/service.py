"""The corporate-action service: it stands between those who submit actions or notices and reference data.

A submission's notices are recorded only once its receipt says that it was accepted. A notice from the topic is recorded
at once, and becomes a submission of the service's own; nothing else is taken until that is answered, so that notices
enter in their order and no later close overtakes one.
"""

from collections import deque
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from hashlib import sha256
from itertools import islice

from msgspec.structs import replace

from indexledger.corporate_actions.checking import check, section, unknown_cancellations
from indexledger.corporate_actions.notice_store import Delivery, NoticeStore
from indexledger.corporate_actions.sealer import NoticeSealer
from indexledger.corporate_actions.topic_buffer import TopicBuffer
from indexledger.eventlog import parts, topics
from indexledger.eventlog.api import Commit, Log, Outgoing, Record
from indexledger.eventlog.codec import Malformed, decode, encode
from indexledger.eventlog.messages import Document, Part, Problem, Receipt, Rejection, Submission
from indexledger.eventlog.reading import backwards, last_record
from indexledger.eventlog.snapshots import SnapshotStore
from indexledger.iso.messages import ActionPosition

_MAX_REASON = 2000
_RECEIPTS_REMEMBERED = 1000


class CorporateActions:
    name = "corporate-actions"

    def __init__(self, snapshot_store: SnapshotStore | None = None) -> None:
        self._snapshot_store = snapshot_store

    def recover(self, log: Log) -> Mapping[str, int]:
        log.claim(self.name)
        last = last_record(log, topics.ACTION_POSITIONS)
        position = decode(ActionPosition, last.value) if last else ActionPosition()
        starts = {
            topics.RECEIPTS: position.receipts,
            topics.ISO_NOTICES: position.iso_notices,
            topics.ACTIONS: position.actions,
        }
        self._buffers = {topic: TopicBuffer(log, topic, start) for topic, start in starts.items()}
        self._notice_store = NoticeStore(log, self._snapshot_store)
        self._sealer = NoticeSealer(log)
        self._assembler = parts.Assembler()
        # The first offset of each submission that is unfinished or unanswered, and the notices of the latter.
        self._open: dict[str, int] = {}
        self._awaited: dict[str, Delivery] = {}
        # A repeat can be answered before its actions get here, and is then not answered again.
        taken = islice(backwards(log, topics.RECEIPTS, position.receipts), _RECEIPTS_REMEMBERED)
        self._answered = deque([record.key for record in taken][::-1], _RECEIPTS_REMEMBERED)
        self._sent = position.sent
        self._journal_position = position.journal
        # The embedded log forgets a submission on its way in when its process ends.
        self._interrupted = not self._sent and bool(self._notice_store.pending())
        if position.open:
            self._reopen(log, position)
        return starts

    def handle(self, records: Sequence[Record]) -> Iterable[Commit]:
        for record in records:
            self._buffers[record.topic].offer(record)
        if any(record.topic == topics.ACTIONS for record in records):
            # Whatever its author could have seen happen must come before a submission, whichever topic is read first.
            self._buffers[topics.ISO_NOTICES].look_ahead()
        if self._awaited and any(record.topic != topics.RECEIPTS for record in records):
            self._buffers[topics.RECEIPTS].look_ahead()
        for output in self._steps():
            if output:
                yield Commit(self.name, [*output, *self._sealer.seals(output), self._position()])
                self._notice_store.journal.save_snapshot()

    def _steps(self) -> Iterator[list[Outgoing]]:
        if self._interrupted:
            self._interrupted = False
            self._follow_journal()
            yield self._record({})
        while True:
            if record := self._buffers[topics.RECEIPTS].take():
                yield self._take_receipt(record)
            elif self._sent:
                return
            elif record := self._buffers[topics.ISO_NOTICES].take():
                yield self._take_notice(record)
            elif record := self._buffers[topics.ACTIONS].take():
                yield self._take_part(record)
            else:
                return

    def _position(self) -> Outgoing:
        position = ActionPosition(
            actions=self._buffers[topics.ACTIONS].position,
            iso_notices=self._buffers[topics.ISO_NOTICES].position,
            receipts=self._buffers[topics.RECEIPTS].position,
            open=tuple(self._open),
            open_from=min(self._open.values(), default=0),
            sent=self._sent,
            journal=self._journal_position,
        )
        return Outgoing(topics.ACTION_POSITIONS, self.name, encode(position))

    def _reopen(self, log: Log, position: ActionPosition) -> None:
        """Read again the parts of open submissions. Their output is already committed."""
        for record in log.read(topics.ACTIONS, position.open_from):
            if record.offset >= position.actions:
                break
            try:
                part = _read_part(record)
                if part.submission in position.open and (submission := self._assemble(part, record)):
                    self._await(part.submission, submission, self._notice_store.read(submission.notices)[0])
            except Malformed:
                continue

    def _assemble(self, part: Part, record: Record) -> Submission | None:
        self._open.setdefault(part.submission, record.offset)
        if len(self._open) > parts.MAX_UNFINISHED:
            self._close(next(iter(self._open)))
        self._assembler.give_up()
        try:
            return self._assembler.add(part, record, sections=1)
        except Malformed:
            self._close(part.submission)
            raise

    def _await(self, identifier: str, submission: Submission, delivery: Delivery) -> None:
        if (delivery or len(self._notice_store)) and not (submission.request.dry_run or identifier in self._answered):
            self._awaited[identifier] = delivery
        else:
            self._close(identifier)

    def _close(self, identifier: str) -> Delivery | None:
        self._open.pop(identifier, None)
        return self._awaited.pop(identifier, None)

    def _take_part(self, record: Record) -> list[Outgoing]:
        try:
            part = _read_part(record)
        except Malformed as error:
            return [self._rejection(record, str(error))]
        output = []
        try:
            submission = self._assemble(part, record)
        except Malformed as error:
            output.append(self._rejection(record, str(error)))
            answer = section([], problems=[Problem(f"the actions cannot be read: {error}"[:_MAX_REASON])])
        else:
            if submission is None:
                return []
            answer = self._answer(part.submission, submission)
        hand_over = record.handed_over is not None
        return output + parts.section(
            topics.SUBMISSIONS, part.submission, parts.ACTIONS, part.sections, answer, hand_over
        )

    def _answer(self, identifier: str, submission: Submission) -> Submission:
        actions, problems = check(submission)
        delivery, unreadable = self._notice_store.read(submission.notices)
        if not (delivery or len(self._notice_store)):
            self._close(identifier)
            problems += unknown_cancellations(submission, ())
            return section(actions, submission.cancelled_actions, problems + unreadable)
        self._follow_journal()
        self._await(identifier, submission, delivery)
        sound = replace(submission.tables, actions=tuple(located.row for located in actions))
        plan, notes = self._notice_store.propose(delivery, replace(submission, tables=sound))
        restored = {located.row.action_id for located in plan.actions}.intersection(submission.cancelled_actions)
        problems += [Problem(f"{name} is both given in a notice and cancelled") for name in sorted(restored)]
        if submission.cancelled_actions:
            problems += unknown_cancellations(submission, {*self._notice_store.journal.facts().applied, *restored})
        cancelled = (*submission.cancelled_actions, *plan.cancelled)
        return section(actions + plan.actions, cancelled, problems + unreadable, notes)

    def _take_notice(self, record: Record) -> list[Outgoing]:
        name = f"{topics.ISO_NOTICES} {record.key[:200]}".strip()
        delivery, problems = self._notice_store.read([Document(name, record.value)])
        if problems:
            return [self._rejection(record, str(problems[0]))]
        if not (new := {digest: document for digest, document in delivery.items() if digest not in self._notice_store}):
            return []
        self._follow_journal()
        return self._record(new, scope=new)

    def _take_receipt(self, record: Record) -> list[Outgoing]:
        self._answered.append(record.key)
        if not (self._awaited or len(self._notice_store)):
            self._close(record.key)
            return []
        try:
            receipt = decode(Receipt, record.value)
        except Malformed as error:
            return [self._rejection(record, str(error))]
        delivery = self._close(receipt.submission)
        own = bool(self._sent) and receipt.submission == self._sent
        if not own and (receipt.problems or (delivery is None and not receipt.entries)):
            return []
        if own:
            self._sent = ""
        self._follow_journal(receipt.journal_position, sure=not receipt.problems and (own or delivery is not None))
        if not own:
            return self._record(delivery or {})
        pending = self._notice_store.pending()
        refusal = "; ".join(problem.cause for problem in receipt.problems or receipt.notes)[:_MAX_REASON]
        return self._notice_store.answered(refusal or "reference data did not take it") + self._record({}, pending)

    def _follow_journal(self, answered: int = 0, sure: bool = False) -> None:
        """Read no further than the receipts have gone while one is due: its entries would look like another's doing."""
        known = max(self._journal_position, answered)
        journal = self._notice_store.journal
        journal.catch_up(known if sure else self._journal_position, known if self._awaited or self._sent else None)
        self._journal_position = journal.position

    def _record(self, delivery: Delivery, scope: Collection[str] = ()) -> list[Outgoing]:
        """Write down the messages' states, and submit whatever the journal still lacks."""
        plan, output = self._notice_store.record(delivery, scope)
        if self._sent or not (plan.actions or plan.cancelled):
            return output
        submission = replace(section(plan.actions, plan.cancelled), by=self.name)
        cause = f"{self._notice_store.journal.position} {sorted(self._notice_store.pending())}"
        self._sent = f"notices-{sha256(cause.encode() + encode(submission)).hexdigest()[:32]}"
        return output + parts.section(topics.SUBMISSIONS, self._sent, parts.DATA, 1, submission)

    def _rejection(self, record: Record, cause: str) -> Outgoing:
        rejection = Rejection(self.name, record.topic, record.offset, cause[:_MAX_REASON])
        return Outgoing(topics.REJECTIONS, self.name, encode(rejection))


def _read_part(record: Record) -> Part:
    part = parts.read_part(record)
    if part.section != parts.ACTIONS:
        raise Malformed(f"section {part.section} belongs on {topics.SUBMISSIONS}")
    return part
