"""The check of the actions that a submission gives as rows."""

from collections.abc import Iterable, Iterator

from indexledger.methodology.rows import Action, Tables
from indexledger.notices import terms
from indexledger.notices.messages import NOTICE_PREFIX
from indexledger.wire.messages import Problem, Submission
from indexledger.wire.placed import Placed, placed_rows, sources


def check(submission: Submission) -> tuple[list[Placed], list[Problem]]:
    """The sound actions, each once, and what is wrong with the others."""
    first: dict[str, Placed] = {}
    sound, problems = [], []
    cancelled = set(submission.cancelled_actions)
    for placed in _placed(submission):
        action: Action = placed.row
        earlier = first.setdefault(action.action_id, placed)
        if earlier is not placed and earlier.row == action:
            continue
        faults = terms.problems(action)
        if earlier is not placed and action.action_id:
            where = f" in {earlier.file}, row {earlier.line}" if earlier.line else ""
            faults.append(("action_id", f"{action.action_id} has other terms{where}"))
        if action.action_id.startswith(NOTICE_PREFIX):
            faults.append(("action_id", f"an id that begins with {NOTICE_PREFIX!r} is kept for notices"))
        if action.action_id in cancelled:
            faults.append(("action_id", f"{action.action_id} is both given and cancelled"))
        if faults:
            problems += [placed.problem(cause, column) for column, cause in faults]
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
    return Submission(
        tables=Tables(actions=tuple(placed.row for placed in actions)),
        sources=tuple(sources("actions", actions)),
        cancelled_actions=tuple(sorted(set(cancelled))),
        problems=tuple(problems),
        notes=tuple(notes),
    )


def _placed(submission: Submission) -> Iterator[Placed]:
    for placed in placed_rows(submission, "actions"):
        yield (
            Placed(placed.row, f"action {placed.row.action_id}", placed.line)
            if placed.file in ("", "actions")
            else placed
        )
