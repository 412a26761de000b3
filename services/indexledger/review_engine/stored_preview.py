"""A review's preview from a store. It reads what the review engine reads, and neither claims nor writes anything."""

from collections.abc import Iterator
from contextlib import suppress

from msgspec.structs import replace

from indexledger.eventlog import snapshots, topics
from indexledger.eventlog.api import Log
from indexledger.eventlog.chain import LedgerLink
from indexledger.eventlog.messages import Recalculation
from indexledger.eventlog.reading import backwards
from indexledger.eventlog.replica import JournalReplica
from indexledger.eventlog.snapshots import SnapshotStore
from indexledger.methodology.model.errors import BeyondSnapshot
from indexledger.methodology.model.events import Reached
from indexledger.methodology.review.preview import NoPreview, ReviewPreview, index_named, preview_review
from indexledger.review_engine.service import ReviewEngine, ReviewEngineSnapshot


def stored_preview(log: Log, snapshot_store: SnapshotStore | None, name: str, kind: str = "") -> ReviewPreview:
    """At the last day that the journal closes for the index."""
    saved = snapshots.load(snapshot_store, ReviewEngine.name, ReviewEngineSnapshot, log)
    journal = JournalReplica.restored(saved.journal if saved else None)
    for record in log.read(topics.JOURNAL, journal.next_offset):
        if (entry := journal.take(record)) and isinstance(entry.body, Recalculation):
            saved = None
    if journal.progress.through is None:
        raise NoPreview("the store has no closed day yet")
    code = index_named(journal.facts, name)
    family, early = journal.facts.catalogue.first(code).family, journal.progress.early
    through = early.date if early and family in early.families else journal.progress.through
    preview = None
    if saved:
        with suppress(BeyondSnapshot):
            preview = preview_review(
                journal.facts, code, through, kind, state=saved.calculation, annual_rankings=saved.annual_rankings
            )
    if preview is None:
        journal.load_whole_history(log)
        preview = preview_review(journal.facts, code, through, kind)
    return replace(preview, notes=(*preview.notes, *_unpublished(log, family)))


def _unpublished(log: Log, family: str) -> Iterator[str]:
    """Reviews do not wait for the checks before publication, so the preview may rest on an input that is held."""
    links = (LedgerLink.of(record.value) for record in backwards(log, topics.LEDGER) if record.key == family)
    reached = next((link.decoded().body for link in links if link.kind == "reached"), None)
    if isinstance(reached, Reached) and reached.halted_on:
        yield f"It uses inputs that are not published. The family has stopped on {reached.halted_on}: {reached.reason}"
