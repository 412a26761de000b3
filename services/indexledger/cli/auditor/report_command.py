"""indexledger report: a store's history as one HTML page."""

import argparse
import sys
from pathlib import Path

from indexledger.audit.operations import audit_for_page
from indexledger.cli.auditor.compare_command import add_official_options, compared, read_official, verdict
from indexledger.cli.status_codes import DIFFERENT, DONE, CommandError
from indexledger.cli.stored_results import stored_results
from indexledger.explain import ListingNames
from indexledger.report.content import gather
from indexledger.report.document import render
from indexledger.results.csv_files import write_whole
from indexledger.terminal import printable

_SUFFIXES = (".html", ".htm")


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--store", required=True, help="a local path or kafka://HOST:PORT")
    add("--out", type=Path, default=Path("report.html"), metavar="FILE", help="the page (default: report.html)")
    add("--unannounced", action="store_true", help="include reviews that are not yet announced")
    add("--no-audit", action="store_true", help="do not recalculate the history; the page says so")
    add_official_options(parser, required=False)


def execute(args: argparse.Namespace) -> int:
    # The check also prevents a mistyped --out from overwriting the store or the official levels.
    if args.out.suffix.lower() not in _SUFFIXES or args.out.is_dir():
        raise CommandError(f"--out {args.out} is not the name of an .html file")
    levels = read_official(args) if args.official else None
    with stored_results(args.store) as (log, history):
        comparison = None if levels is None else compared(history, levels, args)
        names = ListingNames.load(log).names
        outcome = None if args.no_audit else audit_for_page(log, history)
        write_whole(args.out, render(gather(history, names, outcome, comparison, args.unannounced)).encode())
    if comparison:
        print(*verdict(comparison), sep="\n")
    print(f"Wrote {args.out}. Head hash {history.head_hash}")
    if outcome and outcome.verdict != "passed":
        print("The audit did not pass, and the page says so:", file=sys.stderr)
        print(*map(printable, outcome.findings or outcome.checks), sep="\n", file=sys.stderr)
        return DIFFERENT
    return DONE
