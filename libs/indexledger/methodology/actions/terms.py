"""Whether an action has the terms that its type needs, and no others."""

import re
from collections.abc import Iterator
from decimal import Decimal
from difflib import get_close_matches
from operator import attrgetter

from indexledger.methodology.actions.action_types import ACTION_TYPES, RATIO, Fault
from indexledger.methodology.model.rows import Action

_NUMBERS = ("amount", "amount_eur", "new", "old", "price", "percent")
_COLUMNS = (*_NUMBERS, "terms_date", "effective", "fungible", "qualifies")
_values = attrgetter(*_COLUMNS)
_CURRENCY = re.compile("[A-Z]{3}|GBp")
# Far beyond any real term, and far short of what would overflow the arithmetic.
_SMALLEST, _LARGEST = Decimal("1e-18"), Decimal("1e18")


def problems(action: Action) -> list[Fault]:
    """The column and the cause of each fault."""
    filled = [column for column, value in zip(_COLUMNS, _values(action), strict=True) if value is not None]
    if action.other_id:
        filled.append("other_id")
    found = _wrong_columns(action.type, filled)
    for column in filled:
        if column in _NUMBERS and (cause := _out_of_range(action, column)):
            found.append((column, cause))
    found += _contradictions(action)
    return found


def _wrong_columns(name: str, filled: list[str]) -> list[Fault]:
    kind = ACTION_TYPES.get(name)
    if kind is None:
        near = get_close_matches(name, ACTION_TYPES, n=1)
        hint = f"did you mean {near[0]}?" if near else f"the types are {', '.join(ACTION_TYPES)}"
        return [("type", f"{name!r} is not a type of action; {hint}")]
    found = [(column, f"type {name} needs {column}") for column in kind.needs if column not in filled]
    for column in filled:
        if column not in kind.needs and column not in kind.optional:
            found.append((column, f"type {name} takes no {column}"))
    if kind.term_rule:
        found += kind.term_rule(filled)
    return found


def _out_of_range(action: Action, column: str) -> str:
    value: Decimal = getattr(action, column)
    if column == "percent" and not 0 < value < 100:
        return f"{value} is not above 0 and below 100 (20 is 20%)"
    if _SMALLEST <= value <= _LARGEST:
        return ""
    if value > 0:
        return f"{value} is not between {_SMALLEST} and {_LARGEST}"
    kind = ACTION_TYPES.get(action.type)
    if column in RATIO or (kind and column in kind.above_zero) or (column == "amount_eur" and action.amount):
        return f"{value} is not above zero"
    return f"{value} is negative" if value else ""


def _contradictions(action: Action) -> Iterator[Fault]:
    if not action.action_id:
        yield "action_id", "it is empty"
    if not action.id:
        yield "id", "it is empty"
    elif action.other_id == action.id:
        yield "other_id", f"{action.id} is the listing itself"
    if action.currency and not _CURRENCY.fullmatch(action.currency):
        yield "currency", f"{action.currency!r} is not a currency code such as EUR"
    if action.effective and action.effective < action.date:
        yield "effective", f"{action.effective} is before the day it was declared unconditional, {action.date}"
    elif action.terms_date and action.terms_date > (last := action.effective or action.date):
        yield "terms_date", f"{action.terms_date} is after the takeover, on {last}"
