"""Decisions that are due, and decisions that have no effect."""

import datetime as dt
from collections.abc import Iterator

from indexledger.methodology.actions.action_calendar import SUSPENSION_DAYS, action_calendar
from indexledger.methodology.calculation.group import Group
from indexledger.methodology.checks.findings import Finding, Severity
from indexledger.methodology.model import decisions


def idle_decisions(group: Group) -> Iterator[tuple[str, Finding]]:
    """Each with the index that it names. Where there are no reviews, reference data has said so on the way in."""
    words = decisions.REMOVE, decisions.KEEP_SUSPENDED
    for each in group.decided(group.prices.day, *words) if group.plan.reviews else ():
        if each.index in group.indices and not any(index.holds(each.id) for index in group.indices.values()):
            message = f"the decision {each.decision} has no effect, since the listing is no member of {each.index}"
            yield each.index, Finding("idle_decision", each.id, message, Severity.NEVER_HOLDS, (each.id,), "decisions")


def reminders(group: Group) -> Iterator[Finding]:
    """CAC family 6.2.2: a suspension is considered within five trading days, and again when a decision says."""
    facts, day = group.prices.facts, group.prices.day
    calendar = action_calendar(facts)
    for listing in sorted(calendar.reconsider.get(day, ())):
        if (since := calendar.suspended_since(listing, day)) is None:
            continue
        kept = (each for each in facts.decisions if each.decision == decisions.KEEP_SUSPENDED and each.id == listing)
        own = [each for each in kept if since <= each.date <= day and group.concerns(each)]
        latest = max(own, key=lambda each: each.date, default=None)
        due = dt.date.fromisoformat(latest.value) if latest else facts.trading_days.after(since, SUSPENSION_DAYS)
        if facts.trading_days.on_or_before(due) == day:
            what = "its reassessment is due" if latest else f"{SUSPENSION_DAYS} trading days have passed"
            message = f"suspended since {since}, and {what}: decide keep_suspended or remove"
            yield Finding("suspension_reminder", listing, message, Severity.NEVER_HOLDS, (listing,))
