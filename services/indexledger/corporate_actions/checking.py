"""The check of the actions that a submission gives as rows."""

from collections.abc import Container, Iterable, Iterator

from indexledger.eventlog.messages import Problem, Submission
from indexledger.eventlog.source_location import SourceRow, source_rows, sources
from indexledger.iso.messages import NOTICE_PREFIX
from indexledger.methodology.actions import terms
from indexledger.methodology.model.rows import Action, Tables


def check(submission: Submission) -> tuple[list[SourceRow], list[Problem]]:
    """The valid actions, each once, and what is wrong with the others."""
    first: dict[str, SourceRow] = {}
    valid, problems = [], []
    cancelled = set(submission.cancelled_actions)
    for located in _located(submission):
        action: Action = located.row
        earlier = first.setdefault(action.action_id, located)
        if earlier is not located and earlier.row == action:
            continue
        faults = terms.problems(action)
        if earlier is not located and action.action_id:
            where = f" in {earlier.file}, row {earlier.line}" if earlier.line else ""
            faults.append(("action_id", f"{action.action_id} has other terms{where}"))
        if action.action_id.startswith(NOTICE_PREFIX):
            faults.append(("action_id", f"an id that begins with {NOTICE_PREFIX!r} is kept for notices"))
        if action.action_id in cancelled:
            faults.append(("action_id", f"{action.action_id} is both given and cancelled"))
        if faults:
            problems += [located.problem(cause, column) for column, cause in faults]
        else:
            valid.append(located)
    return valid, problems


def unknown_cancellations(submission: Submission, applied: Container[str]) -> list[Problem]:
    """The cancelled actions of notices that are not among those `applied`. Reference data checks all other ids."""
    names = sorted({name for name in submission.cancelled_actions if name.startswith(NOTICE_PREFIX)})
    return [
        Problem(f"no notice has given an action {name}, or it is cancelled already", "cancelled_actions")
        for name in names
        if name not in applied
    ]


def section(
    actions: list[SourceRow],
    cancelled: Iterable[str] = (),
    problems: Iterable[Problem] = (),
    notes: Iterable[Problem] = (),
) -> Submission:
    """The part of a submission that this service hands on to reference data."""
    return Submission(
        tables=Tables(actions=tuple(located.row for located in actions)),
        sources=tuple(sources("actions", actions)),
        cancelled_actions=tuple(sorted(set(cancelled))),
        problems=tuple(problems),
        notes=tuple(notes),
    )


def _located(submission: Submission) -> Iterator[SourceRow]:
    for located in source_rows(submission, "actions"):
        yield (
            SourceRow(located.row, f"action {located.row.action_id}", located.line)
            if located.file in ("", "actions")
            else located
        )
