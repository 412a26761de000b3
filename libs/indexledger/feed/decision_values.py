"""The numbers in a column of text, such as a decision's value."""

import re

import polars as pl

from indexledger.feed import rules
from indexledger.feed.cells import Cells, trimmed
from indexledger.feed.context import FileContext
from indexledger.feed.date_order import is_spelled_date
from indexledger.feed.findings import shown
from indexledger.feed.numerals import SIGN, plain_numbers
from indexledger.feed.schema import Field, Kind
from indexledger.feed.sheet import LINE

_NUMBER = re.compile(rf"(?:{SIGN} ?)?[+-]?[0-9.,][0-9.,\s'\u2019]*(?:[eE][+-]?[0-9]+)?(?: ?{SIGN})?")
_PLAIN = re.compile(r"-?[0-9]*\.?[0-9]*(?:[eE][+-]?[0-9]+)?")
_MAY_BE_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{3}")


def respell_numbers(cells: Cells, name: str, context: FileContext) -> None:
    """Read its numbers as those of any column are. A plain number keeps its spelling, which the journal records."""
    texts = cells.frame[name]
    bare = {raw: trimmed(raw) for raw in texts.drop_nulls().unique()}
    numbers = {raw: text for raw, text in bare.items() if _NUMBER.fullmatch(text) and not is_spelled_date(text)}
    spelled = [raw for raw, text in numbers.items() if not _PLAIN.fullmatch(text)]
    doubtful = [raw for raw in numbers if _MAY_BE_THOUSANDS.fullmatch(raw.strip())]
    if context.options.decimal == "comma" or any("," in raw for raw in spelled):
        spelled += doubtful
    elif doubtful and context.separator != "," and not context.options.decimal:
        first = texts.is_in(doubtful).arg_true()[0]
        cause = f"{shown(texts[first])} is read with a decimal point; --decimal confirms that or says otherwise"
        context.findings.note(cause, *cells.place(name, first))
    if not spelled:
        return
    only = Cells(cells.frame.select(LINE, pl.when(pl.col(name).is_in(spelled)).then(name).alias(name)), cells.headings)
    values, causes = plain_numbers(only, [Field(name, Kind.NUMBER, rules.NUMBER)], context)[name]
    cells.report(name, "'" + texts.str.head(60) + "' " + causes, context.findings)
    cells.frame = cells.frame.with_columns(values.fill_null(texts).alias(name))
