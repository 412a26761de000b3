"""The facts that days still to come can need, so that a snapshot does not grow with history.

A look-up beyond them raises Forgotten; it never gives another answer than the whole journal would.
"""

import datetime as dt
from collections.abc import Sequence

from msgspec import Struct

from indexledger.methodology.actions.action_calendar import LASTING
from indexledger.methodology.model.closes import Closes
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.rows import Row, Shares, Tables

# A review looks twelve months back.
_REACH = dt.timedelta(days=380)
_THINNED = ("fx", "shares", "holdings", "scores", "revenues", "members")


class RecentFacts(Struct, frozen=True):
    horizon: dt.date
    tables: Tables
    listings: list[str]
    earlier_price_dates: list[dt.date]
    closes: list[Closes]
    actions_beyond_snapshot: frozenset[str]


def recent(facts: Facts, closed: dt.date) -> RecentFacts:
    horizon = max(closed - _REACH, facts.horizon)
    tables = {name: tuple(facts.table(name)) for name in Tables.__struct_fields__ if name not in _THINNED}
    for name in _THINNED:
        table = facts.table(name)
        tables[name] = tuple(row for subject in table.subjects() for row in _since(table.of(subject), horizon))
    past = {action.action_id for action in tables["actions"] if action.date < horizon and action.type not in LASTING}
    tables["actions"] = tuple(action for action in tables["actions"] if action.action_id not in past)
    return RecentFacts(
        horizon,
        Tables(**tables),
        facts.listings,
        [date for date in facts.price_dates if date < horizon],
        [closes for date in facts.price_dates if date >= horizon and (closes := facts.closes(date))],
        facts.actions_beyond_snapshot | past,
    )


def _since(rows: Sequence[Row], horizon: dt.date) -> Sequence[Row]:
    """From the last row before the horizon that stands alone: a shares row may lean on an earlier one's free float."""
    for place in reversed(range(len(rows))):
        row = rows[place]
        if row.date and row.date <= horizon and not (isinstance(row, Shares) and row.free_float is None):
            return rows[place:]
    return rows


def restore(kept: RecentFacts) -> Facts:
    facts = Facts()
    facts.change(kept.tables)
    facts.add_listings(kept.listings)
    facts.price_dates = list(kept.earlier_price_dates)
    for closes in kept.closes:
        facts.put_closes(closes)
    facts.horizon, facts.actions_beyond_snapshot = kept.horizon, kept.actions_beyond_snapshot
    for name in _THINNED:
        facts.table(name).horizon = kept.horizon
    return facts
