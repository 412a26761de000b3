"""An audit's report for people."""

from collections.abc import Iterator, Mapping

from indexledger.audit import report
from indexledger.audit.report import AuditReport, ChainHead, HoldAcceptance, Restatement
from indexledger.feed.findings import counted
from indexledger.terminal import printable

_HOLDS_SHOWN = 5
_VERDICTS = {
    report.PASSED: "Audit passed: the chains are whole, and every result follows from the journal.",
    report.BEHIND: (
        "Audit passed as far as the ledger goes, but it is behind the journal: the services are at work, or stopped.\n"
        "Only a head hash noted earlier (--head) can rule out that its end was cut."
    ),
    report.TO_RESTATE: "No sign of tampering, but there are corrections to restate: see `indexledger restate`.",
}


def heads_text(journal: ChainHead, head_hash: str, families: Mapping[str, ChainHead]) -> Iterator[str]:
    yield f"Journal head {journal.number} {journal.hash}".rstrip()
    yield f"Head hash {head_hash}"
    width = max(map(len, families), default=0)
    for family, head in families.items():
        yield f"  {printable(family):<{width}} {head.number:>7} {head.hash}  through {head.through}"


def as_text(found: AuditReport) -> str:
    return "\n".join(map(printable, _lines(found)))


def _lines(found: AuditReport) -> Iterator[str]:
    yield from heads_text(found.journal_head, found.head_hash, found.families)
    done = found.recalculated
    yield (
        f"From {counted(found.submissions, 'submission')}, {done.events:,} events recalculate as stored: "
        f"{counted(done.reviews, 'review')}, {counted(done.adjustments, 'adjustment')} "
        f"and {counted(done.levels, 'level')}."
    )
    yield from further_checks(found)
    for each in found.restatements:
        indices = ", ".join(part.index for part in each.affected if part.index) or "reviews"
        since = min(part.date for part in each.affected)
        yield f"Restated at journal entry {each.position} by {_authors(each)}: {each.reason} ({indices}, from {since})"
    yield from map(_acceptance, found.acceptances)
    yield from (f"Note: {note}" for note in found.notes)
    if found.to_restate:
        yield f"Corrected by a later version of the calculation: {'; '.join(found.to_restate.corrections)}"
        yield from (
            f"  {each.index or each.family + ' reviews'} from {each.date}" for each in found.to_restate.affected
        )
    if found.findings:
        yield f"AUDIT FAILED, with {len(found.findings)} finding{'s' * (len(found.findings) > 1)}:"
        yield from (f"  {finding.message}" for finding in found.findings)
    else:
        yield from _VERDICTS[found.verdict].splitlines()


def further_checks(found: AuditReport) -> Iterator[str]:
    """A sentence for each check that only some stores have anything for."""
    if (sent := found.published).levels or sent.notices:
        yield (
            f"On the public topics, {counted(sent.levels, 'official level')} and {counted(sent.notices, 'notice')} "
            "are as the ledger gives them."
        )
    if (sealed := found.sealed).seals:
        yield (
            f"From {counted(sealed.seals, 'seal')}, {counted(sealed.sessions, 'session')} with "
            f"{counted(sealed.levels, 'live level')} and {counted(sealed.notice_records, 'record')} of ISO messages "
            "are as sealed."
        )
    if sealed.public_levels:
        yield f"Live levels that went out as they were calculated: {sealed.public_levels:,}."


def _authors(decision: Restatement | HoldAcceptance) -> str:
    return decision.by + (f", approved by {decision.approved_by}" if decision.approved_by else "")


def _acceptance(accepted: HoldAcceptance) -> str:
    holds = [f"{each.check}{each.id and f' of {each.id}'} on {each.date}" for each in accepted.holds]
    more = f" and {len(holds) - _HOLDS_SHOWN} more" if len(holds) > _HOLDS_SHOWN else ""
    what = ", ".join(holds[:_HOLDS_SHOWN]) + more
    return f"Accepted at journal entry {accepted.position} by {_authors(accepted)}: {accepted.reason} ({what})"
