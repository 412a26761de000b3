"""Vendors' lists of dividends and splits, which lack an action id, a type or a column for the listing."""

import re
from collections.abc import Iterator

import polars as pl
from msgspec.structs import replace

from indexledger.feed import codes, rules
from indexledger.feed.cells import Cells, trimmed
from indexledger.feed.context import FileContext
from indexledger.feed.files import ID, TABLES
from indexledger.feed.findings import Unreadable, counted, shown
from indexledger.feed.header import by_headings, find_header, require, select_columns, warn_of_unknown, warn_of_unnamed
from indexledger.feed.inventory import stem
from indexledger.feed.listing_column import best_id_column, is_known, is_mapped
from indexledger.feed.options import SETTINGS_FILE
from indexledger.feed.schema import Field, Kind, Schema, folded
from indexledger.feed.sheet import LINE, Line, Sheet

# Vendors' headings, best first. The last four columns are not in actions.csv: `_terms` turns them into those that are.
_HEADINGS = {
    "id": "ticker,symbol,act symbol",
    "date": "ex/eff date,ex div date,execution date,split date,effective date,ex tag",
    "type": "action,kind,dividend type,distribution type,adjustment type,corporate action",
    "amount": "unadjusted value,cash amount,cash,rate",
    "new": "split to,to factor,numerator,new rate",
    "old": "split from,from factor,for factor,denominator,old rate",
    "dividend": "dividends,dividend amount,cash dividend,div cash,dividend per share,distribution,dividende",
    "split": "splits,stock splits,stock split,split ratio,split factor,split coefficient",
    "ratio": "factor",
    "value": "valeur",
}
# Vendors' words for a type. With no type, the event changes no holding, and its row is left out.
_TYPES = {
    "dividend": "cash,cd,div,dividends,cash dividend,regular,regular dividend,ordinary,ordinary dividend,recurring,"
    "interim,final,quarterly,annual,dvca,dividende",
    "special_dividend": "sc,special,special cash,special cash dividend,extraordinary",
    "split": "splits,stock split,forward split,splf",
    "reverse_split": "reverse stock split,consolidation,splr",
    "": "listed,initiated,relation,ticker change from,ticker change to,sic change,name change",
}
_TYPE_OF = {folded(word): kind for kind, words in _TYPES.items() for word in (kind, *words.split(",")) if word}
# Headings that show a vendor who writes the month first.
_MONTH_FIRST = {"exeffdate"}
_EX_DATES = {"exdate", "exdividenddate", "exdivdate", "exeffdate", "datededetachement", "detachement", "extag"}
# Headings that only a list of dividends has.
_OF_DIVIDENDS = {"exdividenddate", "paymentdate", "paydate", "unadjustedvalue"}
# Columns that vendors add, and that are not worth a warning.
_UNREAD = _OF_DIVIDENDS | set(
    map(folded, ("declaration date", "record date", "frequency", "period", "name", "company", "label", "contraname"))
)

_OWN = TABLES["actions"].fields
_OWN_NAMES = [field.name for field in _OWN]
_FIELDS = (
    *(replace(each, required=each.name == "date", also=f"{each.also},{_HEADINGS.get(each.name, '')}") for each in _OWN),
    *(Field(name, Kind.TEXT, rules.TEXT, also=also) for name, also in _HEADINGS.items() if name not in _OWN_NAMES),
)
# Beside a ticker, `id` is often the vendor's key of the event.
_ID_HEADINGS = (*map(folded, _HEADINGS["id"].split(",")), *ID.headings)
_RATIO = re.compile(r"(?i)([0-9][0-9.,]*) ?(?:[:/]|-?for-?|pour) ?([0-9][0-9.,]*)")
_ZERO = re.compile(r"[$€£]?0+(?:[.,]0*)?")
_ONE = re.compile(r"1(?:[.,]0*)?")
_NO_VALUE = re.compile(codes.NO_VALUE)
_NOT_THE_LISTING = re.compile(
    r"(?i)(?:^|[ _.-]+)(?:dividend[es]*|divs?|splits?|stock|corporate|actions|history|historical|data)(?=$|[ _.-])"
    r"| ?\([0-9]+\)$"
)

_Row = dict[str, str]


