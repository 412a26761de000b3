"""A back-test: what `indexledger run` does, on frames and on a log in memory."""

import datetime as dt
import decimal
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Literal

import numpy as np
import polars as pl
from msgspec.structs import replace

from indexledger.calculator.live.recordings import record
from indexledger.eventlog import messages
from indexledger.eventlog.messages import Receipt, Request, Submission
from indexledger.eventlog.source_location import source_rows
from indexledger.eventlog.sqlite import SqliteLog
from indexledger.feed.findings import Unreadable
from indexledger.feed.folder import read_feed
from indexledger.feed.hold_sources import hold_sources
from indexledger.feed.inventory import Inventory
from indexledger.feed.options import NO_OPTIONS
from indexledger.host.store import EmbeddedStore
from indexledger.methodology.model.events import Reached
from indexledger.projections import History
from indexledger.projections.source import CLOSE
from indexledger.research._definitions import Definition, definition_file, is_code
from indexledger.research._display import first_remarks
from indexledger.research._input_frames import FrameSheet, Library, library_of
from indexledger.research._output_frames import Frame, text_frame
from indexledger.research._problems import BacktestError, BacktestWarning, Problem, problem_of, stopped_problems
from indexledger.research._result import Result
from indexledger.results.close_summary import stopped_days
from indexledger.results.result_files import result_tables, withheld_levels
from indexledger.sessions.intraday_files import write_recorded
from indexledger.sessions.recorded import Trades, read_ticks

_DEFINITION = "indices/definition.toml"
_AUTHOR = "backtest"
_REFUSED = "The input was refused, and nothing was calculated:"
_STOPPED = "The back-test stopped before its last day. The exception's `partial` has the days before, if there are any"

Day = dt.date | str | np.datetime64
Notice = str | bytes | os.PathLike[str]


def backtest(
    definition: Definition,
    prices: Frame,
    *,
    instruments: Any = None,
    actions: Any = None,
    fx: Any = None,
    shares: Any = None,
    holdings: Any = None,
    scores: Any = None,
    revenues: Any = None,
    members: Any = None,
    withholding: Any = None,
    constituents: Any = None,
    decisions: Any = None,
    data: Any = None,
    interest: Any = None,
    calendar: Any = None,
    ticks: Any = None,
    notices: Sequence[Notice] = (),
    indices: Sequence[Definition] = (),
    start: Any = None,
    end: Day | None = None,
    reviews: bool = True,
    checks: Literal["warn", "strict"] = "warn",
    accept: str = "",
    allow_future: bool = False,
) -> Result[Frame]:
    """Calculate an index in memory, with the same digits as `indexledger run`.

    `definition` is TOML text, a path, a dict or the code of a shipped index. Each keyword from `prices` to `ticks`
    takes a pandas or polars frame with the columns of the feed file of that name. `notices` are ISO messages, as text
    or paths, and `indices` are other definitions that this one refers to.

    `start` is the first day, or a frame of start levels as in start.csv. `end` is the last day. With `reviews=False`
    the index follows `constituents` alone. `checks="strict"` holds a day on any doubtful input, and `accept` is your
    reason to calculate held days all the same.

    Raises BacktestError if the input is refused, or if a day is held or cannot be calculated. Issues one
    BacktestWarning if anything was assumed, carried or ignored.
    """
    is_day = start is None or isinstance(start, Day)
    frames = {
        "prices": prices,
        "instruments": instruments,
        "actions": actions,
        "fx": fx,
        "shares": shares,
        "holdings": holdings,
        "scores": scores,
        "revenues": revenues,
        "members": members,
        "withholding": withholding,
        "constituents": constituents,
        "decisions": decisions,
        "data": data,
        "interest": interest,
        "calendar": calendar,
        "ticks": ticks,
        "start": None if is_day else start,
    }
    library = library_of(prices, "prices")
    request = Request(
        close=True,
        through=_day(end, "end"),
        launch=True,
        indices=(str(definition),) if is_code(definition) else (),
        start=_day(start, "start") if is_day else None,
        reviews=reviews,
        checks=checks,
        accept=accept,
        allow_future=allow_future,
    )
    inventory = _inventory(frames, notices, indices)
    if not request.indices:
        inventory.files["indices"][_DEFINITION] = definition_file(definition)
    # The command runs in the default context, and the caller may have changed this thread's.
    with decimal.localcontext(decimal.DefaultContext):
        result = _run(inventory, request, library)
    if remarks := first_remarks(result._remarks()):
        message = "\n  ".join([f"The back-test of {result.code} has {result._counts()}:", *remarks])
        warnings.warn(message, BacktestWarning, stacklevel=2)
    return result


