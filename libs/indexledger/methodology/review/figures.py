"""A company's figures at a cut-off: shares, free float and scores."""

import datetime as dt
from decimal import Decimal

from indexledger.methodology.actions.action_calendar import action_calendar
from indexledger.methodology.actions.action_types import shares_after
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.numbers import OFFICIAL, ONE, ZERO, round_to
from indexledger.methodology.model.rows import Register, Revenue, Scores
from indexledger.methodology.model.selection_rules import FreeFloat

# CDP Environment 7.4, in half points so that all are whole: an A is 8 points.
_HALF_POINTS = {"A": 16, "A-": 14, "B": 12, "B-": 10, "C": 8, "C-": 6, "D": 4, "D-": 2, "Late response": 1, "F": 0}


def shares_listed(facts: Facts, listing: str, day: dt.date) -> Decimal | None:
    """Ruling 22: the latest row, times the splits and bonus issues that went ex after it."""
    row = facts.shares.on(listing, day)
    if row is None:
        return None
    shares = row.shares
    for action in action_calendar(facts).share_count_changes.get(listing, ()):
        if row.date < action.date <= day:
            shares = shares_after(shares, action)
    return shares


def free_float_factor(facts: Facts, listing: str, day: dt.date, rule: FreeFloat) -> Decimal:
    """CAC family 8.1: from the latest register, or else the latest figure of shares.csv; with neither, 1."""
    if register := facts.holdings.on(listing, day):
        return _banded(max(1 - held_in_blocks(register, rule.block_percent) / 100, ZERO), rule.band)
    row = facts.shares.on(listing, day)
    if row and row.free_float is None:
        rows = reversed(facts.shares.of(listing))
        row = next((each for each in rows if each.date <= day and each.free_float is not None), None)
    return _banded(ONE if row is None or row.free_float is None else row.free_float, rule.band)


def _banded(fraction: Decimal, band: Decimal) -> Decimal:
    return min(round_to(fraction, band), ONE)


def held_in_blocks(register: Register, threshold: Decimal) -> Decimal:
    """Ruling 22: the percentage that is not free float."""
    blocks: dict[tuple[str, str], Decimal] = {}
    for stake in register.stakes:
        if stake.concert:
            block = "concert", stake.concert
        elif stake.kind in ("insider", "treasury"):
            block = stake.kind, ""
        elif stake.kind != "fund" or stake.board_seat:
            block = "holder", stake.holder
        else:
            continue
        blocks[block] = blocks.get(block, ZERO) + stake.percent
    return sum([percent for percent in blocks.values() if percent >= threshold], ZERO)


def environmental_score(scores: Scores) -> Decimal | None:
    """CDP Environment 4.2.3: the mean of the themes it was asked about, forests being the mean of its four parts."""
    themes = [_HALF_POINTS[letter] for letter in (scores.climate, scores.water) if letter]
    forests = [_HALF_POINTS[letter] for letter in (scores.cattle, scores.palm_oil, scores.soy, scores.timber) if letter]
    if not (themes or forests):
        return None
    # The only division is the last step, so that equal scores tie exactly.
    parts = len(forests) or 1
    return OFFICIAL.divide(sum(themes) * parts + sum(forests), 2 * parts * (len(themes) + bool(forests)))


def export_share(revenue: Revenue) -> Decimal | None:
    """Exporters 5.2.2: the share of revenue from outside Europe."""
    return (revenue.revenue - revenue.revenue_europe) / revenue.revenue if revenue.revenue else None