def action_cells(sheet: Sheet, schema: Schema, context: FileContext) -> Cells:
    if all(field.name in find_header(sheet, _OWN, context)[1] for field in _OWN if field.required):
        return by_headings(sheet, schema, context)
    header, places = _columns(sheet, context)
    words = set(map(folded, header.cells))
    given = select_columns(sheet, header, places, _FIELDS, context)
    listing = "" if "id" in places else _listing(header, context)
    kind = "" if "type" in places else _type_of_file(header, places, context)
    rows = list(_rows(given, {"id": listing, "type": kind}, context))
    names = [name for name in _OWN_NAMES if name in places or name in ("id", "type", "amount", "new", "old")]
    frame = pl.DataFrame(
        [(line, *(row.get(name) or None for name in names)) for line, row in rows],
        {LINE: pl.UInt32, **dict.fromkeys(names, pl.String)},
        orient="row",
    )
    headings = dict(given.headings)
    for name, sources in (("amount", "dividend value"), ("new", "split ratio value"), ("old", "split ratio value")):
        if found := [given.headings[each] for each in (name, *sources.split()) if each in places]:
            headings[name] = found[0]
    if "dividends" in words and "dividend" in places:
        cause = "these are read as the amounts paid, but Yahoo and EODHD adjust theirs for later splits"
        context.findings.note(cause, header.number, given.headings["dividend"])
    return Cells(frame, headings, dates="mdy" if words & _MONTH_FIRST else "")


def _columns(sheet: Sheet, context: FileContext) -> tuple[Line, dict[str, int]]:
    header, places = find_header(sheet, _FIELDS, context)
    # Beside an ex-date, a plain "Date" is that of the announcement or the payment.
    ex_dates = [place for place, cell in enumerate(header.cells) if folded(cell) in _EX_DATES]
    if ex_dates and not is_mapped("date", context):
        places["date"] = ex_dates[0]
    if not is_mapped("id", context) and (place := best_id_column(sheet, header, _ID_HEADINGS, context)) is not None:
        places["id"] = place
    # A vendor that gives its figure twice gives the exact one under the more exact heading.
    for exact, others in (("amount", ("value",)), ("dividend", ("value",)), ("new", ("split", "ratio"))):
        if exact in places and ("type" not in places or exact == "new"):
            places = {name: place for name, place in places.items() if name not in others}
    constants = dict(context.options.constants)
    require(header, places, [field for field in _FIELDS if field.name not in constants], context.findings)
    cells = [
        "" if folded(cell) in _UNREAD and at not in places.values() else cell for at, cell in enumerate(header.cells)
    ]
    warn_of_unknown(header._replace(cells=cells), places, _OWN, context.findings)
    warn_of_unnamed(sheet, header, context.findings)
    return header, places


def _listing(header: Line, context: FileContext) -> str:
    """The `id` option, else the name of the file or of its folder, less words such as "dividends"."""
    if found := context.options.id or dict(context.options.constants).get("id"):
        return found
    file = context.findings.file
    names = [stem(file), *reversed(file.split("/")[1:-1])] if "/" in file else []
    bare = [name for each in names if (name := _NOT_THE_LISTING.sub("", each).strip(" _.-"))]
    if not (found := next((name for name in (*names[:1], *bare) if is_known(name, context)), "".join(bare[:1]))):
        advice = f"add this column, name a file in actions/ after the listing, or set `id` in {SETTINGS_FILE}"
        raise Unreadable(f"nothing says which listing this is: {advice}", header.number, "id")
    context.findings.read_as(f"one listing, {shown(found)}, from the file's name")
    return found


def _type_of_file(header: Line, places: dict[str, int], context: FileContext) -> str:
    """The type of the rows of a file without that column. Empty where the headings of the terms name it."""
    if told := dict(context.options.constants).get("type"):
        return told
    terms = places.keys() - {"action_id", "id", "date", "currency", "amount_eur", "effective"}
    words, name = set(map(folded, header.cells)), context.findings.file.lower()
    of_dividends = terms == {"amount"} or (terms == {"value"} and ("div" in name or words & _OF_DIVIDENDS))
    of_splits = "split" in name or any("split" in word or word in ("numerator", "tofactor") for word in words)
    kind = None
    if terms and terms <= {"dividend", "split"}:
        kind = ""
    elif terms == {"amount", "dividend"} or (of_dividends and not of_splits):
        kind = "dividend"
    elif terms in ({"new", "old"}, {"ratio"}, {"value"}) and of_splits and "div" not in name:
        kind = "split"
    if kind is None:
        advice = f'add it, or give the file `constants = {{ type = "dividend" }}` or the like in {SETTINGS_FILE}'
        raise Unreadable(f"this column is missing, and the headings do not show it: {advice}", header.number, "type")
    if kind == "dividend" or "dividend" in terms:
        cause = "there is no column of types, so every amount is taken for an ordinary dividend, and none for a special"
        context.findings.note(cause, 0, "type")
    return kind


