"""Sends an operator's controls and cancellations to the current session, and collects the calculators' answers."""

import datetime as dt
import time
import uuid
from typing import NamedTuple

from indexledger.calculator.live.messages import (
    MAX_CONTROL_BYTES,
    RECALCULATE,
    ControlAnswer,
    Intraday,
    OperatorControl,
    SessionProgress,
    TradeCancellation,
    tick,
)
from indexledger.calculator.live.progress import latest_progress
from indexledger.eventlog import topics
from indexledger.eventlog.api import Log
from indexledger.eventlog.codec import decode
from indexledger.methodology.intraday.session import CORRECTED, LevelCycle
from indexledger.sessions.errors import SessionError


class ControlOutcome(NamedTuple):
    date: dt.date
    # The indices that the control took effect on.
    indices: list[str]
    # How many levels a recalculation corrected. None for any other control.
    corrected: int | None


def current_sessions(log: Log) -> list[SessionProgress]:
    """The session of each calculator."""
    if found := [progress for progress in latest_progress(log) if progress.date]:
        return found
    raise SessionError("the store has no session: a calculator opens one after it has closed a day")


def cancel_trade(log: Log, listing: str, trade_id: int) -> dt.date:
    """Returns the date of the session."""
    day = _latest_date(current_sessions(log))
    log.send([tick(TradeCancellation(listing, trade_id, day))])
    return day


def send_control(
    log: Log,
    action: str,
    by: str,
    reason: str,
    patience: float,
    indices: tuple[str, ...] = (),
    listing: str = "",
    price: str = "",
) -> ControlOutcome:
    """Waits for every calculator's answer, and raises if all of them refuse."""
    if not (reason.strip() and by.strip()):
        raise SessionError("a control needs an author and a reason")
    sessions, start = current_sessions(log), log.end(topics.INTRADAY)
    control = OperatorControl(uuid.uuid4().hex, _latest_date(sessions), action, indices, by, reason, listing, price)
    if len((record := tick(control)).value) > MAX_CONTROL_BYTES:
        raise SessionError(f"a control is at most {MAX_CONTROL_BYTES:,} bytes long")
    log.send([record])
    answers = _await_answers(log, start, control, len(sessions), patience)
    if all(answer.refusal for answer in answers):
        raise SessionError(f"refused: {answers[0].refusal}")
    affected = sorted(code for answer in answers for code in answer.indices)
    return ControlOutcome(control.date, affected, _count_corrected(log, start) if action == RECALCULATE else None)


def _latest_date(sessions: list[SessionProgress]) -> dt.date:
    return max(progress.date for progress in sessions if progress.date)


def _await_answers(log: Log, start: int, control: OperatorControl, count: int, patience: float) -> list[ControlAnswer]:
    answers: list[ControlAnswer] = []
    deadline = time.monotonic() + patience
    while len(answers) < count and time.monotonic() < deadline:
        for record in log.read(topics.INTRADAY, start, min(patience, 1)):
            start = record.offset + 1
            body = decode(Intraday, record.value).body if record.key == "answer" else None
            if isinstance(body, ControlAnswer) and body.control == control:
                answers.append(body)
    if not answers:
        raise SessionError(f"no answer from the calculator in {patience:g} s: the control stays queued for it")
    return answers


def _count_corrected(log: Log, start: int) -> int:
    bodies = (decode(Intraday, record.value).body for record in log.read(topics.INTRADAY, start))
    return sum(len(body.series) for body in bodies if isinstance(body, LevelCycle) and body.kind == CORRECTED)
