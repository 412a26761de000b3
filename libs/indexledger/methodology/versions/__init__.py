"""The one place that keeps the behaviour and the wording of earlier calculation versions, for the audit.

Each version has a module that lists how it differs from the next. No rule imports this package.

To change a rule, mark today's function `@versioned`, move the old one to the last version's module, and list
`instead_of(today, old)` there. For a step that is new, the old function does nothing.
To change a text, write `worded("new text with {value}", value=...)`, and map that template to the old one in `wording`.
"""

from contextlib import AbstractContextManager

from indexledger.methodology.model import events
from indexledger.methodology.model.versioning import EarlierRules, Rule, in_force
from indexledger.methodology.versions import version_1
from indexledger.methodology.versions.version import Version

# Oldest first.
VERSIONS: tuple[Version, ...] = (version_1.VERSION,)


def corrections_since(number: int) -> tuple[str, ...]:
    """The names of the faults that a version had, and that today's has not."""
    return tuple(name for version in _since(number) for name in version.faults)


def calculating_as(number: int, corrected: str = "") -> AbstractContextManager[None]:
    """Inside it, this thread calculates, words and stamps its events as that version did.

    `corrected` names one of its faults to leave out, which shows what that correction changes by itself.
    """
    if not is_known(number):
        raise ValueError(f"there is no calculation version {number}")
    rules: dict[Rule, Rule] = {}
    wording: dict[str, str] = {}
    for version in reversed(_since(number)):
        rules |= version.rules(corrected)
        wording = {**version.wording, **{today: version.wording.get(text, text) for today, text in wording.items()}}
    return in_force(EarlierRules(number, rules, wording))


def is_known(number: int) -> bool:
    return 1 <= number <= events.CALCULATION_VERSION


def _since(number: int) -> list[Version]:
    return [version for version in VERSIONS if number <= version.number < events.CALCULATION_VERSION]
