"""The notes of one submission. Each cause gets one, and only when a submission brings it or first makes it matter."""

import datetime as dt
from collections.abc import Sequence

from indexledger.eventlog.messages import Problem
from indexledger.methodology.model.closes import Closes
from indexledger.methodology.model.facts import Facts
from indexledger.reference_data.assumptions import basis, days, factors, fields, ids, screens, unused
from indexledger.reference_data.assumptions.intake import Intake
from indexledger.reference_data.changes import RowChange

_SEARCHES = (
    ids.unknown_ids,
    ids.unread_lists,
    ids.listings_without_instruments,
    ids.instruments_dated_late,
    ids.listings_without_shares,
    basis.default_basis,
    basis.listings_taken_in_euros,
    factors.empty_factors,
    factors.free_floats,
    factors.default_tax,
    screens.unmatched_screens,
    screens.instruments_without_icb,
    fields.unmatched_fields,
    days.prices_on_shut_days,
    days.moved_rows,
    days.moved_actions,
    days.calendar_ends,
    unused.start_levels,
    unused.displaced_compositions,
    unused.actions_before_prices,
    unused.idle_decisions,
)


def assumptions(
    before: Facts,
    after: Facts,
    changes: Sequence[RowChange],
    closes: Sequence[Closes],
    closed: dt.date | None,
    through: dt.date | None,
) -> list[Problem]:
    intake = Intake(before, after, changes, closes, closed, through)
    return [note for search in _SEARCHES for note in search(intake)]
