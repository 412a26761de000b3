"""What a check finds, when that holds a day, and what it does to a level."""

import datetime as dt
from collections.abc import Collection, Mapping
from decimal import Decimal
from enum import IntEnum

from msgspec import Struct

from indexledger.methodology.model.errors import Halt
from indexledger.methodology.model.events import Hold, HoldEffect, Holding
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.numbers import ONE, ZERO, basis_points, plain
from indexledger.methodology.model.prices import Prices
from indexledger.methodology.model.rows import Acceptance

WARN, STRICT = "warn", "strict"
_NAMED = 8


class Severity(IntEnum):
    NEVER_HOLDS = 0
    HOLDS_IF_STRICT = 1
    ALWAYS_HOLDS = 2


# By policy, the lowest severity that holds a day.
POLICIES = {WARN: Severity.ALWAYS_HOLDS, STRICT: Severity.HOLDS_IF_STRICT}


class Finding(Struct, frozen=True):
    """One doubtful input. It concerns each index that has one of `listings`. The other fields are those of a Hold."""

    check: str
    id: str
    message: str
    severity: Severity
    listings: tuple[str, ...]
    table: str = "prices"
    date: dt.date | None = None
    action_id: str = ""
    observed: str = ""
    # What the listings are worth with the input and without it, as multiples of their value at the day's close.
    worth: tuple[Decimal, Decimal] | None = None

    def holds(self, facts: Facts) -> bool:
        """A journal of release 0.1.0 has no policy, and the days that it asked for are not held."""
        return any(self.severity >= POLICIES[policy.level] for policy in facts.checks)

    def acceptance(self, day: dt.date, by: str = "", reason: str = "") -> Acceptance:
        return Acceptance(day, self.check, self.id, self.observed, by, reason)

    def as_hold(self, effects: tuple[HoldEffect, ...]) -> Hold:
        return Hold(self.check, self.id, self.message, self.table, self.date, self.action_id, self.observed, effects)

    def effect_on(self, index: str, holdings: Mapping[str, Holding], prices: Prices) -> HoldEffect:
        try:
            values = {listing: each.weighted_shares * prices.converted(listing) for listing, each in holdings.items()}
        except Halt:
            return HoldEffect(index)
        if not (total := sum(values.values(), ZERO)):
            return HoldEffect(index)
        weight = sum((values.get(listing, ZERO) for listing in self.listings), ZERO) / total
        level, without = (ONE - weight + weight * multiple for multiple in self.worth or (ZERO, ZERO))
        move = round(basis_points(level, without), 2) if self.worth and without and level / without < 10**20 else None
        return HoldEffect(index, round(weight, 8), move)


def shown(number: Decimal) -> str:
    """A price or a rate for a message, to at most ten significant digits."""
    return plain(Decimal(f"{number:.10g}"))


def some(names: Collection[str]) -> str:
    more = len(names) - _NAMED
    return ", ".join(sorted(names)[:_NAMED]) + (f" and {more} more" if more > 0 else "")
