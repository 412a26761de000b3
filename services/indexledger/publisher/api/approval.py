"""What in a submission needs a second operator. Each reason has the name that needs_approval_for gives it."""

import datetime as dt
from collections.abc import Iterable
from itertools import groupby

from indexledger.eventlog.api import Log
from indexledger.eventlog.messages import Receipt, Request, Submission
from indexledger.methodology.checks.findings import STRICT, WARN
from indexledger.methodology.model.catalogue import parse
from indexledger.methodology.model.definition import Checks
from indexledger.methodology.model.rows import CheckPolicy, DefinitionText, key
from indexledger.publisher.api import journal_lookups

RESTATE, ACCEPT, CHECKS, THRESHOLDS = "restate", "accept", "checks", "thresholds"
DESCRIPTIONS = {
    RESTATE: "a restatement",
    ACCEPT: "accepting a hold",
    CHECKS: "changing the checks from strict to warn",
    THRESHOLDS: "changing the thresholds of an index's checks",
}


def changes_to_checks(submission: Submission, log: Log) -> list[str]:
    """The changes that could let a doubtful input through without an acceptance, today or later."""
    relaxes = submission.request.checks == WARN and CheckPolicy(STRICT) in journal_lookups.rows(
        log, "checks", CheckPolicy
    )
    return [CHECKS] * relaxes + [THRESHOLDS] * _changes_thresholds(submission, log)


def reasons(submission: Submission, preview: Receipt, log: Log, holds_need_approval: bool) -> list[str]:
    found = [RESTATE] * bool(preview.affected)
    if holds_need_approval:
        found += [ACCEPT] * bool(preview.accepted) + changes_to_checks(submission, log)
    return found


def stated_reason(request: Request, needed_for: Iterable[str]) -> str:
    """The author's own words where the request has them."""
    given = {RESTATE: request.restate, ACCEPT: request.accept.strip()}
    return "; ".join(dict.fromkeys(given.get(each) or DESCRIPTIONS[each] for each in needed_for))


def _changes_thresholds(submission: Submission, log: Log) -> bool:
    """Any change counts, since a threshold may be looser on some days and tighter on others. A new index does not."""
    given = submission.tables.indices
    if not given:
        return False
    before = journal_lookups.rows(log, "indices", DefinitionText)
    kept = () if "indices" in submission.request.replace else before
    after = {key(row): row for row in (*kept, *given)}.values()
    codes = {row.code for row in before} & {row.code for row in given}
    return any(_thresholds(before, code) != _thresholds(after, code) for code in codes)


def _thresholds(rows: Iterable[DefinitionText], code: str) -> list[tuple[dt.date | None, Checks]]:
    """An index's first thresholds, and each change to them with its date."""
    versions = sorted((row for row in rows if row.code == code), key=key)
    return [(next(same).date, checks) for checks, same in groupby(versions, lambda row: parse(row.json).checks)]
