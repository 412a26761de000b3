"""Recalculates a live session from its ticks, and compares the levels with those that went out."""

import datetime as dt
import math
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

from indexledger.calculator.live.comparison import Difference, SessionReplay, describe
from indexledger.calculator.live.expiry import oldest_tick
from indexledger.calculator.live.sealed_ranges import sealed_ranges
from indexledger.eventlog import topics
from indexledger.eventlog.api import Log
from indexledger.sessions.errors import SessionError


class ReplayOutcome(NamedTuple):
    cycles: int = 0
    # The levels, controls and previews that differ, or were only published or only replayed, and the first of them.
    differing: int = 0
    first: str = ""
    from_seals: bool = False
    # The levels that went out, but that the seals do not hold together with their ticks.
    unsealed: int = 0


def verify_session(log: Log, day: dt.date) -> ReplayOutcome:
    """From the ticks and intraday topics if they have the day, and otherwise from the seals."""
    live = SessionReplay(partial(log.read, topics.TICKS), oldest_tick(log), math.inf, only=day)
    outcome = _added(ReplayOutcome(), live.differences(log.read(topics.INTRADAY), may_end_in_a_commit=False))
    if live.cycles[day] and not live.lacking_earlier_ticks:
        return outcome._replace(cycles=live.cycles[day])

    outcome, agreed, lacking = ReplayOutcome(from_seals=True), 0, 0
    for sealed in sealed_ranges(log, _refuse):
        replay = SessionReplay(sealed.ticks, sealed.ticks_start, sealed.ticks_end, not sealed.intraday_start, day)
        outcome = _added(outcome, replay.differences(sealed.intraday()))
        outcome = outcome._replace(cycles=outcome.cycles + replay.cycles[day])
        agreed += replay.agreed[day]
        lacking += replay.lacking_earlier_ticks[day] + replay.lacking_later_ticks[day]
    if agreed or outcome.differing:
        went_out = live.agreed[day] + live.lacking_earlier_ticks[day]
        return outcome._replace(unsealed=max(lacking, went_out - agreed))
    if live.cycles[day] or outcome.cycles:
        raise SessionError(f"the ticks of {day} have expired or are not sealed, so it cannot be replayed")
    if log.end(topics.INTRADAY):
        raise SessionError(f"no level went out live on {day}")
    raise SessionError(f"no level went out live on {day}, as far as this store and its seals show")


def _added(outcome: ReplayOutcome, differences: Iterable[Difference]) -> ReplayOutcome:
    for difference in differences:
        outcome = outcome._replace(differing=outcome.differing + 1, first=outcome.first or describe(difference))
    return outcome


def _refuse(number: int, day: dt.date | None, cause: str) -> None:
    raise SessionError(f"session seal {number} is damaged: {cause}")
