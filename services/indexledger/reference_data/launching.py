"""Which indices the facts can start, and what is missing for the others (ruling 5)."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from msgspec.structs import replace

from indexledger.definitions.loader import shipped_definitions
from indexledger.eventlog.messages import Problem, Request
from indexledger.methodology.actions.action_calendar import action_calendar
from indexledger.methodology.calculation.engine import Calculation
from indexledger.methodology.calculation.plan import start_day
from indexledger.methodology.calculation.review_calendar import review_calendar
from indexledger.methodology.model.definition import Definition
from indexledger.methodology.model.errors import BeyondSnapshot
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.measures import MEASURES
from indexledger.methodology.model.rows import Launch, Tables
from indexledger.methodology.model.weighting_schemes import SCHEMES
from indexledger.methodology.review.reviewer import Reviewer


class Obstacle(NamedTuple):
    """Why an index cannot start. `lacks` names the missing inputs, if the feed shows no sign of being meant for it."""

    reason: str
    lacks: tuple[str, ...] = ()


def launches(
    facts: Facts, codes: list[str], request: Request, through: dt.date
) -> tuple[list[Launch], dict[str, Obstacle]]:
    """The launches that are new or changed, and why each of the others cannot be made."""
    wanted = {code: launch for code in codes if (launch := _wanted(facts, code, request))}
    # A group is reviewed as one, so its other indices follow.
    reviews = {facts.catalogue.lead(code): launch.reviews for code, launch in wanted.items()}
    for launch in facts.launches:
        if reviews.get(facts.catalogue.lead(launch.index), launch.reviews) != launch.reviews:
            wanted.setdefault(launch.index, replace(launch, reviews=not launch.reviews))
    refused = {
        code: each
        for code, launch in wanted.items()
        if (each := _obstacle(facts.of_index(code), launch, through)).reason
    }
    failed = _failed_first_selections(facts, [launch for code, launch in wanted.items() if code not in refused])
    refused |= {code: Obstacle(reason) for code, reason in failed.items()}
    return [wanted[code] for code in sorted(wanted) if code not in refused], refused


def not_started_lines(refused: Mapping[str, Obstacle]) -> list[Problem]:
    """A line for each index, but one for all the shipped indices that the feed is not meant for."""
    shipped = sorted({row.code for row in shipped_definitions() if row.code in refused and refused[row.code].lacks})
    lines = [cannot_start(code, refused[code]) for code in sorted(refused) if code not in shipped or len(shipped) == 1]
    if len(shipped) > 1:
        lacking = ", ".join(sorted({name for code in shipped for name in refused[code].lacks}))
        names = f"{len(shipped)} shipped indices cannot start: {', '.join(shipped)}"
        lines.append(Problem(f"{names}. Between them they need {lacking}. `indexledger check` says what each lacks."))
    return lines


def cannot_start(code: str, obstacle: Obstacle) -> Problem:
    return Problem(f"{code} cannot start: {obstacle.reason}")


def _wanted(facts: Facts, code: str, request: Request) -> Launch | None:
    """The index's launch if the request changes it. What the request does not mention stays as it was."""
    standing = next(iter(facts.launches.of(code)), None)
    launch = standing or Launch(code)
    if request.reviews is not None:
        launch = replace(launch, reviews=request.reviews)
    calendar = facts.of_index(code).trading_days
    if request.start and not (standing and start_day(facts, standing) == calendar.on_or_before(request.start)):
        launch = replace(launch, start=request.start)
    return None if launch == standing else launch


