"""The extra columns of vendors' downloads, and their quirks. `vendors` has the headings by which they are told."""

import re
from collections.abc import Mapping, Sequence

import polars as pl

from indexledger.feed import codes
from indexledger.feed.cells import Cells
from indexledger.feed.context import FileContext
from indexledger.feed.files import ID, TURNOVER, VOLUME
from indexledger.feed.findings import Unreadable, counted, shown
from indexledger.feed.layouts import vendors
from indexledger.feed.layouts.adjustments import settle_actions
from indexledger.feed.layouts.vendors import Closes
from indexledger.feed.layouts.wide import without_gaps
from indexledger.feed.options import SETTINGS_FILE
from indexledger.feed.schema import Schema, folded
from indexledger.feed.sheet import LINE, Line, Sheet
from indexledger.methodology.model.rows import EURO

# Euronext's list names markets by their cities, and has a row for each venue that trades a share.
_CITIES = {
    "XPAR": "Paris",
    "XAMS": "Amsterdam",
    "XBRU": "Brussels",
    "XLIS": "Lisbon",
    "XDUB": "Dublin",
    "XMIL": "Milan",
    "XOSL": "Oslo",
    "XATH": "Athens",
}
_SECONDARY_VENUES = {"Euronext Global Equity Market": 2, "EuroTLX": 3, "Trading After Hours": 4}


def refuse_adjusted(header: Line) -> None:
    for cell in header.cells:
        if folded(cell) in vendors.ADJUSTED:
            cause = "adjusted closes are never read, since the index adjusts them itself: give the unadjusted close"
            raise Unreadable(f"{cause}, or map this column with `columns` in {SETTINGS_FILE}", header.number, cell)


def _places(headings: Sequence[str], wanted: Mapping[str, frozenset[str]]) -> dict[str, int]:
    """A heading that is repeated is passed over: it would refuse the file, which these columns are not worth."""
    words = list(map(folded, headings))
    found = {name: at for name, known in wanted.items() for at, word in enumerate(words) if word in known}
    return {name: at for name, at in found.items() if words.count(words[at]) == 1}


def unadjusted_columns(headings: Sequence[str], context: FileContext) -> dict[str, int]:
    """The columns that are headed as unadjusted, for the fields that `columns` does not map."""
    mapped = {name for _, name in context.options.columns}
    return {name: at for name, at in _places(headings, vendors.UNADJUSTED).items() if name not in mapped}


def action_columns(headings: Sequence[str]) -> dict[str, int]:
    """The places of the corporate actions beside the prices, and of the closes that are adjusted for them."""
    return _places(headings, vendors.ACTIONS | {"adjusted": vendors.ADJUSTED})


def descriptive_columns(header: Line) -> dict[str, int]:
    """The places of the extra columns that describe the closes, such as their currency."""
    headings = [folded(cell) for cell in header.cells]
    wanted = {"currency": vendors.CURRENCY, "period": frozenset({"per"})}
    if vendors.EURONEXT & set(headings):
        wanted |= {"market": frozenset({"market"}), "last_trade": frozenset({"lasttrademictime"})}
    places = {name: place for name, words in wanted.items() for place, each in enumerate(headings) if each in words}
    return places | action_columns(headings)


def headless_order(first: Line, separator: str) -> str:
    """ABC Bourse writes ISINs, semicolons and the day first."""
    return "dmy" if separator == ";" and codes.is_isin(first.cells[0]) else ""


