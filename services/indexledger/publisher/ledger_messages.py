"""Turns a family's ledger events, from one Reached event to the next, into public levels and announcements."""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal

from indexledger.eventlog.chain import LedgerLink
from indexledger.eventlog.codec import encode
from indexledger.projections import source as kinds
from indexledger.projections.moves import moves
from indexledger.projections.reviews import CUT_OFF
from indexledger.projections.source import EventSource
from indexledger.projections.timeline import Timeline, start_of
from indexledger.projections.withheld import publishable
from indexledger.publisher.public_writer import CLOSING, RESTATED, WITHDRAWN, Message, Reinstated
from indexledger.v1.ledger_pb2 import LedgerEvent
from indexledger.v1.public_pb2 import Halt, LevelUpdate, Notice, Restatement, Resumption
from indexledger.v1.publisher_pb2 import FamilyPosition

# Only these kinds are announced. Every other kind stays private, including any that is added later.
_ANNOUNCED = (kinds.DEFINED, kinds.ADJUSTMENT, kinds.REVIEW_STEP, kinds.ENDED)
MOVES_PER_ANNOUNCEMENT = 5000
# A longer reason is cut, so that the announcement always fits in a Kafka record.
REASON_LENGTH = 100_000


def messages(
    links: Sequence[LedgerLink], previous: FamilyPosition, past: Callable[[], EventSource]
) -> Iterator[Message]:
    """`links` end with a Reached event, and `previous` describes the one before. `past` returns the family's whole
    ledger, and is called only for a restatement.
    """
    *events, reached = links
    restated = [link for link in events if link.kind == kinds.RESTATED and link.event.index]
    restatements: dict[str, _RestatementMessages] = {}
    if restated:
        source, family = past(), reached.event.family
        before, after = (
            Timeline(source, family, links[0].head.number - 1),
            Timeline(source, family, reached.head.number),
        )
        for index in dict.fromkeys(link.event.index for link in restated):
            restatements[index] = _RestatementMessages(
                [each.event for each in restated if each.event.index == index], before, after
            )
            yield from restatements[index].opening()
    for link in events:
        restatement = restatements.get(link.event.index)
        yield from restatement.replacements(link) if restatement else _first_publication(link)
    for restatement in restatements.values():
        yield from restatement.reinstated()
    yield from _halt_or_resumption(reached.event, previous)


def _first_publication(link: LedgerLink) -> Iterable[LevelUpdate | Notice]:
    if link.kind == kinds.CLOSE:
        return [*_closes(link.event), *_ended_series(link.event)]
    announcement = _announcement(link.event, link.kind)
    return [] if announcement is None else [announcement]


def _closes(event: LedgerEvent) -> list[LevelUpdate]:
    """A withheld level goes out as withdrawn, which tells consumers that the date has no official close."""
    levels = ((each.series, publishable(Decimal(each.unrounded))) for each in event.close.levels)
    return [
        _update(event, event.date, series, WITHDRAWN if level is None else CLOSING, level) for series, level in levels
    ]


def _ended_series(event: LedgerEvent) -> Iterator[Notice]:
    for series in event.close.ended[:]:
        announcement = _announcement_for(event)
        announcement.series_ended.series = series
        yield announcement


def withheld_series(link: LedgerLink) -> list[str]:
    """The series of a close whose level is too large to publish."""
    return [each.series for each in link.event.close.levels if publishable(Decimal(each.unrounded)) is None]


def _update(event: LedgerEvent, date: str, series: str, status: str, level: Decimal | None) -> LevelUpdate:
    return LevelUpdate(
        series=series,
        index=event.index,
        family=event.family,
        date=date,
        status=status,
        level="" if level is None else f"{level:f}",
        ledger_sequence=event.sequence,
    )


def _announcement_for(event: LedgerEvent) -> Notice:
    return Notice(date=event.date, family=event.family, index=event.index, ledger_sequence=event.sequence)


