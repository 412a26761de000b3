"""What `indexledger run` does about ticks.csv. The live modules are imported only if there are ticks."""

import datetime as dt
import sys
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec.structs import replace

from indexledger.eventlog import topics
from indexledger.eventlog.api import Log
from indexledger.eventlog.messages import Receipt, Submission
from indexledger.feed.findings import bounded
from indexledger.feed.folder import Feed
from indexledger.projections import History

if TYPE_CHECKING:
    import polars as pl

Trades = dict[dt.date, "pl.DataFrame"] | None


def read_ticks(feed: Feed, submission: Submission) -> tuple[Submission, Trades]:
    """The feed's trades by day. Their problems join the submission's, so that it is refused whole."""
    if (table := feed.read_ticks()) is None:
        return submission, None
    from indexledger.sessions.trade_reader import trades_by_day

    trades, found = trades_by_day(table), table.findings
    problems, notes = bounded([*submission.problems, *found.problems]), bounded([*submission.notes, *found.notes])
    return replace(submission, problems=problems, notes=notes), trades


def record_ticks(log: Log, trades: Trades, whole: bool) -> None:
    if trades is not None:
        from indexledger.calculator.live.recordings import record

        if days := record(log, trades, whole):
            print(f"Recorded the ticks of {days} {'day' if days == 1 else 'days'}.")


def write_intraday(
    log: Log,
    receipt: Receipt,
    history: History,
    out: Path,
    indices: Collection[str],
    through: dt.date | None,
    trades: Trades,
) -> None:
    if trades is not None or log.end(topics.RECORDINGS):
        from indexledger.sessions.intraday_files import write_recorded

        for note in write_recorded(log, receipt.journal_position, history, out, indices, through):
            print(note, file=sys.stderr)
