"""The notice store: every ISO notice received, with its state, which each delivery or receipt may change."""

from collections.abc import Collection, Iterable, Mapping
from hashlib import sha256

from msgspec.structs import replace

from indexledger.corporate_actions.journal_view import JournalView
from indexledger.corporate_actions.notes import notes
from indexledger.corporate_actions.order import Message, events
from indexledger.corporate_actions.reconciliation import Changes, Plan, reconcile
from indexledger.eventlog import topics
from indexledger.eventlog.api import Log, Outgoing
from indexledger.eventlog.codec import encode
from indexledger.eventlog.messages import Document, Problem, Submission
from indexledger.eventlog.snapshots import SnapshotStore
from indexledger.iso import reading
from indexledger.iso.messages import PENDING, READING, REFUSED, NoticeStatus, read_statuses
from indexledger.iso.model import Notice, UnreadableNotice

# Messages that came together, by digest.
Delivery = Mapping[str, Document]


class NoticeStore:
    def __init__(self, log: Log, snapshot_store: SnapshotStore | None = None) -> None:
        self.journal = JournalView(log, snapshot_store)
        self._statuses = read_statuses(log)
        self._notices: dict[str, Notice] = {}
        # Messages that an earlier release was given, but of which it stored only the extensions.
        self._missed: set[str] = set()

    def __len__(self) -> int:
        return len(self._statuses)

    def __contains__(self, digest: str) -> bool:
        return digest in self._statuses

    def pending(self) -> set[str]:
        return {digest for digest, status in self._statuses.items() if status.state == PENDING}

    def read(self, documents: Iterable[Document]) -> tuple[Delivery, list[Problem]]:
        delivery: dict[str, Document] = {}
        problems = []
        for document in sorted(documents, key=lambda document: document.name):
            name = document.name
            try:
                known = sha256(document.content).hexdigest() in self._statuses
                contents = [document.content] if known else reading.split(document.content)
                missed = not known and self._was_taken(document.content, contents)
                for number, content in enumerate(contents, 1):
                    name = f"{document.name} (message {number})" if len(contents) > 1 else document.name
                    digest = sha256(content).hexdigest()
                    if digest not in self._statuses:
                        reading.parse(content)
                        if missed:
                            self._missed.add(digest)
                    delivery.setdefault(digest, Document(name, content))
            except UnreadableNotice as error:
                problems.append(Problem(str(error), name))
        return delivery, problems

    def _was_taken(self, file: bytes, messages: list[bytes]) -> bool:
        """Whether release 0.1.0 took this file, though some of its messages are not in the store."""
        if not self._statuses or all(sha256(message).hexdigest() in self for message in messages):
            return False
        pieces = reading.split_at_extensions(file)
        return bool(pieces) and all(sha256(piece).hexdigest() in self for piece in pieces)

    def propose(self, delivery: Delivery, submission: Submission) -> tuple[Plan, list[Problem]]:
        """What to add to a submission, and what to tell its author. Nothing is recorded."""
        messages, reread = self._messages(delivery), self._reread(delivery)
        accepted = self._action_ids(delivery) if submission.request.restate else set()
        withheld = {name: action for name, action in reread.items() if name not in accepted}
        plan = reconcile(messages, self.journal.facts_with(submission), delivery, withheld=withheld)
        changed = sorted(accepted.intersection(reread, plan.changes()))
        said = [Problem(f"the action {name} now follows this release's reading of its notices") for name in changed]
        return plan, said + notes(plan.statuses.values(), delivery, self.journal.closed_through)

    def _reread(self, delivery: Delivery) -> Changes:
        """What the messages of an earlier release would change only because they are now read differently."""
        messages = self._messages({digest: delivery[digest] for digest in self._missed.intersection(delivery)})
        outdated = {each.digest for _, each in messages if each.is_outdated and each.state not in (PENDING, REFUSED)}
        if not outdated:
            return {}
        plan = reconcile(messages, self.journal.facts(), outdated, outdated)
        sent = {self._statuses[digest].action_id for digest in self.pending()}
        return {name: action for name, action in plan.changes().items() if name not in sent}

    def _action_ids(self, delivery: Delivery) -> set[str]:
        facts = self.journal.facts()
        notices = (message for message in self._messages(delivery) if not message.notice.other)
        found = events(notices, facts.listings, facts.applied)
        return {event.action_id for event in found if any(each.status.digest in delivery for each in event.messages)}

    def record(self, delivery: Delivery, scope: Collection[str] = ()) -> tuple[Plan, list[Outgoing]]:
        """Record a delivery permanently. The plan lists the changes that the journal still needs."""
        given = {digest for digest in delivery if digest not in self or self._statuses[digest].state != REFUSED}
        plan = reconcile(self._messages(delivery), self.journal.facts(), given, scope, self._reread(delivery))
        return plan, self._write(plan.statuses.values())

    def answered(self, refusal: str) -> list[Outgoing]:
        """Reference data has answered for the pending messages. Those that did not get in are not tried again."""
        pending = self.pending()
        now = reconcile(self._messages({}), self.journal.facts(), (), pending).statuses
        missed = [self._statuses[digest] for digest in pending if now[digest].state == PENDING]
        return self._write(replace(status, state=REFUSED, reason=refusal) for status in missed)

    def _write(self, statuses: Iterable[NoticeStatus]) -> list[Outgoing]:
        records = []
        for status in sorted(statuses, key=lambda status: (status.arrival, status.name, status.digest)):
            earlier = self._statuses.get(status.digest)
            if status != earlier:
                self._statuses[status.digest] = status
                value = encode(replace(status, content=b"") if earlier else status)
                records.append(Outgoing(topics.NOTICE_STATUS, status.digest, value))
        return records

    def _messages(self, delivery: Delivery) -> list[Message]:
        arrival = max((status.arrival for status in self._statuses.values()), default=0) + 1
        statuses = dict(self._statuses)
        last_in_file = {each.name: each for each in sorted(statuses.values(), key=lambda each: each.arrival)}
        for digest, document in delivery.items():
            status, last = statuses.get(digest), last_in_file.get(document.name)
            if status is None:
                new = NoticeStatus(digest, document.name, arrival=arrival, content=document.content)
                statuses[digest] = new if digest in self._missed else replace(new, reading=READING)
            elif last and last.digest not in delivery and self._is_edit(last, status):
                # A message that was edited and is now sent again in its original form becomes the latest again.
                statuses[digest] = replace(status, arrival=arrival)
        return [Message(self._notice(status), status) for status in statuses.values()]

    def _is_edit(self, later: NoticeStatus, original: NoticeStatus) -> bool:
        same = self._notice(later).message_id == self._notice(original).message_id
        return same and later.action_id == original.action_id and later.arrival > original.arrival

    def _notice(self, status: NoticeStatus) -> Notice:
        if status.digest in self._notices:
            return self._notices[status.digest]
        try:
            notice = reading.parse(status.content)
        except UnreadableNotice as error:
            # An earlier release may have stored it without reading this far.
            notice = Notice(other=str(error))
        if status.digest in self._statuses:
            self._notices[status.digest] = notice
        return notice
