"""How a stored result differs from the recalculated one, in words."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import islice

from msgspec import Struct

from indexledger.methodology.model.closes import Column
from indexledger.methodology.model.events import Adjustment, Body, Close, ReviewStep
from indexledger.methodology.model.numbers import plain

_SHOWN = 3
_LONGEST = 120
# The fields that identify an item in a list.
_LABELS = ("series", "id", "name", "currency", "index", "step")
_NAMES = {
    "Defined": "definition",
    "ReviewReport": "review report",
    "DataWarning": "warning",
    "Ended": "end",
    "Restated": "restatement",
    "Reached": "end of a request",
}


def described(body: Body, index: str, date: object) -> str:
    if isinstance(body, Adjustment):
        what = f"adjustment ({body.reason})"
    elif isinstance(body, ReviewStep):
        what = f"review step {body.step}"
    else:
        what = "close" if isinstance(body, Close) else _NAMES[type(body).__name__]
    return f"the {what}{f' of {index}' if index else ''} on {date}"


def how(stored: object, expected: object) -> str:
    found = list(islice(_differences(stored, expected, ""), _SHOWN + 1))
    return (
        "; ".join([*found[:_SHOWN], *["and more"] * (len(found) > _SHOWN)]) or "the same values are written otherwise"
    )


def _differences(stored: object, expected: object, path: str) -> Iterator[str]:
    if stored == expected:
        return
    if isinstance(stored, Column) and isinstance(expected, Column) and (pair := _columns(stored, expected)):
        yield from _differences(*pair, path)
    elif isinstance(stored, Struct) and type(stored) is type(expected):
        for field in stored.__struct_fields__:
            inner = path if field in ("body", "unrounded") else f"{path}.{field}".lstrip(".")
            yield from _differences(getattr(stored, field), getattr(expected, field), inner)
    elif isinstance(stored, tuple) and isinstance(expected, tuple):
        yield from _of_tuples(stored, expected, path)
    else:
        yield f"{path} is {_shown(stored)}, recalculated {_shown(expected)}"


def _columns(stored: Column, expected: Column) -> tuple[object, object] | None:
    try:
        return tuple(stored.values()), tuple(expected.values())
    except (ValueError, IndexError, ArithmeticError):
        return None


def _of_tuples(stored: tuple[object, ...], expected: tuple[object, ...], path: str) -> Iterator[str]:
    ours, theirs = ([_label(each) for each in items] for items in (stored, expected))
    extra, lacking = [each for each in ours if each not in theirs], [each for each in theirs if each not in ours]
    if all(ours + theirs) and (extra or lacking):
        yield from (f"{path} has {label}, and should not" for label in extra)
        yield from (f"{path} lacks {label}" for label in lacking)
    elif len(stored) != len(expected):
        yield f"{path} has {len(stored)} items, recalculated {len(expected)}"
    else:
        for place, pair in enumerate(zip(stored, expected, strict=True)):
            yield from _differences(*pair, f"{path}[{theirs[place] or place + 1}]")


def _label(item: object) -> str:
    if isinstance(item, str):
        return item
    return next((str(label) for field in _LABELS if (label := getattr(item, field, ""))), "")


def _shown(value: object) -> str:
    if isinstance(value, Decimal):
        return plain(value) if abs(value.adjusted()) < _LONGEST else str(value)
    text = value.hex() if isinstance(value, bytes) else repr(value) if isinstance(value, str) else str(value)
    return "absent" if value is None else text[:_LONGEST] + "..." * (len(text) > _LONGEST)
