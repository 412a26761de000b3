"""The rates that only an index's series use, and the series that end at zero (ruling 42)."""

import datetime as dt
from collections.abc import Iterator

from msgspec.structs import replace

from indexledger.methodology.checks.findings import Finding, Severity
from indexledger.methodology.checks.rates import closing_rate_finding
from indexledger.methodology.model.definition import Definition
from indexledger.methodology.model.events import Close
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.numbers import plain
from indexledger.methodology.model.rows import EURO


def series_findings(
    close: Close, definition: Definition, members: tuple[str, ...], facts: Facts, day: dt.date
) -> Iterator[Finding]:
    """A series' rate bears on the whole of its level, so each finding names all the `members`."""
    previous_day = facts.trading_days.before(day)
    used = {currency for each in close.conversions for currency in (each.currency, definition.currency)}
    for currency in sorted(used - {EURO}):
        if finding := closing_rate_finding(facts, currency, day, previous_day, definition.checks):
            # A rate moves a series in its currency the opposite way to a member that is quoted in it.
            worth = (finding.worth[1], finding.worth[0]) if finding.worth else None
            yield replace(finding, listings=members, worth=worth)
    row = facts.interest.on(definition.currency, previous_day) if close.interest_rate is not None else None
    if row and row.date < previous_day:
        # An overnight rate has holidays of its own, so a short gap holds no day.
        is_old = row.date < facts.trading_days.before(previous_day, definition.checks.stale_days)
        severity = Severity.HOLDS_IF_STRICT if is_old else Severity.NEVER_HOLDS
        message = f"there is no interest rate since {row.date}, so that day's {plain(row.rate * 100)}% is used"
        yield Finding("stale_interest_rate", row.currency, message, severity, members, "interest", previous_day)
    for code in close.ended:
        yield Finding("series_ended", code, "the series has reached zero, and ends here", Severity.NEVER_HOLDS, ())
