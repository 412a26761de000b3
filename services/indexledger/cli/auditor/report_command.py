"""indexledger report: a store's history as one HTML page."""

import argparse
import sys
from pathlib import Path

from indexledger.cli.auditor.compare_command import verdict
from indexledger.cli.official_levels import add_official_options, compared, read_official
from indexledger.cli.status_codes import DIFFERENT, DONE, CommandError
from indexledger.cli.stored_results import stored_results
from indexledger.eventlog.api import Log
from indexledger.explain import ListingNames
from indexledger.projections import History
from indexledger.report.content import AuditOutcome, gather
from indexledger.report.document import render
from indexledger.results.csv_files import write_whole

_SUFFIXES = (".html", ".htm")


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--store", required=True, help="a local path or kafka://HOST:PORT")
    add("--out", type=Path, default=Path("report.html"), metavar="FILE", help="the page (default: report.html)")
    add("--unannounced", action="store_true", help="include reviews that are not yet announced")
    add("--no-audit", action="store_true", help="do not recalculate the history; the page says so")
    add_official_options(parser, required=False)


def execute(args: argparse.Namespace) -> int:
    # This also keeps a slip of the hand from replacing the store, or the official levels.
    if args.out.suffix.lower() not in _SUFFIXES or args.out.is_dir():
        raise CommandError(f"--out {args.out} is not the name of an .html file")
    levels = read_official(args) if args.official else None
    with stored_results(args.store) as (log, history):
        comparison = None if levels is None else compared(history, levels, args)
        names = ListingNames.load(log).names
        outcome = None if args.no_audit else _audited(log, history)
        write_whole(args.out, render(gather(history, names, outcome, comparison, args.unannounced)).encode())
    if comparison:
        print(*verdict(comparison), sep="\n")
    print(f"Wrote {args.out}. Head hash {history.head_hash}")
    if outcome and outcome.verdict != "passed":
        print("The audit did not pass, and the page says so:", file=sys.stderr)
        print(*(outcome.findings or outcome.checks), sep="\n", file=sys.stderr)
        return DIFFERENT
    return DONE


def _audited(log: Log, history: History) -> AuditOutcome:
    # It brings in every service, which --no-audit need not wait for.
    from indexledger.cli.auditor.audit_command import quiet_audit

    found = quiet_audit(log)
    done, journal = found.recalculated, found.journal_head
    checks = [
        f"The journal's hash chain was followed to entry {journal.number:,}.",
        f"Recalculated from the journal, and found as stored: {done.levels:,} levels, {done.adjustments:,} adjustments"
        f" and {done.reviews:,} reviews.",
        *found.notes,
    ]
    if found.head_hash != history.head_hash:
        checks.append(f"The store moved on while this page was written: the audit went on to {found.head_hash}.")
    findings = [finding.message for finding in found.findings]
    if found.to_restate:
        findings.append(f"A later version corrects some results: {'; '.join(found.to_restate.corrections)}.")
    return AuditOutcome(found.verdict, journal.hash, tuple(checks), tuple(findings))
