"""Why a call fails, in gRPC's terms."""

from typing import Literal

from indexledger.eventlog.api import LogError
from indexledger.eventlog.chain import BrokenChain
from indexledger.eventlog.codec import Malformed
from indexledger.eventlog.sqlite import Damaged
from indexledger.projections import NotFound, Unavailable

Status = Literal[
    "ABORTED",
    "ALREADY_EXISTS",
    "DATA_LOSS",
    "FAILED_PRECONDITION",
    "INVALID_ARGUMENT",
    "NOT_FOUND",
    "OUT_OF_RANGE",
    "PERMISSION_DENIED",
    "RESOURCE_EXHAUSTED",
    "UNAUTHENTICATED",
    "UNAVAILABLE",
]


class CallError(Exception):
    """The message is fit to show to the caller."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(message)
        self.status = status


def status_of(error: Exception) -> Status | None:
    """The status for an expected error, or None for a bug in the server."""
    if isinstance(error, CallError):
        return error.status
    if isinstance(error, NotFound):
        return "NOT_FOUND"
    if isinstance(error, BrokenChain | Malformed | Damaged):
        return "DATA_LOSS"
    return "UNAVAILABLE" if isinstance(error, Unavailable | LogError) else None
