"""The reader's rules applied to a submission, which may have come from a topic and not from the reader."""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from functools import lru_cache, partial
from itertools import accumulate, chain, pairwise
from operator import attrgetter
from typing import Any

import numpy as np

from indexledger.eventlog.messages import Problem, Submission
from indexledger.eventlog.source_location import SourceRow, source_rows
from indexledger.feed import files, rules
from indexledger.feed.definition_limits import limits_exceeded
from indexledger.feed.findings import bounded, shown
from indexledger.feed.row_types import ROW_TYPES, RowType
from indexledger.feed.schema import NUMERIC, Field, Kind
from indexledger.methodology.model.closes import ABSENT, NUMBERS, Closes, Column, from_units
from indexledger.methodology.model.rows import Row, key

# The place of a row in its table, the cause, and the column.
_Fault = tuple[int, str, str]
_is_plain_positive = re.compile(rules.PLAIN_POSITIVE).match
_EMPTY = frozenset({None, ""})

_FIELDS = {name: schema.fields for name, schema in files.TABLES.items()} | {
    "indices": (Field("code", Kind.TEXT, rules.ID, True), Field("date", Kind.DATE, rules.DATE)),
    "launches": (Field("index", Kind.TEXT, rules.ID, True), Field("start", Kind.DATE, rules.DATE)),
}


def check(submission: Submission) -> list[Problem]:
    """Every value out of range and every malformed row or column."""
    problems = []
    # Reference data refuses any row of the other tables.
    for name, rows in (table for table in submission.tables.items() if table[0] in _FIELDS):
        if faults := sorted(set(_table(name, rows))):
            sourced = source_rows(submission, name)
            for position, cause, column in faults:
                # Without a source, a row goes by its place in its table.
                place = sourced[position] if sourced[position].file != name else SourceRow(None, name, position + 1)
                problems.append(place.problem(cause, column))
    for source in source_rows(submission, "indices"):
        file = source.row.code[:128] if source.file == "indices" else source.file
        problems += [Problem(cause, file) for cause in limits_exceeded(source.row.json)]
    problems += (Problem(cause, "prices", 0, column) for cause, column in _prices(submission))
    return list(bounded(problems))


def _table(name: str, rows: Sequence[Row]) -> Iterator[_Fault]:
    row_type = ROW_TYPES.get(name, RowType(type(rows[0])))
    groups = list(map(attrgetter(row_type.group), rows)) if row_type.group else []
    faults: list[_Fault] = []
    for field in _FIELDS[name]:
        if field.attribute not in row_type.row.__struct_fields__:
            causes = _causes_in_lists(field, [_member_values(row_type, group, field.attribute) for group in groups])
        elif field.kind is Kind.WORDS:
            causes = _causes_in_lists(field, list(map(attrgetter(field.attribute), rows)))
        else:
            causes = _causes(field, list(map(attrgetter(field.attribute), rows)))
        faults += [(place, cause, field.name) for place, cause in causes]
    yield from faults
    if row_type.rule:
        faulty = {place for place, _, _ in faults}
        for place, row in enumerate(rows):
            if place not in faulty and (fault := row_type.rule(row)):
                yield place, *fault
    for place in _repeats(list(map(key, rows))):
        row = rows[place]
        yield place, f"a second row for {shown(row.subject)}" + (f" on {row.date}" if row.date else ""), ""
    for place, group in enumerate(groups):
        column = files.TABLES[name].key[-1]
        names = _member_values(row_type, group, column)
        yield from ((place, f"{shown(names[each])} is listed twice", column) for each in _repeats(names))


def _member_values(row_type: RowType, group: Sequence[Any], attribute: str) -> Sequence[Any]:
    return list(map(attrgetter(attribute), group)) if row_type.member else group


def _repeats(values: Sequence[Hashable]) -> list[int]:
    """The places of the values that came before."""
    if len(set(values)) == len(values):
        return []
    first: dict[Hashable, int] = {}
    return [place for place, value in enumerate(values) if first.setdefault(value, place) != place]


