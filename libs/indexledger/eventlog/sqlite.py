"""The embedded log: one SQLite file, which is also the auditor's archive."""

import sqlite3
import threading
import time
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

from indexledger.eventlog import topics
from indexledger.eventlog.api import Commit, Fenced, LogError, Outgoing, Record

APPLICATION_ID = 0x49584C47  # "IXLG"
STORE_VERSION = 1
_SCHEMA = (
    f"PRAGMA application_id = {APPLICATION_ID}",
    f"PRAGMA user_version = {STORE_VERSION}",
    "CREATE TABLE records (topic TEXT NOT NULL, offset INTEGER NOT NULL, key TEXT NOT NULL, value BLOB NOT NULL,"
    " crc INTEGER NOT NULL, PRIMARY KEY (topic, offset))",
    "CREATE TABLE streams (name TEXT PRIMARY KEY, records INTEGER NOT NULL)",
    "CREATE TABLE snapshots (name TEXT PRIMARY KEY, value BLOB NOT NULL)",
)
_COMPACT = (
    "DELETE FROM records WHERE topic = ?1"
    " AND offset NOT IN (SELECT max(offset) FROM records WHERE topic = ?1 GROUP BY key)"
)
_PAGE_RECORDS = 512
_BUSY_SECONDS = 60
_POLL_SECONDS = 0.02


class Damaged(LogError):
    """The file is not as it was written."""


def checksum(key: str, value: bytes) -> int:
    return zlib.crc32(value, zlib.crc32(key.encode()))


