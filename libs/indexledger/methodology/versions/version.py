"""How one calculation version differs from the next."""

from collections.abc import Callable, Mapping, Sequence
from itertools import chain
from typing import NamedTuple, ParamSpec, TypeVar

from indexledger.methodology.model.versioning import Rule

P = ParamSpec("P")
T = TypeVar("T")


class Replacement(NamedTuple):
    today: Rule
    earlier: Rule


def instead_of(today: Callable[P, T], earlier: Callable[P, T]) -> Replacement:
    """The earlier version calls `earlier` wherever today's code calls `today`."""
    if not getattr(today, "is_versioned", False):
        raise TypeError(f"{today.__qualname__} cannot be replaced, because it is not marked @versioned")
    return Replacement(today, earlier)


class Version(NamedTuple):
    number: int
    # The rules that gave wrong results, under the name of each fault. The audit asks to restate what they changed.
    faults: Mapping[str, Sequence[Replacement]] = {}
    # The rules that differed in no result, such as the price checks. They ask for no restatement.
    other_rules: Sequence[Replacement] = ()
    # For each template that the next version gives to `worded`, this version's. It may leave values out.
    wording: Mapping[str, str] = {}

    def rules(self, corrected: str = "") -> dict[Rule, Rule]:
        faults = (rules for name, rules in self.faults.items() if name != corrected)
        return dict(chain(*faults, self.other_rules))
