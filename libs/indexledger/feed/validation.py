"""The reader's rules, for a submission that came straight off a topic. One made by the reader passes them."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from itertools import pairwise
from operator import attrgetter
from typing import Any

import numpy as np

from indexledger.eventlog.messages import Problem, Submission
from indexledger.eventlog.source_location import SourceRow, source_rows
from indexledger.feed import files, rules
from indexledger.feed.findings import bounded, shown
from indexledger.feed.schema import NUMERIC, Field, Kind
from indexledger.feed.shapes import SHAPES, Shape
from indexledger.methodology.model.closes import ABSENT, NUMBERS, Closes, Column, from_units
from indexledger.methodology.model.rows import Row, key

# The place of a row in its table, the cause, and the column.
_Fault = tuple[int, str, str]
_ORDINARY = re.compile(rules.ORDINARY).match

_FIELDS = {name: schema.fields for name, schema in files.TABLES.items()} | {
    "indices": (Field("code", Kind.TEXT, rules.ID, True), Field("date", Kind.DATE, rules.DATE)),
    "launches": (Field("index", Kind.TEXT, rules.ID, True), Field("start", Kind.DATE, rules.DATE)),
}


def check(submission: Submission) -> list[Problem]:
    """Every value out of range and every malformed row or column."""
    problems = []
    for name, rows in submission.tables.items():
        if faults := sorted(set(_table(name, rows))):
            located = source_rows(submission, name)
            for position, cause, column in faults:
                # Without a source, a row goes by its place in its table.
                place = located[position] if located[position].file != name else SourceRow(None, name, position + 1)
                problems.append(place.problem(cause, column))
    problems += (Problem(cause, "prices", 0, column) for cause, column in _prices(submission))
    return list(bounded(problems))


def _table(name: str, rows: Sequence[Row]) -> Iterator[_Fault]:
    shape = SHAPES.get(name, Shape(type(rows[0])))
    groups = enumerate(map(attrgetter(shape.group), rows)) if shape.group else ()
    members = [(place, each) for place, group in groups for each in group]
    faults: list[_Fault] = []
    for field in _FIELDS[name]:
        if field.attribute in shape.row.__struct_fields__:
            faults += _field(field, range(len(rows)), list(map(attrgetter(field.attribute), rows)))
        else:
            values = [getattr(each, field.attribute) if shape.member else each for _, each in members]
            faults += _field(field, [place for place, _ in members], values)
    yield from faults
    faulty = {place for place, _, _ in faults}
    seen = set()
    for place, row in enumerate(rows):
        if (identity := key(row)) in seen:
            yield place, f"a second row for {shown(row.subject)}" + (f" on {row.date}" if row.date else ""), ""
        seen.add(identity)
        if shape.rule and place not in faulty and (fault := shape.rule(row)):
            yield place, *fault
    if shape.group:
        column = files.TABLES[name].key[-1]
        named = Counter((place, getattr(each, column) if shape.member else each) for place, each in members)
        yield from ((place, f"{shown(each)} is listed twice", column) for (place, each), n in named.items() if n > 1)


def _field(field: Field, places: Sequence[int], values: list[Any]) -> Iterator[_Fault]:
    if field.kind is Kind.WORDS:
        places = [place for place, words in zip(places, values, strict=True) for _ in words]
        values = [word for words in values for word in words]
    # Numbers go by identity, which is quick, and safe for a NaN that cannot be hashed.
    identities = list(map(id, values)) if field.kind in NUMERIC else values
    distinct = dict(zip(identities, values, strict=True))
    given = [each for each, value in distinct.items() if value is not None and (type(value) is not str or value)]
    broken = field.rule.broken_by(list(map(distinct.__getitem__, given)))
    causes = {given[place]: cause for place, cause in broken.items()}
    if field.required or field.default:
        causes |= dict.fromkeys(distinct.keys() - given, rules.NEEDED)
    for place, identity in zip(places, identities, strict=True) if causes else ():
        if identity in causes:
            yield place, causes[identity], field.name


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
            exact = [each for each in column.exact if not _ORDINARY(str(each.value))]
            places, values = places + [each.position for each in exact], values + [each.value for each in exact]
            for place, cause, name in _field(field, places, values):
                yield f"{shown(listings[numbers[place]])} on {closes.date}: {cause}", name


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
