"""The facts that days still to come can need, so that a snapshot does not grow with history.

A look-up beyond them raises BeyondSnapshot. Any answer that is given is the one that the whole journal would give.
"""

import datetime as dt
from collections.abc import Sequence

from msgspec import Struct

from indexledger.methodology.actions.action_types import action_type
from indexledger.methodology.model.closes import Closes
from indexledger.methodology.model.digests import DigestSet
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.rows import Row, Shares, Tables

# A review looks twelve months back.
_LOOK_BACK = dt.timedelta(days=380)
# The tables whose superseded rows are left out.
_THINNED = ("fx", "shares", "holdings", "scores", "revenues", "members", "data", "interest")


class RecentFacts(Struct, frozen=True):
    horizon: dt.date
    tables: Tables
    listings: list[str]
    earlier_price_dates: list[dt.date]
    closes: list[Closes]
    actions_beyond_snapshot: DigestSet


def recent(facts: Facts, closed: dt.date) -> RecentFacts:
    horizon = max(closed - _LOOK_BACK, facts.horizon)
    tables = {name: tuple(facts.table(name)) for name in Tables.__struct_fields__ if name not in _THINNED}
    for name in _THINNED:
        table = facts.table(name)
        tables[name] = tuple(row for subject in table.subjects() for row in _since(table.of(subject), horizon))
    earlier = (action for action in tables["actions"] if action.date < horizon)
    past = {action.action_id for action in earlier if not action_type(action.type).is_lasting}
    tables["actions"] = tuple(action for action in tables["actions"] if action.action_id not in past)
    return RecentFacts(
        horizon,
        Tables(**tables),
        facts.listings,
        [date for date in facts.price_dates if date < horizon],
        [closes for date in facts.price_dates if date >= horizon and (closes := facts.closes(date))],
        facts.actions_beyond_snapshot.union(past),
    )


def _since(rows: Sequence[Row], horizon: dt.date) -> Sequence[Row]:
    """The rows from the one in force at the horizon. A shares row without a free float also needs the one before."""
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