def _announcement(event: LedgerEvent, kind: str) -> Notice | None:
    step = event.review_step
    if kind not in _ANNOUNCED or step.step == CUT_OFF or event.date < step.dates.announcement:
        return None
    announcement = _announcement_for(event)
    getattr(announcement, kind).CopyFrom(getattr(event, kind))
    return announcement


def _halt_or_resumption(reached: LedgerEvent, previous: FamilyPosition) -> Iterator[Notice]:
    """The reason is left out: it may name a company in a review that has not been announced."""
    is_held = bool(reached.reached.holds)
    if (reached.reached.halted_on, is_held) != (previous.halted_on, previous.held):
        announcement = _announcement_for(reached)
        if reached.reached.halted_on:
            announcement.date = reached.reached.halted_on
            announcement.halt.CopyFrom(Halt(delayed=is_held))
        else:
            announcement.resumption.CopyFrom(Resumption())
        yield announcement


class _RestatementMessages:
    """The messages that correct what was published about one index before it was restated."""

    def __init__(self, restated: Sequence[LedgerEvent], before: Timeline, after: Timeline) -> None:
        self._restated = restated
        self._event = min(restated, key=lambda event: event.date)
        self._after = after
        index, since = self._event.index, dt.date.fromisoformat(self._event.date)
        close = before.last(index, kinds.CLOSE)
        self._closed = close.date if close else ""
        self._moves = {(move.date.isoformat(), move.series): move for move in moves(before, after, index, since)}
        # Announcing a restatement that changed nothing public would reveal that a confidential review was redone.
        self._is_public = bool(self._moves) or self._announced_since(before, since) != self._announced_since(
            after, since
        )

    def opening(self) -> Iterator[Message]:
        if not self._is_public:
            return
        listed = list(self._moves.values())
        starts = range(0, max(len(listed), 1), MOVES_PER_ANNOUNCEMENT)
        reason = "; ".join(dict.fromkeys(event.restated.reason for event in self._restated))[:REASON_LENGTH]
        for part, start in enumerate(starts, 1):
            announcement = _announcement_for(self._event)
            announcement.restatement.CopyFrom(Restatement(reason=reason, part=part, parts=len(starts)))
            for move in listed[start : start + MOVES_PER_ANNOUNCEMENT]:
                announcement.restatement.moves.add().ParseFromString(encode(move))
            yield announcement
        for (date, series), move in self._moves.items():
            if move.new is None:
                yield _update(self._event, date, series, WITHDRAWN, None)

    def replacements(self, link: LedgerLink) -> Iterator[Message]:
        event = link.event
        if any(event.sequence < later.sequence and event.date >= later.date for later in self._restated):
            return
        for message in _first_publication(link):
            if event.date > self._closed:
                yield message
            elif isinstance(message, Notice):
                message.restated = True
                if self._is_public:
                    yield message
            elif message.level and (move := self._moves.get((event.date, message.series))):
                message.status = CLOSING if move.old is None else RESTATED
                yield message

    def reinstated(self) -> Iterator[Reinstated]:
        wanted = {series for (_, series), move in self._moves.items() if move.new is None}
        for entry in self._after.entries(self._event.index, kinds.CLOSE, reverse=True):
            if not wanted:
                return
            for update in _closes(entry.message()):
                if update.level and update.series in wanted:
                    wanted.remove(update.series)
                    yield Reinstated(update)

    def _announced_since(self, timeline: Timeline, since: dt.date) -> list[Notice]:
        span = start_of(since), (self._closed, kinds.LAST_SEQUENCE)
        found = (
            _announcement(entry.message(), kind)
            for kind in _ANNOUNCED
            for entry in timeline.entries(self._event.index, kind, *span)
        )
        announcements = [announcement for announcement in found if announcement is not None]
        for announcement in announcements:
            announcement.ClearField("ledger_sequence")
        return announcements
