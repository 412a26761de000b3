"""Turns the ticks topic into intraday messages. It reads no clock and no journal, so a session replays exactly."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import takewhile
from typing import NamedTuple

from indexledger.calculator.live.corrections import corrections
from indexledger.calculator.live.intake import Intake
from indexledger.calculator.live.messages import (
    ACTIONS,
    RECALCULATE,
    STREAM,
    ClockMark,
    ControlAnswer,
    OpeningPreview,
    OperatorControl,
    SessionOpening,
    Tick,
    TradeCancellation,
)
from indexledger.eventlog import topics
from indexledger.eventlog.api import Record
from indexledger.eventlog.codec import Malformed, from_message
from indexledger.eventlog.messages import Rejection
from indexledger.methodology.intraday.hours import span
from indexledger.methodology.intraday.opening import Opening, OpeningIndex
from indexledger.methodology.intraday.session import LevelCycle, Session
from indexledger.v1 import live_pb2

Output = LevelCycle | OpeningPreview | ControlAnswer | Rejection
# The ticks topic from an offset on.
Reader = Callable[[int], Iterable[Record]]


class _Recalculation(NamedTuple):
    """The opening and the cancellations as of a recalculation, which applies them from the session's start."""

    offset: int
    opening: Opening
    cancelled: list[TradeCancellation]


class TickProcessor:
    """It follows the openings of one `writer`, and passes over those of other calculators."""

    def __init__(self, read: Reader, writer: str = STREAM) -> None:
        self._read, self._writer = read, writer
        self.intake = Intake()
        self.session: Session | None = None
        self.clocked = False
        self.opening_offset = self.openings_read = 0
        self._parts: list[tuple[int, SessionOpening]] = []
        self._cancelled: list[TradeCancellation] = []
        self._control_ids: set[str] = set()
        self._recalculation: _Recalculation | None = None
        self._replaying = False

    def take(self, records: Iterable[Record]) -> Iterator[tuple[int, Output]]:
        """Each output, with the offset of the record that it answers."""
        for record, found in self.intake.ingest(records):
            try:
                outputs = self._apply(found, record.offset)
            except Malformed as error:
                self.intake.tape.counts.malformed += 1
                outputs = [Rejection("calculator", topics.TICKS, record.offset, str(error))]
            for output in outputs:
                yield record.offset, output

    def _apply(self, found: live_pb2.Tick | str, offset: int) -> Iterable[Output]:
        if isinstance(found, str):
            raise Malformed(found)
        if found.HasField("opening") and found.opening.writer != self._writer:
            return ()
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
        self._parts = [*self._parts, (offset, part)] if part.part > 1 else [(offset, part)]
        start, first = self._parts[0]
        if (part.part, part.parts, part.date, first.part) != (len(self._parts), first.parts, first.date, 1):
            self._parts = []
            raise Malformed(f"part {part.part} of an opening is out of turn")
        if part.part < part.parts:
            return []
        opening = Opening(first.date, first.listings, tuple(index for _, each in self._parts for index in each.indices))
        self._parts = []
        self.openings_read += 1
        if self.session and self.session.date == opening.date:
            return [] if self._is_recalculated(offset) else self._amend(self.session, opening)
        session = _checked(
            self._recalculation.opening if self._is_recalculated(offset) and self._recalculation else opening, first
        )
        self._begin(session, first, start, offset)
        return list(_previews(session))

    def _amend(self, session: Session, opening: Opening) -> list[Output]:
        _checked(opening)
        announced = {each.index: each for each in _previews(session)}
        session.amend(opening)
        self._connect_intake(session)
        return [each for each in _previews(session) if announced.get(each.index) != each]

    def _begin(self, session: Session, terms: SessionOpening, start: int, offset: int) -> None:
        self.session, self.clocked, self.opening_offset = session, terms.clocked, start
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
        # A calculator that has only some families cannot tell a misspelt index from another calculator's.
        if self._writer == STREAM and (unknown := set(control.indices).difference(session.codes)):
            return [ControlAnswer(control, refusal=f"{', '.join(sorted(unknown))} is not an index of this session")]
        if control.action == RECALCULATE:
            if control.indices:
                return [ControlAnswer(control, refusal="a recalculation is for every index")]
            return () if self._replaying else self._recalculate(session, control, offset)
        affected = session.interrupt(control.action, control.indices)
        refusal = "no index that it names is being published, or their opening is past"
        return [ControlAnswer(control, tuple(affected), "" if affected else refusal)]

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


def _previews(session: Session) -> Iterator[OpeningPreview]:
    for definition, index in zip(session.definitions, session.opening.indices, strict=True):
        yield OpeningPreview(definition.family, definition.code, session.date, index.adjustments)


def _checked(opening: Opening, terms: SessionOpening | None = None) -> Session:
    """Anyone who may write trades can write a record that looks like an opening."""
    try:
        priced = all(each.rate > 0 and each.price >= 0 and each.reference >= 0 for each in opening.listings)
        if priced and all(_fits(index, opening) for index in opening.indices):
            return Session(opening, terms.not_before if terms else 0)
    except (ValueError, ArithmeticError, LookupError) as error:
        raise Malformed(f"not a valid opening: {repr(error)[:200]}") from error
    raise Malformed("not a valid opening: its members, prices or hours do not fit")


def _fits(index: OpeningIndex, opening: Opening) -> bool:
    start, end = span(opening.date)
    holdings = zip(index.members, index.weighted_shares, strict=True)
    return (
        len(index.members) == len(index.weighted_shares)
        and any(shares and opening.listings[member].reference for member, shares in holdings)
        and min(index.weighted_shares) >= 0
        and index.divisor > 0
        and min(level.unrounded for level in index.previous) > 0
        and start <= index.opens < end
        and index.closes < end
    )
