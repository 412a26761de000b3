"""indexledger audit: check the store and its hash chains, and recalculate every result from the journal."""

import argparse
import re
from pathlib import Path

import msgspec

from indexledger.audit.operations import quiet_audit
from indexledger.audit.report import BEHIND
from indexledger.audit.text import as_text
from indexledger.cli.status_codes import DIFFERENT, DONE, CommandError
from indexledger.host.store import open_store
from indexledger.terminal import printable_json


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--store", required=True, help="a local path or kafka://HOST:PORT; it is only read")
    parser.add_argument(
        "--head",
        action="append",
        default=[],
        type=_hash,
        metavar="HASH",
        help="a head hash noted earlier, of the ledger or the journal, which must still be in this history",
    )
    parser.add_argument(
        "--key",
        action="append",
        default=[],
        type=Path,
        metavar="FILE",
        help="a public key that signs the checkpoints; give one for each key that has been in use",
    )
    parser.add_argument(
        "--checkpoint",
        action="append",
        default=[],
        type=Path,
        metavar="FILE",
        help="a signed checkpoint that you kept, whose heads must still be in this history",
    )
    parser.add_argument("--strict", action="store_true", help="exit with status 1 if the ledger is behind the journal")
    parser.add_argument("--json", action="store_true", help="report in JSON")


def _hash(text: str) -> str:
    if not re.fullmatch("[0-9a-fA-F]{64}", text.strip()):
        raise argparse.ArgumentTypeError(f"{text!r} is not a hash: give all 64 hexadecimal digits")
    return text.strip()


def execute(args: argparse.Namespace) -> int:
    with open_store(args.store) as store:
        report = quiet_audit(store.log, args.head, args.key, args.checkpoint)
    print(printable_json(msgspec.json.format(msgspec.json.encode(report)).decode()) if args.json else as_text(report))
    if args.strict and report.verdict == BEHIND:
        raise CommandError("the ledger is behind the journal, which --strict does not accept", DIFFERENT)
    return DONE if report.passed else DIFFERENT
