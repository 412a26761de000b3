"""Turns the ticks topic into intraday messages. It reads no clock and no journal, so a session replays exactly."""

import datetime as dt
import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from decimal import Decimal
from itertools import takewhile

from msgspec import Struct

from indexledger.calculator.live import openings
from indexledger.calculator.live.corrections import corrections
from indexledger.calculator.live.intake import Intake
from indexledger.calculator.live.messages import (
    ACTIONS,
    CONFIRM,
    MAX_CONTROL_BYTES,
    RECALCULATE,
    STREAM,
    ClockMark,
    ControlAnswer,
    OpeningPreview,
    OperatorControl,
    SessionOpening,
    Tick,
    TradeCancellation,
    price_parts,
    share_a_family,
)
from indexledger.eventlog import topics
from indexledger.eventlog.api import LogError, Record
from indexledger.eventlog.codec import Malformed, from_message
from indexledger.eventlog.messages import Rejection
from indexledger.methodology.intraday.opening import Opening
from indexledger.methodology.intraday.session import RESUME, LevelCycle, Session, SessionState
from indexledger.methodology.model.catalogue import parse
from indexledger.v1 import live_pb2

Output = LevelCycle | OpeningPreview | ControlAnswer | Rejection
# The ticks topic from an offset on.
Reader = Callable[[int], Iterable[Record]]
logger = logging.getLogger(__name__)


class _Recalculation(Struct, frozen=True):
    """The opening and the cancellations as of a recalculation, which applies them from the session's start."""

    offset: int
    opening: Opening
    cancelled: list[TradeCancellation]


class ProcessorState(Struct, frozen=True):
    session: SessionState
    opening_offset: int
    read_from: int
    early: dict[dt.date, int]
    parts: openings.Parts
    cancelled: list[TradeCancellation]
    control_ids: set[str]
    all_codes: set[str] | None
    recalculation: _Recalculation | None


