"""Text cells to typed columns. Dates and words are worked out once for each distinct cell."""

import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any, NamedTuple

import polars as pl

from indexledger.feed import assumptions, codes
from indexledger.feed.cells import Cells, DictionaryColumn, trimmed
from indexledger.feed.context import FileContext
from indexledger.feed.date_order import date_order, day_parser, is_spelled_date, only_dates
from indexledger.feed.decision_values import respell_numbers
from indexledger.feed.findings import Unreadable, shown
from indexledger.feed.limits import LONGEST_CELL
from indexledger.feed.misdated import check_dates
from indexledger.feed.numerals import is_percent_heading, plain_numbers
from indexledger.feed.rules import NEEDED, PLAIN_POSITIVE, PLAIN_POSITIVE_BELOW
from indexledger.feed.schema import NUMERIC, Field, Kind, Schema, folded
from indexledger.feed.sheet import LINE
from indexledger.feed.times import instants, split_times

_NO_VALUE = re.compile(codes.NO_VALUE)


class _Column(NamedTuple):
    values: pl.Series
    causes: pl.Series | None = None


def convert(cells: Cells, schema: Schema, context: FileContext) -> pl.DataFrame:
    """The rows that have no problem: LINE, and a column for each field. A number is plain text."""
    given = [field for field in schema.fields if field.name in cells.frame.columns]
    _refuse_long_cells(cells, given)
    clocks = {}
    for field in given:
        if field.may_be_date:
            respell_numbers(cells, field.name, context)
        if field.kind is Kind.TIME:
            days, clocks[field.name] = split_times(cells.frame[field.name])
            assumptions.note_mixed_offsets(cells, field.name, clocks[field.name], context.findings)
            cells.frame = cells.frame.with_columns(days.alias(field.name))
    numeric = [field for field in given if field.kind in NUMERIC]
    serial = [
        field
        for field in given
        if (schema.bulk or field.name == "action_id") and _are_plain_references(cells.frame[field.name], field)
    ]
    words = [field for field in given if field not in numeric + serial]
    encoded, odd = _encode_and_screen(cells.frame, [field.name for field in words], numeric)
    columns = _numbers(cells, numeric, odd, schema.bulk, context)
    columns |= {field.name: _Column(cells.frame[field.name]) for field in serial}
    dated = [field for field in given if field.kind in (Kind.DATE, Kind.TIME)]
    days_in = {field.name: encoded[field.name] for field in dated}
    days_in |= {field.name: only_dates(encoded[field.name]) for field in given if field.may_be_date}
    order = date_order(cells, days_in, context)
    if "date" in days_in:
        check_dates(schema.name, cells, days_in["date"], order, context)
    for field in words:
        heading = cells.headings.get(field.name, field.name)
        columns[field.name] = word_column(encoded[field.name], field, heading, order, context)
    for name, clock in clocks.items():
        columns[name] = _Column(*instants(*columns[name], clock))
    frame = cells.frame.select(LINE).with_columns(
        columns[field.name].values.alias(field.name) if field in given else _absent(field) for field in schema.fields
    )
    _note_assumptions(cells, frame, schema, context)
    faulty = None
    for field in given:
        if (causes := columns[field.name].causes) is not None and causes.null_count() < len(causes):
            cells.report(field.name, causes, context.findings)
            faulty = causes.is_not_null() if faulty is None else faulty | causes.is_not_null()
    return frame if faulty is None else frame.filter(~faulty)


def _note_assumptions(cells: Cells, values: pl.DataFrame, schema: Schema, context: FileContext) -> None:
    assumptions.note_empty_cells(cells, values, schema, context.findings)
    for name in ("close", "price", "amount"):
        if name in cells.frame.columns and (currency := codes.currency_in_heading(cells.headings.get(name, ""))):
            assumptions.note_currency_in_heading(cells, values["id"], name, currency, context)


def _refuse_long_cells(cells: Cells, fields: list[Field]) -> None:
    for field in fields:
        texts = cells.frame[field.name]
        # Counting bytes is free, and counting characters is not.
        if (texts.str.len_bytes() > LONGEST_CELL).any() and (long := texts.str.len_chars() > LONGEST_CELL).any():
            cause = f"a cell is longer than the limit of {LONGEST_CELL:,} characters"
            raise Unreadable(cause, *cells.place(field.name, long.arg_true()[0]))


