"""The notice store: every ISO notice received, with its state, which each delivery or receipt may change."""

from collections.abc import Collection, Iterable, Mapping
from hashlib import sha256

from msgspec.structs import replace

from indexledger.corporate_actions.journal_view import JournalView
from indexledger.corporate_actions.order import Message
from indexledger.corporate_actions.reconciliation import Plan, reconcile
from indexledger.eventlog import topics
from indexledger.eventlog.api import Log, Outgoing
from indexledger.eventlog.codec import encode
from indexledger.eventlog.messages import Document, Problem, Submission
from indexledger.eventlog.snapshots import SnapshotStore
from indexledger.iso import reading
from indexledger.iso.messages import HELD, PENDING, REFUSED, NoticeStatus, read_statuses
from indexledger.iso.model import Notice, UnreadableNotice

# Messages that came together, by digest.
Delivery = Mapping[str, Document]
_MAX_NOTES, _MAX_UNMATCHED = 50, 5


class NoticeStore:
    def __init__(self, log: Log, snapshot_store: SnapshotStore | None = None) -> None:
        self.journal = JournalView(log, snapshot_store)
        self._statuses = read_statuses(log)
        self._notices: dict[str, Notice] = {}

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
                for number, content in enumerate(contents, 1):
                    name = f"{document.name} (message {number})" if len(contents) > 1 else document.name
                    digest = sha256(content).hexdigest()
                    if digest not in self._statuses:
                        reading.parse(content)
                    delivery.setdefault(digest, Document(name, content))
            except UnreadableNotice as error:
                problems.append(Problem(str(error), name))
        return delivery, problems

    def propose(self, delivery: Delivery, submission: Submission) -> tuple[Plan, list[Problem]]:
        """What to add to a submission, and what to tell its author. Nothing is recorded."""
        plan = reconcile(self._messages(delivery), self.journal.facts_with(submission), delivery)
        return plan, self._notes(plan, delivery)

    def record(self, delivery: Delivery, scope: Collection[str] = ()) -> tuple[Plan, list[Outgoing]]:
        """Record a delivery permanently. The plan lists the changes that the journal still needs."""
        given = {digest for digest in delivery if digest not in self or self._statuses[digest].state != REFUSED}
        plan = reconcile(self._messages(delivery), self.journal.facts(), given, scope)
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
                statuses[digest] = NoticeStatus(digest, document.name, arrival=arrival, content=document.content)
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
        notice = reading.parse(status.content)
        if status.digest in self._statuses:
            self._notices[status.digest] = notice
        return notice

    def _notes(self, plan: Plan, delivery: Delivery) -> list[Problem]:
        """Notes on the held notices of this delivery, and reminders of those whose day is not closed yet."""
        closed = self.journal.closed_through
        held = [status for status in plan.statuses.values() if status.state in (HELD, REFUSED)]
        ours = [each for each in held if each.id and (each.digest in delivery or not each.date or each.date > closed)]
        ours += [each for each in held if each.state == REFUSED and each not in ours]
        ours.sort(key=lambda status: (bool(status.date and status.date <= closed), status.name))
        unmatched = sorted(
            (each for each in held if not each.id and each.digest in delivery), key=lambda each: each.name
        )
        shown = ours[:_MAX_NOTES] + unmatched[:_MAX_UNMATCHED]
        notes = [Problem(f"notice {each.reference} is {each.state}: {each.reason}", each.name) for each in shown]
        if more := len(ours) + len(unmatched) - len(shown):
            notes.append(Problem(f"{more} more notices are held; `indexledger notices` lists them"))
        return notes
