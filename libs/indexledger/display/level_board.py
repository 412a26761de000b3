"""The latest level of each series, kept up to date from the level stream and drawn as a table."""

import datetime as dt
import time
from contextlib import suppress
from decimal import Decimal

from msgspec.structs import replace
from rich import box
from rich.table import Table
from rich.text import Text

from indexledger.client import ApiError, Client, Level
from indexledger.terminal import printable

_LOOK_BACK = dt.timedelta(days=14)
_BARS = "▁▂▃▄▅▆▇█"
_SPARKLINE_POINTS = 16
_WIDE, _WIDER = 96, 124
_STATUS_STYLES = {"pre_opening": "dim", "opening": "cyan", "indicative": "yellow", "closing": "bold"}


class LevelBoard:
    def __init__(self, client: Client, codes: list[str], everything: bool) -> None:
        self._client, self._codes, self._everything = client, codes, everything or bool(codes)
        # Why the stream is not delivering, if it is not.
        self.trouble = ""
        self._names: dict[str, str] = {}
        self._latest: dict[str, Level] = {}
        # Closes by series and date. A streamed close overrides a queried one, because it may be a restatement. None
        # stands for a withdrawn close.
        self._queried_closes: dict[str, dict[dt.date, Decimal]] = {}
        self._streamed_closes: dict[str, dict[dt.date, Decimal | None]] = {}
        self._day_levels: dict[str, list[float]] = {}
        self._last_update = time.monotonic()

    def shows(self, level: Level) -> bool:
        return self._everything or level.series == level.index

    def load(self) -> None:
        indices = self._client.indices()
        running = [index for index in indices if not index.ended]
        every = [each.code for index in running for each in index.series if self._everything or each.code == index.code]
        for code in self._codes or every:
            try:
                self.take(self._client.latest(code))
            except ApiError as error:
                # An index can be known a moment before its first level is.
                if self._codes or error.status != "NOT_FOUND":
                    raise

    def take(self, level: Level) -> None:
        series, known = level.series, self._latest.get(level.series)
        if level.corrected or level.status.startswith("reference") or (known and level.sequence <= known.sequence):
            return
        if level.time is None:
            self._streamed_closes.setdefault(series, {})[level.date] = level.level
        if not _replaces(level, known):
            return
        if known is None or known.date != level.date or level.level is None:
            self._day_levels[series] = []
            self._queried_closes.pop(series, None)
        elif known.high is not None and known.low is not None and level.high is None:
            # A close comes without the day's range.
            level = replace(level, high=max(known.high, level.level), low=min(known.low, level.level))
        self._latest[series], self._last_update = level, time.monotonic()
        if level.level is not None:
            self._day_levels[series].append(float(level.level))

    def table(self, width: int) -> Table:
        shown = [self._latest[series] for series in (self._latest if self._codes else sorted(self._latest))]
        days = sorted({str(level.date) for level in shown})
        quiet = int(time.monotonic() - self._last_update)
        title = f"Levels of {', '.join(days)}" if days else "No level yet"
        caption = Text(f"Nothing new for {quiet} s", "table.caption") if quiet > 20 else None
        if self.trouble:
            caption = Text(f"These levels may be out of date: {printable(self.trouble)}", "bold red")
        table = Table(title=title, caption=caption, box=box.SIMPLE_HEAD, title_justify="left", pad_edge=False)
        headings = ["Series", "Name", "Time", "Status", "Level", "Change", "Low", "High", "Seen"]
        hidden = {"Name"} if width < _WIDER else set()
        hidden |= {"Seen"} if width < _WIDE else set()
        for heading in (each for each in headings if each not in hidden):
            figure = heading in ("Level", "Change", "Low", "High")
            longest = width - _WIDE if heading == "Name" else None
            table.add_column(heading, justify="right" if figure else "left", no_wrap=True, max_width=longest)
        for level in shown:
            cells = zip(headings, self._cells(level), strict=True)
            table.add_row(*(cell for heading, cell in cells if heading not in hidden))
        return table

    def _cells(self, level: Level) -> list[Text]:
        previous = self._previous_close(level)
        change = (level.level / previous - 1) * 100 if level.level is not None and previous else None
        colour = "" if not change or not round(change, 2) else "green" if change > 0 else "red"
        return [
            Text(level.series, "bold"),
            Text(printable(self._name(level.series))),
            Text(f"{level.time:%H:%M:%S}" if level.time else ""),
            Text(level.status, _STATUS_STYLES.get(level.status, "")),
            Text(_figure(level.level), "bold"),
            Text("" if change is None else f"{change:+z.2f}%", colour),
            Text(_figure(level.low)),
            Text(_figure(level.high)),
            Text(_sparkline(self._day_levels[level.series]), colour),
        ]

    def _name(self, series: str) -> str:
        if series not in self._names:
            with suppress(ApiError):
                known = {each.code: each.name for index in self._client.indices() for each in index.series}
                self._names |= known
        return self._names.get(series, "")

    def _previous_close(self, level: Level) -> Decimal | None:
        series = level.series
        if series not in self._queried_closes:
            # If the server is unreachable, the next redraw asks again.
            with suppress(ApiError):
                answer = self._client.levels(series, level.date - _LOOK_BACK, level.date - dt.timedelta(1))
                self._queried_closes[series] = {each.date: each.level for each in answer}
        closes = {**self._queried_closes.get(series, {}), **self._streamed_closes.get(series, {})}
        before = [date for date, close in closes.items() if date < level.date and close is not None]
        return closes[max(before)] if before else None


def _replaces(level: Level, known: Level | None) -> bool:
    if level.level is None:
        # A level during the day may have been chained from the close that is withdrawn.
        return known is None or known.date == level.date or known.time is not None
    return known is None or known.level is None or level.date >= known.date


def _figure(level: Decimal | None) -> str:
    return "" if level is None else f"{level:,}"


def _sparkline(levels: list[float]) -> str:
    """The day's levels since watching began."""
    if len(levels) < 2:
        return ""
    count = min(len(levels), _SPARKLINE_POINTS)
    points = [levels[place * (len(levels) - 1) // (count - 1)] for place in range(count)]
    low, spread = min(points), (max(points) - min(points)) or 1
    return "".join(_BARS[round((point - low) / spread * (len(_BARS) - 1))] for point in points)
