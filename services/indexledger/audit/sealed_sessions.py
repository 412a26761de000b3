"""Replays the sealed sessions, and compares the seals with the topics that they were made from."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import groupby

from indexledger.audit.changed_records import changed_records
from indexledger.audit.consistent_view import ConsistentView
from indexledger.audit.report import SESSION, Finding
from indexledger.calculator.live.comparison import SessionReplay, describe
from indexledger.calculator.live.expiry import oldest_tick
from indexledger.calculator.live.messages import Intraday
from indexledger.calculator.live.sealed_ranges import SealedRange, sealed_ranges
from indexledger.eventlog import topics
from indexledger.eventlog.api import Log
from indexledger.eventlog.codec import Malformed, decode
from indexledger.eventlog.reading import between
from indexledger.methodology.intraday.session import LevelCycle


class SessionsCheck:
    def __init__(self, log: Log, view: ConsistentView, has_live_topics: bool) -> None:
        self._log, self._view, self._has_live_topics = log, view, has_live_topics
        self._damage: dict[int, Finding] = {}
        # Levels by day: those that replay, those that sealing left out, and those that it has not reached yet.
        self.agreed, self._unsealed, self._open = Counter[dt.date](), Counter[dt.date](), Counter[dt.date]()

    @cached_property
    def _ranges(self) -> list[SealedRange]:
        return sealed_ranges(self._log, self._note_damage, self._view.ends.get(topics.SESSION_SEALS, 0))

    @property
    def _own_ranges(self) -> list[SealedRange]:
        """Those of this log's own topics. Any before them came with an import."""
        starts = [place for place, each in enumerate(self._ranges) if not each.intraday_start]
        return self._ranges[max(starts, default=0) :] if self._has_live_topics else []

    def _note_damage(self, number: int, day: dt.date | None, cause: str) -> None:
        self._damage[number] = Finding(SESSION, f"session seal {number} is damaged: {cause}", number=number, date=day)

    def against_topics(self) -> Iterator[Finding]:
        for sealed in self._own_ranges:
            there = between(self._log, topics.INTRADAY, sealed.intraday_start, sealed.intraday_end)
            yield from changed_records(sealed.intraday(), there)
            start = max(sealed.ticks_start, oldest_tick(self._log))
            found = changed_records(sealed.ticks(start), between(self._log, topics.TICKS, start, sealed.ticks_end))
            # Ticks can expire while they are being read.
            yield from (each for each in found if each.number >= oldest_tick(self._log))

    def replayed(self) -> Iterator[Finding]:
        """A changed trade changes many levels, so a day's first difference stands for those that follow it."""
        for sealed in self._ranges:
            replay = SessionReplay(sealed.ticks, sealed.ticks_start, sealed.ticks_end, not sealed.intraday_start)
            for day, group in groupby(replay.differences(sealed.intraday()), lambda each: each.item.date):
                first, more = next(group), sum(1 for _ in group)  # noqa: B031 (the rest is counted)
                message = f"{day} does not replay: {describe(first)}" + (f"; {more:,} more differ" if more else "")
                yield Finding(SESSION, message, first.item.family, first.offset, day)
            if (offset := replay.first_unreadable) is not None:
                yield Finding(SESSION, f"the sealed intraday record {offset} is not a valid message", number=offset)
            self.agreed += replay.agreed
            self._unsealed += replay.lacking_earlier_ticks
            (self._open if sealed is self._ranges[-1] else self._unsealed).update(replay.lacking_later_ticks)
        yield from self._damage.values()

    def notes(self) -> list[str]:
        unsealed, still_open, start = self._unsealed.copy(), self._open.copy(), 0
        for sealed in self._own_ranges:
            unsealed += self._levels_between(start, sealed.intraday_start)
            start = sealed.intraday_end
        if self._has_live_topics:
            rest = self._levels_between(start, self._view.ends[topics.INTRADAY])
            (still_open if self._ranges else unsealed).update(rest)
        cause = "release 0.1.0 sealed none, and later ones miss those whose ticks expire while sealing is stopped"
        notes = [f"{_levels_text(unsealed)} are not sealed with their ticks: {cause}."] if unsealed else []
        copied = self._ranges[: len(self._ranges) - len(self._own_ranges)]
        if any(each.intraday_start for each in copied):
            notes.append(f"This history was copied from a store whose sessions were not all sealed: {cause}.")
        if still_open:
            notes.append(f"{_levels_text(still_open)} are not sealed yet, and were not replayed.")
        return notes

    def _levels_between(self, start: int, end: int) -> Counter[dt.date]:
        levels = Counter[dt.date]()
        for record in between(self._log, topics.INTRADAY, start, end):
            with suppress(Malformed):
                if isinstance(body := decode(Intraday, record.value).body, LevelCycle):
                    levels[body.date] += len(body.series)
        return levels


def _levels_text(levels: Counter[dt.date]) -> str:
    days = min(levels) if len(levels) == 1 else f"{len(levels):,} sessions from {min(levels)} to {max(levels)}"
    return f"{levels.total():,} live levels of {days}"
