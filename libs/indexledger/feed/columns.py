"""Text cells to typed columns. Dates and words are worked out once for each distinct cell."""

import datetime as dt
import re
import unicodedata
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

import polars as pl

from indexledger.feed import codes, dates
from indexledger.feed.cells import Cells
from indexledger.feed.context import Context
from indexledger.feed.findings import counted, shown
from indexledger.feed.numerals import is_percent_heading, plain_numbers
from indexledger.feed.rules import NEEDED
from indexledger.feed.schema import NUMERIC, Field, Kind, Schema
from indexledger.feed.sheet import LINE
from indexledger.feed.times import instants, split_times

_NO_VALUE = re.compile(codes.NO_VALUE)
_ORDINARY = r"^(?:[1-9][0-9]{0,14}(?:\.[0-9]{1,18})?|0\.0{0,9}[1-9][0-9]{0,18})$"


class _Column(NamedTuple):
    values: pl.Series
    causes: pl.Series | None = None


class _Coded(NamedTuple):
    """A column as its distinct cells, and each row's place among them. The last of them is the empty cell."""

    texts: list[str]
    places: pl.Series


def convert(cells: Cells, schema: Schema, context: Context) -> pl.DataFrame:
    """The rows that have no problem: LINE, and a column for each field. A number is plain text."""
    given = [field for field in schema.fields if field.name in cells.frame.columns]
    clocks = {}
    for field in given:
        if field.kind is Kind.TIME:
            days, clocks[field.name] = split_times(cells.frame[field.name])
            cells.frame = cells.frame.with_columns(days.alias(field.name))
    numeric = [field for field in given if field.kind in NUMERIC]
    coded, odd = _survey(cells.frame, [field.name for field in given if field not in numeric], numeric)
    columns = _numbers(cells, numeric, odd, schema.bulk, context)
    dated = [field for field in given if field.kind in (Kind.DATE, Kind.TIME)]
    order = _date_order(cells, {field.name: coded[field.name] for field in dated}, context)
    for field in given:
        if field not in numeric:
            parse = _day_parser(order) if field in dated else _text_parser(field, context)
            columns[field.name] = _distinctly(coded[field.name], field, parse)
    for name, clock in clocks.items():
        columns[name] = _Column(*instants(*columns[name], clock))
    frame = cells.frame.select(LINE).with_columns(
        columns[field.name].values.alias(field.name) if field in given else _absent(field) for field in schema.fields
    )
    faulty = None
    for field in given:
        if (causes := columns[field.name].causes) is not None and causes.null_count() < len(causes):
            cells.report(field.name, causes, context.findings)
            faulty = causes.is_not_null() if faulty is None else faulty | causes.is_not_null()
    return frame if faulty is None else frame.filter(~faulty)


def _absent(field: Field) -> pl.Expr:
    return pl.lit(
        field.default or None, _dtype(field) if field.default or field.kind not in NUMERIC else pl.Null
    ).alias(field.name)


def _dtype(field: Field) -> type[pl.DataType]:
    return {Kind.DATE: pl.Date, Kind.TIME: pl.Date, Kind.YES_NO: pl.Boolean}.get(field.kind, pl.String)


def _survey(frame: pl.DataFrame, words: list[str], numeric: list[Field]) -> tuple[dict[str, _Coded], pl.DataFrame]:
    """One parallel pass: code the dates and words, and mark every number that is not plain and above zero."""
    categories = {name: pl.Categories.random() for name in words}
    seen = (
        frame.lazy()
        .select(
            *(pl.col(name).cast(pl.Categorical(categories[name])) for name in words),
            *(~pl.col(field.name).str.contains(_ORDINARY).fill_null(not field.required) for field in numeric),
        )
        .collect()
    )
    coded = {}
    for name in words:
        texts = [text or "" for text in categories[name].to_series().to_list()]
        coded[name] = _Coded([*texts, ""], seen[name].to_physical().fill_null(len(texts)))
    return coded, seen


def _numbers(cells: Cells, fields: list[Field], odd: pl.DataFrame, bulk: bool, context: Context) -> dict[str, _Column]:
    texts = {field.name: cells.frame[field.name] for field in fields}
    suspects = {name: column.filter(odd[name]) for name, column in texts.items()}
    clean = context.separator == "," and not any(
        is_percent_heading(cells.headings.get(name, "")) or not each.str.contains(r"^-?[0-9]+(?:\.[0-9]+)?$").all()
        for name, each in suspects.items()
    )
    read = {} if clean else plain_numbers(cells, fields, context)
    columns = {}
    for field in fields:
        values, causes = read.get(field.name, (texts[field.name], None))
        if not bulk:
            distinct = values
        else:
            distinct = suspects[field.name] if clean else values.filter(~values.str.contains(_ORDINARY))
        numbers = distinct.drop_nulls().unique().to_list()
        broken = {numbers[place]: cause for place, cause in field.rule.broken_by(list(map(Decimal, numbers))).items()}
        if causes is not None and causes.null_count() < len(causes):
            bad = texts[field.name].filter(causes.is_not_null()).unique()
            causes = texts[field.name].replace_strict(bad, [shown(each) for each in bad], default=None) + " " + causes
        if broken:
            causes = _either(causes, values.replace_strict(broken, default=None, return_dtype=pl.String))
        if field.required and values.has_nulls():
            causes = _either(causes, pl.select(pl.when(values.is_null()).then(pl.lit(NEEDED))).to_series())
        columns[field.name] = _Column(values, causes)
    return columns


def _either(first: pl.Series | None, second: pl.Series) -> pl.Series:
    return second if first is None else pl.select(pl.coalesce(first, second)).to_series()


