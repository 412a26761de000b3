"""Whether an action has the terms that its type needs, and no others."""

import re
from collections.abc import Iterator
from decimal import Decimal
from difflib import get_close_matches
from functools import cache
from operator import attrgetter

from indexledger.methodology.model.rows import Action

Fault = tuple[str, str]

_RATIO = ("new", "old")
_SHARES = (*_RATIO, "other_id")
# For each type, the terms that it needs and those that it may have. Any type may have a currency.
_TERMS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "dividend": (("amount",), ("amount_eur",)),
    "special_dividend": (("amount",), ("amount_eur",)),
    "scrip_dividend": (_RATIO, ("amount", "amount_eur")),
    "split": (_RATIO, ()),
    "bonus": (_RATIO, ()),
    "rights": ((*_RATIO, "price"), ("fungible", "amount")),
    "other_rights": ((), ("amount", *_SHARES, "price")),
    "tender": (("percent", "price"), ()),
    "spin_off": (_SHARES, ("price", "qualifies")),
    "takeover": ((), ("amount", *_SHARES, "terms_date", "effective", "qualifies")),
    "delisting": ((), ("price",)),
    "suspension": ((), ()),
    "resumption": ((), ()),
    "suspension_removal": ((), ("price",)),
}
_NUMBERS = ("amount", "amount_eur", "new", "old", "price", "percent")
_COLUMNS = (*_NUMBERS, "terms_date", "effective", "fungible", "qualifies")
_values = attrgetter(*_COLUMNS)
_CURRENCY = re.compile("[A-Z]{3}|GBp")
# Far beyond any real term, and far short of what would overflow the arithmetic.
_SMALLEST, _LARGEST = Decimal("1e-18"), Decimal("1e18")


def problems(action: Action) -> list[Fault]:
    """The column and the cause of each fault."""
    given = [column for column, value in zip(_COLUMNS, _values(action), strict=True) if value is not None]
    numbers = [column for column in given if column in _NUMBERS]
    if action.other_id:
        given.append("other_id")
    found = list(_shape(action.type, tuple(given)))
    for column in numbers:
        if cause := _out_of_range(action, column):
            found.append((column, cause))
    found += _contradictions(action)
    return found


@cache
def _terms_of(kind: str, given: tuple[str, ...]) -> tuple[Fault, ...]:
    needed, optional = _TERMS[kind]
    found = [(column, f"type {kind} needs {column}") for column in needed if column not in given]
    found += [(column, f"type {kind} takes no {column}") for column in given if column not in needed + optional]
    if kind == "scrip_dividend" and "amount_eur" in given and "amount" not in given:
        found.append(("amount", "amount_eur needs the amount that it stands for"))
    in_shares = any(column in given for column in _SHARES)
    if kind in ("takeover", "other_rights") and in_shares:
        found += [(column, "new, old and other_id go together") for column in _SHARES if column not in given]
    if kind == "other_rights" and in_shares == ("amount" in given):
        found.append(("amount", "type other_rights needs either amount, or other_id with new and old"))
    elif kind == "other_rights" and "price" in given and not in_shares:
        found.append(("price", "type other_rights takes a price only for a right that trades as other_id"))
    return tuple(found)


def _shape(kind: str, given: tuple[str, ...]) -> tuple[Fault, ...]:
    if kind in _TERMS:
        return _terms_of(kind, given)
    near = get_close_matches(kind, _TERMS, n=1)
    hint = f"did you mean {near[0]}?" if near else f"the types are {', '.join(_TERMS)}"
    return (("type", f"{kind!r} is not a type of action; {hint}"),)


def _out_of_range(action: Action, column: str) -> str:
    value: Decimal = getattr(action, column)
    if column == "percent" and not 0 < value < 100:
        return f"{value} is not above 0 and below 100 (20 is 20%)"
    if _SMALLEST <= value <= _LARGEST:
        return ""
    if value > 0:
        return f"{value} is not between {_SMALLEST} and {_LARGEST}"
    if (
        column in _RATIO
        or (column == "price" and action.type == "tender")
        or (column == "amount_eur" and action.amount)
    ):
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
