"""Submissions that wait for a second operator. They are kept in a folder, so they survive a restart.

ID.proposal is what the approver is shown, and ID.submission what would be committed. Once a proposal is approved,
ID.receipt replaces both, so that a repeated approval gets the same answer. A file's age is that of its last change.
"""

import logging
import os
import re
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

from msgspec.structs import replace

from indexledger.eventlog.codec import decode, encode
from indexledger.eventlog.messages import Receipt, Submission
from indexledger.publisher.api import limits
from indexledger.publisher.api.errors import CallError
from indexledger.v1.api_operator_pb2 import RestatementProposal

_RECEIPTS_KEPT = 1000
_ID = re.compile("[0-9a-f]{32}")
_SHOWN, _SUBMISSION, _RECEIPT, _DRAFT = ".proposal", ".submission", ".receipt", ".draft"
_DIGEST_BYTES = 32

logger = logging.getLogger(__name__)


def proposal_id(key: str, submission: Submission, preview: Receipt) -> str:
    """It changes with the content and with the effect, so an approval is of exactly what was shown."""
    effect = Receipt(key, affected=preview.affected, moves=preview.moves, moved=preview.moved, through=preview.through)
    # The next divisors are left out, because they follow from actions that the proposal does not decide on.
    summary = replace(preview.preview, next_divisors=()) if preview.preview else None
    effect = replace(effect, accepted=preview.accepted, preview=summary)
    return sha256(sha256(encode(submission)).digest() + encode(effect)).hexdigest()[:32]


@dataclass(frozen=True)
class PendingSubmission:
    shown: RestatementProposal
    submission: Submission


class Proposals:
    """The folder is made at the first proposal, readable by its owner only."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._lock = threading.RLock()

    def waiting(self) -> list[RestatementProposal]:
        """Oldest first. Proposals that have lapsed are deleted."""
        with self._using_folder():
            for modified, path in self._files(_SHOWN, _SUBMISSION, _DRAFT):
                if time.time() - modified >= limits.PROPOSAL_SECONDS:
                    path.unlink(missing_ok=True)
            contents = (self._read(path.stem, _SHOWN) for _, path in self._files(_SHOWN))
            return [RestatementProposal.FromString(content) for content in contents if content is not None]

    def add(self, proposal: PendingSubmission) -> None:
        """It replaces its author's earlier proposal with the same key."""
        shown = proposal.shown
        with self._using_folder():
            waiting = self.waiting()
            replaced = [
                each for each in waiting if (each.by, each.idempotency_key) == (shown.by, shown.idempotency_key)
            ]
            if len(waiting) - len(replaced) >= limits.PROPOSALS:
                raise CallError("RESOURCE_EXHAUSTED", f"{limits.PROPOSALS} proposals wait already, which is the limit")
            for each in replaced:
                self.remove(each.proposal_id)
            # The submission goes first, so that a proposal is never listed without it.
            self._write(shown.proposal_id, _SUBMISSION, encode(proposal.submission))
            self._write(shown.proposal_id, _SHOWN, shown.SerializeToString())

    def find(self, name: str) -> PendingSubmission | Receipt:
        """The proposal or, if it has been approved, its receipt."""
        with self._using_folder():
            if _ID.fullmatch(name) and (receipt := self._read(name, _RECEIPT)) is not None:
                return decode(Receipt, receipt)
            if shown := next((each for each in self.waiting() if each.proposal_id == name), None):
                if (submission := self._read(name, _SUBMISSION)) is not None:
                    return PendingSubmission(shown, decode(Submission, submission))
                self.remove(name)
        raise CallError(
            "NOT_FOUND",
            "there is no such proposal: it has lapsed or been replaced. Its author can submit it again under the "
            "same key, which also tells whether it was committed",
        )

    def remove(self, name: str, approved: Receipt | None = None) -> None:
        with self._using_folder():
            if approved:
                self._write(name, _RECEIPT, encode(approved))
                for _, path in self._files(_RECEIPT)[:-_RECEIPTS_KEPT]:
                    path.unlink(missing_ok=True)
            for suffix in (_SHOWN, _SUBMISSION):
                (self._folder / (name + suffix)).unlink(missing_ok=True)

    @contextmanager
    def _using_folder(self) -> Iterator[None]:
        try:
            with self._lock:
                yield
        except OSError as error:
            logger.error("cannot keep proposals in %s: %s", self._folder, error)
            raise CallError(
                "UNAVAILABLE", f"the server cannot use its folder of proposals: {error.strerror}"
            ) from error

    def _files(self, *suffixes: str) -> list[tuple[float, Path]]:
        """Each file with the time of its last change, oldest first."""
        found = []
        for suffix in suffixes:
            for path in self._folder.glob(f"*{suffix}"):
                # Another server of the same store may have removed it.
                with suppress(FileNotFoundError):
                    found.append((path.stat().st_mtime, path))
        return sorted(found)

    def _read(self, name: str, suffix: str) -> bytes | None:
        """None if the file is missing or damaged."""
        path = self._folder / (name + suffix)
        try:
            data = path.read_bytes()
        except FileNotFoundError:
            return None
        if sha256(content := data[_DIGEST_BYTES:]).digest() == data[:_DIGEST_BYTES]:
            return content
        logger.error("%s is damaged, and is ignored: its author must submit the proposal again", path)
        return None

    def _write(self, name: str, suffix: str, content: bytes) -> None:
        self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        draft = self._folder / (name + _DRAFT)
        with draft.open("wb") as file:
            file.writelines((sha256(content).digest(), content))
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self._folder / (name + suffix))
