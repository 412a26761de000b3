"""indexledger verify: run the independent checker on a store."""

import argparse
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from indexledger.checker.verify import JOURNAL, LEDGER, Unreadable, verify
from indexledger.cli.status_codes import DIFFERENT, DONE, CommandError
from indexledger.eventlog.api import Log
from indexledger.eventlog.sqlite import SqliteLog
from indexledger.host.store import open_store


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--store", required=True, help="a local path or kafka://HOST:PORT; it is only read")


def execute(args: argparse.Namespace) -> int:
    with open_store(args.store) as store, tempfile.TemporaryDirectory(prefix="indexledger-") as folder:
        log = store.log
        path = log.path if isinstance(log, SqliteLog) and log.path else _copy_chains(log, Path(folder) / "chains.db")
        try:
            report = verify(path)
        except Unreadable as error:
            raise CommandError(str(error)) from error
    print(report.text())
    return DIFFERENT if report.count else DONE


def _copy_chains(log: Log, path: Path) -> Path:
    """The checker reads records out of order, which a file allows and a Kafka topic does not."""
    try:
        with closing(sqlite3.connect(path)) as connection, connection:
            connection.execute("CREATE TABLE records (topic, offset, key, value, PRIMARY KEY (topic, offset))")
            # The ledger goes first, so that the copy of the journal has every request that it answers.
            for topic in (LEDGER, JOURNAL):
                rows = ((topic, record.offset, record.key, record.value) for record in log.read(topic))
                connection.executemany("INSERT INTO records VALUES (?, ?, ?, ?)", rows)
    except sqlite3.Error as error:
        raise CommandError(f"the chains cannot be copied to {path}: {error}") from error
    return path
