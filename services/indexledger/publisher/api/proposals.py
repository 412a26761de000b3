"""Restatements that wait for a second operator. They are kept in memory only."""

import threading
import time
from dataclasses import dataclass
from hashlib import sha256

from indexledger.eventlog.codec import encode
from indexledger.eventlog.messages import Receipt, Submission
from indexledger.publisher.api import limits
from indexledger.publisher.api.errors import CallError
from indexledger.v1.api_operator_pb2 import RestatementProposal

_APPROVALS_KEPT = 1000


def proposal_id(key: str, submission: Submission, preview: Receipt) -> str:
    """It changes with the content and with the effect, so an approval is of exactly what was shown."""
    effect = Receipt(key, affected=preview.affected, moves=preview.moves, moved=preview.moved, through=preview.through)
    return sha256(sha256(encode(submission)).digest() + encode(effect)).hexdigest()[:32]


@dataclass(frozen=True)
class PendingRestatement:
    shown: RestatementProposal
    submission: Submission


class Proposals:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._waiting: dict[str, tuple[float, PendingRestatement]] = {}
        self._approved: dict[str, Receipt] = {}

    def waiting(self) -> list[PendingRestatement]:
        with self._lock:
            self._waiting = {name: held for name, held in self._waiting.items() if held[0] > time.monotonic()}
            return [proposal for _, proposal in self._waiting.values()]

    def add(self, proposal: PendingRestatement) -> None:
        """It takes the place of its author's earlier one with the same key."""
        shown = proposal.shown
        for other in self.waiting():
            if (other.shown.by, other.shown.idempotency_key) == (shown.by, shown.idempotency_key):
                self.remove(other)
        with self._lock:
            if len(self._waiting) >= limits.PROPOSALS:
                raise CallError("RESOURCE_EXHAUSTED", f"{limits.PROPOSALS} proposals wait already, which is the limit")
            self._waiting[shown.proposal_id] = time.monotonic() + limits.PROPOSAL_SECONDS, proposal

    def find(self, name: str) -> PendingRestatement | Receipt:
        """The receipt, if it has been approved."""
        found = next((each for each in self.waiting() if each.shown.proposal_id == name), self._approved.get(name))
        if found is None:
            raise CallError(
                "NOT_FOUND",
                "there is no such proposal: it has lapsed or been replaced, or the server has restarted. Its author "
                "can submit it again under the same key, which also tells whether it was committed",
            )
        return found

    def remove(self, proposal: PendingRestatement, approved: Receipt | None = None) -> None:
        with self._lock:
            self._waiting.pop(proposal.shown.proposal_id, None)
            if approved:
                self._approved[proposal.shown.proposal_id] = approved
            if len(self._approved) > _APPROVALS_KEPT:
                del self._approved[next(iter(self._approved))]
