"""What a back-test gives."""

import os
import weakref
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, Literal, cast

import polars as pl

from indexledger.audit.operations import audit_for_page
from indexledger.eventlog.sqlite import SqliteLog
from indexledger.explain import ListingNames
from indexledger.feed.findings import counted
from indexledger.methodology.review.preview import NoPreview
from indexledger.projections import History
from indexledger.report.content import gather
from indexledger.report.document import render
from indexledger.research import _display, _figures
from indexledger.research._input_frames import Library
from indexledger.research._output_frames import Frame, in_library, typed
from indexledger.research._preview import Preview, preview_of
from indexledger.research._problems import BacktestError, Problem
from indexledger.results.csv_files import write_whole
from indexledger.review_engine.stored_preview import stored_preview
from indexledger.terminal import printable

Table = Literal["levels", "compositions", "divisors", "reviews", "warnings", "intraday"]


class Result(Generic[Frame]):
    """The result of `backtest`. Its frames are pandas or polars, as the prices were, and each is a new copy.

    `code` and `name` are the index's. `notes` says what was assumed about the input or ignored in it, and `readings`
    how each frame was read.
    """

    def __init__(
        self,
        code: str,
        log: SqliteLog,
        history: History,
        tables: Mapping[str, pl.DataFrame],
        notes: Sequence[Problem],
        readings: Sequence[str],
        library: Library,
    ) -> None:
        self.code, self.name = code, history.definition(code).name
        self.notes, self.readings = tuple(notes), tuple(readings)
        self._log, self._history, self._tables, self._library = log, history, tables, library
        weakref.finalize(self, log.close)

    @property
    def levels(self) -> Frame:
        """date, series, level, unrounded: every series on every trading day."""
        return self._table("levels")

    @property
    def compositions(self) -> Frame:
        """date, index, id, shares, free_float, capping, weight: after the first day, each review and the last day."""
        return self._table("compositions")

    @property
    def divisors(self) -> Frame:
        """date, index, timing, reason, id, old, new: every divisor change."""
        return self._table("divisors")

    @property
    def reviews(self) -> Frame:
        """Each candidate of each review, with its rank and the reason for its outcome."""
        return self._table("reviews")

    @property
    def warnings(self) -> Frame:
        """What the calculation carried, assumed or doubted, with the first and the last day of each cause."""
        return self._table("warnings")

    @property
    def intraday(self) -> Frame:
        """The levels of each day that has ticks. Times are in UTC."""
        return self._table("intraday")

    def exact(self, table: Table) -> Frame:
        """One of the frames above as text, with every digit that its result file has. A float keeps about 16."""
        if table not in self._tables:
            raise ValueError(f"the tables are {', '.join(self._tables)}, not {table!r}")
        return self._frame(self._tables[table])

    def statistics(self) -> Frame:
        """The report's returns, volatility and drawdown of each series, as fractions."""
        return self._frame(_figures.statistics(self._series))

    def turnover(self) -> Frame:
        """For each review or supplied composition: how many were added and removed, and the one-way turnover."""
        return self._frame(_figures.turnover(self._history, self.code))

    def compare(self, *others: "Result[Any]", kind: str = "price") -> Frame:
        """This result and the others over the days that all have, with this one as the benchmark.

        `kind` chooses the series of each, such as "gross".
        """
        results = (self, *others)
        turnovers = [_figures.turnover(each._history, each.code) for each in results]
        return self._frame(_figures.comparison([each._series_of(kind) for each in results], turnovers))

    def plot(self, *others: "Result[Any]", kind: str | None = None) -> Any:
        """A plotly figure of every series, or of one `kind`. Other results are drawn beside it, all rebased to 100."""
        if not others:
            return _display.chart(self.name, [self._series_of(kind)] if kind else self._series, rebased=False)
        variants = _figures.on_common_days([each._series_of(kind or "price") for each in (self, *others)])
        return _display.chart(f"{self.name} and {counted(len(others), 'variant')}", variants, rebased=True)

    def preview_review(self, kind: Literal["annual", "quarterly"] | None = None) -> Preview[Frame]:
        """What the next review, or the next of a `kind`, would select if the last day were its cut-off.

        Raises BacktestError if there can be none, as for an index that has no reviews.
        """
        try:
            found = stored_preview(self._log, self._log, self.code, kind or "")
        except NoPreview as error:
            raise BacktestError("There is no preview:", [Problem(str(error))]) from None
        return preview_of(found, self._library)

    def write_report(self, path: str | os.PathLike[str], *, audit: bool = True) -> Path:
        """Write the page of `indexledger report`. The audit calculates everything again, and the page shows it."""
        page = Path(path).expanduser()
        if page.suffix.lower() not in (".html", ".htm"):
            raise ValueError(f"{page} is not the name of an .html file")
        outcome = audit_for_page(self._log, self._history) if audit else None
        write_whole(page, render(gather(self._history, ListingNames.load(self._log).names, outcome)).encode())
        return page

    def __repr__(self) -> str:
        levels = self._series[0].by_date
        span = f"{levels[min(levels)]:,.2f} on {min(levels)} to {levels[max(levels)]:,.2f} on {max(levels)}"
        return f"<Result {self.code}: {span}; {self._counts()}>"

    def _repr_html_(self) -> str:
        title, statistics = f"{self.name} ({self.code})", _figures.statistics(self._series)
        return _display.summary_html(title, self._series[0], statistics, self._counts(), self._remarks())

    def _counts(self) -> str:
        return f"{counted(len(self.notes), 'note')} and {counted(self._tables['warnings'].height, 'warning')}"

    def _remarks(self) -> list[str]:
        remarks = list(map(str, self.notes))
        for date, until, listing, message in self._tables["warnings"].select("date", "until", "id", "message").rows():
            place = date + (f" to {until}" if until != date else "") + (f" {listing}" if listing else "")
            remarks.append(printable(f"{place}: {message}"))
        return remarks

    @cached_property
    def _series(self) -> list[_figures.Levels]:
        """The price series comes first."""
        return _figures.levels_of(self._history, self.code)

    def _series_of(self, kind: str) -> _figures.Levels:
        for series in self._series:
            if series.kind == kind:
                return series
        raise ValueError(f"{self.code} has no {kind} series, only {', '.join(each.kind for each in self._series)}")

    def _table(self, name: Table) -> Frame:
        return self._frame(typed(self._tables[name]))

    def _frame(self, frame: pl.DataFrame) -> Frame:
        return cast(Frame, in_library(frame, self._library))