def word_column(encoded: DictionaryColumn, field: Field, heading: str, order: str, context: FileContext) -> _Column:
    if field.kind in (Kind.DATE, Kind.TIME):
        # The files of a folder of prices have the same thousands of dates.
        return _parse_distinct(encoded, field, day_parser(order), context.feed.days[field, order])
    return _parse_distinct(encoded, field, _text_parser(field, heading, order, context), {})


def _are_plain_references(texts: pl.Series, field: Field) -> bool:
    """Whether a column of trade or action ids is valid as it stands. Parsing millions of distinct ids is slow."""
    return (
        field.kind is Kind.TEXT
        and not field.tidy
        and not (field.required and texts.has_nulls())
        and texts.str.contains(r"^[[:word:].:/-]{0,60}[0-9][[:word:].:/-]{0,60}$").all()
    )


def _absent(field: Field) -> pl.Expr:
    return pl.lit(
        field.default or None, _dtype(field) if field.default or field.kind not in NUMERIC else pl.Null
    ).alias(field.name)


def _dtype(field: Field) -> type[pl.DataType]:
    return {Kind.DATE: pl.Date, Kind.TIME: pl.Date, Kind.YES_NO: pl.Boolean}.get(field.kind, pl.String)


def _encode_and_screen(
    frame: pl.DataFrame, words: list[str], numeric: list[Field]
) -> tuple[dict[str, DictionaryColumn], pl.DataFrame]:
    """Dictionary-encode the dates and words, and mark every number that is not plain and above zero."""
    # A long file is sorted by date or by id, and encoding that column run by run is far quicker.
    runs = {name: frame[name].rle().struct.unnest() for name in words if frame[name].head(2000).rle().len() < 200}
    categories = {name: pl.Categories.random() for name in words}
    seen = (
        frame.lazy()
        .select(
            *(pl.col(name).cast(pl.Categorical(categories[name])) for name in words if name not in runs),
            *(~_is_plain_positive(frame[field.name]).fill_null(not field.required) for field in numeric),
        )
        .collect()
    )
    encoded = {}
    for name in words:
        column = runs[name]["value"].cast(pl.Categorical(categories[name])) if name in runs else seen[name]
        texts = [text or "" for text in categories[name].to_series().to_list()]
        places = column.to_physical().fill_null(len(texts))
        lengths = runs[name]["len"].to_numpy() if name in runs else None
        encoded[name] = DictionaryColumn([*texts, ""], places.to_numpy(), lengths)
    return encoded, seen


def _is_plain_positive(texts: pl.Series) -> pl.Expr:
    text, start = pl.col(texts.name), texts.head(100)
    if start.cast(pl.Int64, strict=False).null_count() == start.null_count() < len(start):
        # Volumes are whole, and a cast is quicker than a pattern.
        whole = text.cast(pl.Int64, strict=False).fill_null(0)
        return pl.when(text.is_not_null()).then(whole.is_between(1, PLAIN_POSITIVE_BELOW - 1))
    return text.str.contains(PLAIN_POSITIVE)


def _numbers(
    cells: Cells, fields: list[Field], odd: pl.DataFrame, bulk: bool, context: FileContext
) -> dict[str, _Column]:
    texts = {field.name: cells.frame[field.name] for field in fields}
    suspects = {name: column.filter(odd[name]) if odd[name].any() else column.clear() for name, column in texts.items()}
    clean = context.separator == "," and not any(
        is_percent_heading(cells.headings.get(name, "")) or not each.str.contains(r"^-?[0-9]+(?:\.[0-9]+)?$").all()
        for name, each in suspects.items()
    )
    read = {} if clean else plain_numbers(cells, fields, context)
    columns = {}
    for field in fields:
        values, causes = read.get(field.name, (texts[field.name], None))
        judged = suspects[field.name] if bulk and clean else values
        if bulk:
            judged = judged.filter(~judged.str.contains(PLAIN_POSITIVE))
        numbers = judged.drop_nulls().unique().to_list()
        broken = {numbers[place]: cause for place, cause in field.rule.broken_by(list(map(Decimal, numbers))).items()}
        if causes is not None and causes.null_count() < len(causes):
            bad = texts[field.name].filter(causes.is_not_null()).unique()
            causes = texts[field.name].replace_strict(bad, [shown(each) for each in bad], default=None) + " " + causes
        if broken:
            causes = _first_cause(causes, values.replace_strict(broken, default=None, return_dtype=pl.String))
        if field.required and values.has_nulls():
            causes = _first_cause(causes, pl.select(pl.when(values.is_null()).then(pl.lit(NEEDED))).to_series())
        columns[field.name] = _Column(values, causes)
    return columns


