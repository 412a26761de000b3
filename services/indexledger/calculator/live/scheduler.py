"""Runs one day after another: writes each session's opening, marks its clock and asks for its close."""

import datetime as dt
import logging
from collections.abc import Callable, Iterator, Sequence

from msgspec.structs import replace

from indexledger.calculator.live import closing
from indexledger.calculator.live.messages import CATCH_UP, ClockMark, SessionProgress, opening_ticks, tick
from indexledger.calculator.live.tick_processor import TickProcessor
from indexledger.calculator.service import Calculator
from indexledger.eventlog import topics
from indexledger.eventlog.api import Log, LogError, Outgoing
from indexledger.eventlog.reading import last_record
from indexledger.eventlog.replica import JournalReplica
from indexledger.methodology.calculation.engine import CalculationState
from indexledger.methodology.calculation.plan import closing_days
from indexledger.methodology.intraday.hours import SECOND, in_paris, span
from indexledger.methodology.intraday.opening import NextOpening, Opening, next_opening
from indexledger.methodology.intraday.session import Session
from indexledger.methodology.model.calendar import LAST_DAY
from indexledger.methodology.model.errors import BeyondSnapshot

# Nanoseconds since 1970.
Clock = Callable[[], int]
# How long before the end of the shipped calendar the operator is told of it.
_CALENDAR_NOTICE = dt.timedelta(days=365)
logger = logging.getLogger(__name__)


