"""A full audit."""

import datetime as dt
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from google.protobuf.message import DecodeError

from indexledger.audit import report
from indexledger.audit.as_restated import AsRestatedCheck
from indexledger.audit.chains import Ledger
from indexledger.audit.checkpoints import check_checkpoints
from indexledger.audit.comparison import LedgerComparison
from indexledger.audit.exported_live_levels import check_exported_live_levels
from indexledger.audit.inspection import Inspection
from indexledger.audit.published import PublishedCheck
from indexledger.audit.replay import Scratch, replay
from indexledger.audit.report import AuditReport, Finding, Published, Recalculated, SealedCounts, ToRestate
from indexledger.audit.seals import SealReport, check_seals
from indexledger.eventlog.api import Log, LogError
from indexledger.eventlog.codec import Malformed
from indexledger.eventlog.sqlite import Damaged

_NOT_CHECKED = "seals and checkpoints were not checked, because the file is damaged"


def audit(
    log: Log, noted_heads: Iterable[str] = (), keys: Iterable[Path] = (), kept: Iterable[Path] = ()
) -> AuditReport:
    """Only reads. Damage is a finding; LogError means that the log could not be reached.

    `noted_heads` are hashes from earlier days, in hexadecimal, each of which must still be in this history.
    `keys` are files of the public keys that sign checkpoints, and `kept` are files of checkpoints from earlier days.
    """
    stored = Inspection(log)
    # The seals and the checkpoints are read as the services read them, which a damaged file does not allow.
    is_intact = all(each.kind != report.STORE for each in stored.findings)
    # This comes first, so that a wrong file name is refused before the long calculation.
    checkpoint_findings, checkpoint_notes = check_checkpoints(log, keys, kept) if is_intact else ([], [])
    findings, to_restate, recalculated, behind = list(stored.findings), None, Recalculated(), []
    try:
        ledger, compared, findings = _recalculated(stored)
        recalculated, behind = compared.recalculated(), compared.behind
        if all(each.kind not in (report.JOURNAL, report.LEDGER) for each in findings):
            more, to_restate = _as_restated(stored, ledger)
            findings += more
    except Damaged as error:
        findings.append(Finding(report.STORE, str(error)))
    published, public_findings, public_notes = _published(stored)
    seals = _seals(log, stored) if is_intact else SealReport(notes=[_NOT_CHECKED])
    findings += public_findings + seals.findings + checkpoint_findings
    heads = [stored.find_head(noted.lower()) for noted in noted_heads]
    findings += [each for each in heads if isinstance(each, Finding)]

    verdict = report.FAILED if findings else report.TO_RESTATE if to_restate else report.PASSED
    return AuditReport(
        verdict=report.BEHIND if verdict == report.PASSED and behind else verdict,
        passed=verdict == report.PASSED,
        journal_head=stored.journal.head,
        head_hash=stored.ledger.head_hash,
        families=stored.ledger.heads(),
        submissions=stored.journal.submissions,
        recalculated=recalculated,
        findings=tuple(sorted(findings, key=_order)),
        to_restate=to_restate,
        restatements=tuple(stored.journal.restatements),
        notes=(
            *(each for each in heads if isinstance(each, str)),
            *behind,
            *public_notes,
            *seals.notes,
            *checkpoint_notes,
        ),
        acceptances=tuple(stored.journal.acceptances),
        published=published,
        sealed=SealedCounts(seals.seals, seals.sessions, seals.levels, seals.public_levels, seals.notice_records),
    )


def _recalculated(stored: Inspection) -> tuple[Ledger, LedgerComparison, list[Finding]]:
    scratch = Scratch(stored.ledger.families, stored.reviews)
    findings = _replayed(stored, scratch)
    ledger = Ledger(scratch.ledger)
    complete = not findings and all(each.kind != report.JOURNAL for each in stored.findings)
    compared = LedgerComparison(stored, ledger, scratch.reviews, complete)
    # The recalculation says more about a short chain than its writer's count does.
    told = {(each.kind, each.family) for each in compared.findings}
    findings += [each for each in stored.findings if each not in stored.counted or (each.kind, each.family) not in told]
    return ledger, compared, findings + compared.findings


def _as_restated(stored: Inspection, ledger: Ledger) -> tuple[list[Finding], ToRestate | None]:
    try:
        check = AsRestatedCheck(stored.journal.links, ledger, stored.ledger)
    except (MemoryError, LogError, OSError):
        raise
    except Exception as error:
        return [_incalculable(error)], None
    return check.findings, check.to_restate


def _published(stored: Inspection) -> tuple[Published, list[Finding], list[str]]:
    try:
        check = PublishedCheck(stored.publication, stored.ledger)
    except (Damaged, Malformed, ValueError, ArithmeticError) as error:
        # A forged ledger can hold what the publisher could never have read, such as a level that is no number.
        return Published(), [Finding(report.PUBLISHED, f"the public topics cannot be compared: {error}")], []
    return check.agreed, check.findings, check.notes


def _seals(log: Log, stored: Inspection) -> SealReport:
    seals = check_seals(log)
    if stored.publication.is_exported:
        # Public records that cannot be unpacked, or a position that cannot be read, have a finding already.
        with suppress(Damaged, DecodeError):
            check_exported_live_levels(log, stored.publication, seals)
    return seals


def _replayed(stored: Inspection, scratch: Scratch) -> list[Finding]:
    versions = {link.request.number: link.version for link in reversed(stored.ledger.links)}
    try:
        replay(stored.journal.links, versions, scratch)
    except (MemoryError, LogError, OSError):
        raise
    except Exception as error:
        return [_incalculable(error)]
    return []


def _incalculable(error: Exception) -> Finding:
    """A forged journal can hold what reference data would never have let in."""
    return Finding(report.JOURNAL, f"the journal has entries that cannot be calculated from: {error!r}")


def _order(finding: Finding) -> tuple[int, dt.date, int]:
    return report.KINDS.index(finding.kind), finding.date or dt.date.max, finding.number
