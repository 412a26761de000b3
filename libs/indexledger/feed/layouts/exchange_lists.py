"""Euronext's list of equities as instruments: markets in words, and a row for each venue that trades a share."""

import polars as pl

from indexledger.feed.assumptions import note_unread_columns
from indexledger.feed.cells import Cells, trimmed
from indexledger.feed.context import FileContext
from indexledger.feed.findings import counted, shown
from indexledger.feed.header import by_headings, find_header, select_columns
from indexledger.feed.schema import Schema, folded
from indexledger.feed.sheet import LINE, Sheet

# Each venue's MIC and country. Those without a country trade shares that are listed elsewhere, and come last.
_VENUES = {
    "Euronext Paris": ("XPAR", "FR"),
    "Euronext Amsterdam": ("XAMS", "NL"),
    "Euronext Brussels": ("XBRU", "BE"),
    "Euronext Lisbon": ("XLIS", "PT"),
    "Euronext Dublin": ("XDUB", "IE"),
    "Euronext Milan": ("XMIL", "IT"),
    "Euronext Athens": ("XATH", "GR"),
    "Oslo Børs": ("XOSL", "NO"),
    "Euronext Oslo Børs": ("XOSL", "NO"),
    "Euronext Expand Oslo": ("XOAS", "NO"),
    "Euronext Growth Paris": ("ALXP", "FR"),
    "Euronext Growth Brussels": ("ALXB", "BE"),
    "Euronext Growth Lisbon": ("ALXL", "PT"),
    "Euronext Growth Dublin": ("XESM", "IE"),
    "Euronext Growth Milan": ("EXGM", "IT"),
    "Euronext Growth Oslo": ("MERK", "NO"),
    "Euronext Access Paris": ("XMLI", "FR"),
    "Euronext Access Brussels": ("MLXB", "BE"),
    "Euronext Access Lisbon": ("ENXL", "PT"),
    "Euronext Access Dublin": ("XACD", "IE"),
    "Euronext Expert Market": ("VPXB", "BE"),
    "Euronext Global Equity Market": ("BGEM", ""),
    "EuroTLX": ("ETLX", ""),
    "Trading After Hours": ("MTAH", ""),
}
_BY_NAME = {folded(name): (rank, *venue) for rank, (name, venue) in enumerate(_VENUES.items())}


def instrument_cells(sheet: Sheet, schema: Schema, context: FileContext) -> Cells:
    header, places = find_header(sheet, schema.fields, context)
    at = places.get("market", 0)
    markets = (line.cells[at] for line in sheet.head if line.number > header.last and at < len(line.cells))
    if not ({"id", "market"} <= places.keys() and any(_venue(cell)[0] < len(_VENUES) for cell in markets)):
        return by_headings(sheet, schema, context)
    cells = select_columns(sheet, header, places, schema.fields, context)
    note_unread_columns(header, places, context.findings)
    _drop_titles(cells, context)
    if "isin" in places and "from" not in places:
        _keep_home_venues(cells, context)
        _name_namesakes_by_isin(cells, context)
    mics = [_venue(cell)[1] for cell in cells.frame["market"]]
    cells.frame = cells.frame.with_columns(market=pl.Series(mics, dtype=pl.String))
    context.findings.read_as("markets named in words")
    return cells


def _venue(cell: str | None) -> tuple[int, str | None, str]:
    """Its rank, MIC and country. In "Euronext Brussels, Paris", the first is the market of reference."""
    return _BY_NAME.get(folded((cell or "").partition(",")[0]), (len(_VENUES), cell, ""))


def _drop_titles(cells: Cells, context: FileContext) -> None:
    """The list has its title under the header, in rows with nothing but a name."""
    others = [name for name in cells.frame.columns if name not in (LINE, "name")]
    is_title = pl.all_horizontal(pl.col(name).str.strip_chars().fill_null("") == "" for name in others)
    if (lines := cells.frame.filter(is_title)[LINE]).len():
        context.findings.note(f"{counted(len(lines), 'row')} with neither an id nor a market, ignored", lines[0])
    cells.frame = cells.frame.filter(~is_title)


def _keep_home_venues(cells: Cells, context: FileContext) -> None:
    """Of an ISIN's venues, that of its own country is kept, else the first of `_VENUES`."""
    ranks = []
    for isin, market in cells.frame.select("isin", "market").rows():
        rank, _, country = _venue(market)
        ranks.append(rank - len(_VENUES) * (bool(country) and trimmed(isin or "").startswith(country)))
    rank_of_row = pl.col("rank")
    is_home = (rank_of_row == rank_of_row.min().over("isin")) | (pl.col("isin").str.len_chars().fill_null(0) < 12)
    frame = cells.frame.with_columns(rank=pl.Series(ranks, dtype=pl.Int32))
    if (others := frame.filter(~is_home)).height:
        cause = f"{counted(others.height, 'row')} for other venues left out, such as {shown(others['id'][0])}"
        context.findings.note(cause, others[LINE][0], cells.headings["market"])
    cells.frame = frame.filter(is_home).drop("rank")


def _name_namesakes_by_isin(cells: Cells, context: FileContext) -> None:
    """Two markets may give one symbol to different companies."""
    shared = (pl.col("isin").n_unique().over("id") > 1) | pl.col("id").str.strip_chars(" -").fill_null("").eq("")
    for line, symbol, isin in cells.frame.filter(shared).select(LINE, "id", "isin").rows():
        cause = f"{shown(symbol or '')} does not name one listing, so give this one's prices under the id {isin}"
        context.findings.note(cause, line, cells.headings["id"])
    cells.frame = cells.frame.with_columns(id=pl.when(shared).then("isin").otherwise("id"))
