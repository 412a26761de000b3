"""indexledger preview review: what a review would do if the last closed day were its cut-off."""

import argparse
import json

from indexledger.cli.status_codes import DIFFERENT, DONE, CommandError
from indexledger.display.review_preview import preview_data, preview_lines
from indexledger.eventlog.chain import BrokenChain
from indexledger.eventlog.codec import Malformed
from indexledger.eventlog.sqlite import Damaged
from indexledger.host.review_previews import review_preview
from indexledger.host.store import open_store
from indexledger.methodology.review.preview import KINDS, NoPreview

_NEAR = 5


def configure(parser: argparse.ArgumentParser) -> None:
    subjects = parser.add_subparsers(dest="subject", required=True, metavar="SUBJECT")
    summary = "who would enter and leave if the last closed day were the cut-off, and who is how near"
    review = subjects.add_parser("review", help=summary, description=summary)
    add = review.add_argument
    add("code", metavar="CODE", help="an index: its mnemonic, ISIN, Bloomberg code, Reuters code or name")
    add("--store", required=True, help="a local path or kafka://HOST:PORT")
    add("--kind", choices=KINDS, help="the kind of review to assume (default: that of the next one)")
    add = review.add_mutually_exclusive_group().add_argument
    add("--near", type=int, default=_NEAR, metavar="N", help=f"list those within N places of a boundary ({_NEAR})")
    add("--all", action="store_true", help="list every company")
    add("--json", action="store_true", help="answer in JSON, with every company and its figures")


def execute(args: argparse.Namespace) -> int:
    if args.near < 0:
        raise CommandError("--near takes a number of places, from 0")
    try:
        with open_store(args.store) as store:
            preview = review_preview(store.log, None, args.code, args.kind or "")
    except NoPreview as error:
        raise CommandError(str(error)) from error
    except (BrokenChain, Malformed, Damaged) as error:
        raise CommandError(f"the store is damaged: {error}. `indexledger audit` says more.", DIFFERENT) from error
    if args.json:
        print(json.dumps(preview_data(preview), indent=2))
    else:
        print(*preview_lines(preview, None if args.all else args.near), sep="\n")
    return DONE