class TickProcessor:
    """It calculates the families of one `writer`, from their openings, whichever calculator wrote those."""

    def __init__(self, read: Reader, writer: str = STREAM) -> None:
        self._read, self._writer = read, writer
        self.intake = Intake()
        self.session: Session | None = None
        # The offsets of the session's first opening, and of the first trade that it took.
        self.opening_offset = self.read_from = 0
        self.openings_read = 0
        self._parts: openings.Parts = {}
        self._cancelled: list[TradeCancellation] = []
        self._control_ids: set[str] = set()
        # Every index of the store, if the latest opening was written for all families.
        self._all_codes: set[str] | None = None
        self._recalculation: _Recalculation | None = None
        self._replaying = False

    @property
    def clocked(self) -> bool:
        return self.session is not None and self.session.clocked

    def state(self) -> ProcessorState:
        """It shares its parts with the processor, so encode it before the next record."""
        assert self.session is not None
        return ProcessorState(
            self.session.state(),
            self.opening_offset,
            self.read_from,
            self.intake.early,
            self._parts,
            self._cancelled,
            self._control_ids,
            self._all_codes,
            self._recalculation,
        )

    def restore(self, state: ProcessorState) -> None:
        self.session = Session.restored(state.session)
        self.opening_offset, self.read_from, self.intake.early = state.opening_offset, state.read_from, state.early
        self._parts, self._cancelled, self._control_ids = state.parts, state.cancelled, state.control_ids
        self._all_codes, self._recalculation = state.all_codes, state.recalculation
        self._connect_intake(self.session)

    def take(self, records: Iterable[Record]) -> Iterator[tuple[int, Output]]:
        """Each output, with the offset of the record that it answers."""
        for record, found in self.intake.ingest(records):
            try:
                for output in self._apply(found, record.offset):
                    yield record.offset, output
            except (LogError, MemoryError, OSError):
                raise
            except Exception as error:
                # Even after an unforeseen fault the calculator goes on: a restart would only meet the record again.
                if not (foreseen := isinstance(error, Malformed)):
                    logger.exception("record %d of the ticks topic cannot be processed", record.offset)
                cause = str(error) if foreseen else f"it cannot be processed: {repr(error)[:200]}"
                self.intake.tape.counts.malformed += 1
                yield record.offset, Rejection("calculator", topics.TICKS, record.offset, cause)

    def _apply(self, found: live_pb2.Tick | str, offset: int) -> Iterable[Output]:
        if isinstance(found, str):
            raise Malformed(found)
        if found.HasField("opening") and not self._concerns_us(found.opening.writer):
            return ()
        if found.control.ByteSize() > MAX_CONTROL_BYTES:
            raise Malformed(f"a control is at most {MAX_CONTROL_BYTES:,} bytes long")
        try:
            body = from_message(Tick, found).body
        except ValueError as error:
            raise Malformed(f"not a valid {found.WhichOneof('body')}: {str(error)[:200]}") from error
        match body:
            case ClockMark():
                return self._mark(body.time)
            case OperatorControl():
                return self._control(body, offset)
            case SessionOpening():
                return self._part(body, offset)
            case TradeCancellation() if not self._is_recalculated(offset):
                self._cancel(body)
        return ()

    def _concerns_us(self, writer: str) -> bool:
        return writer.startswith(STREAM) and share_a_family(self._writer, writer)

    def _is_recalculated(self, offset: int) -> bool:
        return self._recalculation is not None and offset < self._recalculation.offset

    def _mark(self, time: int) -> Iterable[Output]:
        if self.session is None or time < self.session.span[0]:
            return ()
        if time >= self.session.span[1]:
            raise Malformed(f"a clock mark at {time}, which is after the session's day, {self.session.date}")
        return self._publish(self.session, time)

    def _publish(self, session: Session, time: int) -> Iterator[Output]:
        yield from session.mark(time)
        self._connect_intake(session)

    def _connect_intake(self, session: Session) -> None:
        self.intake.tape = session.tape
        self.intake.span = (0, 0) if session.is_over or not session.codes else session.span

    def _cancel(self, cancellation: TradeCancellation) -> None:
        slot = self.intake.slot(cancellation.id)
        if slot < 0 or not cancellation.trade_id:
            raise Malformed("a cancellation needs an id and a trade_id")
        if self.session is None or self.session.date != cancellation.date:
            self.intake.tape.counts.outside += 1
            return
        self._cancelled.append(cancellation)
        # The tape holds a trade id as a signed number.
        self.session.tape.cancel(slot, int.from_bytes(cancellation.trade_id.to_bytes(8), signed=True))

    def _part(self, part: SessionOpening, offset: int) -> list[Output]:
        if (whole := openings.completed(self._parts, part, offset)) is None:
            return []
        self.openings_read += 1
        start, message = whole
        opening = openings.checked(message)
        codes = {parse(index.definition).code for index in opening.indices}
        self._all_codes = codes if message.writer == STREAM else None
        if self.session and self.session.date == opening.date:
            amended = openings.share_of(self._writer, opening, message.writer, self.session.opening)
            return [] if self._is_recalculated(offset) else self._amend(self.session, amended)
        opening = openings.share_of(self._writer, opening, message.writer, None)
        if self._recalculation and self._is_recalculated(offset):
            opening = self._recalculation.opening
        session = Session(opening, message.not_before, message.clocked)
        self._begin(session, message, start, offset)
        return [preview for preview, _ in _previews(session)]

    def _amend(self, session: Session, opening: Opening) -> list[Output]:
        """A preview goes out again if it has changed, or if a restatement may have voided it."""
        announced = {preview.index: (preview, epoch) for preview, epoch in _previews(session)}
        session.amend(opening)
        self._connect_intake(session)
        return [preview for preview, epoch in _previews(session) if announced.get(preview.index) != (preview, epoch)]

    def _begin(self, session: Session, terms: SessionOpening, start: int, offset: int) -> None:
        self.session, self.opening_offset, self.read_from = session, start, min(terms.read_from, start)
        self._cancelled, self._control_ids = [], set()
        self._connect_intake(session)
        self.intake.forget_through(session.date)
        if not self._is_recalculated(offset):
            self._recalculation = None
        for cancellation in self._recalculation.cancelled if self._recalculation else ():
            self._cancel(cancellation)
        # Trades that came before the opening did. Any fault among them has been reported once already.
        earlier = Intake()
        earlier.tape, earlier.span = self.intake.tape, self.intake.span
        for _, found in earlier.ingest(self._between(terms.read_from, offset)):
            if not isinstance(found, str) and found.HasField("cancellation"):
                with suppress(Malformed):
                    self._apply(found, offset)

    def _between(self, start: int, end: int) -> Iterable[Record]:
        return takewhile(lambda record: record.offset < end, self._read(start)) if start < end else ()

    def _control(self, control: OperatorControl, offset: int) -> Iterable[Output]:
        if control.action not in ACTIONS:
            raise Malformed(f"a control's action is one of {', '.join(ACTIONS)}, not {control.action[:50]!r}")
        if not (control.control_id and control.by.strip() and control.reason.strip()):
            raise Malformed("a control needs a control_id, an author and a reason")
        if control.control_id in self._control_ids:
            return ()
        self._control_ids.add(control.control_id)
        session = self.session
        if session is None or session.date != control.date:
            now = f"the session is that of {session.date}" if session else "there is no session"
            return [ControlAnswer(control, refusal=f"it is for {control.date}, and {now}")]
        # With an opening of only some families, a misspelt index cannot be told from another calculator's.
        if self._all_codes is not None and (unknown := set(control.indices) - self._all_codes):
            return [ControlAnswer(control, refusal=f"{', '.join(sorted(unknown))} is not an index of this session")]
        if control.action == CONFIRM:
            return [_confirm(session, control)]
        if control.action != RECALCULATE:
            return [_interrupt(session, control)]
        if control.indices:
            return [ControlAnswer(control, refusal="a recalculation is for every index")]
        if self._replaying:
            return ()
        if has_expired(self._read, self.opening_offset):
            return [ControlAnswer(control, refusal=f"the ticks of {session.date} have expired from the ticks topic")]
        return self._recalculate(session, control, offset)

    def _recalculate(self, session: Session, control: OperatorControl, offset: int) -> Iterator[Output]:
        """CAC family 3.2: play the day again without the cancelled trades, and on the opening as last amended."""
        recalculation = _Recalculation(offset, session.opening, self._cancelled.copy())
        _, published = self._replay(self._recalculation, offset)
        revised, cycles = self._replay(recalculation, offset)
        yield from corrections(published, cycles)
        assert revised.session is not None
        self.session, self._recalculation = revised.session, recalculation
        self._connect_intake(self.session)
        yield ControlAnswer(control, tuple(self.session.codes))

    def _replay(self, recalculation: _Recalculation | None, end: int) -> tuple["TickProcessor", Iterator[LevelCycle]]:
        processor = TickProcessor(self._read, self._writer)
        processor._recalculation, processor._replaying = recalculation, True
        outputs = processor.take(self._between(self.opening_offset, end))
        return processor, (output for _, output in outputs if isinstance(output, LevelCycle))


