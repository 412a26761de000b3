"""data.csv: a date, an id and any other columns. Each filled cell becomes a row of its own."""

import re
import unicodedata
from decimal import Decimal

import polars as pl

from indexledger.feed import codes, rules
from indexledger.feed.cells import HEADING, Cells
from indexledger.feed.context import FileContext
from indexledger.feed.files import DATE, ID
from indexledger.feed.findings import Findings, Unreadable, counted, shown
from indexledger.feed.header import find_header, require, select_columns, warn_of_unnamed
from indexledger.feed.limits import MOST_DATA_COLUMNS
from indexledger.feed.numerals import are_numbers, plain_numbers
from indexledger.feed.schema import Field, Kind, Schema
from indexledger.feed.sheet import LINE, NUMBER_CELL_MARK, Line, Sheet
from indexledger.methodology.model.numbers import ZERO, plain

_KEY = (DATE, ID)


def data_cells(sheet: Sheet, schema: Schema, context: FileContext) -> Cells:
    header, places = find_header(sheet, _KEY, context)
    require(header, places, schema.fields[: len(_KEY)], context.findings)
    warn_of_unnamed(sheet, header, context.findings)
    own = _own_columns(header, set(places.values()), context.findings)
    wide = select_columns(sheet, header, places | own, _KEY, context)
    wide.frame = wide.frame.with_columns(pl.col(*own).str.strip_chars()) if own else wide.frame
    wide.frame = wide.frame.with_columns(_filled(wide, name, context.findings) for name in own)
    numbers = _numbers(wide, list(own), context)

    def values(name: str) -> pl.DataFrame:
        value = numbers[name].alias("value") if name in numbers else pl.col(name).alias("value")
        named = {HEADING: pl.lit(wide.headings[name]), "column": pl.lit(name.removeprefix("data."))}
        return wide.frame.select(LINE, *places, value, **named).drop_nulls("value")

    if not own:
        return Cells(wide.frame.clear(), wide.headings)
    context.findings.read_as(f"a row for each value of {', '.join(list(own)[:12])}{' and others' * (len(own) > 12)}")
    return Cells(
        pl.concat(map(values, own)).sort(LINE, maintain_order=True), {each: wide.headings[each] for each in places}
    )


def _own_columns(header: Line, taken: set[int], findings: Findings) -> dict[str, int]:
    """The place of each column, by the name of its field. "Carbon intensity" is `data.carbon_intensity`."""
    own: dict[str, int] = {}
    for place, cell in enumerate(header.cells):
        if not cell or place in taken:
            continue
        name = re.sub(r"\W+", " ", unicodedata.normalize("NFKC", cell).lower()).strip().replace(" ", "_")
        if causes := rules.COLUMN.broken_by([name]):
            raise Unreadable(causes[0], header.number, cell)
        if own.setdefault(f"data.{name}", place) != place:
            raise Unreadable(f"two columns would be data.{name}: remove or rename one", header.number, cell)
    if len(own) > MOST_DATA_COLUMNS:
        raise Unreadable(f"more than the limit of {MOST_DATA_COLUMNS:,} columns of data", header.number)
    if not own:
        findings.note("there is no column beside the date and the id, so the file gives nothing", header.number)
    return own


def _filled(cells: Cells, name: str, findings: Findings) -> pl.Series:
    """The column without its marks for no value. "None" and "NA" are such marks only where all else is numbers."""
    texts = cells.frame[name].replace("", None)
    words = texts.str.to_lowercase().is_in(["none", "na"])
    marks = texts.str.contains(codes.NO_VALUE) & ~words
    if words.any() and len(rest := texts.filter(~(marks | words))) and are_numbers(rest).all():
        marks |= words
    if (places := marks.arg_true()).len():
        more = f", here and in {counted(len(places) - 1, 'more row')}" if len(places) > 1 else ""
        cause = f"{shown(texts[places[0]])} is read as an empty cell{more}: any earlier value still holds"
        findings.note(cause, *cells.place(name, places[0]))
    return texts.scatter(places, None)


def _numbers(cells: Cells, names: list[str], context: FileContext) -> dict[str, pl.Series]:
    """Each column that has numbers, with those in their one spelling, and its other cells as they are."""
    numeric = {name: found for name in names if (found := are_numbers(cells.frame[name])).any()}
    only_numbers = cells.frame.select(LINE, *(pl.when(found).then(name) for name, found in numeric.items()))
    # The headings are left out, since a % in one must not scale numbers whose unit only the user knows.
    kinds = {name: Kind.FRACTION if only_numbers[name].str.contains("%").any() else Kind.NUMBER for name in numeric}
    fields = [Field(name, kind, rules.NUMBER) for name, kind in kinds.items()]
    columns = {}
    for name, (numbers, causes) in plain_numbers(Cells(only_numbers), fields, context).items():
        texts, is_text = cells.frame[name], cells.frame[name].is_not_null() & ~numeric[name]
        distinct = numbers.drop_nulls().unique().to_list()
        broken = {distinct[at]: cause for at, cause in rules.NUMBER.broken_by(list(map(Decimal, distinct))).items()}
        causes = "'" + texts.str.strip_chars(NUMBER_CELL_MARK).str.head(60) + "' " + causes
        causes = causes.fill_null(numbers.replace_strict(broken, default=None, return_dtype=pl.String))
        cells.report(name, causes, context.findings)
        spelled = {each: plain(Decimal(each) or ZERO) for each in distinct if each not in broken}
        numbers = numbers.replace_strict(spelled, default=None, return_dtype=pl.String)
        columns[name] = texts.zip_with(is_text, numbers)
        _note_assumptions(cells, name, is_text, context.findings)
    return columns


def _note_assumptions(cells: Cells, name: str, is_text: pl.Series, findings: Findings) -> None:
    texts = cells.frame[name]
    if (places := is_text.arg_true()).len():
        cause = (
            f"this column has numbers, but {counted(len(places), 'cell')} of text, such as {shown(texts[places[0]])}"
        )
        findings.note(cause, *cells.place(name, places[0]))
    if (places := (texts.str.ends_with("%") & ~is_text).arg_true()).len():
        findings.note("a number with a percent sign is read as a fraction: 5% is 0.05", *cells.place(name, places[0]))
