"""The calculator as it runs on a live market: the ledger, and beside it the levels of the day."""

import logging
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial

from indexledger.calculator.live.messages import ControlAnswer, SessionProgress, intraday
from indexledger.calculator.live.progress import progress_backwards, stream_of
from indexledger.calculator.live.scheduler import Clock, SessionScheduler
from indexledger.calculator.live.tick_processor import Output, TickProcessor
from indexledger.calculator.service import Calculator
from indexledger.eventlog import topics
from indexledger.eventlog.api import Commit, Log, Outgoing, Record
from indexledger.eventlog.codec import encode
from indexledger.eventlog.messages import Rejection
from indexledger.eventlog.reading import last_record
from indexledger.methodology.intraday.hours import in_paris
from indexledger.methodology.intraday.tape import TickCounts

_COMMIT_BYTES = 4 << 20
_MAX_REMARKS = 200
logger = logging.getLogger(__name__)


class LiveCalculator:
    """A restart plays the current session again, and skips what it finds already written.

    Without a `clock`, it makes no marks and closes no day.
    """

    name = Calculator.name

    def __init__(self, calculator: Calculator, families: Collection[str] = (), clock: Clock | None = None) -> None:
        self._calculator, self._families, self._clock = calculator, tuple(sorted(families)), clock
        self._stream = stream_of(families)
        self._unsent: list[Outgoing] = []
        self._unsent_bytes = 0
        self._processor = TickProcessor(lambda start: ())

    def recover(self, log: Log) -> Mapping[str, int]:
        log.claim(self._stream)
        starts = self._calculator.recover(log)
        self._processor = TickProcessor(partial(log.read, topics.TICKS), self._stream)
        self._scheduler = SessionScheduler(
            log, self._calculator, self._processor, self._stream, self._families, self._clock
        )
        last = self._last_progress(log)
        self._reported = last if last and last.writer == self._stream else None
        # The record being answered and how many answers it has had: now, and in what was found written.
        self._answered = 0, 0
        self._written = (last.offset, last.written) if last else (0, 0)
        self._next_tick = last.opening_offset if last else 0
        newest = last_record(log, topics.TICKS)
        self._caught_up_at = newest.offset + 1 if newest else 0
        return {**starts, topics.TICKS: self._next_tick}

    def _last_progress(self, log: Log) -> SessionProgress | None:
        """A calculator with a new share of the families starts where the latest of the others stands."""
        newest = None
        for progress in progress_backwards(log):
            if progress.writer == self._stream:
                return progress
            newest = newest or progress
        return newest

    def handle(self, records: Sequence[Record]) -> Iterator[Commit]:
        ticks = [record for record in records if record.topic == topics.TICKS]
        if ticks:
            for offset, output in self._processor.take(ticks):
                self._answered = offset, self._answered[1] + 1 if offset == self._answered[0] else 1
                if self._answered > self._written:
                    self._written = self._answered
                    self._add(output)
                if self._unsent_bytes >= _COMMIT_BYTES:
                    yield from self._flush()
            self._next_tick = ticks[-1].offset + 1
            yield from self._flush()
        if len(ticks) < len(records):
            yield from self._calculator.handle([record for record in records if record.topic != topics.TICKS])

    @property
    def idle_in(self) -> float:
        """Seconds until `idle` has a mark to make. The host may ask from any thread."""
        return self._scheduler.seconds_to_mark() if self._is_caught_up else float("inf")

    def idle(self) -> Iterator[Commit]:
        if self._is_caught_up:
            self._scheduler.mark()
            self._unsent += self._scheduler.open(self._next_tick) or self._scheduler.close()
            yield from self._flush()

    @property
    def counts(self) -> TickCounts:
        return self._processor.intake.tape.counts

    @property
    def _is_caught_up(self) -> bool:
        return self._next_tick >= self._caught_up_at

    def _add(self, output: Output) -> None:
        if isinstance(output, Rejection):
            record = Outgoing(topics.REJECTIONS, self.name, encode(output))
        else:
            record = intraday(output)
        if isinstance(output, ControlAnswer):
            control = output.control
            logger.warning("%s by %s (%s): %s", control.action, control.by, control.reason, output.refusal or "done")
        self._unsent.append(record)
        self._unsent_bytes += len(record.value)

    def _flush(self) -> Iterator[Commit]:
        if not (self._unsent or (self._is_caught_up and self._scheduler.journal_position)):
            return
        progress, before = self._progress(), self._reported
        if self._unsent or before is None or _reportable(progress) != _reportable(before):
            for remark in (each for each in progress.remarks if not before or each not in before.remarks):
                logger.log(logging.WARNING if self._processor.clocked else logging.INFO, "%s", remark)
            records, self._unsent, self._unsent_bytes = self._unsent, [], 0
            self._reported = progress
            yield Commit(self._stream, [*records, intraday(progress)])

    def _progress(self) -> SessionProgress:
        session, remarks = self._processor.session, list(self._scheduler.remarks())
        offset, written = self._written
        if session:
            remarks += [
                f"{code} is interrupted by an operator: {action}" for code, action in session.interruptions().items()
            ]
            remarks += session.never_opened()
            del remarks[_MAX_REMARKS:]
        return SessionProgress(
            writer=self._stream,
            date=session.date if session else None,
            time=in_paris(session.clock).isoformat() if session and session.clock else "",
            over=session is not None and session.is_over,
            counts=self.counts,
            remarks=tuple(remarks),
            opening_offset=self._processor.opening_offset if session else offset,
            offset=offset,
            written=written,
            journal_position=self._scheduler.journal_position,
        )


def _reportable(progress: SessionProgress) -> tuple[object, ...]:
    return progress.date, progress.time, progress.remarks, progress.journal_position
