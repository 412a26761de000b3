"""Plays the ticks again beside the intraday messages, and finds where the two disagree."""

import datetime as dt
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from itertools import zip_longest
from typing import Any, NamedTuple

from indexledger.calculator.live.handover import OTHERS, families_in, positions_in
from indexledger.calculator.live.messages import (
    ControlAnswer,
    Intraday,
    OpeningPreview,
    SessionProgress,
    covers,
    share_a_family,
)
from indexledger.calculator.live.tick_processor import Reader, TickProcessor
from indexledger.eventlog.api import Record
from indexledger.eventlog.codec import Malformed, decode
from indexledger.methodology.intraday.session import LevelCycle

# The offset of a tick, and how many outputs it has given a family.
Position = tuple[int, int]
LEVEL, CONTROL, PREVIEW = "level", "control", "opening preview"
_OPENINGS_KEPT = 16


class Item(NamedTuple):
    """What a message says of one series or index. How these are grouped in messages depends on the calculators."""

    kind: str
    date: dt.date
    code: str
    # With the three above, it tells the item from the others.
    which: tuple[str, ...]
    # It is empty for a control, whose answer does not name it.
    family: str
    content: tuple[Any, ...]


class Difference(NamedTuple):
    """One of the two items may be missing. The offsets are of the intraday topic, and of the tick that was answered."""

    sent: Item | None
    replayed: Item | None
    offset: int
    tick: int | None

    @property
    def item(self) -> Item:
        item = self.sent or self.replayed
        assert item is not None
        return item


def items_of(message: object) -> list[Item]:
    """A control that changed no index has none."""
    if isinstance(message, LevelCycle):
        day, which = message.date, (message.time, message.kind)
        columns = message.statuses, message.levels, message.highs, message.lows, message.indices
        rows = zip_longest(message.series, message.families, *columns, fillvalue="")
        return [Item(LEVEL, day, row[0], which, row[1], row[2:]) for row in rows]
    if isinstance(message, OpeningPreview):
        return [Item(PREVIEW, message.date, message.index, (), message.family, message.adjustments)]
    if isinstance(message, ControlAnswer):
        control = message.control
        return [Item(CONTROL, control.date, code, (control.control_id,), "", (control,)) for code in message.indices]
    return []


class _Replica:
    """One calculator's outputs, calculated again as far as they are asked for."""

    def __init__(self, read: Reader, writer: str, start: int) -> None:
        self.processor = TickProcessor(read, writer)
        self.families: dict[str, str] = {}
        self.queues: dict[str, deque[tuple[Position, Item]]] = defaultdict(deque)
        self._outputs = self.processor.take(read(start))
        self._offset, self._counts = -1, Counter[str]()

    def advance(self, through: int, done: Callable[[str], Position]) -> None:
        while self._offset <= through and (found := next(self._outputs, None)):
            offset, output = found
            if offset != self._offset:
                self._offset, self._counts = offset, Counter()
            families = families_in(output, self.processor.session)
            self._counts.update(set(families))
            for family, item in zip(families, items_of(output), strict=False):
                self.families[item.code] = family
                if (position := (offset, self._counts[family])) > done(family):
                    self.queues[family].append((position, item))


