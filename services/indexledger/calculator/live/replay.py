"""Plays recorded sessions through the same tick processor as live ones, on the journal as it stands."""

import datetime as dt
from collections.abc import Collection, Iterable, Iterator, Sequence

from msgspec import Struct, field
from msgspec.structs import replace

from indexledger.calculator.live.messages import STREAM, ClockMark, TradeBatch, opening_ticks, tick
from indexledger.calculator.live.tick_processor import TickProcessor
from indexledger.eventlog import topics
from indexledger.eventlog.api import Log, LogError, Record
from indexledger.eventlog.messages import Rejection
from indexledger.eventlog.replica import JournalReplica
from indexledger.eventlog.review_outcomes import ReviewOutcomes
from indexledger.methodology.calculation.engine import Calculation
from indexledger.methodology.calculation.plan import closing_days
from indexledger.methodology.intraday.hours import span
from indexledger.methodology.intraday.opening import Opening, next_opening
from indexledger.methodology.intraday.session import LevelCycle
from indexledger.methodology.model.catalogue import parse


class Openings:
    """The opening of any day up to the one after the last close, as of a journal position that has been answered."""

    def __init__(self, log: Log, position: int) -> None:
        self._journal, self._reviews = JournalReplica(), ReviewOutcomes()
        for record in log.read(topics.JOURNAL):
            if self._journal.head.number >= position:
                break
            self._journal.take(record)
        for record in log.read(topics.REVIEWS):
            self._reviews.take(record)
        self.facts = self._journal.facts
        self.last_day = closing_days(self.facts).after(self._journal.progress.through or dt.date.min)
        self._calculation = Calculation(self.facts, self._reviews)

    def opening(self, day: dt.date, indices: Collection[str]) -> Opening:
        """Ask for trading days, in order."""
        calculation = self._calculation
        while (closing := calculation.next_day) < day:
            if late := self._reviews.missing(self._journal.progress.epoch, closing, calculation.awaiting_review()):
                raise LogError(f"the store has no review of {', '.join(late)} for {closing}")
            calculation.close_day()
        if closing > day:
            return Opening(day, (), ())
        opening = next_opening(self.facts, calculation.state()).opening
        return replace(
            opening, indices=tuple(each for each in opening.indices if parse(each.definition).code in indices)
        )


class PlayRemarks(Struct):
    """What the user should know of all the sessions that were played."""

    never_opened: list[str] = field(default_factory=list)
    set_aside: int = 0
    confirmed: int = 0
    # The days on which a trade was set aside and never confirmed.
    unconfirmed_on: list[dt.date] = field(default_factory=list)


def play(opening: Opening, batches: Sequence[TradeBatch], remarks: PlayRemarks) -> Iterator[LevelCycle]:
    """The trades are in order of time, so none is late. At the end it adds to `remarks`."""
    ticks = opening_ticks(STREAM, opening)
    for batch in batches:
        ticks += tick(batch), tick(ClockMark(int.from_bytes(batch.times[-8:], "little") - 1))
    ticks.append(tick(ClockMark(span(opening.date)[1] - 1)))
    records = [Record(topic, offset, key, value) for offset, (topic, key, value, _) in enumerate(ticks)]

    def read(start: int) -> Iterable[Record]:
        return records[start:]

    processor = TickProcessor(read)
    for _, output in processor.take(records):
        if isinstance(output, Rejection):
            raise LogError(f"the recording of {opening.date} cannot be played: {output.cause}")
        if isinstance(output, LevelCycle):
            yield output
    if session := processor.session:
        counts = session.tape.counts
        remarks.never_opened += session.never_opened()
        remarks.set_aside += counts.set_aside
        remarks.confirmed += counts.confirmed
        if counts.set_aside > counts.confirmed:
            remarks.unconfirmed_on.append(session.date)
