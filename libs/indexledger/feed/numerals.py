"""Numbers as people spell them, brought to plain decimal text a column at a time."""

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import polars as pl

from indexledger.feed.cells import Cells
from indexledger.feed.codes import NO_VALUE
from indexledger.feed.context import FileContext
from indexledger.feed.findings import shown
from indexledger.feed.schema import Field, Kind
from indexledger.feed.sheet import NUMBER_CELL_MARK
from indexledger.methodology.model.numbers import OFFICIAL

SIGN = r"(?:[€$£¥]|US\$|EUR|USD|GBP|CHF|CAD)"
_SPACES = r"[\s'\u2019\u200b\ufeff]"
_EXPONENT = "(?:[eE][+-]?[0-9]{1,4})?"
_SUFFIXES = {"K": 3, "M": 6, "B": 9, "MD": 9}
_MARKS = {"point": (".", ","), "comma": (",", ".")}


def _form(mark: str, group: str) -> str:
    grouped = rf"[1-9][0-9]{{0,2}}(?:(?:[{group}][0-9]{{3}})+|(?: [0-9]{{3}})+)"
    return rf"^[+-]?(?:{grouped}(?:[{mark}][0-9]*)?|(?:[0-9]+(?:[{mark}][0-9]*)?|[{mark}][0-9]+){_EXPONENT})$"


def plain_numbers(cells: Cells, fields: list[Field], context: FileContext) -> dict[str, tuple[pl.Series, pl.Series]]:
    """For each column: its numbers, null where there is none, and the cause for each cell that is no number."""
    parsed = {field.name: _number_parts(cells.frame[field.name], field, context) for field in fields}
    own = {name: _proven_mark(parts) for name, parts in parsed.items()}
    marks = set(own.values()) - {""}
    if len(marks) == 1 and (context.separator != "," or any(_has_comma(parts) for parts in parsed.values())):
        context.proves("decimal", *marks)
    columns = {}
    for field in fields:
        parts = parsed[field.name]
        mark = own[field.name] or (
            min(marks) if len(marks) == 1 else _settle(cells, field.name, parts, parsed, context)
        )
        columns[field.name] = _assemble(cells, field, parts, mark, context)
    return columns


def are_numbers(texts: pl.Series) -> pl.Series:
    """Which cells are a number, a sum of money or a percentage, under either decimal mark."""
    bare = texts.str.replace_all(_SPACES + "+", " ").str.strip_chars().str.replace("[\u2212\u2013]", "-")
    bare = bare.str.replace('^="(.*)"$', "$1").str.replace(r"^\((.*)\)$", "-$1")
    bare = bare.str.replace(f"^(-?){SIGN} ?| ?(?:{SIGN}|%)$", "$1")
    return bare.str.contains("|".join(_form(*marks) for marks in _MARKS.values())).fill_null(False)


def is_percent_heading(heading: str) -> bool:
    return "%" in heading


def _number_parts(texts: pl.Series, field: Field, context: FileContext) -> pl.DataFrame:
    """Each cell as bare digits, a power of ten, and the decimal marks under which it is a number."""
    text = pl.col("text")
    frame = texts.to_frame("text").with_columns(text.str.replace_all(_SPACES + "+", " ").str.strip_chars())
    frame = frame.with_columns(pl.when((text != "") & (text != "NA") & ~text.str.contains(NO_VALUE)).then(text))
    frame = frame.with_columns(digits=text, percent=False, power=0)
    digits = pl.col("digits")
    if frame["text"].str.contains("[^0-9., ]").any():
        bare = text.str.replace("[\u2212\u2013]", "-").str.replace(r"^\((.*)\)$", "-$1").str.replace('^="(.*)"$', "$1")
        if field.kind in (Kind.FRACTION, Kind.PERCENT):
            frame = frame.with_columns(digits=bare.str.replace(" ?%$", ""), percent=text.str.ends_with("%"))
        else:
            frame = frame.with_columns(digits=bare.str.replace(f"^(-?){SIGN} ?| ?{SIGN}$", "$1"))
            if signs := sorted(frame["text"].str.extract(f"({SIGN})").drop_nulls().unique()):
                context.findings.note(f"{', '.join(signs)} ignored: no currency is taken from a number", 0, field.name)
        if field.kind is Kind.VOLUME:
            suffix = digits.str.extract("(?i)[0-9] ?(K|MD|M|B)$").str.to_uppercase()
            power = suffix.replace_strict(_SUFFIXES, default=0, return_dtype=pl.Int32)
            frame = frame.with_columns(digits=digits.str.replace("(?i) ?(K|MD|M|B)$", ""), power=power)
    frame = frame.with_columns(**{name: digits.str.contains(_form(*marks)) for name, marks in _MARKS.items()})
    return frame.with_columns(stored=texts.str.starts_with(NUMBER_CELL_MARK) & pl.col("point"))


def _only(mark: str) -> pl.Expr:
    return pl.col(mark) & ~pl.col("comma" if mark == "point" else "point") & ~pl.col("stored")