def trimmed(text: str) -> str:
    """A cell without the spaces, invisible marks and text guards that spreadsheets leave around it."""
    if not text.isascii():
        text = re.sub(
            "[\u200b-\u200f\ufeff]", "", re.sub("[\xa0\u202f\u2009]", " ", unicodedata.normalize("NFC", text))
        )
    text = text.strip().replace("\r\n", "\n")
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def _distinctly(coded: _Coded, field: Field, parse: Callable[[str], Any]) -> _Column:
    values: list[Any] = []
    causes: list[str | None] = []
    for raw in coded.texts:
        text, value, cause = trimmed(raw), None, None
        try:
            if text.startswith("#") and codes.SPREADSHEET_ERROR.fullmatch(text):
                raise ValueError("is a spreadsheet's error, not a value")
            value = field.default or None if _is_empty(text, field) else parse(text)
        except ValueError as error:
            cause = f"{shown(text)} {error}"
        values.append(value)
        causes.append(cause or (NEEDED if value is None and field.required else None))
    split = field.kind is Kind.WORDS
    judged = [
        (place, each)
        for place, value in enumerate(values)
        if value is not None
        for each in (value.split() if split else (value,))
    ]
    for position, cause in field.rule.broken_by([each for _, each in judged]).items():
        causes[judged[position][0]] = cause
    dtype: Any = _dtype(field)
    if field.kind is Kind.TEXT:
        dtype = pl.Enum(sorted(set(values) - {None}))
    column = pl.Series(values, dtype=dtype).gather(coded.places)
    if not any(causes[:-1]) and not (field.required and column.has_nulls()):
        return _Column(column)
    return _Column(column, pl.Series(causes, dtype=pl.String).gather(coded.places))


def _is_empty(text: str, field: Field) -> bool:
    if field.kind is Kind.TEXT and field.required:
        # NULL and NAN are tickers.
        return not text or (not text.isalpha() and bool(_NO_VALUE.match(text)))
    return not text or bool(_NO_VALUE.match(text)) or (text == "NA" and field.kind in (Kind.DATE, Kind.YES_NO))


def _text_parser(field: Field, context: Context) -> Callable[[str], Any]:
    tidy = field.tidy or str
    spellings = context.habits.spellings.get(field.name, {})

    def yes_no(text: str) -> bool:
        if text.lower() not in codes.YES_NO:
            raise ValueError("is not yes or no")
        return codes.YES_NO[text.lower()]

    def words(text: str) -> str:
        return " ".join(sorted({tidy(word) for word in re.split(r"[\s,;|]+", text) if word}))

    def spelled(text: str) -> str:
        text = tidy(text)
        known = spellings.get(codes.code(text), ())
        if len(known) != 1 or text in known:
            return text
        context.findings.read_as(f"{field.name} matched without regard to case and spaces")
        return min(known)

    return {Kind.YES_NO: yes_no, Kind.WORDS: words}.get(field.kind, spelled if spellings else tidy)


def _day_parser(order: str) -> Callable[[str], dt.date]:
    def parse(text: str) -> dt.date:
        days = dates.readings(text)
        day = days.get(dates.ANY) or days.get(dates.SERIAL) or days.get(order)
        if day is None:
            raise ValueError(
                f"is not a date with the {dates.ORDERS[order]}, as the others are" if days else "is not a date"
            )
        if len(text) > 16 and dates.is_midnight_elsewhere(text):
            raise ValueError("may be midnight of the next day in the market's own time: write the date alone")
        return day

    return parse


def _date_order(cells: Cells, columns: Mapping[str, _Coded], context: Context) -> str:
    """The one order of day, month and year for the whole file."""
    found = [
        (name, place, days)
        for name, coded in columns.items()
        for place, text in enumerate(coded.texts)
        if dates.ANY not in (days := dates.readings(trimmed(text)))
    ]

    def first(chosen: list[tuple[str, int, dict[str, dt.date]]]) -> tuple[str, dict[str, dt.date], tuple[int, str]]:
        name = chosen[0][0]
        by_place = {place: days for each, place, days in chosen if each == name}
        row = columns[name].places.is_in(list(by_place)).arg_true()[0]
        place = columns[name].places[row]
        return shown(columns[name].texts[place]), by_place[place], cells.place(name, row)

    if serials := [each for each in found if dates.SERIAL in each[2]]:
        text, days, where = first(serials)
        note = f"{counted(len(serials), 'date')} read as a spreadsheet's day numbers: {text} is {days[dates.SERIAL]}"
        context.findings.note(note, *where)
    dashed = any("-" in columns[name].texts[place] for name, place, days in found if "ymd" in days)
    orders = dates.possible_orders((days for *_, days in found), dashed=dashed)
    if not orders:
        return "dmy"
    order = orders[0]
    doubtful = [each for each in found if len({each[2].get(order) for order in orders}) > 1]
    if context.options.dates == "ymd" and all("ymd" in days for *_, days in found if order in days):
        order = "ymd"
    elif len(orders) == 1 and order != "ymd":
        context.proves("dates", order)
    elif doubtful and cells.dates in orders and not context.options.dates:
        order = cells.dates
    elif doubtful:
        text, days, where = first(doubtful)
        meanings = [f"{days[each].day} {days[each]:%B %Y}" for each in orders if each in days]
        doubt = (
            f"{text} may be {' or '.join(meanings)}"
            if len(meanings) > 1
            else f"{text} is in another order than other dates"
        )
        order = context.settle("dates", orders, doubt, *where)
    context.findings.read_as(f"dates with the {dates.ORDERS[order]}")
    return order
