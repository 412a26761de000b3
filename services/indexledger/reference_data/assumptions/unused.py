"""Start levels, compositions, actions and decisions that the calculation will pass over."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator

from indexledger.eventlog.messages import Problem
from indexledger.eventlog.source_location import SourceRow
from indexledger.methodology.actions.action_types import Timing, action_type
from indexledger.methodology.calculation.plan import GroupPlan, start_day
from indexledger.methodology.model import decisions, rows
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.numbers import plain
from indexledger.reference_data.assumptions.intake import Intake, note

# The decisions that do nothing to a listing outside the index.
_ABOUT_MEMBERS = (decisions.REMOVE, decisions.KEEP_SUSPENDED)


def start_levels(intake: Intake) -> Iterator[Problem]:
    """Ruling 5: only a level that is dated the start day is used."""
    facts = intake.after
    new = {each.row: each for each in intake.new(rows.StartLevel)}
    launched = {each.row.index for each in intake.new(rows.Launch)}
    ignored, at_base = [], []
    for launch in facts.launches if new or launched else ():
        definition, start = facts.catalogue.first(launch.index), start_day(facts, launch)
        given = [row for series in definition.all_series for row in facts.start.of(series.code)]
        calendar = facts.of_index(launch.index).trading_days
        used = {row.series: row for row in given if calendar.on_or_before(row.date) == start}
        places = {row: new.get(row, SourceRow(row, "start")) for row in given if row in new or launch.index in launched}
        for row, place in places.items():
            if row != used.get(row.series):
                ignored.append((place, f"{row.series} of {row.date} ({launch.index} starts on {start})"))
        if first := next((places[row] for row in used.values() if row in places), None):
            for series in definition.all_series:
                if series.code not in used:
                    at_base.append((first, f"{series.code} at {plain(series.first_level(definition.base_value))}"))
    yield from note("these levels are not used, since a series takes one level, that of its start day", ignored, "date")
    yield from note(
        "these series have no level here, unlike others of their index, and start at their base value", at_base
    )


def displaced_compositions(intake: Intake) -> Iterator[Problem]:
    """Of the compositions that fall on one trading day, the one with the latest date is used."""
    found = []
    for each in intake.new(rows.GivenComposition):
        facts = intake.after.of_index(each.row.index)
        day = facts.trading_days.on_or_before(each.row.date)
        dates = facts.constituents.dates_in(each.row.index, day - dt.timedelta(1), _eve_of_next(facts, day))
        found += [(each, f"{each.row.index} of {date} (replaced by that of {dates[-1]})") for date in dates[:-1]]
    yield from note("these compositions are not used, since a later one falls on the same trading day", found, "date")


def _eve_of_next(facts: Facts, day: dt.date) -> dt.date:
    return facts.trading_days.after(day) - dt.timedelta(1)


def actions_before_prices(intake: Intake) -> Iterator[Problem]:
    """Actions from before the feed's first prices are history, and those after its last may yet get their close."""
    dates, found = intake.after.price_dates, []
    for each in intake.new(rows.Action) if dates else ():
        action = each.row
        is_ex_date = action_type(action.type).timing in (Timing.REINVESTED, Timing.BEFORE_OPEN)
        is_within = dates[0] < action.date <= dates[-1]
        if is_ex_date and is_within and not intake.first_close(action.id, action.date - dt.timedelta(1)):
            found.append((each, f"{action.action_id} of {action.id}"))
    if found:
        distributed = _distributed(intake.after)
        cause = "these actions go ex before their listing has a close, so they adjust no price and pay no index"
        yield from note(cause, (each for each in found if each[0].row.id not in distributed), "date")


def _distributed(facts: Facts) -> set[str]:
    """The listings that an action can bring into an index, at an estimate if they have no close."""
    return {action.other_id for action in facts.actions if action.other_id}


def idle_decisions(intake: Intake) -> Iterator[Problem]:
    by_cause: dict[str, list[tuple[SourceRow, str]]] = defaultdict(list)
    stored = intake.after.decisions if intake.after.launches and not intake.before.launches else ()
    for each in intake.new_or_stored(rows.Decision, "decisions", stored) if intake.after.launches else ():
        if cause := _why_idle(each.row, intake):
            by_cause[cause].append((each, f"{each.row.subject} on {each.row.date}"))
    for cause, found in by_cause.items():
        yield from note(f"these decisions have no effect, since {cause}", found)


def _why_idle(decision: rows.Decision, intake: Intake) -> str:
    """As far as the facts show it without calculating the reviews."""
    facts, word = intake.after, decision.decision
    groups = [each for each in intake.groups if decision.index in (*each.indices, decisions.EVERY_INDEX)]
    if not groups:
        return "their index is not calculated"
    days = [facts.of_index(each.lead).trading_days.on_or_before(decision.date) for each in groups]
    if word in (*decisions.AT_REVIEW, decisions.IGNORE_TURNOVER) and not any(each.reviews for each in groups):
        return "their index is run without reviews"
    if word == decisions.CLOSE_AT_LEVEL and days[0] <= groups[0].published.get(decision.index, dt.date.max):
        return "their index has no close to calculate on that day"
    if word in _ABOUT_MEMBERS and not any(
        _may_hold(*each, decision.id, intake) for each in zip(groups, days, strict=True)
    ):
        return "the listing is no member of their index on that day"
    return ""


def _may_hold(group: GroupPlan, day: dt.date, listing: str, intake: Intake) -> bool:
    """Before the steps that follow the day's close."""
    facts = intake.after.of_index(group.lead)
    earlier = [
        [row for row in facts.constituents.of(code) if facts.trading_days.on_or_before(row.date) < day]
        for code in group.indices
    ]
    if any(member.id == listing for supplied in earlier for row in supplied[-1:] for member in row.constituents):
        return True
    if group.reviews and day > group.start and intake.first_close(listing, day):
        return True
    return (day > group.start or any(earlier)) and listing in _distributed(facts)
