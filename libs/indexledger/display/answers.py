"""The answers of `indexledger query` as a table, as CSV or as JSON."""

import datetime as dt
import json
from collections.abc import Iterable, Iterator
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

import msgspec
from msgspec.structs import asdict

from indexledger.client import Checkpoint, Explanation, HeldDay, Rows
from indexledger.results.disclosure_text import esg_figure_text
from indexledger.terminal import printable, table

FORMATS = ("table", "csv", "json")
# The CSV columns of each question. A table leaves out the columns after the bar.
_COLUMNS = {
    "indices": "code name family first_date last_date ended halted_on series | base_date base_value",
    "index": "field value |",
    "latest": "series date time status level high low | index family sequence ledger_sequence",
    "levels": "date series level unrounded | ledger_sequence",
    "intraday": "time status level high low corrected | date series",
    "composition": "id shares free_float capping price weight | index date moment divisor",
    "pro-forma": "id shares free_float capping price weight | index step effective",
    "divisors": "date timing reason old_divisor new_divisor causes | value_before value_after ledger_sequence",
    "reviews": "effective id selected_for rank region reason | cut_off figures",
    "warnings": "date kind id message | ledger_sequence until",
    "holds": "date indices check id message table input_date action_id observed index weight basis_points |",
}
_TABLE_DECIMALS = 6


def answer_lines(question: str, answer: Any, style: str) -> Iterator[str]:
    """The answer to one of the questions in `_COLUMNS`, an explanation or a checkpoint, in one of the `FORMATS`."""
    if style == "json":
        yield json.dumps(_document(answer), default=_text, indent=2)
        return
    if isinstance(answer, Checkpoint):
        # Nothing is added, so that the output can be saved as the checkpoint's file.
        yield from map(printable, answer.text.splitlines())
        return
    if isinstance(answer, Explanation):
        yield from map(printable, answer.text.split("\n"))
    elif style == "csv":
        yield from _csv(_COLUMNS[question].replace("|", "").split(), _rows(question, answer))
        return
    elif question == "holds":
        yield from map(printable, _hold_lines(answer))
    else:
        if heading := _heading(question, answer):
            yield from (printable(heading), "")
        yield from _table(_COLUMNS[question].partition("|")[0].split(), list(_table_rows(question, answer)))
    if position := _position(answer):
        yield from ("", "Ledger position: " + ", ".join(f"{family}={number}" for family, number in position.items()))


def _position(answer: Any) -> dict[str, int]:
    parts = [answer] if hasattr(answer, "ledger_position") else answer
    return dict(sorted(pair for part in parts for pair in part.ledger_position.items()))


def _document(answer: Any) -> Any:
    if isinstance(answer, Checkpoint):
        return asdict(answer)
    if isinstance(answer, Explanation):
        return answer.data | {"ledger_position": _position(answer)}
    plain = msgspec.to_builtins(list(answer) if isinstance(answer, Rows) else answer, builtin_types=(Decimal,))
    return ({"rows": plain} if isinstance(answer, list) else plain) | {"ledger_position": _position(answer)}


def _heading(question: str, answer: Any) -> str:
    if question == "composition":
        when = {"open": "at the open", "close": "at the close"}.get(answer.moment, "after the close")
        return f"{answer.index} {when} of {answer.date}: divisor {_rounded(answer.divisor)}"
    if question == "pro-forma":
        changes = f"In: {_text(answer.added) or 'none'}. Out: {_text(answer.removed) or 'none'}."
        return f"{answer.index} after the close of {answer.dates.effective} ({answer.step}). {changes}"
    return ""


def _hold_lines(days: Rows[HeldDay]) -> Iterator[str]:
    for day in days:
        yield from (day.text or f"{day.date} is held for {', '.join(day.indices)}.").split("\n")
    yield from days[0].ways_out if days else ["No day is held."]


