"""Notes on the defaults that the reader applies. Each cause gets one note, at its first row.

An empty cell is the usual way to ask for a default, so it gets a note only where the feed suggests an oversight.
"""

from collections.abc import Mapping, Sequence

import polars as pl

from indexledger.eventlog.source_location import SourceRow
from indexledger.feed import codes
from indexledger.feed.cells import Cells
from indexledger.feed.context import FileContext
from indexledger.feed.findings import Findings, counted, shown
from indexledger.feed.schema import Field, Kind, Schema
from indexledger.feed.sheet import Line
from indexledger.methodology.model.rows import EURO

# No level depends on the first two. A gap in the rates has its own note.
_UNNOTED = {("instruments", "name"), ("ticks", "trade_id"), ("fx", "rate"), ("fx", "ecb_rate")}
_EURO_AREA = "AT BE BG CY DE EE ES FI FR GR HR IE IT LT LU LV MC MT NL PT SI SK"
# The countries of the ISINs that each default suits.
_SUITED_TO = {"country": "FR", "currency": _EURO_AREA, "market": _EURO_AREA}


def note_empty_cells(cells: Cells, values: pl.DataFrame, schema: Schema, findings: Findings) -> None:
    """`values` has the parsed rows of `cells`."""
    for field in schema.fields:
        if field.required or (schema.name, field.name) in _UNNOTED:
            continue
        texts = cells.frame.get_column(field.name, default=None)
        if texts is None or texts.null_count() == len(texts):
            if schema.name == "instruments" and field.default:
                _note_foreign_isins(cells, values, field, findings)
        elif field.default:
            _note_default(cells, texts, field, findings)
        elif values[field.name].null_count() > texts.null_count():
            _note_missing_values(cells, texts, field, schema.bulk, findings)


def _note_default(cells: Cells, texts: pl.Series, field: Field, findings: Findings) -> None:
    bare = texts.str.strip_chars().fill_null("")
    if (bare != "").any() and (places := ((bare == "") | bare.str.contains(codes.NO_VALUE)).arg_true()).len():
        cause = f"{counted(len(places), 'row')} of {len(texts):,} without a {field.name}: {field.default} is assumed"
        findings.note(cause, *cells.place(field.name, places[0]))


def _note_missing_values(cells: Cells, texts: pl.Series, field: Field, bulk: bool, findings: Findings) -> None:
    bare = texts.str.strip_chars().fill_null("")
    marked = bare.str.contains(codes.NO_VALUE) | ((bare == "NA") & (field.kind not in (Kind.TEXT, Kind.WORDS)))
    if not (bare == "").any():
        # NaN or a dash is then this file's way to write an empty cell. #N/A is still a look-up that failed.
        marked &= bare.str.starts_with("#")
    if (places := marked.arg_true()).len():
        # Without a count, the notes of a folder of prices merge into one.
        more = f", here and in {counted(len(places) - 1, 'more row')}" if len(places) > 1 and not bulk else ""
        cause = f"{shown(bare[places[0]])} is read as an empty cell{more}: no {field.name} is given"
        findings.note(cause, *cells.place(field.name, places[0]))


def _note_foreign_isins(cells: Cells, values: pl.DataFrame, field: Field, findings: Findings) -> None:
    isins = (isin or listing or "" for listing, isin in values.select("id", "isin").rows())
    suited = _SUITED_TO[field.name].split()
    if foreign := [(place, isin) for place, isin in enumerate(isins) if isin[:2] not in suited and codes.is_isin(isin)]:
        place, isin = foreign[0]
        cause = f"no row has a {field.name}: {field.default} is assumed, also for {isin}"
        more = f" and {counted(len(foreign) - 1, 'other foreign ISIN')}" if foreign[1:] else ""
        findings.note(cause + more, cells.place("id", place)[0], field.name)


def note_unread_columns(header: Line, places: Mapping[str, int], findings: Findings) -> None:
    """One note for all of them, in a vendor's file that is expected to have many."""
    if unread := [shown(cell) for place, cell in enumerate(header.cells) if cell and place not in places.values()]:
        findings.note(f"columns ignored: {', '.join(unread[:30])}{' and others' * (len(unread) > 30)}", header.number)


def note_currency_in_heading(cells: Cells, ids: pl.Series, name: str, currency: str, context: FileContext) -> None:
    """A heading such as "Close (USD)" converts nothing: the numbers are taken to be in the quote currency."""
    in_quote_currency = cells.frame[name].is_not_null()
    if name == "amount" and "currency" in cells.frame.columns:
        in_quote_currency &= cells.frame["currency"].is_null()
    for listing in ids.filter(in_quote_currency).drop_nulls().unique(maintain_order=True):
        if (quoted := context.feed.listings.get(listing, ("", EURO))[1]) != currency:
            cause = f"{currency} in the heading is ignored: the {name} of {shown(listing)} is taken to be in {quoted}"
            context.findings.note(cause, 0, cells.headings[name])
            return


def note_mixed_offsets(cells: Cells, name: str, clock: pl.DataFrame, findings: Findings) -> None:
    places = (clock["offset"].is_null() & clock["clock"].is_not_null()).arg_true()
    if places.len() and clock["offset"].is_not_null().any():
        cause = f"{counted(len(places), 'time')} without the offset that others have: Paris time is assumed"
        findings.note(cause, *cells.place(name, places[0]))


def note_gaps_in_rates(rates: Sequence[SourceRow], findings: Mapping[str, Findings]) -> None:
    """A currency that never has one of the two rates is ordinary. One that has it only on some days is not."""
    for column, other in (("rate", "ecb_rate"), ("ecb_rate", "rate")):
        if not (lacking := [each for each in rates if getattr(each.row, column) is None]):
            continue
        usual = {each.row.currency for each in rates if getattr(each.row, column) is not None}
        if gaps := [each for each in lacking if each.row.currency in usual]:
            first = gaps[0]
            more = f", and likewise in {counted(len(gaps) - 1, 'more row')}" if gaps[1:] else ""
            cause = f"{first.row.currency} has this rate on other days, but not on {first.row.date}: {other} is used"
            findings[first.file].note(cause + more, first.line, column)


def note_partial_columns(compositions: Sequence[SourceRow], findings: Mapping[str, Findings]) -> None:
    """A composition is read from its shares or from its weights, whichever all its rows have."""
    for column, other in (("shares", "weights"), ("weight", "shares")):
        partial = [
            each
            for each in compositions
            if len({getattr(member, column) is None for member in each.row.constituents}) == 2
        ]
        if partial:
            first = partial[0]
            more = f", and likewise in {counted(len(partial) - 1, 'more composition')}" if partial[1:] else ""
            cause = f"only some rows of {first.row.index} on {first.row.date} have this, so only the {other} are used"
            findings[first.file].note(cause + more, first.line, column)