def _first_cause(first: pl.Series | None, second: pl.Series) -> pl.Series:
    return second if first is None else pl.select(pl.coalesce(first, second)).to_series()


def _parse_cells(texts: list[str], field: Field, parse: Callable[[str], Any]) -> dict[str, tuple[Any, str | None]]:
    """Each cell's value, or else the cause of its problem."""
    cells: dict[str, tuple[Any, str | None]] = {}
    for raw in texts:
        text = trimmed(raw)
        try:
            if text.startswith("#") and codes.SPREADSHEET_ERROR.fullmatch(text):
                raise ValueError("is a spreadsheet's error, not a value")
            value = (field.default or None) if _is_empty(text, field) else parse(text)
            cells[raw] = value, NEEDED if value is None and field.required else None
        except ValueError as error:
            cells[raw] = None, f"{shown(text)} {error}"
    judged = [(raw, value) for raw, (value, _) in cells.items() if value is not None]
    if field.kind is Kind.WORDS:
        judged = [(raw, word) for raw, words in judged for word in words.splitlines()]
    for place, cause in field.rule.broken_by([value for _, value in judged]).items():
        cells[judged[place][0]] = None, cause
    return cells


def _parse_distinct(
    encoded: DictionaryColumn, field: Field, parse: Callable[[str], Any], known: dict[str, tuple[Any, str | None]]
) -> _Column:
    known |= _parse_cells([text for text in encoded.texts if text not in known], field, parse)
    values, causes = map(list, zip(*map(known.__getitem__, encoded.texts), strict=True))
    dtype: Any = _dtype(field)
    if field.kind is Kind.TEXT:
        dtype = pl.Enum(sorted(set(values) - {None}))
    if not (encoded.places == len(values) - 1).any():
        # Without the empty cell, which no row has, the column needs no mask of nulls.
        del values[-1], causes[-1]
    column = encoded.spread(pl.Series(values, dtype=dtype))
    if not any(causes):
        return _Column(column)
    return _Column(column, encoded.spread(pl.Series(causes, dtype=pl.String)))


def _is_empty(text: str, field: Field) -> bool:
    if field.kind is Kind.TEXT and field.required:
        # NULL and NAN are tickers.
        return not text or (not text.isalpha() and bool(_NO_VALUE.match(text)))
    return not text or bool(_NO_VALUE.match(text)) or (text == "NA" and field.kind in (Kind.DATE, Kind.YES_NO))


def _text_parser(field: Field, heading: str, order: str, context: FileContext) -> Callable[[str], Any]:
    tidy = field.tidy or str
    spellings = context.feed.spellings.get(field.name, {})

    def yes_no(text: str) -> bool:
        if text.lower() not in codes.YES_NO:
            raise ValueError("is not yes or no")
        return codes.YES_NO[text.lower()]

    def words(text: str) -> str:
        # Split at its spaces, the ticker "OR FP Equity" would become an alias for the listing FP.
        many = folded(heading) in field.headings[:2] or field.name == "flags"
        pattern = r"'([^'\n]+)'|(\S+ [A-Z]{2} (?i:equity)|[^\s,;|]+)" if many else "(.+)()"
        found = {tidy((quoted or word).strip()) for quoted, word in re.findall(pattern, text)}
        return "\n".join(sorted(found))

    def spelled(text: str) -> str:
        text = tidy(text)
        known = spellings.get(codes.code(text), ())
        if len(known) != 1 or text in known:
            return text
        context.findings.read_as(f"{field.name} matched without regard to case and spaces")
        return min(known)

    if field.may_be_date:
        return lambda text: day_parser(order)(text).isoformat() if is_spelled_date(text) else tidy(text)
    return {Kind.YES_NO: yes_no, Kind.WORDS: words}.get(field.kind, spelled if spellings else tidy)
