"""Gives the previews of reviews a store's log, and the review engine's snapshot where this machine has it."""

from indexledger.eventlog.api import Log
from indexledger.eventlog.snapshots import SnapshotFolder
from indexledger.eventlog.sqlite import SqliteLog
from indexledger.methodology.review.preview import ReviewPreview
from indexledger.review_engine.stored_preview import stored_preview
from indexledger.settings import Settings


def review_preview(log: Log, settings: Settings | None, code: str, kind: str) -> ReviewPreview:
    """An embedded log holds its own snapshots. On Kafka they are in the home of `settings`, or of the environment."""
    if isinstance(log, SqliteLog):
        return stored_preview(log, log, code, kind)
    return stored_preview(log, SnapshotFolder((settings or Settings.load()).home / "snapshots"), code, kind)
