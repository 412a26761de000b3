"""indexledger import: restore an exported history into an empty log."""

import argparse

from indexledger.audit.archive import copy_to_cluster, copy_to_file
from indexledger.cli.auditor.export_command import print_copy, require_sound
from indexledger.cli.status_codes import DONE, CommandError
from indexledger.host.store import EmbeddedStore, open_store


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="an export, or any embedded store")
    parser.add_argument("--store", required=True, help="kafka://HOST:PORT with its services stopped, or a new path")


def execute(args: argparse.Namespace) -> int:
    if "://" in args.file:
        raise CommandError(f"import reads a local file, which {args.file} is not: export it first")
    with open_store(args.file) as archive:
        inspection = require_sound(archive.log, "Nothing was imported.")
        with open_store(args.store, create=True) as target:
            if isinstance(target, EmbeddedStore):
                assert target.log.path is not None
                with target.exclusive():
                    counts = copy_to_file(archive.log, target.log.path)
            else:
                counts = copy_to_cluster(archive.log, target.log)
    print_copy("Imported", counts, args.store, inspection)
    if not isinstance(target, EmbeddedStore):
        print("Start the services now, or restart any that were running.")
    return DONE
