"""The files that index users take each day: the close, and the next open with the start-of-day adjustments."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import islice, product
from pathlib import Path
from typing import NamedTuple

from indexledger.methodology.model.events import AFTER_CLOSE, BEFORE_OPEN, Adjustment
from indexledger.methodology.model.numbers import official, plain
from indexledger.projections.composition import Composition
from indexledger.projections.queries import History
from indexledger.results.csv_files import cell, holding_cells, level_cells, weight_cell, write_csv, write_whole

_CONSTITUENTS = "date,index,id,shares,free_float,capping,currency,quoted_price,rate,price,weight"
_HEADERS = {
    "close_index.csv": "date,index,series,level,unrounded,divisor,value,members",
    "close_constituents.csv": _CONSTITUENTS,
    "close_pending.csv": "date,index,effective,id,shares,free_float,capping,price,weight",
    "open_index.csv": "date,index,level,unrounded,divisor,value,members",
    "open_constituents.csv": _CONSTITUENTS,
    "open_adjustments.csv": "date,index,timing,reason,id,reference,old,new",
}
_ONE_DAY = dt.timedelta(1)
_Table = tuple[dt.date, str, list[str]]


class StartOfDay(NamedTuple):
    """A trading day that has not closed yet, and the adjustments that will be made before its open."""

    date: dt.date
    adjustments: Sequence[Adjustment]


@official
def write_daily_files(
    history: History,
    out: Path,
    indices: Collection[str] | None = None,
    through: dt.date | None = None,
    next_open: Mapping[str, StartOfDay] | None = None,
    checkpoint: str = "",
) -> None:
    """Write a folder for each index's last closed day up to `through`, and one for the open that follows it.

    The ledger has a day's open only once that day has closed; until then it comes from `next_open`, by index. With
    neither there is no file, since an open without its adjustments would be wrong. The text of a `checkpoint` goes
    into the folder of the latest close.
    """
    history = history.view(public=True)
    codes = [index for index in history.indices() if indices is None or index in indices]
    last_days = {
        index: close.date for index in codes for close in islice(history.closes(index, None, through, True), 1)
    }
    latest = max(last_days.values(), default=None)
    # A halted family has an earlier last day, whose files must keep the other indices' rows.
    days = {date for index, date in last_days.items() if date == latest or not history.ended(index)}
    files: defaultdict[tuple[dt.date, str], dict[str, list[str]]] = defaultdict(dict)
    for day, index in product(days, codes):
        for date, name, lines in _tables(history, index, day, (next_open or {}).get(index)):
            files[date, name][index] = lines
    for (date, name), rows in files.items():
        write_csv(
            out / date.isoformat() / name, _HEADERS[name], (line for index in sorted(rows) for line in rows[index])
        )
    if checkpoint and latest:
        write_whole(out / latest.isoformat() / "checkpoint.txt", checkpoint.encode())


def _tables(history: History, index: str, date: dt.date, start_of_day: StartOfDay | None) -> Iterator[_Table]:
    closes = history.closes(index, last=date, reverse=True)
    last, before = next(closes, None), next(closes, None)
    if last is None or last.date != date:
        return
    close = last.body
    if before:
        yield from _open(history, index, before.date, _start_of_day(history, index, date))
    at_close = history.composition(index, date, "close")
    totals = f"{plain(close.divisor)},{plain(close.value)},{len(at_close.members)}"
    levels = [
        f"{date},{cell(index)},{cell(each.series)},{level_cells(str(each.unrounded))},{totals}" for each in close.levels
    ]
    yield date, "close_index.csv", levels
    yield date, "close_constituents.csv", list(_constituents(at_close))
    yield date, "close_pending.csv", list(_pending(history, index, date))
    if following := next(history.closes(index, date + _ONE_DAY), None):
        yield from _open(history, index, date, _start_of_day(history, index, following.date))
    elif start_of_day and start_of_day.date > date:
        yield from _open(history, index, date, start_of_day)


def _start_of_day(history: History, index: str, date: dt.date) -> StartOfDay:
    return StartOfDay(
        date, [each.body for each in history.adjustments(index, date, date) if each.body.timing == BEFORE_OPEN]
    )


def _open(history: History, index: str, closed: dt.date, start_of_day: StartOfDay) -> Iterator[_Table]:
    date, opening = (
        start_of_day.date,
        history.composition(index, closed).opening(start_of_day.date, start_of_day.adjustments),
    )
    totals = f"{plain(opening.divisor)},{plain(opening.value)},{len(opening.members)}"
    yield date, "open_index.csv", [f"{date},{cell(index)},{level_cells(str(opening.value / opening.divisor))},{totals}"]
    yield date, "open_constituents.csv", list(_constituents(opening))
    evening = [each.body for each in history.adjustments(index, closed, closed) if each.body.timing == AFTER_CLOSE]
    lines = []
    for change in (*evening, *start_of_day.adjustments):
        if change.old_divisor is not None:
            divisors = f"{plain(change.old_divisor)},{plain(change.new_divisor)}"
            for cause in change.causes:
                text = ",".join(map(cell, (index, change.timing, cause.kind, cause.id, cause.reference)))
                lines.append(f"{date},{text},{divisors}")
    yield date, "open_adjustments.csv", lines


def _constituents(composition: Composition) -> Iterator[str]:
    for each in composition.members:
        quote = (
            f"{cell(each.quote.currency)},{plain(each.quote.price)},{plain(each.quote.rate)}" if each.quote else ",,"
        )
        start = f"{composition.date},{cell(composition.index)},{holding_cells(each)}"
        yield f"{start},{quote},{plain(each.price)},{weight_cell(each.weight)}"


def _pending(history: History, index: str, date: dt.date) -> Iterator[str]:
    if pending := history.pending(index, date):
        for each in pending.members:
            price = "" if each.price is None else plain(each.price)
            weight = "" if each.weight is None else weight_cell(each.weight)
            yield f"{date},{cell(index)},{pending.dates.effective},{holding_cells(each)},{price},{weight}"