def _obstacle(facts: Facts, launch: Launch, through: dt.date) -> Obstacle:
    start, catalogue = start_day(facts, launch), facts.catalogue
    definition = catalogue.on(launch.index, start)
    given = any(facts.trading_days.on_or_before(row.date) <= start for row in facts.constituents.of(launch.index))
    missing, lacks = [], []
    if not facts.price_dates[0] <= start <= through:
        span = f"the prices run from {facts.price_dates[0]} to {through}"
        missing.append(f"its start day is {start}, and {span} (give --from, or start.csv)")
        lacks.append("a start day within the prices (--from, or start.csv)")
    elif definition.ends and definition.ends < start:
        missing.append(f"it ended on {definition.ends}")
    elif (known := facts.calendar.of(definition.calendar)) and start.year < known[0].date.year:
        since = f"the holidays of {definition.calendar} are known only from {known[0].date.year}"
        missing.append(f"its start day is {start}, and {since} (give the earlier ones in calendar.csv)")
    missing += stray_start_levels(facts, launch)
    if not launch.reviews:
        if not given:
            missing.append(f"with --no-reviews it needs a composition in constituents.csv on or before {start}")
            lacks.append("a composition in constituents.csv")
    elif first := (_first_cut_off(facts, launch.index, start, through) if given else start):
        inputs = _missing_inputs(facts, catalogue.lead(launch.index), min(max(first, facts.price_dates[0]), through))
        if lacking := list(dict.fromkeys(inputs)):
            hint = " (--no-reviews follows constituents.csv alone)" if given else ""
            missing.append(f"its review{f' of {first}' if given else ''} needs {', '.join(lacking)}{hint}")
            lacks += lacking
    is_named = facts.constituents.of(launch.index) or any(facts.start.of(each.code) for each in definition.all_series)
    return Obstacle("; ".join(missing), () if is_named else tuple(lacks))


def stray_start_levels(facts: Facts, launch: Launch) -> Iterator[str]:
    """Report each level of start.csv that is not dated the start day, since the calculation would ignore it."""
    start, calendar = start_day(facts, launch), facts.of_index(launch.index).trading_days
    for series in () if launch.start else facts.catalogue.first(launch.index).all_series:
        days = [calendar.on_or_before(row.date) for row in facts.start.of(series.code)]
        if days and start not in days:
            yield f"start.csv dates {series.code} {days[0]}, but its index starts on {start}"


def _first_cut_off(facts: Facts, code: str, start: dt.date, through: dt.date) -> dt.date | None:
    reviews = review_calendar(facts).effective_from(facts.catalogue.lead(code), start)
    return next((dates.cut_off for dates in reviews if start < dates.cut_off <= through), None)


def _missing_inputs(facts: Facts, lead: str, day: dt.date) -> Iterator[str]:
    definition = facts.catalogue.on(lead, day)
    measures = [MEASURES[name] for name in _measures(definition) if name in MEASURES]
    needed: dict[str, Iterable[Any]] = {
        each.source: facts.table(each.table) for each in measures if not each.from_trading
    } | {f"a list {each.list} in members.csv": facts.members.of(each.list) for each in definition.universe if each.list}
    absent = [name for name, rows in needed.items() if not rows]
    if not absent and needed and day < facts.horizon:
        raise BeyondSnapshot
    yield from absent or (
        f"{name} dated up to {day}" for name, rows in needed.items() if all(row.date > day for row in rows)
    )
    traded = [each.source for each in measures if each.from_trading]
    if traded and not _has_trading(facts, bool(definition.screen.velocity)):
        yield from traded
    for other in facts.catalogue.reads(lead):
        if not any(facts.constituents.of(code) for code in definition.reads):
            yield from _missing_inputs(facts, other, day)


def _measures(definition: Definition) -> list[str]:
    """The measures whose inputs a review of the index needs."""
    screen = definition.screen
    by_size = SCHEMES[definition.weighting.scheme].uses_shares or any(each.largest for each in definition.universe)
    return [
        *(["free_float_cap"] if by_size or screen.velocity else []),
        *(["turnover"] if screen.velocity else []),
        *(definition.rank.fields if definition.select.count else ()),
        *screen.fields,
    ]


def _has_trading(facts: Facts, needs_volume: bool) -> bool:
    return any(each.volume.units or (each.turnover.units and not needs_volume) for each in facts.known_closes())


def _failed_first_selections(facts: Facts, new: list[Launch]) -> dict[str, str]:
    """Calculate the first compositions on a copy of the facts, and say which fail or come out empty."""
    if not new:
        return {}
    if facts.horizon > dt.date.min:
        raise BeyondSnapshot
    action_calendar(facts)  # Built before the copy, so that both share it.
    facts = facts.copy()
    facts.change(Tables(launches=tuple(new)))
    calculation, refused = Calculation(facts, Reviewer(), publish=False), {}
    for start, code in sorted((start_day(facts, launch), launch.index) for launch in new):
        while calculation.next_day <= start:
            calculation.close_day()
        group = calculation.groups[facts.catalogue.lead(code)]
        halted, live = calculation.halted.get(group.plan.family), group.indices[code].state.live
        if halted and halted.day == start:
            refused[code] = halted.reason
        elif not halted and not (live and live.holdings):
            refused[code] = f"no company is selected for it on {start}"
    return refused
