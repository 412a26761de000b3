"""The lines that ledger events give in the result files. They depend on nothing else, so any may be made ahead."""

from collections.abc import Sequence

from indexledger.eventlog.chain import LedgerLink
from indexledger.methodology.model.numbers import official
from indexledger.projections import source as kinds
from indexledger.projections.composition import weights_after
from indexledger.projections.queries import changes_divisor
from indexledger.projections.source import Entry
from indexledger.results.csv_files import cell, holding_cells, level_cells, number, weight_cell
from indexledger.v1.ledger_pb2 import LedgerEvent


class ResultLines:
    def __init__(self) -> None:
        # By family and sequence number: the lines of an event, and the members after a whole adjustment.
        self._lines: dict[tuple[str, int], list[str]] = {}
        self._members: dict[tuple[str, int], list[str]] = {}

    def prepare(self, link: LedgerLink) -> None:
        if lines := _LINES.get(link.kind):
            self._lines[link.family, link.head.number] = lines(link.event)
        if link.kind == kinds.ADJUSTMENT and link.event.adjustment.whole:
            entry = Entry(link.event.date, link.head.number, link.content)
            self._members[link.family, entry.sequence] = _members(link.event.index, entry.date, [entry])

    def of(self, family: str, kind: str, entry: Entry) -> list[str]:
        known = self._lines.get((family, entry.sequence))
        return _LINES[kind](entry.message()) if known is None else known

    def members(self, family: str, index: str, date: str, steps: Sequence[Entry]) -> list[str]:
        """The composition that `steps` lead to, on `date`."""
        alone = len(steps) == 1 and steps[0].date == date
        return (alone and self._members.get((family, steps[0].sequence))) or _members(index, date, steps)


# Protobuf's lists are slow to iterate and quick to slice.
def _levels(event: LedgerEvent) -> list[str]:
    date = event.date
    return [f"{date},{cell(level.series)},{level_cells(level.unrounded)}" for level in event.close.levels[:]]


def _divisor(event: LedgerEvent) -> list[str]:
    change = event.adjustment
    if not changes_divisor(change):
        return []
    ids = " ".join(dict.fromkeys(cause.id for cause in change.causes if cause.id))
    text = ",".join(map(cell, (event.index, change.timing, change.reason, ids)))
    return [f"{event.date},{text},{number(change.old_divisor)},{number(change.new_divisor)}"]


def _candidates(event: LedgerEvent) -> list[str]:
    report, lines = event.review_report, []
    review = "annual" if report.dates.annual else "quarterly"
    start = f"{event.date},{report.dates.effective},{review},{cell(' '.join(report.indices))}"
    for each in report.candidates[:]:
        # The names of figures are ours, and need no guard.
        figures = " ".join([f"{figure.name}={number(figure.value)}" for figure in each.figures[:]])
        outcome = f"{cell(each.selected_for)},{cell(each.region)},{each.rank or ''},{cell(each.reason)}"
        lines.append(f"{start},{cell(each.id)},{outcome},{figures}")
    return lines


@official
def _members(index: str, date: str, steps: Sequence[Entry]) -> list[str]:
    start = f"{date},{cell(index)}"
    return [f"{start},{holding_cells(each)},{weight_cell(weight)}" for each, weight in weights_after(index, steps)]


_LINES = {kinds.CLOSE: _levels, kinds.ADJUSTMENT: _divisor, kinds.REVIEW_REPORT: _candidates}