class SqliteLog:
    """The file is made by the first record that has to be kept, so refused input leaves nothing behind.

    SQLite has a conditional append, so a claim writes nothing: it notes how many records the stream has, and an
    append is refused if another writer has added any. With no path, the log lives in memory.
    """

    def __init__(self, path: Path | str | None) -> None:
        self.path = Path(path) if path else None
        self._connection: sqlite3.Connection | None = None
        self._has_schema = False
        self._lock = threading.RLock()
        self._claims: dict[str, int] = {}
        self._transient: dict[str, list[Record]] = defaultdict(list)

    def claim(self, stream: str) -> None:
        self._claims[stream] = self._written(stream)

    def append(self, commit: Commit) -> None:
        if commit.stream not in self._claims:
            raise LogError(f"stream {commit.stream} was not claimed")
        self._write(commit.records, commit.stream)

    def send(self, records: Sequence[Outgoing]) -> None:
        self._write(records, None)

    def read(self, topic: str, start: int = 0, wait: float = 0) -> Iterator[Record]:
        deadline = time.monotonic() + wait
        while (end := self.end(topic)) <= start and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
        if topic in topics.TRANSIENT:
            yield from self._transient[topic][start:end]
            return
        # Page by page, so that a slow reader holds no lock on the file, and one that wants one record reads one.
        page = "SELECT offset, key, value, crc FROM records WHERE topic = ? AND offset >= ? AND offset < ? ORDER BY 1"
        size = 1
        while rows := self.query(f"{page} LIMIT ?", (topic, start, end, size)):
            size = min(size * 8, _PAGE_RECORDS)
            for offset, key, value, crc in rows:
                intact = isinstance(offset, int) and isinstance(key, str) and isinstance(value, bytes)
                if not intact or checksum(key, value) != crc:
                    raise Damaged(f"{self.path}: record {offset} of {topic} does not match its checksum")
                yield Record(topic, offset, key, value)
            start = rows[-1][0] + 1

    def end(self, topic: str) -> int:
        if topic in topics.TRANSIENT:
            return len(self._transient[topic])
        rows = self.query("SELECT max(offset) + 1 FROM records WHERE topic = ?", (topic,))
        return int(rows[0][0] or 0) if rows else 0

    def forget_transient(self) -> None:
        self._transient.clear()

    def load_snapshot(self, name: str) -> bytes | None:
        rows = self.query("SELECT CAST(value AS BLOB) FROM snapshots WHERE name = ?", (name,))
        return rows[0][0] if rows else None

    def save_snapshot(self, name: str, value: bytes) -> None:
        with self._transaction() as connection:
            connection.execute("REPLACE INTO snapshots VALUES (?, ?)", (name, value))

    def close(self) -> None:
        with self._lock:
            if self._connection:
                self._connection.close()
            self._connection, self._has_schema = None, False

    def query(self, statement: str, values: Sequence[object] = ()) -> list[Any]:
        """Rows of the file; none if it has not been made yet."""
        with self._lock, self._explained():
            connection = self._connect(create=False)
            return connection.execute(statement, values).fetchall() if connection and self._is_made(connection) else []

    def _written(self, stream: str) -> int:
        rows = self.query("SELECT records FROM streams WHERE name = ?", (stream,))
        return int(rows[0][0]) if rows else 0

    def _write(self, records: Sequence[Outgoing], stream: str | None) -> None:
        with self._lock:
            if kept := [record for record in records if record.topic not in topics.TRANSIENT]:
                with self._transaction() as connection:
                    if stream:
                        self._check_claim(stream)
                        connection.execute(
                            "REPLACE INTO streams VALUES (?, ?)", (stream, self._claims[stream] + len(kept))
                        )
                    ends = {topic: self.end(topic) for topic in {record.topic for record in kept}}
                    offsets = {topic: count(end) for topic, end in ends.items()}
                    rows = (
                        (topic, next(offsets[topic]), key, data, checksum(key, data)) for topic, key, data, _ in kept
                    )
                    connection.executemany("INSERT INTO records VALUES (?, ?, ?, ?, ?)", rows)
                    for topic in offsets.keys() & topics.COMPACTED:
                        connection.execute(_COMPACT, (topic,))
                if stream:
                    self._claims[stream] += len(kept)
            elif stream:
                self._check_claim(stream)
            for topic, key, value, handed_over in records if len(kept) < len(records) else ():
                if topic in topics.TRANSIENT:
                    self._transient[topic].append(Record(topic, len(self._transient[topic]), key, value, handed_over))

    def _check_claim(self, stream: str) -> None:
        if self._written(stream) != self._claims[stream]:
            raise Fenced(f"{self.path}: another process has taken over {stream}")

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with self._lock, self._explained():
            connection = self._connect(create=True)
            assert connection is not None
            connection.execute("BEGIN IMMEDIATE")
            try:
                for statement in () if self._is_made(connection) else _SCHEMA:
                    connection.execute(statement)
                yield connection
                connection.execute("COMMIT")
            except BaseException:
                self._has_schema = False
                connection.rollback()
                raise

    def _connect(self, create: bool) -> sqlite3.Connection | None:
        if self._connection is None and (create or (self.path and self.path.exists())):
            if self.path and create:
                self.path.parent.mkdir(parents=True, exist_ok=True)
            location = self.path or ":memory:"
            self._connection = sqlite3.connect(
                location, timeout=_BUSY_SECONDS, isolation_level=None, check_same_thread=False
            )
            # A rollback journal, SQLite's default, keeps the store to one file that opens on read-only media.
            self._connection.execute("PRAGMA page_size = 32768")
            self._connection.execute("PRAGMA synchronous = FULL")
            self._connection.execute("PRAGMA trusted_schema = OFF")
        return self._connection

    def _is_made(self, connection: sqlite3.Connection) -> bool:
        if not self._has_schema and connection.execute("SELECT 1 FROM sqlite_master").fetchone():
            if connection.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
                raise LogError(f"{self.path} is a database, but not an indexledger store")
            if (version := connection.execute("PRAGMA user_version").fetchone()[0]) > STORE_VERSION:
                raise LogError(f"{self.path} is a store of format {version}, which needs a later indexledger")
            self._has_schema = True
        return self._has_schema

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
            if code == sqlite3.SQLITE_NOTADB:
                raise Damaged(f"{self.path} is not an indexledger store, or is damaged: {error}") from error
            if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_ERROR):
                raise Damaged(f"{self.path} is damaged: {error}") from error
            raise LogError(f"{self.path}: {error}") from error
