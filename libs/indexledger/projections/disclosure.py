"""The calculated ESG disclosure: one day's weights, applied to the values of the review in force."""

import datetime as dt
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import replace

from indexledger.methodology.model.disclosure_rules import weighted_figure
from indexledger.methodology.model.events import ReviewReport
from indexledger.projections.queries import History
from indexledger.projections.source import REVIEW_REPORT, NotFound


class EsgFigure(Struct, frozen=True):
    """protos/indexledger/v1/api.proto describes each field."""

    name: str
    field: str
    condition: str
    date: dt.date | None = None
    cut_off: dt.date | None = None
    value: Decimal | None = None
    coverage: Decimal | None = None
    universe_value: Decimal | None = None
    universe_coverage: Decimal | None = None
    universe_weighting: str = ""


def esg_figures(history: History, code: str, date: dt.date | None = None) -> list[EsgFigure]:
    """After the close of a day, by default the last. A figure that no review in force has measured has no values."""
    index, rules = history.index(code), history.definition(code, date).disclosure.figures
    figures = {(named := (each.name or each.field, each.field, each.terms)): EsgFigure(*named) for each in rules}
    if not figures:
        return []
    try:
        day = min(date or dt.date.max, history.span(index)[1])
        members = history.composition(index, day).members
    except NotFound:
        return list(figures.values())
    weights = {each.id: each.weight for each in members if each.weight}
    if report := _in_force(history, index, day):
        for basis in report.disclosure:
            if basis.index == index and (named := (basis.name, basis.field, basis.condition)) in figures:
                values = {each.name: each.value for each in basis.values}
                value, coverage = weighted_figure(weights, values, is_share=bool(basis.condition))
                figures[named] = replace(
                    figures[named],
                    date=day,
                    cut_off=report.dates.cut_off,
                    value=value,
                    coverage=coverage,
                    universe_value=basis.universe_value,
                    universe_coverage=basis.universe_coverage,
                    universe_weighting=basis.universe_weighting,
                )
    return list(figures.values())


def _in_force(history: History, index: str, day: dt.date) -> ReviewReport | None:
    for entry in history.entries(index, REVIEW_REPORT, None, day, reverse=True):
        report = entry.message().review_report
        if report.disclosure and report.dates.effective <= day.isoformat():
            return entry.read(ReviewReport).body
    return None
