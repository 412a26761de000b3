"""Where a calculator carries on from its predecessors: itself before a restart, or others that had its families."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from indexledger.calculator.live.corrections import selected
from indexledger.calculator.live.messages import (
    CATCH_UP,
    AnswerPosition,
    ControlAnswer,
    OpeningPreview,
    SessionProgress,
    covers,
    families_of,
)
from indexledger.calculator.live.progress import progress_backwards
from indexledger.calculator.live.tick_processor import Output
from indexledger.eventlog.api import Log
from indexledger.methodology.intraday.session import LevelCycle, Session

# In place of a family: outputs that concern none, and every family that has no position of its own.
_NO_FAMILY, OTHERS = "", "*"


def take_over(log: Log, writer: str) -> list[SessionProgress]:
    """Fence every predecessor, and only then return the last progress of each, newest first."""
    claimed: set[str] = set()
    unclaimed = {writer}
    while unclaimed:
        for stream in sorted(unclaimed):
            log.claim(stream)
        claimed |= unclaimed
        found = _predecessors(log, writer)
        unclaimed = {progress.writer for progress in found} - claimed
    return found


def _predecessors(log: Log, writer: str) -> list[SessionProgress]:
    found: list[SessionProgress] = []
    own, covered, newest = families_of(writer), set[str](), dt.date.min + CATCH_UP
    for progress in progress_backwards(log):
        newest = max(newest, progress.date or newest)
        # An older session could not be caught up anyway. But a calculator that is still reading old ticks reports an
        # old date too, with no journal position, and another's progress of today may lie before that report.
        if progress.journal_position and (progress.date or newest) < newest - CATCH_UP:
            break
        theirs = families_of(progress.writer)
        shared = theirs & own if theirs and own else theirs or own
        if not (theirs or own):
            shared = {each.family for each in progress.positions} - {_NO_FAMILY, OTHERS}
        if shared - covered or not (theirs or found):
            found.append(progress)
            covered |= shared
        if not theirs or (own and own <= covered):
            break
    return found


class WrittenOutputs:
    """Tells new outputs from those that are on the intraday topic already.

    A family's outputs are the same however the families are divided, so each family has a position of its own: the
    last record of the ticks topic that gave it outputs, and how many of them have been written.
    """

    def __init__(self, writer: str, predecessors: Sequence[SessionProgress]) -> None:
        self._positions = {OTHERS: (0, 0)}
        for progress in reversed(predecessors):
            known = positions_in(progress).items()
            self._positions |= {name: at for name, at in known if name in (_NO_FAMILY, OTHERS) or covers(writer, name)}
        # The same for all outputs together.
        self.last = max(((each.offset, each.written) for each in predecessors), default=(0, 0))
        self._offset, self._total, self._counts = 0, 0, Counter[str]()

    @property
    def positions(self) -> tuple[AnswerPosition, ...]:
        return tuple(AnswerPosition(family, *position) for family, position in sorted(self._positions.items()))

    def new_part(self, offset: int, output: Output, session: Session | None) -> Output | None:
        """Take the next output, and return as much of it as has not been written."""
        if offset != self._offset:
            self._offset, self._total, self._counts = offset, 0, Counter()
        self._total += 1
        self.last = max(self.last, (offset, self._total))
        families = families_in(output, session)
        if not (new := self._advance(set(families))):
            return None
        wanted = [family in new for family in families]
        if isinstance(output, LevelCycle) and not all(wanted):
            return selected(output, wanted)
        if isinstance(output, ControlAnswer) and not all(wanted):
            return replace(output, indices=tuple(code for n, code in enumerate(output.indices) if wanted[n]))
        return output

    def _advance(self, families: Iterable[str]) -> set[str]:
        new = set()
        for family in families:
            self._counts[family] += 1
            if (position := (self._offset, self._counts[family])) > self._positions.get(
                family, self._positions[OTHERS]
            ):
                self._positions[family] = position
                new.add(family)
        return new


def positions_in(progress: SessionProgress) -> dict[str, tuple[int, int]]:
    """Release 0.1.0 kept one position for all of a calculator's families."""
    listed = {each.family: (each.offset, each.written) for each in progress.positions}
    others = listed.setdefault(OTHERS, (progress.offset, progress.written))
    if families := families_of(progress.writer):
        return {family: listed.get(family, others) for family in (*families, _NO_FAMILY)}
    return listed


def families_in(output: Output, session: Session | None) -> Sequence[str]:
    """The family of each series or index in an output."""
    if isinstance(output, LevelCycle):
        return output.families
    if isinstance(output, OpeningPreview):
        return (output.family,)
    if isinstance(output, ControlAnswer) and output.indices and session:
        families = {each.code: each.family for each in session.definitions}
        return [families[code] for code in output.indices]
    return (_NO_FAMILY,)