def has_expired(read: Reader, offset: int) -> bool:
    """Whether the record that had this offset has gone from the start of the topic."""
    record = next(iter(read(offset)), None)
    return record is None or record.offset > offset


def _previews(session: Session) -> Iterator[tuple[OpeningPreview, int]]:
    """Each with the epoch of the journal that it was made in."""
    for definition, index in zip(session.definitions, session.opening.indices, strict=True):
        yield OpeningPreview(definition.family, definition.code, session.date, index.adjustments), index.epoch


def _interrupt(session: Session, control: OperatorControl) -> ControlAnswer:
    affected = session.interrupt(control.action, control.indices)
    # To resume an index that was not interrupted is no mistake, and nothing is announced.
    if affected or (control.action == RESUME and not session.is_over):
        return ControlAnswer(control, tuple(affected))
    return ControlAnswer(control, refusal="no index that it names is being published, or their opening is past")


def _confirm(session: Session, control: OperatorControl) -> ControlAnswer:
    if control.indices or not (control.id and price_parts(control.price)):
        return ControlAnswer(control, refusal="a confirmation needs an id and a price, and is for every index")
    if affected := session.confirm(control.id, Decimal(control.price)):
        return ControlAnswer(control, tuple(affected))
    return ControlAnswer(control, refusal=f"no trade of {control.id} near {control.price} awaits confirmation")