def _rows(given: Cells, defaults: _Row, context: FileContext) -> Iterator[tuple[int, _Row]]:
    left_out: dict[str, list[int]] = {}
    for cells in given.frame.iter_rows(named=True):
        line = cells.pop(LINE)
        row = defaults | {name: cell for name, cell in cells.items() if cell}
        word = trimmed(row["type"])
        row["type"] = _TYPE_OF.get(folded(word), codes.word(word))
        if word and not row["type"]:
            left_out.setdefault(f"of the type {shown(word)}, which changes no holding", []).append(line)
            continue
        try:
            actions = list(_terms(row, typed="type" in given.headings))
        except Unreadable as error:
            context.findings.problem(error.cause, line, given.headings.get(error.column, error.column))
            continue
        if not actions:
            left_out.setdefault("with neither a dividend nor a split", []).append(line)
        yield from ((line, action) for action in actions)
    for cause, lines in left_out.items():
        context.findings.note(f"left out: {counted(len(lines), 'row')} {cause}", lines[0])
    if given.headings.keys() & {"split", "ratio"}:
        context.findings.read_as("ratios as new shares for old")


def _terms(row: _Row, *, typed: bool) -> Iterator[_Row]:
    """The actions of one row, in the columns of actions.csv."""
    figures = {name: row[name] for name in ("dividend", "split", "ratio", "value") if _is_filled(row.get(name, ""))}
    if not (row["type"] or typed):
        if "dividend" in figures:
            yield row | {"type": "dividend", "amount": figures["dividend"]}
        if "split" in figures and not _ONE.fullmatch(trimmed(figures["split"])):
            yield row | {"type": "split", "currency": "", "amount_eur": ""} | _ratio(figures["split"])
        return
    is_split, is_dividend = row["type"] in ("split", "reverse_split"), row["type"] in ("dividend", "special_dividend")
    if is_split and "amount" in row and not (figures or _is_filled(row.get("new", ""))):
        figures["amount"] = row.pop("amount")
    for name, text in figures.items():
        if is_dividend and name in ("dividend", "value"):
            row["amount"] = row["amount"] if _is_filled(row.get("amount", "")) else text
        elif name != "dividend" and (is_split or (name == "ratio" and _RATIO.fullmatch(trimmed(text)))):
            row |= {} if _is_filled(row.get("new", "")) else _ratio(text)
        elif not (is_dividend and _ONE.fullmatch(trimmed(text))):
            advice = "give the type and its terms as actions.csv names them"
            raise Unreadable(f"{shown(text)} has no known meaning for {shown(row['type'])}: {advice}", column=name)
    if row["type"] == "reverse_split":
        _refuse_growth(row)
    yield row | ({"type": "split", "currency": ""} if is_split else {})


def _is_filled(cell: str) -> bool:
    text = trimmed(cell)
    return bool(text) and not (_NO_VALUE.match(text) or _ZERO.fullmatch(text))


def _ratio(cell: str) -> _Row:
    """`2:1`, `2/1`, `2-for-1` and `2` are all two new shares for one old."""
    pair = _RATIO.fullmatch(trimmed(cell))
    return {"new": pair[1], "old": pair[2]} if pair else {"new": cell, "old": "1"}


def _refuse_growth(row: _Row) -> None:
    """Some vendors write a reverse split the other way round, as 10:1."""
    try:
        new, old = (float(trimmed(row.get(name, "")).replace(",", ".")) for name in ("new", "old"))
    except ValueError:
        return  # The cell is reported when the numbers are read.
    if new >= old:
        raise Unreadable("a reverse split needs fewer new shares than old: write one for ten as 1:10", column="type")
