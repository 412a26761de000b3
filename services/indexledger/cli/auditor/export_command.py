"""indexledger export: copy a history into one embedded store."""

import argparse
from collections.abc import Mapping
from pathlib import Path

from indexledger.audit.archive import DamagedHistory, export_history
from indexledger.audit.inspection import Inspection
from indexledger.audit.text import heads_text
from indexledger.cli.status_codes import DIFFERENT, DONE, CommandError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the embedded store to make; it must not exist")
    parser.add_argument("--store", required=True, help="a local path or kafka://HOST:PORT; services may be running")


def execute(args: argparse.Namespace) -> int:
    if "://" in args.file or args.file.endswith("/") or Path(args.file).is_dir():
        raise CommandError(f"an export is one local file, which {args.file} is not")
    try:
        counts, copy = export_history(args.store, Path(args.file))
    except DamagedHistory as error:
        raise CommandError(str(error), DIFFERENT) from error
    print_copy("Exported", counts, args.file, copy)
    return DONE


def print_copy(verb: str, counts: Mapping[str, int], target: str, copy: Inspection) -> None:
    copied = ", ".join(f"{count:,} {topic.partition('.')[2]}" for topic, count in sorted(counts.items()) if count)
    print(f"{verb} to {target}. Records: {copied}.")
    print("\n".join(heads_text(copy.journal.head, copy.ledger.head_hash, copy.ledger.heads())))
