"""The check of the actions that a submission gives as rows."""

from collections.abc import Iterable, Iterator
from itertools import chain, groupby, repeat
from typing import NamedTuple

from indexledger.methodology.rows import Action, Tables
from indexledger.notices import terms
from indexledger.notices.messages import NOTICE_PREFIX
from indexledger.wire.messages import Problem, Source, Submission


class Placed(NamedTuple):
    """An action and where it came from."""

    action: Action
    file: str
    row: int = 0


def check(submission: Submission) -> tuple[list[Placed], list[Problem]]:
    """The sound actions, each once, and what is wrong with the others."""
    first: dict[str, Placed] = {}
    sound, problems = [], []
    cancelled = set(submission.cancelled_actions)
    for placed in _placed(submission):
        action = placed.action
        earlier = first.setdefault(action.action_id, placed)
        if earlier is not placed and earlier.action == action:
            continue
        faults = terms.problems(action)
        if earlier is not placed and action.action_id:
            where = f" in {earlier.file}, row {earlier.row}" if earlier.row else ""
            faults.append(("action_id", f"{action.action_id} has other terms{where}"))
        if action.action_id.startswith(NOTICE_PREFIX):
            faults.append(("action_id", f"an id that begins with {NOTICE_PREFIX!r} is kept for notices"))
        if action.action_id in cancelled:
            faults.append(("action_id", f"{action.action_id} is both given and cancelled"))
        if faults:
            problems += [Problem(cause, placed.file, placed.row, column) for column, cause in faults]
        else:
            sound.append(placed)
    return sound, problems


def section(
    actions: list[Placed],
    cancelled: Iterable[str] = (),
    problems: Iterable[Problem] = (),
    notes: Iterable[Problem] = (),
) -> Submission:
    """All that reference data takes from this service."""
    files = groupby(actions, lambda placed: placed.file)
    return Submission(
        tables=Tables(actions=tuple(placed.action for placed in actions)),
        sources=tuple(Source("actions", file, tuple(placed.row for placed in group)) for file, group in files),
        cancelled_actions=tuple(sorted(set(cancelled))),
        problems=tuple(problems),
        notes=tuple(notes),
    )


def _placed(submission: Submission) -> Iterator[Placed]:
    known = ((source.file, row) for source in submission.sources if source.table == "actions" for row in source.rows)
    for action, (file, row) in zip(submission.tables.actions, chain(known, repeat(("", 0))), strict=False):
        yield Placed(action, file or f"action {action.action_id}", row)
