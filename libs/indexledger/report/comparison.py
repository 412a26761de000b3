"""Published levels against official ones, in basis points."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal

from msgspec import Struct

from indexledger.eventlog.messages import Problem
from indexledger.methodology.model.numbers import basis_points, official
from indexledger.methodology.model.series_rules import Series
from indexledger.projections import History, NotFound


class CannotCompare(Exception):
    """The file of official levels cannot be used. The message is fit to show to a user."""


class OfficialLevel(Struct, frozen=True):
    """`series` is any code of a series, and `row` the line of the file."""

    date: dt.date
    series: str
    level: Decimal
    row: int = 0


class Difference(Struct, frozen=True):
    """Above zero where the calculated level is the higher."""

    date: dt.date
    calculated: Decimal
    official: Decimal
    basis_points: Decimal


class SeriesComparison(Struct, frozen=True):
    """`days` are those that both sides have, in order; there is at least one."""

    series: str
    index: str
    days: tuple[Difference, ...]
    first_beyond: Difference | None

    @property
    def largest(self) -> Difference:
        return max(self.days, key=lambda day: abs(day.basis_points))


class LevelComparison(Struct, frozen=True):
    """`notes` say what was not compared. `problems` are rows that are impossible or contradict one another."""

    file: str
    tolerance: Decimal
    series: tuple[SeriesComparison, ...]
    notes: tuple[str, ...]
    problems: tuple[Problem, ...]


@official
def compare(history: History, levels: Iterable[OfficialLevel], tolerance: Decimal, file: str) -> LevelComparison:
    by_series, notes, problems = _by_series(history, levels, file)
    compared = []
    for code, theirs in sorted(by_series.items()):
        ours = {each.date: each.level for each in history.levels(code)}
        days = tuple(
            Difference(date, ours[date], theirs[date].level, _distance(ours[date], theirs[date].level))
            for date in sorted(ours.keys() & theirs.keys())
        )
        if not days:
            held = f"the store has {min(ours)} to {max(ours)}" if ours else "the store has no level"
            notes.append(f"{code}: no day in common; the file has {min(theirs)} to {max(theirs)}, and {held}")
            continue
        beyond = next((day for day in days if abs(day.basis_points) > tolerance), None)
        compared.append(SeriesComparison(code, history.index(code), days, beyond))
        unmatched = {
            "the file but not the store": theirs.keys() - ours.keys(),
            "the store but not the file": {date for date in ours.keys() - theirs.keys() if date > min(theirs)},
        }
        notes += [f"{code}: {_days(dates)} in {where}" for where, dates in unmatched.items() if dates]
    return LevelComparison(file, tolerance, tuple(compared), tuple(notes), tuple(problems))


def _distance(calculated: Decimal, official_level: Decimal) -> Decimal:
    """In basis points. Against an official level of zero, any other is off by the whole of itself."""
    return basis_points(calculated, official_level) if official_level else Decimal(10_000 if calculated else 0)


def _by_series(
    history: History, levels: Iterable[OfficialLevel], file: str
) -> tuple[dict[str, dict[dt.date, OfficialLevel]], list[str], list[Problem]]:
    codes: dict[str, str] = {}
    by_series: dict[str, dict[dt.date, OfficialLevel]] = defaultdict(dict)
    notes, problems = [], []
    for level in levels:
        if level.series not in codes:
            try:
                codes[level.series] = history.find(level.series)[1].code
            except NotFound as error:
                codes[level.series] = ""
                notes.append(str(error))
        if code := codes[level.series]:
            if not (level.level or _may_be_zero(history.find(code)[1])):
                problems.append(Problem(f"the level of {code} on {level.date} is not above zero", file, level.row))
            earlier = by_series[code].setdefault(level.date, level)
            if earlier.level != level.level:
                cause = f"{code} on {level.date} is {level.level} here, and {earlier.level} in row {earlier.row}"
                problems.append(Problem(cause, file, level.row))
    return by_series, notes, problems


def _may_be_zero(series: Series) -> bool:
    return series.ends_at_zero or series.counts_from_zero


def _days(dates: set[dt.date]) -> str:
    if len(dates) == 1:
        return f"{min(dates)} is"
    return f"{len(dates):,} days, from {min(dates)} to {max(dates)}, are"
