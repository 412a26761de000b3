"""Problems and notes in the terms of a caller who gave frames and keywords, not files and options."""

import datetime as dt
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from indexledger.eventlog import messages
from indexledger.feed.files import TABLES
from indexledger.feed.findings import counted
from indexledger.methodology.model.events import Hold
from indexledger.research._input_frames import FIRST_LINE
from indexledger.terminal import printable

_LISTED = 20
_FRAMES = ("prices", "ticks", *TABLES)
_REWORDED = (
    (r",? or (?:map (?:it|this column) )?with `\w+` in feed\.toml", ""),
    (r"settle it with --(?:dates|decimal) .*|confirm with --decimal \w+", "convert the column from text"),
    (r"; --(?:dates|decimal) \w+ confirms it", ""),
    (r"--from, or start\.csv|--from", "`start`"),
    (r"--to\b", "`end`"),
    (r"--no-reviews", "`reviews=False`"),
    (r"--allow-future", "`allow_future=True`"),
    (rf"\b({'|'.join(_FRAMES)})\.csv", r"`\1`"),
)


@dataclass(frozen=True)
class Problem:
    """Something wrong with an input, or assumed about it.

    `frame` is the keyword that gave the input. `row` is a position from 0, as `frame.iloc[row]` in pandas and
    `frame.row(row)` in polars count it. It is None if no one row is at fault.
    """

    cause: str
    frame: str = ""
    row: int | None = None
    column: str = ""

    def __str__(self) -> str:
        place = (self.frame, "" if self.row is None else f"row {self.row}", self.column and f"column {self.column}")
        return printable(": ".join(filter(None, (", ".join(filter(None, place)), self.cause))))


class BacktestError(ValueError):
    """The input was refused, or a day was held or could not be calculated.

    `problems` lists every cause. If there are levels for the days before, `partial` is the Result that has them.
    """

    def __init__(self, heading: str, problems: Sequence[Problem] = (), partial: Any = None) -> None:
        lines = [f"  {problem}" for problem in problems[:_LISTED]]
        if more := len(problems[_LISTED:]):
            lines.append(f"  and {counted(more, 'more problem')}, in the exception's `problems`")
        super().__init__("\n".join([heading, *lines]))
        self.problems, self.partial = tuple(problems), partial


class BacktestWarning(UserWarning):
    """The back-test assumed, carried or ignored something. The result's `notes` and `warnings` say what."""


def problem_of(found: messages.Problem) -> Problem:
    cause = re.sub(r"\b(?:(?<=from )|(?<=in )|(?<=, ))row (\d+)", _row_by_position, found.cause)
    for pattern, words in _REWORDED:
        cause = re.sub(pattern, words, cause)
    if (frame := found.file.removesuffix(".csv")) in _FRAMES:
        return Problem(cause, frame, _position(found.row), found.column)
    name = {"indices/definition.toml": "definition", "--index": "definition"}.get(found.file, found.file)
    return Problem(f"line {found.row}: {cause}" if found.row else cause, name, None, found.column)


def stopped_problems(day: messages.StoppedDay, sources: Mapping[Hold, tuple[str, int]]) -> Iterator[Problem]:
    indices = ", ".join(day.indices)
    if not day.holds:
        yield problem_of(messages.Problem(f"{day.date} cannot be calculated for {indices}: {day.reason}"))
    for hold in day.holds:
        file, line = sources.get(hold, ("indices/definition.toml" if hold.table == "indices" else hold.table, 0))
        yield problem_of(messages.Problem(f"{day.date} is held for {indices}: {_about(hold, day.date)}", file, line))


def _about(hold: Hold, day: dt.date) -> str:
    subject = " ".join(filter(None, (hold.id, f"on {hold.date}" if hold.date and hold.date != day else "")))
    return f"{subject}: {hold.message}" if subject else hold.message


def _position(line: int) -> int | None:
    return line - FIRST_LINE if line >= FIRST_LINE else None


def _row_by_position(match: re.Match[str]) -> str:
    return match[0] if (row := _position(int(match[1]))) is None else f"row {row}"
