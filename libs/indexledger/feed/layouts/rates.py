"""Exchange rates: long, a column to a currency, a download of one pair, or in any of the ECB's forms."""

import re

import polars as pl

from indexledger.feed.cells import Cells
from indexledger.feed.context import FileContext
from indexledger.feed.files import FX, PRICES
from indexledger.feed.findings import Unreadable, shown
from indexledger.feed.header import by_headings, find_header, select_columns
from indexledger.feed.layouts.prices import price_cells
from indexledger.feed.layouts.vendors import is_market_word
from indexledger.feed.layouts.wide import DATE_HEADINGS, ColumnGroup, stack, subject_columns, wide_header, without_gaps
from indexledger.feed.options import SETTINGS_FILE
from indexledger.feed.schema import Schema, folded
from indexledger.feed.sheet import LINE, Line, Sheet

_RATES = ("rate", "ecb_rate")
_SERIES_KEY = re.compile(r"EXR\.D\.([A-Z]{3})\.EUR\.SP00\.A")
# EURUSD=X, EUR_USD, eurusd_d, EURUSD Curncy
_PAIR = r"(?i)^([a-z]{3})[-_/ .]?([a-z]{3})(?:[^a-z].*)?$"


def rate_cells(sheet: Sheet, schema: Schema, context: FileContext) -> Cells:
    header, places = find_header(sheet, FX.fields, context)
    headings = [folded(cell) for cell in header.cells]
    if {"date", "currency", "ecb_rate"} <= places.keys() and "currencydenom" in headings:
        return _from_data_service(sheet, header, places | {"per": headings.index("currencydenom")}, context)
    wide = None if places.keys() - {"date"} else wide_header(sheet)
    if wide and _is_download(sheet, wide[0], context):
        return _of_pairs(price_cells(sheet, schema, context), context)
    if wide is None:
        cells = by_headings(sheet, schema, context)
        if not set(_RATES) & places.keys():
            raise Unreadable("this column is missing, and so is ecb_rate", header.number, "rate")
        return without_gaps(cells, _RATES, context.findings, blanks=False)
    header, date = wide
    # The ECB ends each line of its files with a comma.
    of_ecb = "eurofxref" in context.findings.file.lower() or (header.cells[date] == "Date" and not header.cells[-1])
    column = "ecb_rate" if of_ecb or any(map(_SERIES_KEY.search, header.cells)) else "rate"
    blocks = [
        ColumnGroup(key[1] if (key := _SERIES_KEY.search(cell)) else cell, cell, {"date": date, column: place})
        for place, cell in subject_columns(sheet, header, date, context.findings)
        if folded(cell) not in DATE_HEADINGS
    ]
    if not blocks:
        raise Unreadable("no column is headed by a currency", header.number)
    context.findings.read_as(f"a column for each currency, as {column}")
    return without_gaps(stack(sheet, header, blocks, "currency", context), _RATES, context.findings)


def _is_download(sheet: Sheet, wide: Line, context: FileContext) -> bool:
    """Whether the headings are those of prices, such as Open and Close, where currencies were looked for."""
    header, places = find_header(sheet, PRICES.fields, context)
    fields = set(filter(is_market_word, header.cells[1:]))
    return "close" in places and bool(fields) and (header.number == wide.number or len(fields) > 1)


def _of_pairs(cells: Cells, context: FileContext) -> Cells:
    """The closes of currency pairs as rates. A currency alone would not show which way round they are."""
    names = cells.frame["id"]
    if (unknown := names.filter(~names.str.contains(_PAIR))).len():
        advice = f'name the file after one, such as EURUSD, or set id = "EURUSD" in {SETTINGS_FILE}'
        raise Unreadable(f"{shown(unknown[0])} is not a pair of currencies: {advice}")
    context.findings.read_as("closes as rate")
    pairs = names.str.replace(_PAIR, "${1}/${2}").str.to_uppercase()
    cells.frame = cells.frame.with_columns(currency=pairs).rename({"close": "rate"}).drop("id")
    cells.headings = {"rate" if name == "close" else name: heading for name, heading in cells.headings.items()}
    return cells


def _from_data_service(sheet: Sheet, header: Line, places: dict[str, int], context: FileContext) -> Cells:
    cells = select_columns(sheet, header, places, FX.fields, context)
    if (other := cells.frame.filter(pl.col("per") != "EUR")).height:
        raise Unreadable("rates must be units per euro", other[LINE][0], cells.headings["per"])
    return without_gaps(cells, _RATES, context.findings)
