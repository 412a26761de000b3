"""The screens that judge each company by itself: `screen.traded_within` and `[[screen.require]]`."""

import datetime as dt
from collections.abc import Sequence

from indexledger.methodology.model.numbers import plain
from indexledger.methodology.model.selection_rules import Requirement
from indexledger.methodology.review.candidates import Candidates


def not_traded(candidates: Candidates, listing: str) -> str:
    """Why a listing fails `traded_within`; empty if it passes. The cut-off is the last of the days that count."""
    days = candidates.definition.screen.traded_within
    if days is None:
        return ""
    last = candidates.prices.traded_on.item(candidates.facts.numbers[listing])
    if last > candidates.before_recent_days.toordinal():
        return ""
    since = f"its last is of {dt.date.fromordinal(last)}" if last else "it has never traded"
    return f"it has no close {f'in the last {days} trading days' if days > 1 else 'on the cut-off day'}; {since}"


def meeting_requirements(candidates: Candidates, listings: Sequence[str]) -> list[str]:
    for requirement in candidates.definition.screen.require:
        if requirement.missing == "fail":
            candidates.require(listings, requirement.field)
    passed = []
    for listing in listings:
        if reason := unmet(candidates, listing):
            candidates.reject(listing, f"screened out: {reason}")
        else:
            passed.append(listing)
    return passed


def unmet(candidates: Candidates, listing: str) -> str:
    """Every requirement that a listing fails, in words; empty if it meets them all."""
    return "; ".join(
        filter(None, (_failure(candidates, listing, each) for each in candidates.definition.screen.require))
    )


def _failure(candidates: Candidates, listing: str, requirement: Requirement) -> str:
    field = requirement.field
    if requirement.needs_number:
        candidates.figure(listing, field)  # Text halts the review here.
    value = candidates.value(listing, field)
    if value is None:
        return "" if requirement.missing == "pass" else f"it has no {field}"
    if requirement.is_met_by(value):
        return ""
    return f"its {field} is {value[:60] if isinstance(value, str) else plain(value)}, and must be {requirement.terms}"
