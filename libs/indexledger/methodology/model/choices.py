"""The tables from which a definition chooses by name."""

from typing import NoReturn, TypeVar

T = TypeVar("T")


class Choices(dict[str, T]):
    """Looking up an unknown name raises, so no rule can fall into a default."""

    def __init__(self, what: str, entries: dict[str, T]) -> None:
        super().__init__(entries)
        self._what = what

    def __missing__(self, name: str) -> NoReturn:
        raise KeyError(f"there is no {self._what} {name!r}")

    def validate(self, name: str) -> str:
        """For a field of a definition, in the words that pydantic has for any other choice."""
        if name not in self:
            *others, last = map(repr, self)
            raise ValueError(f"Input should be {' or '.join(filter(None, (', '.join(others), last)))}")
        return name