def _doubtful() -> pl.Expr:
    return pl.col("point") & pl.col("comma") & ~pl.col("stored") & pl.col("digits").str.contains("[.,]")


def _proven_mark(parts: pl.DataFrame) -> str:
    points, commas = parts.select(point=_only("point").sum(), comma=_only("comma").sum()).row(0)
    return "" if not (points or commas) else "comma" if commas > points else "point"


def _has_comma(parts: pl.DataFrame) -> bool:
    return bool(parts.select(((pl.col("point") | pl.col("comma")) & pl.col("digits").str.contains(",")).any()).item())


def _settle(
    cells: Cells, name: str, parts: pl.DataFrame, parsed: Mapping[str, pl.DataFrame], context: FileContext
) -> str:
    doubtful = parts.select(_doubtful()).to_series().arg_true()
    if doubtful.is_empty() or (context.separator == "," and not any(map(_has_comma, parsed.values()))):
        return "point"
    return cells.decimal or _settle_by_option(cells, name, parts, doubtful[0], context)


def _settle_by_option(cells: Cells, name: str, parts: pl.DataFrame, position: int, context: FileContext) -> str:
    digits = parts["digits"][position]
    doubt = f"{shown(digits)} may be {re.sub('[.,]', '', digits)} or {digits.replace(',', '.')}"
    return context.settle("decimal", tuple(_MARKS), doubt, *cells.place(name, position))


def _assemble(
    cells: Cells, field: Field, parts: pl.DataFrame, mark: str, context: FileContext
) -> tuple[pl.Series, pl.Series]:
    point, group = _MARKS[mark]
    digits, text = pl.col("digits"), pl.col("text")
    if mark == "comma" and parts["digits"].str.contains(",", literal=True).any():
        context.findings.read_as("decimal commas")
    fits = pl.col(mark) | pl.col("stored")
    written = digits.str.replace_all(f"[ +{group}]", "").str.replace(point, ".", literal=True)
    cause: Any = pl.when(~pl.col("point") & ~pl.col("comma")).then(pl.lit("is not a number"))
    cause = cause.when(~fits).then(pl.lit(f"does not have the decimal {mark} of the rest of this column"))
    # 1,234 beside 1234.5 is as likely a slip as a thousand, and so is 1.234 beside 12,5 where nothing else is grouped.
    grouped = fits & ~pl.col("stored") & digits.str.contains(group, literal=True)
    ungrouped = ~pl.col("stored") & digits.str.contains("^[0-9]{4}")
    if context.options.decimal != mark:
        unproven = ungrouped.any() | (_only(mark) & digits.str.contains(point, literal=True)).any()
        advice = f"may hold a thousands separator or a decimal mark: correct it, or confirm with --decimal {mark}"
        cause = cause.when(grouped & _doubtful() & unproven & ~(grouped & _only(mark)).any()).then(pl.lit(advice))
    scaled = pl.col("percent") | is_percent_heading(cells.headings.get(field.name, ""))
    if field.kind is Kind.FRACTION:
        bare = ~scaled & written.str.contains("^[1-9]") & ~written.str.contains(r"^1(?:\.0*)?$")
        cause = cause.when(bare & scaled.any()).then(pl.lit("has no percent sign, as others in this column do"))
    done = parts.select(
        "text",
        number=pl.when(pl.col("stored")).then(digits).when(fits).then(written),
        cause=cause,
        power=pl.col("power") - 2 * (scaled & (field.kind is Kind.FRACTION)).cast(pl.Int32),
        grouped=grouped | (fits & digits.str.contains(" ", literal=True)),
    )
    if done["grouped"].any():
        context.findings.read_as("thousands separators")
    if (done["power"] < 0).any():
        context.findings.read_as(f"{field.name} in percent")
    numbers = done.select(pl.when(pl.col("cause").is_null()).then("number")).to_series()
    odd = ((done["power"] != 0) | ~numbers.str.contains(r"^-?[0-9]+(?:\.[0-9]+)?$")) & numbers.is_not_null()
    if (positions := odd.arg_true()).len():
        pairs = zip(numbers.gather(positions), done["power"].gather(positions), strict=True)
        numbers = numbers.scatter(positions, [_written_out(number, power) for number, power in pairs])
        rounded = done.select((pl.col("power") > 0) | text.str.contains(r"^[0-9][.,][0-9]{1,5}E\+[0-9]+$")).to_series()
        if rounded.any():
            first = rounded.arg_true()[0]
            note = f"{shown(done['text'][first])} and its like may have been rounded for display"
            context.findings.note(note, *cells.place(field.name, first))
    return numbers, done["cause"]


def _written_out(number: str, power: int) -> str:
    sign, digits, exponent = Decimal(number).as_tuple()
    value = Decimal((sign, digits, int(exponent) + power))
    return f"{value:f}" if abs(value.adjusted()) < OFFICIAL.prec else str(value)
