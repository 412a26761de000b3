"""How today's rules give way to those of an earlier calculation version, which `methodology.versions` keeps.

Only the audit calculates as an earlier version. Like the decimal context, the version in force belongs to the current
thread or task. A cached function must call neither a `versioned` rule nor `worded`.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, NamedTuple, ParamSpec, TypeVar

from indexledger.methodology.model import events

P = ParamSpec("P")
T = TypeVar("T")
Rule = Callable[..., Any]


class EarlierRules(NamedTuple):
    """A version's number, and what it had in place of each of today's rules and texts."""

    number: int
    rules: Mapping[Rule, Rule]
    wording: Mapping[str, str]


_earlier: ContextVar[EarlierRules | None] = ContextVar("earlier_rules", default=None)


def version_in_force() -> int:
    earlier = _earlier.get()
    return earlier.number if earlier else events.CALCULATION_VERSION


@contextmanager
def in_force(earlier: EarlierRules) -> Iterator[None]:
    token = _earlier.set(earlier)
    try:
        yield
    finally:
        _earlier.reset(token)


def versioned(today: Callable[P, T]) -> Callable[P, T]:
    """Mark a function or method that an earlier version had otherwise, or did not have."""

    @wraps(today)
    def rule(*args: P.args, **kwargs: P.kwargs) -> T:
        earlier = _earlier.get()
        chosen: Callable[P, T] = earlier.rules.get(rule, today) if earlier else today
        return chosen(*args, **kwargs)

    rule.__dict__["is_versioned"] = True
    return rule


def worded(template: str, /, **values: object) -> str:
    """A text for the ledger that an earlier version worded otherwise. The template is that of `str.format`."""
    earlier = _earlier.get()
    return (earlier.wording.get(template, template) if earlier else template).format(**values)
