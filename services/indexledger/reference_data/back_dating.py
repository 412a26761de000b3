"""The back-dating check: whether a change may affect a closed day.

In doubt it answers yes. The restatement impact is then calculated, and shows whether any result does change.
"""

import datetime as dt
from collections.abc import Iterator
from decimal import Decimal

from indexledger.eventlog.messages import Problem
from indexledger.methodology.actions.action_calendar import action_calendar, last_day
from indexledger.methodology.actions.action_types import Timing, action_type
from indexledger.methodology.calculation.plan import start_day
from indexledger.methodology.model import eligibility, rows
from indexledger.methodology.model.closes import Closes
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.numbers import plain
from indexledger.reference_data.changes import RowChange

# A holiday can move the dates of a review back as far as its cut-off.
_REVIEW_SPAN = dt.timedelta(days=45)


def reaches_back(change: RowChange, closed: dt.date, before: Facts, after: Facts) -> bool:
    both = [row for row in (change.old, change.new) if row is not None]
    return any(_is_back_dated(row, closed, before, facts) for facts in after.on_each_calendar() for row in both)


def _is_back_dated(row: rows.Row, closed: dt.date, before: Facts, after: Facts) -> bool:
    calendar = after.trading_days
    match row:
        case rows.Launch() | rows.DefinitionText():
            return True
        case rows.CalendarDay() if row.market == after.basis.calendar:
            return row.date - _REVIEW_SPAN <= closed
        case rows.Instrument():
            return row.id in before.numbers and _is_instrument_back_dated(row, closed, after)
        case rows.Action() if action_type(row.type).timing is Timing.AFTER_CLOSE:
            return min(row.date, last_day(row, calendar)) <= closed
        case rows.Action() if action_type(row.type).is_demerger and closed < row.date <= calendar.after(closed):
            return not _parent_qualifies(row, closed, after)
        case rows.GivenComposition() | rows.StartLevel() | rows.Decision():
            return calendar.on_or_before(row.date) <= closed
    return (row.date or dt.date.min) <= closed


def _is_instrument_back_dated(row: rows.Instrument, closed: dt.date, facts: Facts) -> bool:
    """Ruling 13 looks one day ahead: a parent leaves at the close before a spin-off from which nothing qualifies."""
    date, next_day = row.date or dt.date.min, facts.trading_days.after(closed)
    return date <= closed or (
        date <= next_day
        and any(row.id in (each.id, each.other_id) for each in action_calendar(facts).ex_date.get(next_day, ()))
    )


def _parent_qualifies(spin_off: rows.Action, closed: dt.date, facts: Facts) -> bool:
    ex_day, catalogue = facts.trading_days.after(closed), facts.catalogue
    return all(
        eligibility.qualifies(facts, catalogue.on(code, closed), spin_off.id, ex_day) for code in catalogue.versions
    )


def moved_starts(before: Facts, after: Facts) -> Iterator[Problem]:
    """Ruling 5: a row dated ahead can move the start day of an index that began on its base date."""
    for launch in before.launches:
        old, new = start_day(before, launch), start_day(after, launch)
        if old != new and launch in after.launches.of(launch.index):
            yield Problem(f"{launch.index} would start on {new}, not {old}: to keep its start, give --from {old}")


def described(change: RowChange) -> Problem:
    row = change.new or change.old
    assert row is not None
    if isinstance(row, rows.Launch):
        start = f"--from {row.start}" if row.start else "no --from"
        return Problem(f"{row.index} is now run with {start} and {'with' if row.reviews else 'without'} reviews")
    what = f"the row for {row.subject}" + (f" of {row.date}" if row.date else "")
    if change.old is None or change.new is None:
        return change.place.problem(f"{what} is {'new' if change.new else 'withdrawn'}")
    fields = [name for name in row.__struct_fields__ if getattr(change.old, name) != getattr(row, name)]
    simple = [name for name in fields if name != "json" and not isinstance(getattr(row, name), tuple)]
    moves = ", ".join(
        f"{name} from {_shown(getattr(change.old, name))} to {_shown(getattr(row, name))}" for name in simple
    )
    return change.place.problem(f"{what} changes {moves}".rstrip())


def described_closes(new: Closes, before: Facts, after: Facts) -> Iterator[Problem]:
    old = before.closes(new.date) or Closes(new.date)
    was, now = ({number: place for place, number in enumerate(each.numbers().tolist())} for each in (old, new))
    for number in sorted(was.keys() | now.keys()):
        what = f"the row for {after.listings[number]} of {new.date}"
        if number not in was or number not in now:
            yield Problem(f"{what} is {'new' if number in now else 'withdrawn'}", "prices")
            continue
        columns = zip(("close", "volume", "turnover"), old.row(was[number]), new.row(now[number]), strict=True)
        if moves := [f"{name} from {_shown(one)} to {_shown(other)}" for name, one, other in columns if one != other]:
            yield Problem(f"{what} changes {', '.join(moves)}", "prices")


def _shown(value: object) -> str:
    return "nothing" if value is None or value == "" else plain(value) if isinstance(value, Decimal) else str(value)