class SessionScheduler:
    """Live calculation never starts on historical data. Once running, it catches up by at most a week.

    So loading old data publishes no live level, and closes no day that was not asked for.
    """

    def __init__(
        self,
        log: Log,
        calculator: Calculator,
        processor: TickProcessor,
        writer: str,
        families: tuple[str, ...],
        clock: Clock | None,
        predecessors: Sequence[SessionProgress],
    ) -> None:
        self._log, self._calculator, self._processor = log, calculator, processor
        self._writer, self._families, self._clock = writer, families, clock
        # The journal positions at which the opening was last calculated, and the day's closes last checked.
        self._opened_at = 0
        self._closes_checked_at: tuple[dt.date, int, int, bool] | None = None
        self._openings_due = 0
        self._marked = 0
        # The instant of the last level that had gone out at the start.
        times = (dt.datetime.fromisoformat(each.time) for each in predecessors if each.time)
        self._published_until = max((int(time.timestamp()) * SECOND for time in times), default=0)
        self._stopped: list[str] = []
        self._waiting: dict[dt.date, str] = {}

    @property
    def journal_position(self) -> int:
        """The journal position that the session's opening reflects, or 0 until a new opening has been read back."""
        return 0 if self._awaits_opening else self._opened_at

    @property
    def _awaits_opening(self) -> bool:
        return self._processor.openings_read < self._openings_due

    def remarks(self) -> Iterator[str]:
        yield from self._stopped
        session = self._processor.session
        if session and session.date > LAST_DAY - _CALENDAR_NOTICE:
            yield f"the trading calendar ends on {LAST_DAY}, and no later session opens: upgrade indexledger by then"
        if session and session.date in self._waiting:
            yield self._waiting[session.date]
        elif session and self._clock and not self._running():
            yield f"{session.date} is past, so the clock does not run it: `indexledger run` closes days up to today"

    def seconds_to_mark(self) -> float:
        due = self._next_mark()
        return max(due - self._clock(), 0) / SECOND if due and self._clock else float("inf")

    def mark(self) -> None:
        """Send a clock mark if one is due. It needs no transaction, because a repeated mark has no effect."""
        if self._clock and (session := self._processor.session) and (due := self._next_mark()):
            now = self._clock()
            if due <= now:
                self._marked = min(now, session.span[1] - 1)
                self._log.send([tick(ClockMark(self._marked))])

    def _running(self) -> Session | None:
        session = self._processor.session
        return session if session and self._processor.clocked and self._is_recent(session.date) else None

    def _is_recent(self, day: dt.date) -> bool:
        return self._clock is not None and in_paris(self._clock()).date() - CATCH_UP <= day

    def _next_mark(self) -> int | None:
        session = self._running()
        if session is None or (marked := max(session.clock, self._marked)) >= session.ends:
            return None
        return session.next_instant(marked) or session.ends

    def open(self, next_tick: int) -> list[Outgoing]:
        """The next day's opening, if the journal has changed it or another writer's opening has replaced it."""
        journal, read = self._calculator.journal, self._processor.openings_read
        if (journal.head.number, read) == (self._opened_at, self._openings_due) or self._awaits_opening:
            return []
        if not self._has_whole_journal():
            return []
        if (closed := self._calculator.at_last_close()) is None:
            return []
        self._opened_at, self._openings_due = journal.head.number, read
        try:
            opening, halted = self._next_opening(closed)
        except (LogError, MemoryError):
            raise
        except Exception as error:
            # The ledger must go on, and a restart would only meet the same fault.
            logger.exception("the next day cannot be opened")
            self._stopped = [f"the next day cannot be opened: {error!r}"]
            return []
        own = sorted(halted.keys() & (self._families or halted))
        self._stopped = [f"{each} has no levels from {halted[each].day}: {halted[each].reason}" for each in own]
        if opening.date > LAST_DAY:
            self._stopped = [f"{opening.date} cannot be opened: the trading calendar ends on {LAST_DAY}"]
            return []
        opening = replace(
            opening, indices=tuple(replace(each, epoch=journal.progress.epoch) for each in opening.indices)
        )
        session = self._processor.session
        if session and session.opening == opening:
            return []
        self._openings_due += 1
        read_from = self._processor.intake.early.get(opening.date, next_tick)
        return opening_ticks(self._writer, opening, *self._timing(opening), read_from)

    def _timing(self, opening: Opening) -> tuple[bool, int]:
        """Whether the clock runs the day, and from when. Levels that were missed before it opened stay missed."""
        start, end = span(opening.date)
        # If the session's ticks have expired, it starts again after the levels that have gone out.
        not_before = (
            self._published_until + 1 if self._processor.session is None and start <= self._published_until < end else 0
        )
        if self._clock is None:
            return False, not_before
        now, ends = self._clock(), closing.last_level(self._calculator.journal.facts, opening.date)
        clocked = now <= ends or (self._processor.clocked and self._is_recent(opening.date))
        return clocked, max(not_before, min(now, end) if clocked else 0)

    def _next_opening(self, closed: CalculationState) -> NextOpening:
        journal = self._calculator.journal
        try:
            return next_opening(journal.facts, closed, self._families)
        except BeyondSnapshot:
            whole = JournalReplica()
            for record in self._log.read(topics.JOURNAL):
                if record.offset < journal.next_offset:
                    whole.take(record)
            return next_opening(whole.facts, closed, self._families)

    def _has_whole_journal(self) -> bool:
        """A submission can arrive in several fetches."""
        last = last_record(self._log, topics.JOURNAL)
        return last is None or last.offset < self._calculator.journal.next_offset

    def close(self) -> list[Outgoing]:
        """The request to close the day for all once its closes are in, or before that for those that are ready."""
        session, journal = self._running(), self._calculator.journal
        if self._clock is None or session is None:
            return []
        facts, day, position = journal.facts, session.date, journal.head.number
        if position != self.journal_position or journal.progress.through != closing_days(facts).before(day):
            return []
        is_over = (session.is_over or not session.codes) and self._clock() >= closing.last_level(facts, day)
        if (day, position, session.clock, is_over) == self._closes_checked_at:
            return []
        self._closes_checked_at = day, position, session.clock, is_over
        if is_over:
            members = [listing.id for listing in session.opening.listings]
            if not (lacking := "; ".join(closing.missing(facts, day, session.tape.traded(), members))):
                self._waiting = {day: f"{day} has its closes, and reference data has been asked to close it"}
                return closing.request(day, position)
            remedy = "no later session opens until they are submitted, or `indexledger run` closes the day without"
            self._waiting = {day: f"{day} waits for {lacking}: {remedy}"}
        ready = self._ready_families(session)
        return closing.request(day, position, ready) if ready else []

    def _ready_families(self, session: Session) -> tuple[str, ...]:
        journal = self._calculator.journal
        if not journal.facts.closes(session.date) or (closed := self._calculator.at_last_close()) is None:
            return ()
        done = journal.progress.early.families if journal.progress.early else ()
        families = sorted({definition.family for definition in session.definitions}.difference(done))
        now = self._clock() if self._clock and session.is_over else session.clock
        return tuple(closing.ready_families(journal.facts, closed, session.date, families, now, session.tape.traded()))
