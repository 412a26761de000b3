"""The result files. Their bytes depend on what stands in the ledger, and not on the order in which it got there."""

import datetime as dt
from collections.abc import Collection, Iterator, Sequence
from operator import itemgetter
from pathlib import Path

from indexledger.history import source as kinds
from indexledger.history.csv_files import cell, holding_cells, level_cells, number, weight_cell, write_csv
from indexledger.history.queries import History, changes_divisor
from indexledger.methodology.numbers import official

_Row = tuple[str, str]


@official
def write_results(
    history: History, out: Path, indices: Collection[str] | None = None, through: dt.date | None = None
) -> None:
    """Write the files of the indices named, by default all. An index that has no close yet has no rows."""
    codes = [code for code in history.indices() if indices is None or code in indices]
    files = {
        "levels.csv": ("date,series,level,unrounded", _levels),
        "divisors.csv": ("date,index,timing,reason,id,old,new", _divisors),
        "compositions.csv": ("date,index,id,shares,free_float,capping,weight", _compositions),
        "reviews.csv": ("date,effective,review,indices,id,selected_for,region,rank,reason,figures", _reviews),
        "warnings.csv": ("date,index,kind,id,message", _warnings),
    }
    # Work everything out first, so that an error leaves no mixture of old and new files.
    tables = {name: (header, rows(history, codes, through)) for name, (header, rows) in files.items()}
    for name, (header, lines) in tables.items():
        write_csv(out / name, header, lines)


def _by_date(rows: Iterator[_Row]) -> list[str]:
    return [line for _, line in sorted(rows, key=itemgetter(0))]


def _levels(history: History, codes: Sequence[str], through: dt.date | None) -> list[str]:
    # Protobuf's lists are slow to iterate and quick to slice.
    # A comma sorts before every character of a code, so the lines sort by date and then by series.
    return sorted(
        f"{entry.date},{cell(level.series)},{level_cells(level.unrounded)}"
        for code in codes
        for entry in history.entries(code, kinds.CLOSE, last=through)
        for level in entry.message().close.levels[:]
    )


def _divisors(history: History, codes: Sequence[str], through: dt.date | None) -> list[str]:
    def rows() -> Iterator[_Row]:
        for code in codes:
            for entry in history.entries(code, kinds.ADJUSTMENT, last=through):
                change = entry.message().adjustment
                if changes_divisor(change):
                    ids = " ".join(dict.fromkeys(cause.id for cause in change.causes if cause.id))
                    text = ",".join(map(cell, (code, change.timing, change.reason, ids)))
                    yield entry.date, f"{entry.date},{text},{number(change.old_divisor)},{number(change.new_divisor)}"

    return _by_date(rows())


def _compositions(history: History, codes: Sequence[str], through: dt.date | None) -> list[str]:
    def rows() -> Iterator[_Row]:
        for code in codes:
            last = next(history.entries(code, kinds.CLOSE, last=through, reverse=True), None)
            if last is None:
                continue
            for date in {last.date, *(entry.date for entry in history.entries(code, kinds.WHOLE, last=through))}:
                start = f"{date},{cell(code)}"
                for each in history.composition(code, dt.date.fromisoformat(date)).members:
                    yield date, f"{start},{holding_cells(each)},{weight_cell(each.weight)}"

    return _by_date(rows())


def _reviews(history: History, codes: Sequence[str], through: dt.date | None) -> list[str]:
    reports = []
    for entry in {entry for code in codes for entry in history.entries(code, kinds.REVIEW_REPORT, last=through)}:
        report = entry.message().review_report
        reports.append((entry.date, " ".join(report.indices), entry.sequence, report))
    lines = []
    for date, indices, _, report in sorted(reports, key=itemgetter(0, 1, 2)):
        start = f"{date},{report.dates.effective},{'annual' if report.dates.annual else 'quarterly'},{cell(indices)}"
        for each in report.candidates:
            # The names of figures are ours, and need no guard.
            figures = " ".join([f"{figure.name}={number(figure.value)}" for figure in each.figures[:]])
            outcome = f"{cell(each.selected_for)},{cell(each.region)},{each.rank or ''},{cell(each.reason)}"
            lines.append(f"{start},{cell(each.id)},{outcome},{figures}")
    return lines


def _warnings(history: History, codes: Sequence[str], through: dt.date | None) -> list[str]:
    events = (entry.message() for code in codes for entry in history.entries(code, kinds.WARNING, last=through))
    rows = {(each.date, each.index, each.warning.kind, each.warning.id, each.warning.message) for each in events}
    return [",".join(map(cell, row)) for row in sorted(rows)]
