"""Look-ups in the journal for commands. Each reads the whole journal, and a day's market data needs none of them."""

from collections.abc import Iterator
from typing import TypeVar

from indexledger.eventlog import topics
from indexledger.eventlog.api import Log
from indexledger.eventlog.chain import unseal
from indexledger.eventlog.codec import from_message
from indexledger.eventlog.messages import Sealed
from indexledger.eventlog.parts import idempotency_key
from indexledger.methodology.model.rows import Row, key
from indexledger.v1.journal_pb2 import JournalEntry, Submitted

R = TypeVar("R", bound=Row)


def rows(log: Log, table: str, kind: type[R]) -> list[R]:
    """The rows of one of the journal's tables that have not been replaced or withdrawn."""
    current: dict[object, R] = {}
    for _, entry in _entries(log, "rows"):
        for message in getattr(entry.rows.withdrawn, table):
            current.pop(key(from_message(kind, message)), None)
        current.update({key(row := from_message(kind, each)): row for each in getattr(entry.rows.added, table)})
    return list(current.values())


def submitted(log: Log, submitted_as: str) -> Submitted | None:
    """The header of the submission that was committed with this idempotency key, if one was."""
    headers = _entries(log, "submitted")
    found = (entry.submitted for sealed, entry in headers if idempotency_key(sealed.submission) == submitted_as)
    return next(found, None)


def approver(log: Log, submitted_as: str) -> str:
    """Who approved the submission with this idempotency key, if anyone did."""
    return (submitted(log, submitted_as) or Submitted()).approved_by


def _entries(log: Log, kind: str) -> Iterator[tuple[Sealed, JournalEntry]]:
    for record in log.read(topics.JOURNAL):
        if record.key == kind:
            sealed = unseal(record.value)
            yield sealed, JournalEntry.FromString(sealed.content)
