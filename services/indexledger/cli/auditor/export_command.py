"""indexledger export: copy a history into one embedded store."""

import argparse
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

from indexledger.audit.archive import copy_to_file
from indexledger.audit.inspection import Inspection
from indexledger.audit.report import SNAPSHOT
from indexledger.audit.text import heads_text
from indexledger.cli.status_codes import DIFFERENT, DONE, CommandError
from indexledger.eventlog.api import Log
from indexledger.eventlog.sqlite import SqliteLog
from indexledger.host.store import open_store
from indexledger.terminal import printable


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the embedded store to make; it must not exist")
    parser.add_argument("--store", required=True, help="a local path or kafka://HOST:PORT; services may be running")


def execute(args: argparse.Namespace) -> int:
    if "://" in args.file or args.file.endswith("/") or Path(args.file).is_dir():
        raise CommandError(f"an export is one local file, which {args.file} is not")
    with open_store(args.store) as store:
        # A copy would hide what a file says about its own damage. A cluster is copied as it is, as evidence.
        if isinstance(store.log, SqliteLog):
            require_sound(store.log, "Nothing was exported: to keep it as evidence, copy the file itself.")
        counts = copy_to_file(store.log, Path(args.file))
    with closing(SqliteLog(args.file)) as copy:
        print_copy("Exported", counts, args.file, require_sound(copy, f"{args.file} holds it as it is."))
    return DONE


def require_sound(log: Log, otherwise: str) -> Inspection:
    """Snapshots are not copied, so their damage does not count."""
    inspection = Inspection(log)
    if damage := [f"  {printable(finding.message)}" for finding in inspection.findings if finding.kind != SNAPSHOT]:
        raise CommandError("\n".join(["the history is damaged:", *damage, otherwise]), DIFFERENT)
    return inspection


def print_copy(verb: str, counts: Mapping[str, int], target: str, copy: Inspection) -> None:
    copied = ", ".join(f"{count:,} {topic.partition('.')[2]}" for topic, count in sorted(counts.items()) if count)
    print(f"{verb} to {target}. Records: {copied}.")
    print("\n".join(heads_text(copy.journal.head, copy.ledger.head_hash, copy.ledger.heads())))
