"""indexledger import: restore an exported history into an empty log."""

import argparse

from indexledger.audit.archive import DamagedHistory, import_history
from indexledger.cli.auditor.export_command import print_copy
from indexledger.cli.status_codes import DIFFERENT, DONE, CommandError
from indexledger.host.store import KAFKA_SCHEME


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="an export, or any embedded store")
    parser.add_argument("--store", required=True, help="kafka://HOST:PORT with its services stopped, or a new path")


def execute(args: argparse.Namespace) -> int:
    if "://" in args.file:
        raise CommandError(f"import reads a local file, which {args.file} is not: export it first")
    try:
        counts, inspection = import_history(args.file, args.store)
    except DamagedHistory as error:
        raise CommandError(str(error), DIFFERENT) from error
    print_copy("Imported", counts, args.store, inspection)
    if args.store.startswith(KAFKA_SCHEME):
        print("Start the services now, or restart any that were running.")
    return DONE
