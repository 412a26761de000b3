"""Tables to rows of the journal: in canonical order, with numbers in one spelling and repeats counted once."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import repeat
from operator import itemgetter
from typing import Any

import polars as pl

from indexledger.eventlog.source_location import SourceRow
from indexledger.feed.action_ids import derived_action_id
from indexledger.feed.assumptions import note_gaps_in_rates, note_partial_columns
from indexledger.feed.files import FX
from indexledger.feed.findings import shown
from indexledger.feed.reader import Table
from indexledger.feed.row_types import ROW_TYPES, RowType
from indexledger.feed.schema import NUMERIC, Field, Kind, Schema
from indexledger.feed.sheet import LINE
from indexledger.methodology.model.numbers import ZERO, plain
from indexledger.methodology.model.rows import key

_NOTES = {"fx": note_gaps_in_rates, "constituents": note_partial_columns}


def assemble(schema: Schema, tables: Sequence[Table]) -> list[SourceRow]:
    """The rows of the files that give one table. Those at fault become problems of their file instead."""
    row_type, findings = ROW_TYPES[schema.name], {table.findings.file: table.findings for table in tables}
    lines = _deduplicated(schema, tables)
    if schema.name == "constituents":
        _refuse_divided_compositions(tables)
    sound = []
    for each in _rows(schema, row_type, lines) if lines else ():
        if row_type.rule and (fault := row_type.rule(each.row)):
            findings[each.file].problem(fault[0], each.line, fault[1])
        else:
            sound.append(each)
    sound.sort(key=lambda each: key(each.row))
    if note := _NOTES.get(schema.name):
        note(sound, findings)
    return sound


def _refuse_divided_compositions(tables: Sequence[Table]) -> None:
    """Two funds' holdings of one day would otherwise be joined into one composition."""
    first: dict[object, str] = {}
    for table in tables:
        for index, day in table.frame.select("index", "date").unique(maintain_order=True).rows():
            if (file := first.setdefault((index, day), table.findings.file)) != table.findings.file:
                table.findings.problem(f"{file} also gives {index} on {day}: keep each composition in one file")


def _deduplicated(schema: Schema, tables: Sequence[Table]) -> list[tuple[Any, ...]]:
    """A tuple for each key: the fields' values, the file's name, and the line."""
    names = [field.name for field in schema.fields]
    if len(tables) == 1 and not tables[0].frame.select(schema.key).is_duplicated().any():
        return list(_lines(schema, tables[0]))
    key_of = itemgetter(*(names.index(name) for name in schema.key))
    seen: dict[object, tuple[Any, ...]] = {}
    for table in tables:
        file = table.findings.file
        for line in _lines(schema, table):
            first = seen.setdefault(key_of(line), line)
            if schema is FX and first[-2] != file and (both := _merged_rates(first, line)):
                seen[key_of(line)] = both
                continue
            if first is not line and first[:-2] != line[:-2]:
                name = next(name for name, one, other in zip(names, first, line, strict=False) if one != other)
                subject = ", ".join(
                    f"{each} {shown(line[names.index(each)])}" for each in schema.key if line[names.index(each)]
                )
                where = f"row {first[-1]}" + ("" if first[-2] == file else f" of {first[-2]}")
                if schema.name == "actions" and line[0] == derived_action_id(*line[1:4]):
                    where += "; if both are due, add them up or give each an action_id"
                table.findings.problem(f"two rows for {subject}: this one differs from {where}", line[-1], name)
    return list(seen.values())


def _lines(schema: Schema, table: Table) -> Iterator[tuple[Any, ...]]:
    columns = [_values(table.frame[field.name], field) for field in schema.fields]
    return zip(*columns, repeat(table.findings.file), table.frame[LINE].to_list(), strict=False)


def _merged_rates(one: tuple[Any, ...], other: tuple[Any, ...]) -> tuple[Any, ...] | None:
    """One file may give a day's closing rate, and another the ECB's."""
    pairs = list(zip(one[:-2], other[:-2], strict=True))
    if any(None not in pair and pair[0] != pair[1] for pair in pairs):
        return None
    return *(second if first is None else first for first, second in pairs), *one[-2:]


def _values(column: pl.Series, field: Field) -> list[Any]:
    values = column.to_list()
    if field.kind in NUMERIC:
        numbers = {text: _number(text) for text in set(values) - {None}}
        return list(map(numbers.get, values))
    if field.kind is Kind.WORDS:
        return [tuple(text.splitlines()) if text else () for text in values]
    if field.kind is Kind.TEXT:
        return [text or "" for text in values]
    return [bool(each) for each in values] if field.name == "board_seat" else values


def _number(text: str) -> Decimal:
    number = Decimal(text)
    # `or` turns -0 into 0.
    return number if text[-1] in "123456789" and "e" not in text.lower() else Decimal(plain(number)) or ZERO


def _rows(schema: Schema, row_type: RowType, lines: list[tuple[Any, ...]]) -> Iterator[SourceRow]:
    attributes = [field.attribute for field in schema.fields]

    def getter(names: Sequence[str]) -> Any:
        return itemgetter(*(attributes.index(name) for name in names if name in attributes))

    own = getter([name for name in row_type.row.__struct_fields__ if name != row_type.group])
    if not row_type.group:
        yield from (SourceRow(row_type.row(*own(line)), line[-2], line[-1]) for line in lines)
        return
    groups: dict[tuple[Any, ...], list[tuple[Any, ...]]] = {}
    for line in lines:
        groups.setdefault(own(line), []).append(line)
    inner = getter(row_type.member.__struct_fields__ if row_type.member else ["id"])
    order = getter(schema.key[-1:])
    for head, group in groups.items():
        members = map(inner, sorted(group, key=order))
        whole = tuple(row_type.member(*each) for each in members) if row_type.member else tuple(members)
        yield SourceRow(row_type.row(*head, whole), group[0][-2], group[0][-1])