def _hold_rows(day: HeldDay) -> list[dict[str, Any]]:
    """A row for each input and each index that it affects. A reader is told no input, and gets a row for the day."""
    blank = dict.fromkeys(_COLUMNS["holds"].split())
    rows = [asdict(each) | asdict(effect) | {"input_date": each.date} for each in day.inputs for effect in each.effects]
    return [row | {"date": day.date, "indices": day.indices} for row in rows or [blank]]


def _table_rows(question: str, answer: Any) -> Iterator[dict[str, Any]]:
    """A table shows the days of a repeated warning in one column."""
    for row in _rows(question, answer):
        until = row.get("until")
        yield row | {"date": f"{row['date']} to {until}"} if until and until != row["date"] else row


def _rows(question: str, answer: Any) -> Iterable[dict[str, Any]]:
    match question:
        case "indices":
            return (asdict(each) | {"series": tuple(series.code for series in each.series)} for each in answer)
        case "index":
            return ({"field": name, "value": value} for name, value in _description(answer) if _text(value))
        case "composition":
            return (asdict(answer) | asdict(each) for each in answer.members)
        case "pro-forma":
            return (asdict(answer) | asdict(answer.dates) | asdict(each) for each in answer.members)
        case "divisors":
            return (asdict(each) | {"causes": tuple(cause.id for cause in each.causes if cause.id)} for each in answer)
        case "holds":
            return (row for day in answer for row in _hold_rows(day))
        case "reviews":
            return (
                asdict(review.dates) | asdict(each) | {"figures": tuple(f"{x.name}={x.value:f}" for x in each.figures)}
                for review in answer
                for each in review.candidates
            )
    return map(asdict, answer)


def _description(details: Any) -> Iterator[tuple[str, Any]]:
    yield from (pair for pair in asdict(details.index).items() if pair[0] != "series")
    for series in details.index.series:
        codes = series.name, series.kind, series.isin, series.bloomberg, series.reuters
        # The first series is the index itself, whose currency is that of any series that names none.
        currency = f"in {series.currency}" if series.currency != details.index.series[0].currency else ""
        ended = f"ended at zero on {series.ended_on}" if series.ended_on else ""
        yield f"series {series.code}", ", ".join(filter(None, (*codes, currency, ended)))
    for name, value in asdict(details.disclosure).items():
        if name != "figures":
            yield name, "; ".join(value) if isinstance(value, tuple) else value
    yield from ((each.name, esg_figure_text(each)) for each in details.disclosure.figures)


def _text(value: Any) -> str:
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, dt.date):
        return value.isoformat()
    if isinstance(value, bool):
        return "yes" if value else "no"
    return " ".join(value) if isinstance(value, tuple) else "" if value is None else str(value)


def _rounded(value: Any) -> str:
    if isinstance(value, Decimal) and len(_text(value).partition(".")[2]) > _TABLE_DECIMALS and value.adjusted() < 20:
        return _text(value.quantize(Decimal(1).scaleb(-_TABLE_DECIMALS), ROUND_HALF_UP))
    return _text(value)


def _csv(columns: list[str], rows: Iterable[dict[str, Any]]) -> Iterator[str]:
    from indexledger.results.csv_files import cell

    yield ",".join(columns)
    for row in rows:
        values = (row[name] for name in columns)
        yield ",".join(_text(each) if isinstance(each, Decimal) else cell(printable(_text(each))) for each in values)


def _table(names: list[str], rows: list[dict[str, Any]]) -> Iterator[str]:
    columns: list[list[str]] = []
    right = []
    for name in names:
        cells = [_rounded(row[name]) for row in rows]
        if rows and not any(cells):
            continue
        if name != "value" and any(type(row[name]) in (Decimal, int) for row in rows):
            right.append(len(columns))
            cells = _points_lined_up(cells)
        columns.append([name, *cells])
    return table(zip(*columns, strict=True), right)


def _points_lined_up(numbers: list[str]) -> list[str]:
    tails = [len(each) - len(each.partition(".")[0]) for each in numbers]
    longest = max(tails)
    return [each + " " * (longest - tail) for each, tail in zip(numbers, tails, strict=True)]