def _causes(field: Field, values: list[Any]) -> list[tuple[int, str]]:
    """The place and the cause of each value that the field does not allow."""
    needed = field.required or field.default
    if field.kind in NUMERIC:
        # Numbers are not put in a set: hashing a Decimal is slower than checking it.
        given = [place for place, value in enumerate(values) if value is not None]
        broken = field.rule.broken_by([values[place] for place in given])
        missing = set(range(len(values))).difference(given) if needed and len(given) < len(values) else ()
        return [(given[each], cause) for each, cause in broken.items()] + [(place, rules.NEEDED) for place in missing]
    distinct = set(values)
    filled = list(distinct - _EMPTY)
    causes = {filled[each]: cause for each, cause in field.rule.broken_by(filled).items()}
    if needed:
        causes |= dict.fromkeys(distinct & _EMPTY, rules.NEEDED)
    return [(place, causes[value]) for place, value in enumerate(values) if value in causes] if causes else []


def _causes_in_lists(field: Field, lists: Sequence[Sequence[Any]]) -> list[tuple[int, str]]:
    """As `_causes`, where each place holds several values."""
    ends = list(accumulate(map(len, lists)))
    return [(bisect_right(ends, place), cause) for place, cause in _causes(field, list(chain.from_iterable(lists)))]


def _prices(submission: Submission) -> Iterator[tuple[str, str]]:
    listings, days = submission.listings, [closes.date for closes in submission.closes]
    yield from ((cause, "id") for cause in rules.ID.broken_by(list(listings)).values())
    if any(one >= other for one, other in pairwise(listings)):
        yield "the listings are not in ascending order, each once", "id"
    yield from ((cause, "date") for cause in rules.DATE.broken_by(days).values())
    yield from ((f"{count} sets of closes for {day}", "date") for day, count in Counter(days).items() if count > 1)
    # Most days have the listings of the day before.
    is_sound = lru_cache(maxsize=1)(partial(_are_places, count=len(listings)))
    for closes in submission.closes:
        if is_sound(closes.listings):
            yield from _day(closes, listings)
        else:
            yield f"{closes.date}: the listing numbers are not ascending places in the list of listings", "id"


def _are_places(listed: bytes, count: int) -> bool:
    if len(listed) % NUMBERS.itemsize:
        return False
    numbers = np.frombuffer(listed, NUMBERS)
    return not (len(numbers) and (numbers[-1] >= count or (numbers[1:] <= numbers[:-1]).any()))


def _day(closes: Closes, listings: Sequence[str]) -> Iterator[tuple[str, str]]:
    numbers = closes.numbers()
    for field in (files.CLOSE, files.VOLUME, files.TURNOVER):
        column: Column = getattr(closes, field.name)
        if not (column.units or column.exact or (field.required and len(numbers))):
            continue
        if cause := _malformed(column, files.SCALES[field.name], len(numbers)):
            yield f"{closes.date}: {cause}", field.name
        elif (units := column.array()).item(units.argmin()) <= 0:
            # A positive count of units is within every rule, so only the others are looked at.
            suspect = units <= 0 if field.required else units < ABSENT
            suspect[[each.position for each in column.exact]] = False
            places = np.flatnonzero(suspect).tolist()
            values = [None if count == ABSENT else from_units(count, column.scale) for count in units[places].tolist()]
            exact = [each for each in column.exact if not _is_plain_positive(str(each.value))]
            places, values = places + [each.position for each in exact], values + [each.value for each in exact]
            for each, cause in sorted(_causes(field, values)):
                yield f"{shown(listings[numbers[places[each]]])} on {closes.date}: {cause}", field.name


def _malformed(column: Column, scale: int, count: int) -> str:
    if len(column.units) != 8 * count or not count:
        return f"{len(column.units)} bytes of units for {count} listings"
    if column.scale != scale:
        return f"the scale is {column.scale}, not {scale}"
    places = [each.position for each in column.exact]
    if places and (
        places != sorted(set(places)) or places[0] < 0 or places[-1] >= count or column.array()[places].any()
    ):
        return "the exact values are not at ascending positions whose units are 0"
    return ""