class SessionReplay:
    """Each commit of a calculator ends with its progress, which says how far it has answered the ticks for each family.

    So the messages are compared a commit at a time, and neither an open session nor a long history needs more.
    `read` gives the ticks from `ticks_start` to `ticks_end`. If the messages are not `from_start`, the first progress
    of each calculator only says where they begin. Given a day, it plays `only` that one.
    """

    def __init__(
        self, read: Reader, ticks_start: int, ticks_end: float, from_start: bool = True, only: dt.date | None = None
    ) -> None:
        self._read, self._ticks_start, self._ticks_end, self._only = read, ticks_start, ticks_end, only
        self._from_start = from_start
        self._done: dict[str, Position] = {}
        self._replicas: dict[str, _Replica] = {}
        self._latest: dict[str, SessionProgress] = {}
        self._openings: dict[dt.date, int] = {}
        self._pending: list[tuple[int, Item]] = []
        # By day: the cycles that went out, the levels that replay, and those that the ticks do not reach.
        self.cycles, self.agreed = Counter[dt.date](), Counter[dt.date]()
        self.lacking_earlier_ticks, self.lacking_later_ticks = Counter[dt.date](), Counter[dt.date]()
        self.first_unreadable: int | None = None

    def differences(self, messages: Iterable[Record], may_end_in_a_commit: bool = True) -> Iterator[Difference]:
        is_beyond, day = False, str(self._only or "").encode()
        for record in messages:
            # A message holds its date as text, so cycles of other days need not be decoded.
            if record.key == "cycle" and day not in record.value:
                continue
            try:
                body = decode(Intraday, record.value).body
            except Malformed:
                if self.first_unreadable is None:
                    self.first_unreadable = record.offset
                continue
            if isinstance(body, SessionProgress):
                is_beyond = is_beyond or (body.date is not None and body.offset >= self._ticks_end)
                if is_beyond:
                    self.lacking_later_ticks.update(_days_of_levels(self._pending))
                    self._pending.clear()
                else:
                    yield from self._commit(record.offset, body)
            elif (items := items_of(body)) and self._only in (None, items[0].date):
                self.cycles[items[0].date] += isinstance(body, LevelCycle)
                self._pending += ((record.offset, item) for item in items)
        last_day = max(self._openings, default=dt.date.min)
        for offset, item in self._pending:
            if not (is_beyond or (may_end_in_a_commit and item.date >= last_day)):
                yield Difference(item, None, offset, None)
            elif item.kind == LEVEL:
                self.lacking_later_ticks[item.date] += 1

    def _commit(self, offset: int, progress: SessionProgress) -> Iterator[Difference]:
        writer, positions = progress.writer, positions_in(progress)
        is_first = not self._from_start and not any(share_a_family(writer, each) for each in self._latest)
        replica = self._replica(progress, is_first)
        if replica:
            replica.advance(progress.offset, self._done_for)
        families = replica.families if replica else {}
        sent: list[tuple[int, Item]] = []
        others: list[tuple[int, Item]] = []
        for each in self._pending:
            family = each[1].family or families.get(each[1].code)
            is_its_own = covers(writer, family or "") or not (family or replica)
            (sent if is_its_own else others).append(each)
        self._pending = others
        if replica and replica.processor.session and replica.processor.read_from < self._ticks_start:
            self._due(replica, positions)
            replica = None
        if replica or not (is_first or progress.opening_offset < self._ticks_start or writer in self._replicas):
            yield from self._compare(sent, self._due(replica, positions) if replica else [], offset)
        else:
            self.lacking_earlier_ticks.update(_days_of_levels(sent))
        self._done |= {family: max(position, self._done_for(family)) for family, position in positions.items()}
        if self._only not in (None, progress.date):
            self._replicas.pop(writer, None)

    def _done_for(self, family: str) -> Position:
        return self._done.get(family) or self._done.get(OTHERS, (0, 0))

    def _replica(self, progress: SessionProgress, is_first: bool) -> _Replica | None:
        """The writer's, which starts where that calculator did: at the opening of the session that it took over."""
        writer, day, before = progress.writer, progress.date, self._latest.get(progress.writer)
        self._latest[writer] = progress
        self._replicas = {
            name: each for name, each in self._replicas.items() if name == writer or not share_a_family(name, writer)
        }
        # A calculator whose ticks have expired starts afresh.
        if day is None or (before and before.date == day and before.opening_offset != progress.opening_offset):
            self._replicas.pop(writer, None)
        if day is None:
            return None
        self._openings[day] = progress.opening_offset
        if len(self._openings) > _OPENINGS_KEPT:
            del self._openings[next(iter(self._openings))]
        if is_first:
            return None
        if writer not in self._replicas:
            days = {day, *(item.date for _, item in self._pending if covers(writer, item.family))}
            start = min(self._openings.get(each, progress.opening_offset) for each in days)
            if start >= self._ticks_start and self._only in (None, *days):
                self._replicas[writer] = _Replica(self._read, writer, start)
        return self._replicas.get(writer)

    def _due(self, replica: _Replica, positions: dict[str, Position]) -> list[tuple[int, Item]]:
        due = []
        for family, queue in replica.queues.items():
            last, done = positions.get(family) or positions.get(OTHERS, (0, 0)), self._done_for(family)
            while queue and queue[0][0] <= last:
                position, item = queue.popleft()
                if position > done and self._only in (None, item.date):
                    due.append((position[0], item))
        return due

    def _compare(self, sent: list[tuple[int, Item]], due: list[tuple[int, Item]], end: int) -> Iterator[Difference]:
        waiting: dict[tuple[Any, ...], deque[tuple[int, Item]]] = defaultdict(deque)
        for each in due:
            waiting[each[1][:4]].append(each)
        for offset, item in sent:
            queue = waiting.get(item[:4])
            tick, replayed = queue.popleft() if queue else (None, None)
            if item != replayed:
                yield Difference(item, replayed, offset, tick)
            elif item.kind == LEVEL:
                self.agreed[item.date] += 1
        for queue in waiting.values():
            yield from (Difference(None, item, end, tick) for tick, item in queue)


def _days_of_levels(items: Iterable[tuple[int, Item]]) -> Iterator[dt.date]:
    return (item.date for _, item in items if item.kind == LEVEL)


def name_of(item: Item) -> str:
    if item.kind != LEVEL:
        return " ".join(["the", item.kind, *item.which, "of", item.code])
    time, kind = item.which
    return f"the {'' if kind == 'regular' else f'{kind} '}level of {item.code} at {time[11:19]}"


def describe(difference: Difference) -> str:
    sent, replayed, offset, tick = difference
    what = name_of(difference.item)
    if sent is None:
        return f"{what} did not go out, but follows from tick {tick}; it is missing before intraday record {offset}"
    went = f"{what} went out as {_content(sent)} in intraday record {offset}"
    if replayed is None:
        return f"{went}, but does not follow from the ticks"
    return f"{went}, but the ticks up to record {tick} give {_content(replayed)}"


def _content(item: Item) -> str:
    if item.kind == LEVEL:
        status, level, high, low, _ = item.content
        return f"{level} ({status}" + (f", high {high}, low {low})" if high or low else ")")
    if item.kind == CONTROL:
        return "{0.action} by {0.by} ({0.reason})".format(item.content[0])
    return f"{len(item.content)} adjustments"
