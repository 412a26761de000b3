"""Copies of a history: into one embedded store, and from one into an empty log."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import islice, zip_longest
from pathlib import Path
from tempfile import TemporaryDirectory

from indexledger.audit.consistent_view import ConsistentView
from indexledger.audit.inspection import Inspection
from indexledger.audit.publication import Publication, pack, publication_of
from indexledger.audit.report import SNAPSHOT
from indexledger.audit.store_file import CHAINED, set_record_counts, writer_of
from indexledger.calculator.live.seal_chain import SEAL_STREAM
from indexledger.corporate_actions.service import CorporateActions
from indexledger.eventlog import topics
from indexledger.eventlog.api import Commit, Log, LogError, Outgoing, Record
from indexledger.eventlog.later_topics import REMEDY, has_topic
from indexledger.eventlog.sqlite import SqliteLog
from indexledger.host.store import EmbeddedStore, open_store
from indexledger.terminal import printable

# Derived topics come before their sources, so a service that reads a partial copy finds no work left to redo.
# The publisher makes its topics again from these. Ticks and intraday levels travel in the session seals.
COPIED_TOPICS = (
    topics.CHECKPOINTS,
    topics.SESSION_SEALS,
    topics.NOTICE_SEALS,
    topics.LEDGER,
    topics.REVIEWS,
    topics.NOTICE_STATUS,
    topics.RECORDINGS,
    topics.JOURNAL,
)
_STREAM = "import"
_COMMIT_BYTES = 8 << 20


class DamagedHistory(Exception):
    """The message lists the damage, and says what was or was not copied."""


def export_history(location: str, path: Path) -> tuple[dict[str, int], Inspection]:
    """Copy a store into a new file. Return the number of records by topic, and the inspection of the copy."""
    with open_store(location) as store:
        # Copying a damaged file would give its records new checksums. A cluster is copied as it is, as evidence.
        if isinstance(store.log, SqliteLog):
            _require_sound(store.log, "Nothing was exported: to keep it as evidence, copy the file itself.")
        counts = copy_to_file(store.log, path)
    with closing(SqliteLog(path)) as copy:
        return counts, _require_sound(copy, f"{path} holds it as it is.")


def import_history(file: str, location: str) -> tuple[dict[str, int], Inspection]:
    """Copy a file into an empty store. Return the number of records by topic, and the inspection of the file."""
    with open_store(file) as archive:
        inspection = _require_sound(archive.log, "Nothing was imported.")
        with open_store(location, create=True) as target:
            if not isinstance(target, EmbeddedStore):
                return copy_to_cluster(archive.log, target.log), inspection
            assert target.log.path is not None
            with target.exclusive():
                return copy_to_file(archive.log, target.log.path, with_public=False), inspection


def _require_sound(log: Log, consequence: str) -> Inspection:
    """Snapshots are not copied, so their damage does not count."""
    inspection = Inspection(log)
    if damage := [f"  {printable(finding.message)}" for finding in inspection.findings if finding.kind != SNAPSHOT]:
        raise DamagedHistory("\n".join(["the history is damaged:", *damage, consequence]))
    return inspection


def copy_to_file(source: Log, path: Path, with_public: bool = True) -> dict[str, int]:
    """Write the file atomically, never over an existing store. Return the number of records copied, by topic."""
    taken = LogError(f"{path} exists already: a history is only ever copied to a new file")
    if path.exists() and path.stat().st_size:
        raise taken
    # Taken first, so that the copied ledger has every event that the public records report.
    publication = publication_of(source) if with_public else Publication()
    present = tuple(topic for topic in COPIED_TOPICS if has_topic(source, topic))
    copy, counts, written = ConsistentView(source, present), Counter[str](), Counter[str]()
    path.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=f".{path.name}.", dir=path.parent) as folder:
        draft = Path(folder) / path.name
        with closing(SqliteLog(draft)) as log:
            for topic in present:
                for batch in _batches(copy.read(topic)):
                    log.send(batch)
                    counts[topic] += len(batch)
                    written.update(writer_of(topic, record.key) for record in batch)
            counts.update(pack(publication, log))
            del written[""]
            set_record_counts(log, written)
        if not counts[topics.JOURNAL] and not counts[topics.LEDGER]:
            raise LogError("the store holds no history")
        if path.exists() and path.stat().st_size:
            raise taken
        # SQLite would roll an earlier file's unfinished commit back into this one.
        Path(f"{path}-journal").unlink(missing_ok=True)
        draft.replace(path)
    _sync(path.parent)
    return counts


def _sync(folder: Path) -> None:
    handle = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)


def copy_to_cluster(source: Log, target: Log) -> dict[str, int]:
    """Copy into an empty log, or resume an interrupted copy. Return the number of records there, by topic."""
    copy = ConsistentView(source, COPIED_TOPICS)
    if missing := [topic for topic in COPIED_TOPICS if not has_topic(target, topic)]:
        raise LogError(f"the cluster has no topic {missing[0]}: {REMEDY}")
    # Refuse before claiming anything, which would stop the services of a cluster in use.
    _copied_so_far(copy, target)
    writers = {writer_of(topic, record.key) for topic in CHAINED for record in copy.read(topic)}
    for stream in sorted({*writers, CorporateActions.name, SEAL_STREAM, _STREAM}):
        target.claim(stream)
    counts = _copied_so_far(copy, target)
    for topic in COPIED_TOPICS:
        for batch in _batches(islice(copy.read(topic), counts[topic], None)):
            target.append(Commit(_STREAM, batch))
            counts[topic] += len(batch)
    return counts


def _copied_so_far(copy: ConsistentView, target: Log) -> Counter[str]:
    """An interrupted copy has some topics whole, the beginning of the next, and nothing of the rest."""
    counts, unfinished = Counter[str](), False
    for topic in COPIED_TOPICS:
        for there, due in zip_longest(target.read(topic), copy.read(topic)):
            if there is None:
                unfinished = True
                break
            if unfinished or due is None or (there.key, there.value) != (due.key, due.value):
                raise LogError(
                    f"the log is not empty: {topic} has records. A history is only imported into an empty log"
                )
            counts[topic] += 1
    if not unfinished:
        raise LogError("the log is not empty: it has this very history already")
    if not counts and (used := [topic for topic in (topics.LEVELS, topics.NOTICES) if next(target.read(topic), None)]):
        raise LogError(f"the log is not empty: {used[0]} has records. A history is only imported into an empty log")
    return counts


def _batches(records: Iterable[Record]) -> Iterator[list[Outgoing]]:
    """A submission stays in one commit, as it was written."""
    batch: list[Outgoing] = []
    size = 0
    for record in records:
        if size >= _COMMIT_BYTES and (record.topic != topics.JOURNAL or record.key == "submitted"):
            yield batch
            batch, size = [], 0
        batch.append(Outgoing(record.topic, record.key, record.value))
        size += len(record.value)
    if batch:
        yield batch
