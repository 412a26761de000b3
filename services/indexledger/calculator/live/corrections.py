"""What a recalculation changes."""

from collections.abc import Iterator
from itertools import compress

from msgspec.structs import replace

from indexledger.methodology.intraday.session import CORRECTED, REFERENCE, LevelCycle

_COLUMNS = ("families", "indices", "series", "statuses", "levels", "highs", "lows")


def corrections(published: Iterator[LevelCycle], revised: Iterator[LevelCycle]) -> Iterator[LevelCycle]:
    """The published levels whose value or status differs, then the reference levels that do."""
    old_references: list[LevelCycle] = []
    new_references: list[LevelCycle] = []
    published = _regular(published, old_references)
    old = next(published, None)
    for new in _regular(revised, new_references):
        while old and old.time < new.time:
            old = next(published, None)
        if old and old.time == new.time:
            known = {row[0]: row for row in _rows(old)}
            yield from _only(new, CORRECTED, [known.get(row[0], row) != row for row in _rows(new)])
    # The reference levels are gathered on the way, so read to the end.
    for _ in published:
        pass
    sent = {row for cycle in old_references for row in _rows(cycle)}
    for new in new_references:
        yield from _only(new, REFERENCE, [row not in sent for row in _rows(new)])


def _rows(cycle: LevelCycle) -> Iterator[tuple[str, str, str]]:
    return zip(cycle.series, cycle.statuses, cycle.levels, strict=True)


def _regular(cycles: Iterator[LevelCycle], references: list[LevelCycle]) -> Iterator[LevelCycle]:
    for cycle in cycles:
        if cycle.kind == REFERENCE:
            references.append(cycle)
        else:
            yield cycle


def _only(cycle: LevelCycle, kind: str, wanted: list[bool]) -> Iterator[LevelCycle]:
    if any(wanted):
        yield replace(selected(cycle, wanted), kind=kind)


def selected(cycle: LevelCycle, wanted: list[bool]) -> LevelCycle:
    """The cycle with only some of its series."""
    return replace(cycle, **{name: tuple(compress(getattr(cycle, name), wanted)) for name in _COLUMNS})
