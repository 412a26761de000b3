"""The commands of OperatorService. Each method has the name of its RPC."""

import logging
import re
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Protocol

from msgspec.structs import replace

from indexledger.eventlog.api import Log
from indexledger.eventlog.messages import CloseSummary, Problem, Receipt, Submission
from indexledger.methodology.model.rows import Decision
from indexledger.projections import Unavailable
from indexledger.projections.projection import Projection
from indexledger.publisher.api import approval, journal_lookups, limits, results
from indexledger.publisher.api.access import Caller, Tokens
from indexledger.publisher.api.errors import CallError
from indexledger.publisher.api.proposals import PendingSubmission, Proposals, proposal_id
from indexledger.publisher.api.submissions import contents, sources_in, submission_of
from indexledger.v1 import api_operator_pb2 as pb

_KEY = re.compile(r"[\w.:/-]{1,128}", re.ASCII)
_CALCULATION_SECONDS = 10
_POLL_SECONDS = 0.02

logger = logging.getLogger(__name__)


class Submitter(Protocol):
    @property
    def log(self) -> Log: ...

    def submit(self, submission: Submission, identifier: str | None = None) -> Receipt: ...


class Commands:
    """Without a store, every command is refused."""

    def __init__(
        self,
        store: Submitter | None,
        projection: Projection,
        tokens: Tokens | None,
        proposals: Proposals,
        holds_need_approval: bool,
    ) -> None:
        self._holds_need_approval = holds_need_approval
        self._store, self._projection, self._tokens, self._proposals = store, projection, tokens, proposals
        self._slots = threading.BoundedSemaphore(limits.COMMANDS)
        self._one_at_a_time = threading.Lock()

    def submit(self, request: pb.SubmitRequest, caller: Caller) -> pb.SubmitResponse:
        key = request.idempotency_key
        if not (request.dry_run or _KEY.fullmatch(key)):
            raise CallError("INVALID_ARGUMENT", "idempotency_key: give 1 to 128 letters, digits and . _ : / -")
        with self._turn(caller) as store:
            author = _author(request, caller)
            submission = _check_decision_authors(submission_of(request, author), caller, store.log)
            find_sources = partial(sources_in, request, submission)
            if request.dry_run:
                return pb.SubmitResponse(result=self._dry_run(store, submission, find_sources))
            receipt = self._commit_alone(store, submission, key)
            if receipt is None:
                return pb.SubmitResponse(result=self._propose(store, request, submission, find_sources))
            _refuse_problems(receipt)
            logger.info("submission committed", extra={"by": author, "key": key, "entries": receipt.entries})
        return pb.SubmitResponse(result=self._committed(receipt, find_sources))

    def list_proposals(self, request: pb.ListProposalsRequest, caller: Caller) -> pb.ListProposalsResponse:
        caller.require_operator("listing proposals")
        return pb.ListProposalsResponse(proposals=self._proposals.waiting())

    def approve_proposal(self, request: pb.ApproveProposalRequest, caller: Caller) -> pb.ApproveProposalResponse:
        with self._turn(caller) as store:
            found = self._proposals.find(request.proposal_id)
            receipt = found if isinstance(found, Receipt) else self._approve(store, found, caller)
        shown = pb.SubmissionResult() if isinstance(found, Receipt) else found.shown.preview
        return pb.ApproveProposalResponse(result=self._committed(receipt, partial(results.sources_shown, shown)))

    @contextmanager
    def _turn(self, caller: Caller) -> Iterator[Submitter]:
        caller.require_operator("a command")
        if self._store is None:
            raise CallError("FAILED_PRECONDITION", "the store is served read-only")
        if not self._slots.acquire(blocking=False):
            raise CallError("RESOURCE_EXHAUSTED", f"{limits.COMMANDS} commands are under way, which is the limit")
        try:
            with self._one_at_a_time:
                yield self._store
        finally:
            self._slots.release()

    def _dry_run(
        self, store: Submitter, submission: Submission, find_sources: results.SourceFinder
    ) -> pb.SubmissionResult:
        preview = _preview(store, submission)
        if preview.problems:
            return results.previewed("would_be_refused", preview, find_sources)
        needed_for = approval.reasons(submission, preview, store.log, self._holds_need_approval)
        result = results.previewed("would_need_approval" if needed_for else "would_commit", preview, find_sources)
        result.needs_approval_for.extend(needed_for)
        return result

    def _commit_alone(self, store: Submitter, submission: Submission, key: str) -> Receipt | None:
        """Submit on one operator's word. Returns None, with nothing changed, if it needs a second operator."""
        request = submission.request
        # The attempt omits the reasons, so that it cannot restate or accept anything without an approval.
        alone, notes = replace(request, restate=""), None
        if self._holds_need_approval:
            alone = replace(alone, accept="")
            changes_checks = approval.changes_to_checks(submission, store.log)
            if (request.accept or changes_checks) and journal_lookups.submitted(store.log, key) is None:
                preview = _preview(store, submission)
                _refuse_problems(preview)
                if preview.accepted or changes_checks:
                    return None
                # They say that there was no hold to accept.
                notes = preview.notes
        receipt = store.submit(replace(submission, request=alone), key)
        restates = request.restate and receipt.problems and receipt.affected
        if (restates or _is_key_taken(receipt)) and (approver := journal_lookups.approver(store.log, key)):
            return store.submit(replace(submission, approved_by=approver), key)
        return None if restates else replace(receipt, notes=notes or receipt.notes)

    def _propose(
        self, store: Submitter, request: pb.SubmitRequest, submission: Submission, find_sources: results.SourceFinder
    ) -> pb.SubmissionResult:
        preview = _preview(store, submission)
        _refuse_problems(preview)
        needed_for = approval.reasons(submission, preview, store.log, self._holds_need_approval)
        if not needed_for:
            raise CallError("ABORTED", "it needs no approval any more: submit it under a new key")
        if self._tokens is None:
            what, advice = approval.DESCRIPTIONS[needed_for[0]], "give the server tokens, or use `indexledger run`"
            raise CallError("FAILED_PRECONDITION", f"{what} needs two authenticated operators: {advice}")
        if len(preview.accepted) > limits.ACCEPTED_DAYS:
            advice = f"close through {preview.accepted[limits.ACCEPTED_DAYS - 1].date} first"
            raise CallError("RESOURCE_EXHAUSTED", f"a proposal may accept {limits.ACCEPTED_DAYS} held days: {advice}")
        result = results.previewed("awaiting_approval", preview, find_sources)
        result.needs_approval_for.extend(needed_for)
        result.proposal_id = proposal_id(request.idempotency_key, submission, preview)
        shown = pb.RestatementProposal(
            proposal_id=result.proposal_id,
            by=submission.by,
            reason=approval.stated_reason(submission.request, needed_for),
            idempotency_key=request.idempotency_key,
            contents=contents(request),
            preview=result,
        )
        self._proposals.add(PendingSubmission(shown, submission))
        logger.info("submission proposed", extra={"by": submission.by, "proposal": result.proposal_id})
        return result

    def _approve(self, store: Submitter, proposal: PendingSubmission, caller: Caller) -> Receipt:
        shown, submission = proposal.shown, proposal.submission
        if caller.name.casefold() == shown.by.casefold():
            raise CallError("PERMISSION_DENIED", f"{shown.by} proposed this, so another must approve it")
        if not (self._tokens and self._tokens.is_operator(shown.by)):
            raise CallError("FAILED_PRECONDITION", f"{shown.by}, who proposed it, is no longer an operator")
        preview, approver = _preview(store, submission), caller.name
        if preview.problems or proposal_id(shown.idempotency_key, submission, preview) != shown.proposal_id:
            # An earlier approval may have gone through after its call had failed.
            approver = journal_lookups.approver(store.log, shown.idempotency_key)
        if not approver:
            self._proposals.remove(shown.proposal_id)
            raise CallError("ABORTED", f"its effect has changed since the preview: {shown.by} must submit it again")
        approved = replace(submission, approved_by=approver, previewed_at=preview.journal_position)
        receipt = store.submit(approved, shown.idempotency_key)
        self._proposals.remove(shown.proposal_id, None if receipt.problems else receipt)
        _refuse_problems(receipt)
        logger.info("submission approved", extra={"by": approver, "proposal": shown.proposal_id})
        return receipt

    def _committed(self, receipt: Receipt, find_sources: results.SourceFinder) -> pb.SubmissionResult:
        """Wait a while for the results, so that the answer has them and the caller's next question sees them."""
        families = {each.family for each in receipt.launched} if receipt.close_position else set()
        deadline = time.monotonic() + _CALCULATION_SECONDS
        while True:
            with suppress(Unavailable):
                history = self._projection.history()
                reached = history.reached()
                answered = {name for name, at in reached.items() if at.journal_position >= receipt.close_position}
                if families <= answered and self._projection.latest_reflects(history.position):
                    result = results.committed(receipt, results.last_closes(history, receipt), find_sources)
                    result.calculated = True
                    result.ledger_position.update(history.position)
                    halts = {name: event.body for name, event in reached.items() if event.body.halted_on}
                    result.halts.update({name: f"{halt.halted_on}: {halt.reason}" for name, halt in halts.items()})
                    return result
            if time.monotonic() > deadline:
                return results.committed(receipt, CloseSummary(), find_sources)
            time.sleep(_POLL_SECONDS)


