"""What the author of a submission is told about the notices that were not applied."""

import datetime as dt
from collections.abc import Collection, Container

from indexledger.eventlog import topics
from indexledger.eventlog.messages import Problem
from indexledger.iso.messages import HELD, IGNORED, REFUSED, NoticeStatus

_MAX_NOTES, _MAX_UNMATCHED, _MAX_UNDATED = 50, 5, 5


def notes(statuses: Collection[NoticeStatus], given: Container[str], closed: dt.date) -> list[Problem]:
    """Notes on the messages that are `given`, and reminders of earlier ones whose day is not closed yet."""

    def is_past(status: NoticeStatus) -> bool:
        return bool(status.date and status.date <= closed)

    held, unmatched, ignored, undated = [], [], [], []
    for status in sorted(statuses, key=lambda status: (is_past(status), status.name)):
        current = status.digest in given or not is_past(status)
        if status.state == REFUSED or (status.state == HELD and (status.is_outdated or (status.id and current))):
            held.append(status)
        elif status.state == HELD and status.digest in given:
            unmatched.append(status)
        elif status.state == IGNORED and status.id and current:
            if status.date or status.digest in given:
                ignored.append(status)
            elif status.name.startswith(topics.ISO_NOTICES):
                # It came with no feed, and no close will end its reminders, so only the latest few are shown.
                undated.append(status)
    latest = sorted(ignored, key=_latest_first)[:_MAX_NOTES] + sorted(undated, key=_latest_first)[:_MAX_UNDATED]
    shown = held[:_MAX_NOTES] + unmatched[:_MAX_UNMATCHED]
    return _lines(shown, len(held) + len(unmatched), HELD) + _lines(latest, len(ignored) + len(undated), IGNORED)


def _latest_first(status: NoticeStatus) -> int:
    return -status.arrival


def _lines(shown: list[NoticeStatus], total: int, state: str) -> list[Problem]:
    lines = []
    for each in shown:
        name = f"notice {each.reference}" if each.reference else "the message"
        listing = f" for {each.id}" if state == IGNORED else ""
        lines.append(Problem(f"{name} is {each.state}{listing}: {each.reason}", each.name))
    if more := total - len(shown):
        lines.append(Problem(f"{more} more notices are {state}; `indexledger notices` lists them"))
    return lines