def adapt(cells: Cells, sheet: Sheet, header: Line, schema: Schema, context: FileContext) -> Cells:
    if "period" in cells.frame.columns and (other := cells.frame.filter(pl.col("period").is_in(list("WMQY")))).height:
        raise Unreadable("these prices are not daily", other[LINE][0], cells.headings["period"])
    if "market" in cells.frame.columns:
        cells = without_gaps(cells, ["close"], context.findings)
        _keep_home_market(cells, context)
    if "last_trade" in cells.frame.columns:
        _drop_stale_volumes(cells)
    vendor = vendors.vendor_of(header.cells)
    cells.dates, cells.decimal = vendor.dates if vendor else "", decimal_mark(sheet, header)
    cells.bars = any(folded(cell.partition("(")[0]) in vendors.HIGH for cell in header.cells)
    from_yahoo = _restore_single_precision(cells, context)
    if schema.name != "prices":
        return cells
    if "currency" in cells.frame.columns:
        _warn_of_currencies(cells, context)
    closes = vendor.closes if vendor else Closes.SPLITS_AND_PERHAPS_DIVIDENDS if from_yahoo else Closes.UNADJUSTED
    if any(name == "close" and folded(heading) in vendors.ADJUSTED for heading, name in context.options.columns):
        closes = Closes.SPLITS_AND_PERHAPS_DIVIDENDS
    if closes is Closes.UNADJUSTED_ALONE and folded(cells.headings.get("volume", "")) in VOLUME.headings:
        cause = "beside an unadjusted close, this volume may be adjusted for splits: it is read as it stands"
        context.findings.note(cause, header.number, cells.headings["volume"])
    settle_actions(cells, closes, context)
    return cells


def decimal_mark(sheet: Sheet, header: Line) -> str:
    """The extra columns often show the mark where the closes do not, as "-0,45%" does beside "2,407"."""
    texts = [cell for line in sheet.head if line.number > header.last for cell in line.cells]
    marks = {
        match[1] for cell in texts if (match := re.fullmatch(r"[-+]?[0-9]+([.,])(?:[0-9]{1,2}|[0-9]{4,})%?", cell))
    }
    return {".": "point", ",": "comma"}[min(marks)] if len(marks) == 1 else ""


def _restore_single_precision(cells: Cells, context: FileContext) -> bool:
    """Yahoo keeps prices as 32-bit floats and prints them as 64-bit ones: 16.6 arrives as 16.600000381469727."""
    close = pl.col("close")
    long, double = close.str.len_bytes() > 11, close.cast(pl.Float64, strict=False)
    exact = cells.frame.filter(long).select((double.cast(pl.Float32).cast(pl.Float64) == double).fill_null(False))
    if exact.is_empty() or not exact.to_series().all():
        return False
    restored = pl.when(long).then(double.cast(pl.Float32).cast(pl.String)).otherwise(close)
    cells.frame = cells.frame.with_columns(close=restored)
    context.findings.read_as("closes cleared of 32-bit float noise")
    return True


def _keep_home_market(cells: Cells, context: FileContext) -> None:
    cities = {listing: _CITIES.get(market, market) for listing, (market, _) in context.feed.listings.items()}
    home = pl.col("id").replace_strict(cities, default=_CITIES["XPAR"], return_dtype=pl.String)
    market = pl.col("market").fill_null("")
    rank = (
        pl.when(market.str.contains(home, literal=True))
        .then(0)
        .otherwise(market.replace_strict(_SECONDARY_VENUES, default=1))
    )
    kept = cells.frame.with_columns(rank=rank).filter(pl.col("rank") == pl.col("rank").min().over("id"))
    if dropped := cells.frame.height - kept.height:
        context.findings.read_as(f"{counted(dropped, 'row')} from a listing's other venues left out")
    cells.frame = kept


def _drop_stale_volumes(cells: Cells) -> None:
    """A list gives the volume of each listing's last day of trading, however long ago that was."""
    same_day = pl.col("last_trade").str.slice(0, 10) == pl.col("date").str.slice(0, 10)
    names = {VOLUME.name, TURNOVER.name} & set(cells.frame.columns)
    cells.frame = cells.frame.with_columns(pl.when(same_day).then(name).alias(name) for name in names)


def _warn_of_currencies(cells: Cells, context: FileContext) -> None:
    quotes = (
        cells.frame.select(ID.name, "currency", LINE).drop_nulls().unique([ID.name, "currency"], maintain_order=True)
    )
    others = [
        (listing, currency, line)
        for listing, currency, line in quotes.rows()
        if codes.code(currency.replace("GBp", "GBX")) != context.feed.listings.get(listing, ("", EURO))[1]
    ]
    if others:
        listing, currency, line = others[0]
        more = f", and likewise {counted(len(others) - 1, 'other listing')}" if others[1:] else ""
        cause = f"{shown(listing)} is quoted in {shown(currency)}, which instruments.csv does not say{more}"
        context.findings.note(cause, line, cells.headings["currency"])
