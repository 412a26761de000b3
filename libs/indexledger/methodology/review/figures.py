"""A company's figures at a cut-off: shares, free float and scores."""

import datetime as dt
from collections import defaultdict
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from indexledger.methodology.actions.action_calendar import action_calendar
from indexledger.methodology.actions.ex_date import shares_after
from indexledger.methodology.model.definition import FreeFloat
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.numbers import ONE, ZERO, as_decimal, round_to
from indexledger.methodology.model.rows import Register, Revenue, Scores

# CDP Environment 7.4.
CDP_POINTS: dict[str, int | Fraction] = {
    "A": 8,
    "A-": 7,
    "B": 6,
    "B-": 5,
    "C": 4,
    "C-": 3,
    "D": 2,
    "D-": 1,
    "Late response": Fraction(1, 2),
    "F": 0,
}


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
        return _factor_of(id(register), register, rule.block_percent, str(rule.band))
    row = facts.shares.on(listing, day)
    if row and row.free_float is None:
        rows = reversed(facts.shares.of(listing))
        row = next((each for each in rows if each.date <= day and each.free_float is not None), None)
    return _banded(ONE if row is None or row.free_float is None else row.free_float, rule.band)


@lru_cache(maxsize=1 << 12)
def _factor_of(identity: int, register: Register, block_percent: Decimal, band: str) -> Decimal:
    """Known by identity and by spelling, since equal numbers can leave the factor with different trailing zeros."""
    return _banded(max(1 - held_in_blocks(register, block_percent) / 100, ZERO), Decimal(band))


def _banded(fraction: Decimal, band: Decimal) -> Decimal:
    return min(round_to(fraction, band), ONE)


def held_in_blocks(register: Register, threshold: Decimal) -> Decimal:
    """Ruling 22: the percentage that is not free float."""
    blocks: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for stake in register.stakes:
        if stake.concert:
            blocks["concert", stake.concert] += stake.percent
        elif stake.kind in ("insider", "treasury"):
            blocks[stake.kind, ""] += stake.percent
        elif stake.kind != "fund" or stake.board_seat:
            blocks["holder", stake.holder] += stake.percent
    return sum((block for block in blocks.values() if block >= threshold), ZERO)


def environmental_score(scores: Scores) -> Decimal | None:
    """CDP Environment 4.2.3: the mean of the themes it was asked about, forests being the mean of its four parts."""
    return _score(scores.climate, scores.water, scores.cattle, scores.palm_oil, scores.soy, scores.timber)


@lru_cache(maxsize=1 << 14)
def _score(climate: str, water: str, *forests: str) -> Decimal | None:
    themes = [[CDP_POINTS[letter] for letter in theme if letter] for theme in ([climate], [water], forests)]
    means = [Fraction(sum(points), len(points)) for points in themes if points]
    # Exact until here, so that equal scores tie.
    return as_decimal(sum(means, Fraction()) / len(means)) if means else None


def export_share(revenue: Revenue) -> Decimal | None:
    """Exporters 5.2.2: the share of revenue from outside Europe."""
    return (revenue.revenue - revenue.revenue_europe) / revenue.revenue if revenue.revenue else None
