"""Checks an embedded store's file: SQLite's integrity, the checksums, the offsets and the record counts."""

import sqlite3
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

from indexledger.audit.publication import PACKED
from indexledger.audit.report import SNAPSHOT, STORE, Finding
from indexledger.calculator.chain import FamilyLedger
from indexledger.calculator.live.messages import STREAM as LIVE_STREAM
from indexledger.eventlog import topics
from indexledger.eventlog.api import LogError, Record
from indexledger.eventlog.snapshots import is_intact
from indexledger.eventlog.sqlite import Damaged, SqliteLog, checksum
from indexledger.reference_data.service import ReferenceData
from indexledger.review_engine.service import ReviewEngine

CHAINED = (topics.JOURNAL, topics.REVIEWS, topics.LEDGER)
_PAGE = (
    "SELECT rowid, CAST(topic AS BLOB), offset, CAST(key AS BLOB), value, crc FROM records"
    " WHERE rowid > ? AND rowid <= ? ORDER BY rowid LIMIT 32"
)
_TOPIC_PAGE = (
    "SELECT offset, CAST(key AS BLOB), value FROM records"
    " WHERE topic = ? AND offset > ? AND offset <= ? AND typeof(offset) = 'integer' ORDER BY offset LIMIT 32"
)


def writer_of(topic: str, key: str) -> str:
    """The stream that writes a record of the journal, the reviews or the ledger; else empty."""
    if topic == topics.LEDGER:
        return FamilyLedger(key).stream
    return {topics.JOURNAL: ReferenceData.name, topics.REVIEWS: ReviewEngine.name}.get(topic, "")


def set_record_counts(log: SqliteLog, written: Mapping[str, int]) -> None:
    """Set each stream's record count in a copy, as if the stream had written the records there."""
    for stream, count in written.items():
        log.query("REPLACE INTO streams VALUES (?, ?)", (stream, count))


class StoreFile:
    """Reads on past a bad checksum, so that the chains can say which event it hit.

    Rows are only ever added, a commit at a time, so those up to one rowid are a consistent state of a store in use.
    """

    def __init__(self, log: SqliteLog) -> None:
        self.findings: list[Finding] = []
        # How many records each stream lacks, and whether every stream has exactly the records that it committed.
        self.shortfalls: dict[str, int] = {}
        self.counts_match = False
        self._log = log
        self._present = Counter[str]()
        # By topic: the highest offset, the first that has not been seen, and those seen out of turn.
        self.last_offsets: dict[str, int] = {}
        self._due = Counter[str]()
        self._early: defaultdict[str, set[int]] = defaultdict(set)
        self._unsound: dict[str, list[object]] = {}
        try:
            self._examine()
        except (LogError, UnicodeDecodeError) as error:
            if isinstance(error.__cause__, sqlite3.Error) and not isinstance(error, Damaged):
                raise  # Locked or unreadable, which says nothing about its content.
            self._found(str(error) if isinstance(error, LogError) else f"{log.path} is damaged: its schema is not text")

    def records(self, topic: str) -> Iterator[Record]:
        """Those that were examined, as far as they can be read."""
        after, last = -(2**63), self.last_offsets.get(topic)
        try:
            while last is not None and (rows := self._log.query(_TOPIC_PAGE, (topic, after, last))):
                if rows[-1][0] <= after:
                    return
                yield from (Record(topic, offset, _text(key), _bytes(value)) for offset, key, value in rows)
                after = rows[-1][0]
        except (Damaged, UnicodeDecodeError):
            # Damage that the examination met is a finding already.
            if not self.findings:
                raise

    def value(self, topic: str, offset: int) -> bytes:
        rows = self._log.query("SELECT value FROM records WHERE topic = ? AND offset = ?", (topic, offset))
        return _bytes(rows[0][0]) if rows else b""

    def _found(self, message: str, kind: str = STORE) -> None:
        self.findings.append(Finding(kind, message))

    def _examine(self) -> None:
        query = self._log.query
        verdicts = [str(row[0]) for row in query("PRAGMA integrity_check(3)")]
        if not verdicts:
            return self._found(f"{self._log.path} is empty")
        if verdicts != ["ok"]:
            self._found(f"SQLite finds the file damaged: {' '.join('; '.join(verdicts).split())[:300]}")
        # One statement, so that the counts and the last row are of one moment.
        state = query("SELECT NULL, max(rowid) FROM records UNION ALL SELECT name, records FROM streams")
        committed = {name: count for name, count in state[1:] if isinstance(count, int)}
        for row in self._rows(state[0][1] or 0):
            self._take(*row)
        for topic, offsets in self._unsound.items():
            more = f", nor do {len(offsets) - 1} more" if len(offsets) > 1 else ""
            self._found(f"record {offsets[0]} of {topic} does not match its checksum{more}")
        self._check_offsets()
        self._check_counts(committed)
        # One at a time, since each can be as large as the facts of a calculation.
        for (name,) in query("SELECT CAST(name AS BLOB) FROM snapshots"):
            if not is_intact(self._snapshot(name)):
                remedy = "the services ignore it, and a later run or an export replaces it"
                self._found(f"the snapshot {_text(name)} is damaged; {remedy}", SNAPSHOT)
        return None

    def _snapshot(self, name: object) -> bytes:
        rows = self._log.query("SELECT CAST(value AS BLOB) FROM snapshots WHERE CAST(name AS BLOB) IS ?", (name,))
        return _bytes(rows[0][0]) if rows else b""

    def _rows(self, last: int) -> Iterator[tuple[object, ...]]:
        after = -(2**63)
        while (rows := self._log.query(_PAGE, (after, last))) and rows[-1][0] > after:
            yield from (row[1:] for row in rows)
            after = rows[-1][0]

    def _take(self, *row: object) -> None:
        topic, offset, key, value, crc = _text(row[0]), row[1], _text(row[2]), row[3], row[4]
        if not (isinstance(offset, int) and isinstance(value, bytes) and checksum(key, value) == crc):
            self._unsound.setdefault(topic, []).append(offset)
        if isinstance(offset, int):
            self._present[writer_of(topic, key)] += 1
            self.last_offsets[topic] = max(offset, self.last_offsets.get(topic, offset))
            early = self._early[topic]
            early.add(offset)
            while self._due[topic] in early:
                early.remove(self._due[topic])
                self._due[topic] += 1

    def _check_offsets(self) -> None:
        for topic, early in self._early.items():
            if topic not in (*topics.ALL, PACKED):
                self._found(f"it has records of {topic!r}, which is not a topic that this version knows")
            elif topic not in topics.COMPACTED and early:
                self._found(f"record {self._due[topic]} of {topic} is missing")

    def _check_counts(self, committed: Mapping[str, int]) -> None:
        present = self._present
        streams = {*filter(None, present), ReferenceData.name, ReviewEngine.name}
        families = (name for name in map(str, committed) if name.startswith(writer_of(topics.LEDGER, "")))
        streams |= {name for name in families if not f"{name}.".startswith(f"{LIVE_STREAM}.")}
        gone = {stream: committed.get(stream, 0) - present[stream] for stream in sorted(streams)}
        self.shortfalls = {stream: count for stream, count in gone.items() if count > 0}
        self.counts_match = not any(gone.values())


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else ""


def _bytes(value: object) -> bytes:
    return value if isinstance(value, bytes) else b""
