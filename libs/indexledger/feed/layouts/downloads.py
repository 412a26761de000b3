"""What is known of each vendor's downloads: their extra columns, their order of dates, and their quirks."""

import re

import polars as pl

from indexledger.feed import codes
from indexledger.feed.cells import Cells
from indexledger.feed.context import FileContext
from indexledger.feed.files import CLOSE, ID, TURNOVER, VOLUME
from indexledger.feed.findings import Unreadable, counted, shown
from indexledger.feed.options import SETTINGS_FILE
from indexledger.feed.schema import folded
from indexledger.feed.sheet import LINE, Line, Sheet
from indexledger.methodology.model.rows import EURO


def _words(text: str) -> frozenset[str]:
    return frozenset(map(folded, text.split(",")))


_ADJUSTED = _words("adj close,adjusted close,adjusted,adj,close adj,cours ajusté")
_FRENCH = _words("ouv,ouverture,haut,bas,plus haut,plus bas,clot,dernier,premier")
_EURONEXT = _words("number of trades,closing price datetime,last trade mic time,last date/time")
_CURRENCY = _words("currency,trading currency,devise,ccy")
_ACTIONS = ("dividends", "stock splits", "capital gains")
_UNREAD_COLUMNS = _words(
    "open,high,low,open price,high price,low price,opening price,px open,px high,px low,px bid,px ask,bid,ask,vwap,"
    "change,chg,net,variation,var,flow,openint,open interest,per,time,time zone,market,name,nom,libellé,dividends,"
    "stock splits,capital gains,trades,otwarcie,najwyzszy,najnizszy,eröffnung,erster,hoch,tief"
)
_MARKET_WORDS = (
    _ADJUSTED
    | _FRENCH
    | _EURONEXT
    | _CURRENCY
    | _UNREAD_COLUMNS
    | {*CLOSE.headings, *VOLUME.headings, *TURNOVER.headings}
)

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


def is_market_word(heading: str) -> bool:
    word = folded(re.sub(r" - [A-Z]{3}$|\(.*\)$", "", heading))
    return word in _MARKET_WORDS or word in ("isin", "symbol")


def is_terminal_ticker(cell: str) -> bool:
    return bool(re.fullmatch(r"(?i).+ (?:equity|index)", cell)) and cell.rpartition(" ")[0].isupper()


def refuse_adjusted(header: Line) -> None:
    for cell in header.cells:
        if folded(cell) in _ADJUSTED:
            cause = "adjusted closes are never read, since the index adjusts them itself: give the unadjusted close"
            raise Unreadable(f"{cause}, or map this column with `columns` in {SETTINGS_FILE}", header.number, cell)


def action_columns(headings: list[str]) -> dict[str, int]:
    """The places of the corporate actions that yfinance lists beside the prices."""
    words = list(map(folded, headings))
    return {name: words.index(folded(name)) for name in _ACTIONS if folded(name) in words}


def descriptive_columns(header: Line) -> dict[str, int]:
    """The places of the extra columns that describe the closes, such as their currency."""
    headings = [folded(cell) for cell in header.cells]
    wanted = {"currency": _CURRENCY, "period": _words("per")}
    if _EURONEXT & set(headings):
        wanted |= {"market": _words("market"), "last_trade": _words("last trade mic time")}
    places = {name: place for name, words in wanted.items() for place, each in enumerate(headings) if each in words}
    # A heading that is repeated would refuse the file, which these columns are not worth.
    return places | {name: at for name, at in action_columns(headings).items() if headings.count(headings[at]) == 1}


def headless_order(first: Line, separator: str) -> str:
    """ABC Bourse writes ISINs, semicolons and the day first."""
    return "dmy" if separator == ";" and codes.is_isin(first.cells[0]) else ""


def adapt(cells: Cells, sheet: Sheet, header: Line, context: FileContext) -> Cells:
    headings = {folded(cell) for cell in header.cells}
    if "period" in cells.frame.columns and (other := cells.frame.filter(pl.col("period").is_in(list("WMQY")))).height:
        raise Unreadable("these prices are not daily", other[LINE][0], cells.headings["period"])
    if "market" in cells.frame.columns:
        _keep_home_market(cells, context)
    if "last_trade" in cells.frame.columns:
        _drop_stale_volumes(cells)
    if "currency" in cells.frame.columns:
        _warn_of_currencies(cells, context)
    _warn_of_actions(cells, context)
    cells.dates = "dmy" if headings & (_EURONEXT | _FRENCH) else "mdy" if "closelast" in headings else ""
    cells.decimal = decimal_mark(sheet, header)
    if _restore_single_precision(cells, context) or headings & (_ADJUSTED | _words("close/last,openint")):
        also = "" if headings & (_ADJUSTED | _words("close/last")) else ", and perhaps for dividends"
        context.findings.note(
            f"closes from this vendor are adjusted for later splits{also}: do not give those as actions too"
        )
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


def _warn_of_actions(cells: Cells, context: FileContext) -> None:
    for name in _ACTIONS:
        if name in cells.frame.columns and (places := cells.frame[name].str.contains("[1-9]").arg_true()).len():
            cause = f"the {name} in a prices file are ignored: corporate actions are read from actions.csv"
            context.findings.note(cause, cells.frame[LINE][places[0]], name)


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
