"""Statistics, turnover and comparisons. They are for reading only, and use the report's arithmetic."""

import datetime as dt
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import polars as pl
from msgspec.structs import asdict

from indexledger.methodology.model.numbers import ZERO, official
from indexledger.methodology.model.series_kinds import SERIES_KINDS
from indexledger.projections import History
from indexledger.projections.source import WHOLE
from indexledger.report.index_content import CloseHistory
from indexledger.report.performance import NO_PERFORMANCE, performance, volatility


class Levels(NamedTuple):
    """The published levels of a series, by ISO date and in order."""

    series: str
    kind: str
    by_date: dict[str, float]


def levels_of(history: History, index: str) -> list[Levels]:
    closes = CloseHistory(history, index)
    return [
        Levels(
            each["code"],
            each["kind"],
            {
                date: level
                for date, level in zip(closes.dates, closes.levels[each["code"]], strict=True)
                if level is not None
            },
        )
        for each in closes.series
    ]


def statistics(series: Sequence[Levels]) -> pl.DataFrame:
    return _frame([{"series": each.series} | _statistics(each) for each in series])


def _statistics(series: Levels) -> dict[str, object]:
    dates, levels = list(series.by_date), list(series.by_date.values())
    span = {"start": dt.date.fromisoformat(dates[0]), "end": dt.date.fromisoformat(dates[-1]), "level": levels[-1]}
    if SERIES_KINDS[series.kind].counts_from_zero:
        return span | asdict(NO_PERFORMANCE) | {"volatility_since_start": None}
    return span | asdict(performance(dates, levels)) | {"volatility_since_start": volatility(levels)}


def _frame(rows: list[dict[str, object]]) -> pl.DataFrame:
    """A figure for which every history is too short is still a column of floats."""
    return pl.DataFrame(rows, infer_schema_length=None).with_columns(pl.col(pl.Null).cast(pl.Float64))


def turnover(history: History, index: str) -> pl.DataFrame:
    schema = {"date": pl.Date, "index": pl.String, "added": pl.Int64, "removed": pl.Int64, "turnover": pl.Float64}
    return pl.DataFrame(_turnover_rows(history, index), schema, orient="row")


@official
def _turnover_rows(history: History, index: str) -> list[tuple[dt.date, str, int, int, float]]:
    days = {dt.date.fromisoformat(entry.date) for entry in history.entries(index, WHOLE)}
    rows = []
    for day in sorted(days - {history.span(index)[0]}):
        before, after = (
            {member.id: member.weight for member in composition.members}
            for composition in (history.composition(index, day, "close"), history.composition(index, day))
        )
        traded = sum(abs(after.get(each, ZERO) - before.get(each, ZERO)) for each in sorted(before | after))
        rows.append((day, index, len(after.keys() - before), len(before.keys() - after), float(traded) / 2))
    return rows


def on_common_days(variants: Sequence[Levels]) -> list[Levels]:
    """Each variant on the days that all of them have, under a name of its own."""
    days = sorted(set.intersection(*(set(each.by_date) for each in variants)))
    if not days:
        raise ValueError("these results have no day in common")
    return [
        Levels(name, each.kind, {day: each.by_date[day] for day in days})
        for name, each in zip(_distinct([each.series for each in variants]), variants, strict=True)
    ]


def _distinct(names: list[str]) -> Iterator[str]:
    for place, name in enumerate(names):
        earlier = names[:place].count(name)
        yield f"{name} ({earlier + 1})" if earlier else name


def comparison(variants: Sequence[Levels], turnovers: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """The first variant is the benchmark of the others."""
    variants = on_common_days(variants)
    benchmark = list(variants[0].by_date.values())
    rows = []
    for variant, traded in zip(variants, turnovers, strict=True):
        figures = _statistics(variant)
        pairs = zip(variant.by_date.values(), benchmark, strict=True)
        relative = [level / base if base > 0 else 0.0 for level, base in pairs]
        within = pl.col("date").is_between(pl.lit(figures["start"]), pl.lit(figures["end"]), closed="right")
        kept = ("start", "end", "since_start", "yearly", "volatility_since_start", "drawdown")
        rows.append(
            {"series": variant.series}
            | {name: figures[name] for name in kept}
            | {
                "turnover": float(traded.filter(within)["turnover"].sum()),
                "relative_return": relative[-1] / relative[0] - 1 if relative[0] else None,
                "tracking_error": volatility(relative),
            }
        )
    return _frame(rows)
