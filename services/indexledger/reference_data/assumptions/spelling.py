"""The known name that an unknown one may be a mistake for."""

import re
from collections import defaultdict
from collections.abc import Container, Iterable
from difflib import SequenceMatcher

_SUFFIX = re.compile(r"[. :].*")


class Spellings:
    """Two names are near if they differ in case, in one typing mistake, or in a suffix such as `.PA`.

    A looser measure would find any two ISINs of one country alike.
    """

    def __init__(self, names: Iterable[str]) -> None:
        self._names: dict[str, set[str]] = defaultdict(set)
        for name in names:
            for form in _forms(name):
                self._names[form].add(name)

    def nearest(self, name: str, less_likely: Container[str] = ()) -> str:
        """Empty if no name is near."""
        near = sorted({each for form in _forms(name) for each in self._names.get(form, ())})
        return max(near, key=lambda each: (each not in less_likely, _likeness(name, each)), default="")

    def with_hint(self, name: str, less_likely: Container[str] = ()) -> str:
        near = self.nearest(name, less_likely)
        return f"{name} (did you mean {near}?)" if near else name


def _forms(name: str) -> set[str]:
    name = name.casefold()
    return {name, _SUFFIX.sub("", name), *(name[:place] + name[place + 1 :] for place in range(len(name)))} - {""}


def _likeness(one: str, other: str) -> float:
    return SequenceMatcher(None, one.casefold(), other.casefold()).ratio()
