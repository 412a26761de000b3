"""A calculated figure of the ESG disclosure, in words."""

from decimal import Decimal
from typing import Any


def esg_figure_text(figure: Any) -> str:
    """`figure` is an EsgFigure of the client or of the projections."""
    what = (
        f"share of the weight with {figure.field} {figure.condition}"
        if figure.condition
        else f"weighted average of {figure.field}"
    )
    if figure.cut_off is None:
        return f"not calculated, since no review in force has measured it ({what})"

    def covered(value: Decimal | None, coverage: Decimal) -> str:
        shown = "no value" if value is None else f"{value:.2%}" if figure.condition else _rounded(value)
        return f"{shown} (coverage {coverage:.2%})"

    own, universe = covered(figure.value, figure.coverage), covered(figure.universe_value, figure.universe_coverage)
    weights = figure.universe_weighting.replace("_", " ")
    return f"{own}; universe {universe} at {weights} weights; {what} on {figure.date}, with data of {figure.cut_off}"


def _rounded(value: Decimal) -> str:
    return f"{value:,.2f}" if abs(value) >= 10 else f"{value:.{min(3 - value.adjusted(), 12)}f}" if value else "0"
