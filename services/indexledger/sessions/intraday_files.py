"""intraday.csv and reference_levels.csv."""

import datetime as dt
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from decimal import Decimal
from pathlib import Path

from indexledger.calculator.live.recordings import recorded
from indexledger.calculator.live.replay import Openings, PlayRemarks, play
from indexledger.eventlog.api import Log
from indexledger.methodology.calculation.plan import closing_days
from indexledger.methodology.intraday.hours import SECOND, in_paris
from indexledger.methodology.intraday.opening import Opening, aliases
from indexledger.methodology.intraday.session import CLOSING, REFERENCE, LevelCycle
from indexledger.methodology.intraday.trades import RATE_PREFIX
from indexledger.methodology.model.catalogue import parse
from indexledger.methodology.model.numbers import published
from indexledger.projections import History
from indexledger.results.csv_files import cell, write_csv

_NAMED = 10


def write_recorded(
    log: Log,
    position: int,
    history: History,
    out: Path,
    indices: Collection[str],
    through: dt.date | None,
    write: Callable[[Path, str, Iterable[str]], None] = write_csv,
) -> list[str]:
    """Returns what the user should know of indices that never opened, and of ticks that gave no level."""
    days = {day: batches for day, batches in recorded(log).items() if day <= (through or day)}
    openings, references = Openings(log, position), list[str]()
    facts, remarks = openings.facts, PlayRemarks()
    unused: dict[str, list[object]] = {}

    def lines() -> Iterator[str]:
        for day, batches in days.items():
            if not closing_days(facts).is_trading_day(day):
                unused.setdefault("are not of a trading day", []).append(day)
            elif day > openings.last_day:
                unused.setdefault(f"wait for {openings.last_day} to close", []).append(day)
            elif (opening := openings.opening(day, indices)).indices:
                yield from _lines(opening, play(opening, batches, remarks), history, references)
            else:
                unused.setdefault("are of a day on which no index opens", []).append(day)

    write(out / "intraday.csv", "time,series,level,status,high,low", lines())
    write(out / "reference_levels.csv", "time,series,level,status", references)
    names = {name for batches in days.values() for batch in batches for name in batch.ids}
    unknown = names - facts.numbers.keys() - aliases(facts).keys()
    unused["name no one listing of the store"] = [*sorted(each for each in unknown if not each.startswith(RATE_PREFIX))]
    not_used = [f"the ticks of {_some(found)} {cause}" for cause, found in unused.items() if found]
    return [*remarks.never_opened[-_NAMED:], *_set_aside(remarks), *not_used]


def _some(items: Sequence[object]) -> str:
    return ", ".join(map(str, items[:_NAMED])) + " and more" * (len(items) > _NAMED)


def _set_aside(remarks: PlayRemarks) -> Iterator[str]:
    if count := remarks.set_aside:
        found = f"{count:,} {'trade was' if count == 1 else 'trades were'} set aside as outside the price band"
        rest = f"; the rest, on {_some(remarks.unconfirmed_on)}, moved no level" if remarks.unconfirmed_on else ""
        yield f"{found}, of which {remarks.confirmed:,} counted once confirmed{rest}"


def _lines(opening: Opening, cycles: Iterable[LevelCycle], history: History, references: list[str]) -> Iterator[str]:
    """In order of time. Ruling 35: an index's official close goes out last, one interval after its last level."""
    closes = sorted(_closes(opening, history), key=lambda each: each[0])
    latest: dict[tuple[str, ...], LevelCycle] = {}
    for cycle in cycles:
        while closes and closes[0][0] < cycle.time:
            yield _closing_line(*closes.pop(0), latest.values())
        rows = zip(map(cell, cycle.series), cycle.levels, cycle.statuses, cycle.highs, cycle.lows, strict=True)
        if cycle.kind == REFERENCE:
            references += [",".join((cycle.time, *row[:3])) for row in rows]
        else:
            latest[cycle.series] = cycle
            yield "\n".join([f"{cycle.time},{','.join(row)}" for row in rows])
    for close in closes:
        yield _closing_line(*close, latest.values())


def _closes(opening: Opening, history: History) -> Iterator[tuple[str, str, Decimal]]:
    for index in opening.indices:
        definition = parse(index.definition)
        time = in_paris(index.closes + definition.publication.interval_seconds * SECOND).isoformat()
        for close in history.closes(definition.code, opening.date, opening.date):
            yield from ((time, level.series, published(level.unrounded)) for level in close.body.levels)


def _closing_line(time: str, series: str, level: Decimal, cycles: Iterable[LevelCycle]) -> str:
    high = low = ""
    if last := max((cycle for cycle in cycles if series in cycle.series), key=lambda each: each.time, default=None):
        place = last.series.index(series)
        if last.highs[place]:
            high, low = str(max(level, Decimal(last.highs[place]))), str(min(level, Decimal(last.lows[place])))
    return f"{time},{cell(series)},{level},{CLOSING},{high},{low}"
