"""The problems and notes that reading a file gives."""

import difflib
from collections import defaultdict
from collections.abc import Iterable

from msgspec import Struct
from msgspec.structs import replace

from indexledger.eventlog.messages import Problem

LISTED_PER_FILE = 200
LISTED_IN_ALL = 1000


class Reading(Struct, frozen=True):
    """How one file was read."""

    file: str
    table: str
    rows: int
    how: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.file}: " + "; ".join((counted(self.rows, "row"), *self.how))


class Unreadable(Exception):
    """Nothing more can be read from a file."""

    def __init__(self, cause: str, row: int = 0, column: str = "") -> None:
        super().__init__(cause)
        self.cause, self.row, self.column = cause, row, column


class Ambiguous(Unreadable):
    """A file can be read in two ways. Another file of the feed may still show which is right."""


class Findings:
    """One file's problems, which refuse the feed; its notes, which do not; and how it was read."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.notes: list[Problem] = []
        self.how: list[str] = []
        self.unlisted = 0
        self._problems: list[Problem] = []

    def problem(self, cause: str, row: int = 0, column: str = "") -> None:
        if len(self._problems) < LISTED_PER_FILE:
            self._problems.append(Problem(cause, self.file, row, column))
        else:
            self.unlisted += 1

    def note(self, cause: str, row: int = 0, column: str = "") -> None:
        self.notes.append(Problem(cause, self.file, row, column))

    def read_as(self, how: str) -> None:
        if how not in self.how:
            self.how.append(how)

    @property
    def problems(self) -> list[Problem]:
        more = [Problem(f"and {counted(self.unlisted, 'more problem')}", self.file)] if self.unlisted else []
        return sorted(self._problems, key=lambda problem: problem.row) + more


def bounded(found: list[Problem]) -> tuple[Problem, ...]:
    if len(found) <= LISTED_IN_ALL:
        return tuple(found)
    return (*found[:LISTED_IN_ALL], Problem(f"and {len(found) - LISTED_IN_ALL:,} more"))


def merge_across_files(notes: list[Problem]) -> list[Problem]:
    """A note that many files of one folder share is given once, for the first, with a count of the others."""
    alike = defaultdict(list)
    for note in notes:
        alike[note.cause, note.column, note.file.partition("/")[0]].append(note)
    said = []
    for first, *others in alike.values():
        more = {note.file for note in others} - {first.file}
        said += (
            [replace(first, cause=f"{first.cause} (and in {counted(len(more), 'more file')})")]
            if more
            else [first, *others]
        )
    return said


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def shown(value: object) -> str:
    """A user's value, short and safe to print on a terminal."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    """The end of a message about an unknown name."""
    close = difflib.get_close_matches(name[:100].lower(), list(known), 1, cutoff)
    return f"; the nearest known name is {close[0]}" if close else ""
