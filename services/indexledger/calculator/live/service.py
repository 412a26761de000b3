"""The calculator as it runs on a live market: the ledger, and beside it the levels of the day."""

import logging
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial
from itertools import islice

from indexledger.calculator.live.checkpoints import Checkpoints
from indexledger.calculator.live.handover import WrittenOutputs, take_over
from indexledger.calculator.live.messages import ControlAnswer, SessionProgress, intraday, stream_of
from indexledger.calculator.live.progress import progress_backwards
from indexledger.calculator.live.remarks import session_remarks
from indexledger.calculator.live.scheduler import Clock, SessionScheduler
from indexledger.calculator.live.sealer import SessionSealer
from indexledger.calculator.live.tick_processor import Output, TickProcessor
from indexledger.calculator.service import Calculator
from indexledger.eventlog import topics
from indexledger.eventlog.api import Commit, Log, Outgoing, Record
from indexledger.eventlog.codec import encode
from indexledger.eventlog.messages import Rejection
from indexledger.eventlog.reading import last_record
from indexledger.eventlog.snapshots import SnapshotStore
from indexledger.methodology.intraday.hours import in_paris
from indexledger.methodology.intraday.trades import TickCounts

_COMMIT_BYTES = 4 << 20
# The most that the log takes in one record.
_MAX_OUTPUT_BYTES = 16 << 20
_MAX_REMARKS, _MAX_REMARK_LENGTH = 200, 2000
logger = logging.getLogger(__name__)


class LiveCalculator:
    """A restart plays the current session again from its last checkpoint, and skips what it finds already written.

    Without a `clock`, it makes no marks and closes no day. Without a `snapshot_store`, it keeps no checkpoints.
    """

    name = Calculator.name

    def __init__(
        self,
        calculator: Calculator,
        families: Collection[str] = (),
        clock: Clock | None = None,
        snapshot_store: SnapshotStore | None = None,
    ) -> None:
        self._calculator, self._families, self._clock = calculator, tuple(sorted(families)), clock
        self._stream = stream_of(families)
        self._checkpoints = Checkpoints(snapshot_store, self._stream)
        self._unsent: list[Outgoing] = []
        self._unsent_bytes = 0
        self._processor = TickProcessor(lambda start: ())

    def recover(self, log: Log) -> Mapping[str, int]:
        predecessors = take_over(log, self._stream)
        starts = self._calculator.recover(log)
        self._processor = processor = TickProcessor(partial(log.read, topics.TICKS), self._stream)
        self._scheduler = SessionScheduler(
            log, self._calculator, processor, self._stream, self._families, self._clock, predecessors
        )
        self._written = WrittenOutputs(self._stream, predecessors)
        self._reported = predecessors[0] if predecessors and predecessors[0].writer == self._stream else None
        # A calculator of new families needs no tick from before the others' session.
        earlier = predecessors or list(islice(progress_backwards(log), 1))
        self._start = min((each.opening_offset for each in earlier), default=0)
        self._next_tick = self._checkpoints.resume(processor, log, self._start)
        # If the whole topic has expired, a search back from its end would go through every offset that it ever had.
        oldest = next(log.read(topics.TICKS, self._start), None)
        newest = last_record(log, topics.TICKS) if oldest else None
        self._caught_up_at = newest.offset + 1 if newest else 0
        is_gone = processor.session is None and (oldest is None or oldest.offset > self._start)
        self._expired = {each.date for each in predecessors if each.date and is_gone}
        if self._expired:
            # What is left of the session is of no use without its opening. The scheduler writes a new one.
            self._start = self._next_tick = log.end(topics.TICKS)
        self._sealer = SessionSealer(log, self._next_tick)
        return {**starts, topics.TICKS: self._next_tick}

    def handle(self, records: Sequence[Record]) -> Iterator[Commit]:
        ticks = [record for record in records if record.topic == topics.TICKS]
        if ticks:
            for offset, output in self._processor.take(ticks):
                if new := self._written.new_part(offset, output, self._processor.session):
                    self._add(offset, new)
                if self._unsent_bytes >= _COMMIT_BYTES:
                    yield from self._flush()
            self._next_tick = ticks[-1].offset + 1
            yield from self._flush()
            self._checkpoints.save_if_due(self._processor, ticks)
            self._sealer.take(ticks)
            self._seal_if_due()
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
            self._seal_if_due()

    @property
    def counts(self) -> TickCounts:
        return self._processor.intake.tape.counts

    @property
    def _is_caught_up(self) -> bool:
        return self._next_tick >= self._caught_up_at

    def _seal_if_due(self) -> None:
        session = self._processor.session
        self._sealer.seal_if_due(session.date if session else None, session is not None and session.is_over)

    def _add(self, offset: int, output: Output) -> None:
        if isinstance(output, Rejection):
            record = Outgoing(topics.REJECTIONS, self.name, encode(output))
        else:
            record = intraday(output)
        if len(record.value) > _MAX_OUTPUT_BYTES:
            self._add(offset, Rejection(self.name, topics.TICKS, offset, "its answer is too large for a record"))
            return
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
            self._sealer.begin()
            yield Commit(self._stream, [*records, intraday(progress)])

    def _progress(self) -> SessionProgress:
        session, remarks = self._processor.session, list(self._scheduler.remarks())
        offset, written = self._written.last
        if self._sealer.trouble:
            remarks.append(self._sealer.trouble)
        if session:
            if session.date in self._expired:
                remarks.append(f"the earlier ticks of {session.date} have expired, so its session has started again")
            remarks += session_remarks(session)
        return SessionProgress(
            writer=self._stream,
            date=session.date if session else None,
            time=in_paris(session.clock).isoformat() if session and session.clock else "",
            over=session is not None and session.is_over,
            counts=self.counts,
            remarks=tuple(remark[:_MAX_REMARK_LENGTH] for remark in remarks[:_MAX_REMARKS]),
            opening_offset=self._processor.opening_offset if session else offset if self._is_caught_up else self._start,
            offset=offset,
            written=written,
            journal_position=self._scheduler.journal_position,
            positions=self._written.positions,
        )


def _reportable(progress: SessionProgress) -> tuple[object, ...]:
    return progress.date, progress.time, progress.remarks, progress.journal_position
