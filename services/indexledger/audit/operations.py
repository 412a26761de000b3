"""The audit as the commands use it: to print, to put on the report page, and to restate corrected results."""

import logging
from collections.abc import Iterable
from pathlib import Path

from indexledger.audit.auditor import audit
from indexledger.audit.report import AuditReport, ToRestate
from indexledger.audit.text import further_checks
from indexledger.eventlog.api import Log
from indexledger.eventlog.messages import Request, Submission
from indexledger.projections import History
from indexledger.report.content import AuditOutcome


def quiet_audit(
    log: Log, heads: Iterable[str] = (), keys: Iterable[Path] = (), kept: Iterable[Path] = ()
) -> AuditReport:
    """Audit with logging off, because the replayed services would log every past halt as a new one."""
    level = logging.root.manager.disable
    logging.disable(logging.ERROR)
    try:
        return audit(log, heads, keys, kept)
    finally:
        logging.disable(level)


def restating_submission(to_restate: ToRestate, author: str) -> Submission:
    """The submission that restates the results which a later calculation version corrects."""
    reason = f"correction of the calculation: {'; '.join(to_restate.corrections)}"
    return Submission(author, Request(restate=reason, corrections=to_restate.affected))


def audit_for_page(log: Log, history: History) -> AuditOutcome:
    """Audit the store, and word the outcome for the report page that shows `history`."""
    found = quiet_audit(log)
    done, journal = found.recalculated, found.journal_head
    checks = [
        f"The journal's hash chain was followed to entry {journal.number:,}.",
        f"Recalculated from the journal, and found as stored: {done.levels:,} levels, {done.adjustments:,} adjustments"
        f" and {done.reviews:,} reviews.",
        *further_checks(found),
        *found.notes,
    ]
    if found.head_hash != history.head_hash:
        checks.append(f"The store moved on while this page was written: the audit went on to {found.head_hash}.")
    findings = [finding.message for finding in found.findings]
    if found.to_restate:
        findings.append(f"A later version corrects some results: {'; '.join(found.to_restate.corrections)}.")
    return AuditOutcome(found.verdict, journal.hash, tuple(checks), tuple(findings))
