"""A result in a notebook: its chart, and its summary. Users' text is always escaped."""

from collections.abc import Sequence
from html import escape
from importlib import import_module
from typing import Any

import polars as pl

from indexledger.research._figures import Levels

_REMARKS_SHOWN = 5
_WIDTH, _HEIGHT = 600, 90
_HEADINGS = {
    "since_start": "Return",
    "yearly": "A year",
    "volatility_since_start": "Volatility",
    "drawdown": "Drawdown",
}


def chart(title: str, series: Sequence[Levels], rebased: bool) -> Any:
    figure = import_module("plotly.graph_objects").Figure()
    for each in series:
        levels = list(each.by_date.values())
        scale = 100 / levels[0] if rebased and levels[0] else 1
        figure.add_scatter(x=list(each.by_date), y=[level * scale for level in levels], name=each.series, mode="lines")
    return figure.update_layout(
        title=escape(title, quote=False),
        yaxis_title="Level, rebased to 100" if rebased else "Level",
        template="plotly_white",
        hovermode="x unified",
        showlegend=True,
    )


def summary_html(title: str, price: Levels, statistics: pl.DataFrame, counts: str, remarks: Sequence[str]) -> str:
    """It sets no colour of text or background, so that it suits a light and a dark theme."""
    headings = "".join(f"<th>{heading}</th>" for heading in ("Series", "Level", *_HEADINGS.values()))
    rows = "".join(
        f"<tr><td>{escape(row['series'])}</td><td>{row['level']:,.2f}</td>"
        + "".join(f"<td>{'' if row[name] is None else format(row[name], '.2%')}</td>" for name in _HEADINGS)
        + "</tr>"
        for row in statistics.iter_rows(named=True)
    )
    items = "".join(f"<li>{escape(remark)}</li>" for remark in first_remarks(remarks))
    return (
        f"<div><p><strong>{escape(title)}</strong><br>{min(price.by_date)} to {max(price.by_date)}</p>"
        f"{_sparkline(list(price.by_date.values()))}"
        f"<table><thead><tr>{headings}</tr></thead><tbody>{rows}</tbody></table>"
        f"<p>{escape(counts)}</p><ul>{items}</ul></div>"
    )


def first_remarks(remarks: Sequence[str]) -> list[str]:
    more = len(remarks[_REMARKS_SHOWN:])
    return [*remarks[:_REMARKS_SHOWN], *([f"and {more:,} more, in `notes` and `warnings`"] if more else [])]


def _sparkline(levels: list[float]) -> str:
    shown = levels[:: -(len(levels) // _WIDTH + 1)][::-1]
    low, span, steps = min(shown), max(shown) - min(shown) or 1, max(len(shown) - 1, 1)
    points = " ".join(
        f"{_WIDTH * place / steps:.1f},{_HEIGHT - 2 - (_HEIGHT - 4) * (level - low) / span:.1f}"
        for place, level in enumerate(shown)
    )
    return (
        f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" style="width:100%;max-width:{_WIDTH}px" role="img"'
        f' aria-label="The price level"><polyline points="{points}" fill="none" stroke="#3b82c4" stroke-width="1.5"/>'
        "</svg>"
    )
