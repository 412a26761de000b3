"""TOML files to the dated definitions that the journal holds."""

import copy
import datetime as dt
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any

from pydantic import ValidationError

from indexledger.definitions.field_mistakes import describe as describe
from indexledger.definitions.field_mistakes import did_you_mean
from indexledger.definitions.input_checks import input_mistakes
from indexledger.definitions.toml_text import BadText, load_toml
from indexledger.eventlog.messages import Problem
from indexledger.methodology.model.basis import Basis
from indexledger.methodology.model.definition import Definition
from indexledger.methodology.model.definition_text import definition_text
from indexledger.methodology.model.market_hours import MARKET_HOURS
from indexledger.methodology.model.rows import DefinitionText

_Table = dict[str, Any]

# What `like` copies: the rules, but neither the identity nor the selection's size.
_RULES = ("review", "free_float", "universe", "screen", "rank", "weighting", "actions", "publication", "checks")
_FIXED = ("code", "family", "currency", "calendar", "base_date", "base_value", "like", "changes")
_LONGEST_LIKE_CHAIN = 100
_MOST_CHANGES = 1000
# Each change repeats the whole definition.
_MOST_CHARACTERS_IN_VERSIONS = 16 * 2**20


class _Mistake(Exception):
    """Its arguments are one or more mistakes, each as "field: cause"."""


class _NoModel(_Mistake):
    """`like` names an index that no readable file defines."""


def read_definitions(texts: Mapping[str, str]) -> tuple[list[tuple[str, DefinitionText]], list[Problem]]:
    """The rows that some files define, each with its file's name, and every mistake in them."""
    problems: list[Problem] = []
    tables: dict[str, _Table] = {}
    owners: dict[str, str] = {}
    for name, text in sorted(texts.items()):
        try:
            table = load_toml(text)
        except BadText as error:
            problems.append(Problem(error.cause, name, error.line))
            continue
        owner = owners.setdefault(str(table.get("code", name)), name)
        if owner == name:
            tables[name] = table
        else:
            problems.append(Problem(f"code: {table['code']} is defined in {owner} too", name))
    by_code = {code: tables[name] for code, name in owners.items()}
    # The code of such a file is unknown, so it may be the one that a `like` names.
    any_unread = bool(problems) or any("code" not in table for table in tables.values())
    rows = []
    mistakes: dict[str, tuple[str, ...]] = {}
    for name, table in tables.items():
        try:
            rows += [(name, row) for row in _versions(_with_rules(table, by_code, ()))]
        except _Mistake as mistake:
            if not (isinstance(mistake, _NoModel) and any_unread and "code" in table):
                mistakes[name] = mistake.args
    for name, causes in mistakes.items():
        # A copy of a faulty definition is judged once that is mended, unless the two copy each other.
        model = owners.get(str(tables[name].get("like")), name)
        if model not in mistakes or _is_like(model, name, tables, owners):
            problems += [Problem(cause, name) for cause in causes]
    return sorted(rows, key=lambda each: (each[1].code, each[1].date or dt.date.min)), problems


def _is_like(name: str, model: str, tables: Mapping[str, _Table], owners: Mapping[str, str]) -> bool:
    """Whether the file `name` is the file `model`, or leads to it by `like`."""
    for _ in tables:
        if name == model:
            return True
        if (following := owners.get(str(tables[name].get("like")))) is None:
            break
        name = following
    return False


@cache
def shipped_definitions() -> tuple[DefinitionText, ...]:
    rows, problems = read_definitions(_shipped_texts())
    if problems:
        raise ValueError(f"a shipped definition is damaged: {problems[0]}")
    return tuple(row for _, row in rows)


@cache
def _shipped_texts() -> dict[str, str]:
    folder = files(__package__) / "indices"
    return {path.name: path.read_text("utf-8") for path in folder.iterdir() if path.name.endswith(".toml")}


