"""The rows that the journal makes of each table, and the rules that concern a whole row."""

from collections.abc import Callable
from typing import Any, NamedTuple

from indexledger.feed import rules
from indexledger.methodology.model import rows
from indexledger.methodology.model.numbers import OFFICIAL, ZERO, official, plain

# Percentages that were each rounded may add up to a little more than the whole.
_LARGEST_REGISTER_TOTAL = 101


class RowType(NamedTuple):
    """`row` is the row's class. If many lines make one row, `group` is the field for them, `member` their class."""

    row: Any
    group: str = ""
    member: Any = None
    # Gives the cause and the column, if the row is at fault.
    rule: Callable[[Any], tuple[str, str] | None] | None = None


def _rate(row: rows.Rate) -> tuple[str, str] | None:
    if row.rate is None and row.ecb_rate is None:
        return "a rate or an ecb_rate is needed", "rate"
    if row.currency == rows.EURO and {row.rate, row.ecb_rate} - {None, 1}:
        return "rates are units per euro, so that of EUR can only be 1", "rate"
    return ("give the rate of GBP: that of pence follows from it", "currency") if row.currency == rows.PENCE else None


@official
def _register(row: rows.Register) -> tuple[str, str] | None:
    total = sum((stake.percent for stake in row.stakes), ZERO)
    if total > _LARGEST_REGISTER_TOTAL:
        return f"the holdings of {row.id} on {row.date} add up to {plain(total)}%", "percent"
    return None


def _revenue(row: rows.Revenue) -> tuple[str, str] | None:
    return ("more than the whole revenue", "revenue_europe") if row.revenue_europe > row.revenue else None


def _datum(row: rows.Datum) -> tuple[str, str] | None:
    if len(row.value) <= OFFICIAL.prec or isinstance(number := row.content, str):
        return None
    return (causes[0], "value") if (causes := rules.NUMBER.broken_by([number])) else None


def _interest(row: rows.Interest) -> tuple[str, str] | None:
    return ("give the rate of GBP, which is also that of pence", "currency") if row.currency == rows.PENCE else None


def _composition(row: rows.GivenComposition) -> tuple[str, str] | None:
    no_shares = [each.id for each in row.constituents if each.shares is None]
    no_weight = [each.id for each in row.constituents if each.weight is None]
    if not row.constituents:
        return f"{row.index} on {row.date} has no constituent", "id"
    if not (no_shares and no_weight):
        return None
    column, lacking = ("shares", no_shares) if len(no_shares) <= len(no_weight) else ("weight", no_weight)
    named = ", ".join(lacking[:5]) + (" and others" if len(lacking) > 5 else "")
    return f"{row.index} on {row.date} needs shares for all or weights for all; no {column} for {named}", column


def _calendar_day(row: rows.CalendarDay) -> tuple[str, str] | None:
    return ("a day without trading has no closing time", "closes") if row.closes and not row.trading else None


ROW_TYPES = {
    "calendar": RowType(rows.CalendarDay, rule=_calendar_day),
    "instruments": RowType(rows.Instrument),
    "fx": RowType(rows.Rate, rule=_rate),
    "shares": RowType(rows.Shares),
    "holdings": RowType(rows.Register, "stakes", rows.Stake, _register),
    "scores": RowType(rows.Scores),
    "revenues": RowType(rows.Revenue, rule=_revenue),
    "members": RowType(rows.MemberList, "ids"),
    "withholding": RowType(rows.Withholding),
    "actions": RowType(rows.Action),
    "constituents": RowType(rows.GivenComposition, "constituents", rows.Constituent, _composition),
    "start": RowType(rows.StartLevel),
    "decisions": RowType(rows.Decision),
    "data": RowType(rows.Datum, rule=_datum),
    "interest": RowType(rows.Interest, rule=_interest),
}