def _author(request: pb.SubmitRequest, caller: Caller) -> str:
    if not caller.name:
        return f"{request.by.strip() or 'anonymous'} (unauthenticated)"
    if request.by not in ("", caller.name):
        raise CallError("PERMISSION_DENIED", f"by: the token is that of {caller.name}, who cannot act as another")
    return caller.name


def _check_decision_authors(submission: Submission, caller: Caller, log: Log) -> Submission:
    """Refuse a decision in another person's name, unless the journal has it already, as when a feed is sent again."""
    decisions = submission.tables.decisions
    if not caller.name or all(each.by == caller.name for each in decisions):
        return submission
    recorded = set(journal_lookups.rows(log, "decisions", Decision))
    places = [(each.file, row) for each in submission.sources if each.table == "decisions" for row in each.rows]
    foreign = (
        Problem(f"{caller.name} cannot enter a decision in the name of {decision.by}", file, row, "by")
        for decision, (file, row) in zip(decisions, places, strict=True)
        if decision.by != caller.name and decision not in recorded
    )
    return replace(submission, problems=(*submission.problems, *foreign))


def _preview(store: Submitter, submission: Submission) -> Receipt:
    return store.submit(replace(submission, request=replace(submission.request, dry_run=True, preview=True)))


def _is_key_taken(receipt: Receipt) -> bool:
    causes = (problem.cause for problem in receipt.problems if not problem.file)
    return any(re.fullmatch(r"the key \S+ has been used for another submission", cause) for cause in causes)


def _refuse_problems(receipt: Receipt) -> None:
    if not receipt.problems:
        return
    lines = [str(problem) for problem in receipt.problems]
    if _is_key_taken(receipt):
        raise CallError("ALREADY_EXISTS", lines[0])
    if receipt.affected:
        head = f"refused: it would move {receipt.moved} published levels. Give restate a reason to propose it"
        moves = (f"{each.date} {each.series}: {_level(each.old)} -> {_level(each.new)}" for each in receipt.moves)
        raise CallError("FAILED_PRECONDITION", "\n".join([head, *lines, *moves]))
    raise CallError("INVALID_ARGUMENT", "\n".join(["refused, and nothing has changed:", *lines]))


def _level(level: object) -> str:
    return "none" if level is None else str(level)
