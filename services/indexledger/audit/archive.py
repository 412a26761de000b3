"""Copies of a history: into one embedded store, and from one into an empty log."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import islice, zip_longest
from pathlib import Path
from tempfile import TemporaryDirectory

from indexledger.audit.extent import Extent
from indexledger.audit.store_file import CHAINED, vouch_for, writer_of
from indexledger.corporate_actions.service import CorporateActions
from indexledger.eventlog import topics
from indexledger.eventlog.api import Commit, Log, LogError, Outgoing, Record
from indexledger.eventlog.sqlite import SqliteLog

# Each before those it is derived from. Written in this order, a copy gives no service work that is already done.
# The publisher makes its topics again from these. Ticks and intraday levels hold offsets, which a copy does not keep.
CARRIED = (topics.LEDGER, topics.REVIEWS, topics.NOTICE_STATUS, topics.RECORDINGS, topics.JOURNAL)
_STREAM = "import"
_COMMIT_BYTES = 8 << 20


def copy_to_file(source: Log, path: Path) -> dict[str, int]:
    """The file appears whole or not at all, and never in another's place. Returns the records copied, by topic."""
    taken = LogError(f"{path} exists already: a history is only ever copied to a new file")
    if path.exists() and path.stat().st_size:
        raise taken
    copy, counts, written = Extent(source, CARRIED), Counter[str](), Counter[str]()
    path.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=f".{path.name}.", dir=path.parent) as folder:
        draft = Path(folder) / path.name
        with closing(SqliteLog(draft)) as log:
            for topic in CARRIED:
                for batch in _batches(copy.read(topic)):
                    log.send(batch)
                    counts[topic] += len(batch)
                    written.update(writer_of(topic, record.key) for record in batch)
            del written[""]
            vouch_for(log, written)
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
    """Into an empty log, or one in which the same copy was interrupted. Returns the records there, by topic."""
    copy = Extent(source, CARRIED)
    # Refuse before claiming anything, which would stop the services of a cluster in use.
    _copied_so_far(copy, target)
    writers = {writer_of(topic, record.key) for topic in CHAINED for record in copy.read(topic)}
    for stream in sorted({*writers, CorporateActions.name, _STREAM}):
        target.claim(stream)
    counts = _copied_so_far(copy, target)
    for topic in CARRIED:
        for batch in _batches(islice(copy.read(topic), counts[topic], None)):
            target.append(Commit(_STREAM, batch))
            counts[topic] += len(batch)
    return counts


def _copied_so_far(copy: Extent, target: Log) -> Counter[str]:
    """An interrupted copy has some topics whole, the beginning of the next, and nothing of the rest."""
    counts, unfinished = Counter[str](), False
    for topic in CARRIED:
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
