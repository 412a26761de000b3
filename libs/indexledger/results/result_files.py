"""The result files. Their bytes depend on what stands in the ledger, and not on the order in which it got there."""

import datetime as dt
from collections.abc import Collection, Iterable, Iterator, Sequence
from operator import itemgetter
from pathlib import Path
from typing import Any

from indexledger.eventlog.chain import LedgerLink
from indexledger.methodology.model.events import DataWarning
from indexledger.projections import source as kinds
from indexledger.projections.composition import steps_to
from indexledger.projections.memory import MemorySource
from indexledger.projections.queries import History
from indexledger.projections.source import Entry
from indexledger.projections.withheld import why_withheld
from indexledger.results.close_summary import warning_causes
from indexledger.results.csv_files import WITHHELD, cell, write_csv
from indexledger.results.result_lines import ResultLines


class LedgerFollower:
    """Takes the ledger in while it is being written, and formats the rows of each new event at once."""

    def __init__(self) -> None:
        self.lines = ResultLines()
        self._source = MemorySource()

    def take(self, link: LedgerLink, is_new: bool) -> None:
        self._source.add_link(link)
        # An old event may have been restated, and then its rows are never needed.
        if is_new:
            self.lines.prepare(link)

    def history(self) -> History:
        return History(self._source)


def write_results(
    history: History,
    out: Path,
    indices: Collection[str] | None = None,
    through: dt.date | None = None,
    lines: ResultLines | None = None,
) -> list[str]:
    """Write the files of the indices named, by default all. Returns a warning for each level that is withheld."""
    # Work everything out first, so that an error leaves no mixture of old and new files.
    files = result_tables(history, indices, through, lines)
    for name, (header, rows) in files.items():
        write_csv(out / name, header, rows)
    return withheld_levels(files["levels.csv"][1])


def result_tables(
    history: History,
    indices: Collection[str] | None = None,
    through: dt.date | None = None,
    lines: ResultLines | None = None,
) -> dict[str, tuple[str, list[str]]]:
    """The header and the lines of each result file, by its name."""
    codes = [code for code in history.indices() if indices is None or code in indices]
    tables = _Tables(history, codes, through, lines or ResultLines())
    levels, divisors, warnings = tables.levels(), _joined(tables.divisors()), tables.warnings()
    compositions, reviews = _joined(tables.compositions()), _joined(tables.reviews())
    return {
        "levels.csv": ("date,series,level,unrounded", levels),
        "divisors.csv": ("date,index,timing,reason,id,old,new", divisors),
        "compositions.csv": ("date,index,id,shares,free_float,capping,weight", compositions),
        "reviews.csv": ("date,effective,review,indices,id,selected_for,region,rank,reason,figures", reviews),
        "warnings.csv": ("date,index,kind,id,message,until,indices", warnings),
    }


def withheld_levels(levels: Iterable[str]) -> list[str]:
    """A warning for each line of levels.csv whose level is withheld."""
    suspects = (line.split(",") for line in levels if WITHHELD in line)
    return [why_withheld(series, date) for date, series, level, _ in suspects if level == WITHHELD]


def _joined(keyed: Iterable[tuple[Any, list[str]]]) -> list[str]:
    """In order of key, each event's lines as one text."""
    return ["\n".join(lines) for _, lines in sorted(keyed, key=itemgetter(0)) if lines]


class _Tables:
    def __init__(self, history: History, codes: Sequence[str], through: dt.date | None, lines: ResultLines) -> None:
        self._history, self._through, self._lines = history, through, lines
        self._families = {code: history.family(code) for code in codes}

    def _entries(self, kind: str) -> Iterator[tuple[str, Entry]]:
        for code, family in self._families.items():
            for entry in self._history.entries(code, kind, last=self._through):
                yield family, entry

    def levels(self) -> list[str]:
        # A comma sorts before every character of a code, so the lines sort by date and then by series.
        closes = self._entries(kinds.CLOSE)
        return sorted([line for family, entry in closes for line in self._lines.of(family, kinds.CLOSE, entry)])

    def divisors(self) -> Iterator[tuple[str, list[str]]]:
        for family, entry in self._entries(kinds.ADJUSTMENT):
            yield entry.date, self._lines.of(family, kinds.ADJUSTMENT, entry)

    def compositions(self) -> Iterator[tuple[str, list[str]]]:
        history = self._history
        for code, family in self._families.items():
            last = next(history.entries(code, kinds.CLOSE, last=self._through, reverse=True), None)
            whole = history.entries(code, kinds.WHOLE, last=self._through)
            for date in {last.date, *(entry.date for entry in whole)} if last else ():
                steps = steps_to(*history.close_of(code, dt.date.fromisoformat(date)), "after_close")
                yield date, self._lines.members(family, code, date, steps)

    def reviews(self) -> Iterator[tuple[tuple[str, str, int], list[str]]]:
        # The indices of one group share a report.
        reports = {(family, entry.sequence): entry for family, entry in self._entries(kinds.REVIEW_REPORT)}
        for (family, sequence), entry in reports.items():
            indices = " ".join(entry.message().review_report.indices)
            yield (entry.date, indices, sequence), self._lines.of(family, kinds.REVIEW_REPORT, entry)

    def warnings(self) -> list[str]:
        """One row for each cause. `index` is the first of its `indices`."""
        events = (entry.read(DataWarning) for _, entry in self._entries(kinds.WARNING))
        causes = warning_causes((each.date, each.index, each.body) for each in events)
        rows = (
            (str(each.date), each.indices[0], each.kind, each.id, each.message, str(each.until), " ".join(each.indices))
            for each in causes
        )
        return [",".join(map(cell, row)) for row in rows]