def _day(value: Day | None, keyword: str) -> dt.date | None:
    if value is None:
        return None
    try:
        return dt.datetime.fromisoformat(str(value)).date()
    except ValueError:
        raise BacktestError(_REFUSED, [Problem(f"{value!r} is not a date: write YYYY-MM-DD", keyword)]) from None


def _inventory(frames: Mapping[str, Any], notices: Sequence[Notice], indices: Sequence[Definition]) -> Inventory:
    for keyword, several in (("notices", notices), ("indices", indices)):
        if isinstance(several, str | bytes | os.PathLike | Mapping):
            raise TypeError(f"{keyword} must be a list, even of one")
    inventory = Inventory()
    for table, frame in frames.items():
        if frame is not None:
            try:
                sheet = inventory.files[table][f"{table}.csv"] = FrameSheet(frame, table)
                inventory.notes += sheet.notes
            except Unreadable as error:
                inventory.problems.append(messages.Problem(error.cause, table))
    if inventory.problems:
        raise BacktestError(_REFUSED, [problem_of(each) for each in inventory.problems])
    for place, notice in enumerate(notices):
        given = notice.encode() if isinstance(notice, str) else notice
        inventory.files["notices"][f"notices/{place}"] = given if isinstance(given, bytes) else Path(given)
    for place, other in enumerate(indices):
        inventory.files["indices"][f"indices/{place}.toml"] = definition_file(other)
    return inventory


def _run(inventory: Inventory, request: Request, library: Library) -> Result[Any]:
    feed = read_feed(inventory)
    defined = {each.row.code for each in source_rows(feed.submission, "indices") if each.file == _DEFINITION}
    request = replace(request, indices=request.indices or tuple(defined))
    submission, trades = read_ticks(feed, replace(feed.submission, by=_AUTHOR, request=request))
    with ExitStack() as unless_kept:
        # A log without a path lives in memory, and its store starts no worker process.
        store = EmbeddedStore(SqliteLog(None))
        unless_kept.callback(store.log.close)
        receipt = store.submit(submission)
        if receipt.problems:
            raise BacktestError(_REFUSED, [problem_of(each) for each in receipt.problems])
        stops = _stops(store, receipt, submission, inventory)
        history, result = History.load(store.log), None
        code = next(each.index for each in receipt.launched if each.requested)
        if code in history.indices() and next(history.entries(code, CLOSE), None):
            tables, remarks = _tables(store.log, history, receipt, code, trades)
            notes = [problem_of(each) for each in (*receipt.notes, *map(messages.Problem, remarks))]
            readings = [str(replace(each, file=each.table)) for each in feed.readings if each.table != "indices"]
            result = Result[Any](code, store.log, history, tables, [*notes, *stops], readings, library)
            unless_kept.pop_all()
    if stops or result is None:
        held = any(each.body.holds for each in history.reached().values())
        remedy = '. Correct the rows, or give accept="your reason" if they are right:' if held else ":"
        raise BacktestError(_STOPPED + remedy, stops, result)
    return result


def _stops(store: EmbeddedStore, receipt: Receipt, submission: Submission, inventory: Inventory) -> list[Problem]:
    """Why a requested day has no levels."""
    families = {each.index: each.family for each in receipt.launched if each.requested}
    reached = {name: event.body for name, event in store.wait(receipt).items() if isinstance(event.body, Reached)}
    days = [day for day in stopped_days(reached, families) if day.date <= (submission.request.through or day.date)]
    holds = [hold for day in days for hold in day.holds]
    sources = hold_sources(holds, submission, inventory, NO_OPTIONS) if holds else {}
    waiting = [problem_of(messages.Problem(receipt.waiting))] if receipt.waiting else []
    return waiting + [problem for day in days for problem in stopped_problems(day, sources)]


def _tables(
    log: SqliteLog, history: History, receipt: Receipt, code: str, trades: Trades
) -> tuple[dict[str, pl.DataFrame], list[str]]:
    """The result files as frames of text, and what `run` would say on writing them."""
    files = result_tables(history, [code])
    tables = {name.removesuffix(".csv"): text_frame(*table) for name, table in files.items()}

    def keep(path: Path, header: str, lines: Iterable[str]) -> None:
        tables[path.stem] = text_frame(header, lines)

    remarks = withheld_levels(files["levels.csv"][1])
    if trades is None:
        tables["intraday"] = text_frame("time,series,level,status,high,low", ())
    else:
        record(log, trades, False)
        remarks += write_recorded(log, receipt.journal_position, history, Path(), [code], None, keep)
    return tables, remarks
