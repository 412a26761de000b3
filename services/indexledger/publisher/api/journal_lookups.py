"""Look-ups in the journal for commands. Each reads the whole journal, and an ordinary submission needs neither."""

from collections.abc import Iterator

from indexledger.eventlog import topics
from indexledger.eventlog.api import Log
from indexledger.eventlog.chain import unseal
from indexledger.eventlog.codec import from_message
from indexledger.eventlog.messages import Sealed
from indexledger.eventlog.parts import idempotency_key
from indexledger.methodology.model.rows import Decision, key
from indexledger.v1.journal_pb2 import JournalEntry


def decisions(log: Log) -> set[Decision]:
    """The decisions in the journal that have not been withdrawn."""
    current: dict[object, Decision] = {}
    for _, entry in _entries(log, "rows"):
        for message in entry.rows.withdrawn.decisions:
            current.pop(key(from_message(Decision, message)), None)
        current.update({key(row := from_message(Decision, each)): row for each in entry.rows.added.decisions})
    return set(current.values())


def approver(log: Log, submitted_as: str) -> str:
    """Who approved the submission with this idempotency key, if anyone did."""
    found = (
        entry for sealed, entry in _entries(log, "submitted") if idempotency_key(sealed.submission) == submitted_as
    )
    return next(found, JournalEntry()).submitted.approved_by


def _entries(log: Log, kind: str) -> Iterator[tuple[Sealed, JournalEntry]]:
    for record in log.read(topics.JOURNAL):
        if record.key == kind:
            sealed = unseal(record.value)
            yield sealed, JournalEntry.FromString(sealed.content)
