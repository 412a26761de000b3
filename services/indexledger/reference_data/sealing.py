"""A submission's facts as journal records, each small enough for either back end to carry."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from indexledger.eventlog.chain import Head, seal
from indexledger.eventlog.codec import body_name
from indexledger.eventlog.messages import Fact, JournalEntry, Rows, Submission, Submitted
from indexledger.methodology.model.rows import Tables

# Half of what a Kafka record may hold. One that did not fit would stop the service at every start.
ENTRY_BYTES = 8 << 20


class TooLarge(Exception):
    """The message is fit for a receipt."""


class SealedEntry(NamedTuple):
    entry: JournalEntry
    record: bytes
    digest: bytes


def sealed(head: Head, identifier: str, submission: Submission, facts: Sequence[Fact]) -> list[SealedEntry]:
    """The entries that follow `head`, from the Submitted on."""
    while facts:
        links = list(_chain(head, identifier, [Submitted(submission.by, len(facts), submission.approved_by), *facts]))
        if all(len(link.record) <= ENTRY_BYTES for link in links):
            return links
        facts = [fact for link in links for fact in _smaller(link)][1:]
    return []


def _chain(head: Head, identifier: str, facts: Sequence[Fact]) -> Iterator[SealedEntry]:
    for fact in facts:
        entry = JournalEntry(head.number + 1, head.hash, fact)
        record, digest = seal(entry, identifier if isinstance(fact, Submitted) else "")
        head = Head(entry.position, digest)
        yield SealedEntry(entry, record, digest)


def _smaller(link: SealedEntry) -> list[Fact]:
    fact, name = link.entry.body, body_name(link.entry)
    if len(link.record) <= ENTRY_BYTES:
        return [fact]
    if isinstance(fact, Rows):
        side, tables = ("added", fact.added) if fact.added.items() else ("withdrawn", fact.withdrawn)
        ((name, rows),) = tables.items()
        if middle := len(rows) // 2:
            halves = (Tables(**{name: half}) for half in (rows[:middle], rows[middle:]))  # type: ignore[arg-type]
            return [Rows(**{side: half}) for half in halves]
    raise TooLarge(f"one entry of {name} has {len(link.record):,} bytes, and the limit is {ENTRY_BYTES:,}")