def _with_rules(table: _Table, by_code: Mapping[str, _Table], seen: tuple[str, ...]) -> _Table:
    if "like" not in table:
        return table
    if len(seen) >= _LONGEST_LIKE_CHAIN:
        raise _Mistake(f"like: it leads through more than the limit of {_LONGEST_LIKE_CHAIN} definitions")
    code = str(table["like"])
    if code in by_code and code != table.get("code") and code not in seen:
        model = by_code[code]
    elif f"{code}.toml" in _shipped_texts():
        model = load_toml(_shipped_texts()[f"{code}.toml"])
    elif code in by_code:
        raise _Mistake("like: it leads in a circle")
    else:
        codes = {*by_code, *(name.removesuffix(".toml") for name in _shipped_texts())} - {str(table.get("code"))}
        raise _NoModel(f"like: {code} is neither a shipped index nor another of this feed's{did_you_mean(code, codes)}")
    model = _with_rules(model, by_code, (*seen, code))
    own = {field: value for field, value in table.items() if field != "like"}
    return _changed({rule: model[rule] for rule in (*_RULES, *Basis._fields) if rule in model}, own)


def _changed(table: _Table, change: _Table) -> _Table:
    merged = copy.deepcopy(table)
    unset = change.get("unset", [])
    for path in unset if isinstance(unset, list) else [unset]:
        *sections, field = str(path).split(".")
        place: Any = merged
        for section in sections:
            place = place.get(section) if isinstance(place, dict) else None
        if not isinstance(place, dict) or field not in place:
            raise _Mistake(f"unset: {path} is not set")
        del place[field]
    for field, value in change.items():
        if field != "unset":
            both_tables = isinstance(value, dict) and isinstance(merged.get(field), dict)
            merged[field] = _changed(merged[field], value) if both_tables else value
    return merged


def _with_opening_time(table: _Table) -> _Table:
    """Unless it says otherwise, an index opens with its market. The journal holds the time, so it never changes."""
    hours, publication = MARKET_HOURS.get(str(table.get("calendar"))), table.get("publication", {})
    if hours is None or not isinstance(publication, dict):
        return table
    return table | {"publication": {"opens": hours.opens, **publication}}


def _checked(table: _Table) -> Definition:
    try:
        definition = Definition.model_validate(_with_opening_time(table))
    except ValidationError as error:
        # The family is the code unless it is given, so a bad code would be reported twice.
        repeated = "family:" if table.get("family") == table.get("code") else ()
        raise _Mistake(*(cause for cause in describe(error) if not cause.startswith(repeated))) from None
    if mistakes := input_mistakes(definition):
        raise _Mistake(*mistakes)
    return definition


def _versions(table: _Table) -> list[DefinitionText]:
    current = {"family": table.get("code", "none"), **table}
    changes = current.pop("changes", [])
    if not isinstance(changes, list) or not all(isinstance(change, dict) for change in changes):
        raise _Mistake("changes: write each as a [[changes]] table")
    if len(changes) > _MOST_CHANGES:
        raise _Mistake(f"changes: more than the limit of {_MOST_CHANGES:,}")
    if "unset" in current:
        raise _Mistake("unset: it needs `like`, or belongs in a [[changes]] table")
    first = _checked(current)
    rows = [DefinitionText(first.code, definition_text(first))]
    for number, change in enumerate(changes, 1):
        place, date = f"changes[{number}]", change.get("from")
        if type(date) is not dt.date or date <= (rows[-1].date or dt.date.min):
            raise _Mistake(f"{place}.from: needs a date without quotes, later than that of the change before it")
        if fixed := [field for field in _FIXED if field in change]:
            raise _Mistake(f"{place}.{fixed[0]}: cannot change")
        try:
            current = _changed(current, {field: value for field, value in change.items() if field != "from"})
            changed = _checked(current)
        except _Mistake as mistake:
            raise _Mistake(f"{place}: {'; '.join(mistake.args)}") from None
        if (changed.select.below, changed.select.union) != (first.select.below, first.select.union):
            raise _Mistake(f"{place}.select: `below` and `union` cannot change")
        rows.append(DefinitionText(first.code, definition_text(changed), date))
        if sum(len(row.json) for row in rows) > _MOST_CHARACTERS_IN_VERSIONS:
            limit = f"{_MOST_CHARACTERS_IN_VERSIONS >> 20} MiB"
            raise _Mistake(f"{place}: with it, the versions of this definition are over the limit of {limit} in all")
    return rows
