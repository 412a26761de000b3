"""Notices of the corporate actions and the removals that the journal has accepted for days not yet closed."""

from decimal import Decimal

from google.protobuf.message import DecodeError

from indexledger.eventlog.api import Record
from indexledger.eventlog.chain import Head, follows, unseal
from indexledger.eventlog.codec import Malformed
from indexledger.methodology.actions.action_types import action_type
from indexledger.methodology.model.decisions import REMOVE
from indexledger.methodology.model.numbers import plain
from indexledger.v1.facts_pb2 import Action, Decision
from indexledger.v1.journal_pb2 import JournalEntry
from indexledger.v1.public_pb2 import Notice, Removal
from indexledger.v1.publisher_pb2 import PublisherPosition


class ComingActions:
    """Waits for the end of each submission, since its last entry says which of its actions are already past.

    It reports every listing's actions: reporting only those of members would reveal who enters at a review.
    """

    def __init__(self, position: PublisherPosition) -> None:
        self._position = position
        self._head = Head(position.journal_position, position.journal_hash)
        self._closed = position.closed_through
        self._ends_at = 0
        self._added: list[Action] = []
        self._withdrawn: list[Action] = []
        self._removals: list[Notice] = []

    def accept(self, record: Record) -> list[Notice]:
        sealed = unseal(record.value)
        try:
            entry = JournalEntry.FromString(sealed.content)
        except DecodeError as error:
            raise Malformed(f"not a valid JournalEntry message: {error}") from error
        if not follows(self._head, entry.position, entry.previous_hash, sealed.hash, "journal entry"):
            return []
        self._head = Head(entry.position, sealed.hash)
        if entry.HasField("submitted"):
            self._ends_at = entry.position + entry.submitted.entries
        self._added += entry.rows.added.actions
        self._withdrawn += entry.rows.withdrawn.actions
        self._removals += [
            Notice(date=each.date, cancelled_removal=_removal(each))
            for each in entry.rows.withdrawn.decisions
            if each.decision == REMOVE
        ]
        self._removals += [
            Notice(date=each.date, coming_removal=_removal(each))
            for each in entry.rows.added.decisions
            if each.decision == REMOVE
        ]
        self._closed = max(self._closed, entry.close_days.through)
        return self._finish(record.offset) if entry.position >= self._ends_at else []

    def _finish(self, offset: int) -> list[Notice]:
        position = self._position
        position.journal_offset = offset + 1
        position.journal_position, position.journal_hash = self._head
        position.closed_through = self._closed
        notices = [Notice(date=each.date, cancelled_action=each) for each in self._withdrawn if self._is_coming(each)]
        notices += [Notice(date=each.date, coming_action=each) for each in self._added if self._is_coming(each)]
        notices += [each for each in self._removals if each.date > self._closed]
        self._added, self._withdrawn, self._removals = [], [], []
        return notices

    def _is_coming(self, action: Action) -> bool:
        if action_type(action.type).is_bid and not action.effective:
            # Ruling 14: it takes effect on the trading day after its date.
            return action.date >= self._closed
        return max(action.date, action.effective) > self._closed


def _removal(decision: Decision) -> Removal:
    return Removal(id=decision.id, index=decision.index, price=decision.value and plain(Decimal(decision.value)))
