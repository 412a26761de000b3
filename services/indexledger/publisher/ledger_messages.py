"""What the public hears of a family's ledger events, from one Reached to the next."""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal

from indexledger.eventlog.codec import encode
from indexledger.methodology.model.numbers import published
from indexledger.projections import source as kinds
from indexledger.projections.moves import moves
from indexledger.projections.reviews import CUT_OFF
from indexledger.projections.source import EventSource, Link
from indexledger.projections.timeline import Timeline, start_of
from indexledger.publisher.outbox import CLOSING, RESTATED, WITHDRAWN, Message, Reinstated
from indexledger.v1.ledger_pb2 import LedgerEvent
from indexledger.v1.public_pb2 import Halt, LevelUpdate, Notice, Restatement, Resumption

# All else stays private, and so does any kind of event that is added later.
_NOTICED = (kinds.DEFINED, kinds.ADJUSTMENT, kinds.REVIEW_STEP, kinds.ENDED)
MOVES_TO_A_NOTICE = 5000


def messages(links: Sequence[Link], halted_on: str, past: Callable[[], EventSource]) -> Iterator[Message]:
    """`links` end with a Reached, and `halted_on` is that of the one before. Only a restatement reads the `past`."""
    *events, reached = links
    restated = [link for link in events if link.kind == kinds.RESTATED and link.event.index]
    corrections: dict[str, _Correction] = {}
    if restated:
        source, family = past(), reached.event.family
        before, after = (
            Timeline(source, family, links[0].head.number - 1),
            Timeline(source, family, reached.head.number),
        )
        for index in dict.fromkeys(link.event.index for link in restated):
            corrections[index] = _Correction(
                [each.event for each in restated if each.event.index == index], before, after
            )
            yield from corrections[index].opening()
    for link in events:
        correction = corrections.get(link.event.index)
        yield from correction.replacements(link) if correction else _as_new(link)
    for correction in corrections.values():
        yield from correction.reinstated()
    yield from _halts(reached.event, halted_on)


def _as_new(link: Link) -> Iterable[LevelUpdate | Notice]:
    if link.kind == kinds.CLOSE:
        return _closes(link.event)
    notice = _notice(link.event, link.kind)
    return [] if notice is None else [notice]


def _closes(event: LedgerEvent) -> list[LevelUpdate]:
    return [_update(event, event.date, each.series, CLOSING, Decimal(each.unrounded)) for each in event.close.levels]


def _update(event: LedgerEvent, date: str, series: str, status: str, level: Decimal | None) -> LevelUpdate:
    return LevelUpdate(
        series=series,
        index=event.index,
        family=event.family,
        date=date,
        status=status,
        level="" if level is None else f"{published(level):f}",
        ledger_sequence=event.sequence,
    )


def _about(event: LedgerEvent) -> Notice:
    return Notice(date=event.date, family=event.family, index=event.index, ledger_sequence=event.sequence)


def _notice(event: LedgerEvent, kind: str) -> Notice | None:
    step = event.review_step
    if kind not in _NOTICED or step.step == CUT_OFF or event.date < step.dates.announcement:
        return None
    notice = _about(event)
    getattr(notice, kind).CopyFrom(getattr(event, kind))
    return notice


def _halts(reached: LedgerEvent, halted_on: str) -> Iterator[Notice]:
    """The reason is left out: it may name a company in a review that has not been announced."""
    if reached.reached.halted_on != halted_on:
        notice = _about(reached)
        if reached.reached.halted_on:
            notice.date = reached.reached.halted_on
            notice.halt.CopyFrom(Halt())
        else:
            notice.resumption.CopyFrom(Resumption())
        yield notice


class _Correction:
    """The difference that restating an index makes to what the public has been told."""

    def __init__(self, restated: Sequence[LedgerEvent], before: Timeline, after: Timeline) -> None:
        self._restated = restated
        self._event = min(restated, key=lambda event: event.date)
        self._after = after
        index, since = self._event.index, dt.date.fromisoformat(self._event.date)
        close = before.last(index, kinds.CLOSE)
        self._closed = close.date if close else ""
        self._moves = {(move.date.isoformat(), move.series): move for move in moves(before, after, index, since)}
        # A notice that changed nothing public would only tell that an unannounced review was redone.
        self._is_public = bool(self._moves) or self._told(before, since) != self._told(after, since)

    def opening(self) -> Iterator[Message]:
        if not self._is_public:
            return
        listed = list(self._moves.values())
        starts = range(0, max(len(listed), 1), MOVES_TO_A_NOTICE)
        reason = "; ".join(dict.fromkeys(event.restated.reason for event in self._restated))
        for part, start in enumerate(starts, 1):
            notice = _about(self._event)
            notice.restatement.CopyFrom(Restatement(reason=reason, part=part, parts=len(starts)))
            for move in listed[start : start + MOVES_TO_A_NOTICE]:
                notice.restatement.moves.add().ParseFromString(encode(move))
            yield notice
        for (date, series), move in self._moves.items():
            if move.new is None:
                yield _update(self._event, date, series, WITHDRAWN, None)

    def replacements(self, link: Link) -> Iterator[Message]:
        event = link.event
        if any(event.sequence < later.sequence and event.date >= later.date for later in self._restated):
            return
        for message in _as_new(link):
            if event.date > self._closed:
                yield message
            elif isinstance(message, Notice):
                message.restated = True
                if self._is_public:
                    yield message
            elif move := self._moves.get((event.date, message.series)):
                message.status = CLOSING if move.old is None else RESTATED
                yield message

    def reinstated(self) -> Iterator[Reinstated]:
        wanted = {series for (_, series), move in self._moves.items() if move.new is None}
        for entry in self._after.entries(self._event.index, kinds.CLOSE, reverse=True):
            if not wanted:
                return
            for update in _closes(entry.message()):
                if update.series in wanted:
                    wanted.remove(update.series)
                    yield Reinstated(update)

    def _told(self, timeline: Timeline, since: dt.date) -> list[Notice]:
        span = start_of(since), (self._closed, kinds.LAST_SEQUENCE)
        found = (
            _notice(entry.message(), kind)
            for kind in _NOTICED
            for entry in timeline.entries(self._event.index, kind, *span)
        )
        notices = [notice for notice in found if notice is not None]
        for notice in notices:
            notice.ClearField("ledger_sequence")
        return notices
