"""A fund's holdings file as a composition: dated in its title, with lines for cash and futures, and a footer."""

import re
from collections.abc import Iterator

import polars as pl
from msgspec.structs import replace

from indexledger.feed import codes, rules
from indexledger.feed.assumptions import note_unread_columns
from indexledger.feed.cells import Cells, trimmed
from indexledger.feed.context import FileContext
from indexledger.feed.dates import is_date, readings
from indexledger.feed.files import TABLES
from indexledger.feed.findings import Unreadable, shown
from indexledger.feed.header import by_headings, find_header, require, select_columns
from indexledger.feed.inventory import stem
from indexledger.feed.layouts.downloads import decimal_mark
from indexledger.feed.listing_column import best_id_column, is_known, is_mapped
from indexledger.feed.options import SETTINGS_FILE
from indexledger.feed.schema import Field, Kind, Schema, folded
from indexledger.feed.sheet import LINE, Line, Sheet

# Fund managers' headings, best first. The last three columns only tell the shares from the other lines.
_HEADINGS = {
    "date": "position date,holdings date",
    "id": "holding ticker,issuer ticker,stock ticker,emittententicker,security identifier,cusip,sedol",
    "shares": "shares held,shares/par value,share/par,quantity,nominal,nominale,quantité",
    "weight": "% weight,percent of fund,% of fund,% of funds,% of net assets,% net assets,% of market value,% tna,"
    "portfolio weight,percentage of fund,gewichtung,gewicht",
    "name": "security name,holding name,holdings,company,description,nom,libellé",
    "asset_class": "type of security,security type,class of shares,asset type,classe d'actifs,classe d'actif,"
    "anlageklasse",
    "sector": "secteur,sektor",
}
# Headings that show a manager who writes the month first, and a decimal point.
_AMERICAN = {"holdingticker"}
_NOT_SHARES = re.compile(
    r"(?i)\b(?:cash|currency|futures?|forwards?|fx|swaps?|options?|derivat\w*|money market|bonds?|fixed income|bills?"
    r"|collateral|liquidités?|trésorerie|devises?|barmittel|geldmarkt)\b"
)
# For files without a column of asset classes.
_CASH_OR_FUTURE = re.compile(
    r"(?i)(?<![a-z])(?:cash|futures?|fut|money market|margin|u\.?s\.? dollars?|net other assets"
    r"|(?:mar|jun|sep|dec) ?[0-9]{2})(?![a-z])|^_currency|^(?:euro?|usd|gbp|chf)$"
)
_NO_ID = re.compile(r"(?i)|unassigned|(?:grand )?totals?:?")
_NO_WEIGHT = re.compile(r"-?0+(?:[.,]0*)? ?%?|<.*")
_NO_VALUE = re.compile(codes.NO_VALUE)
_AS_OF = re.compile(r"(?i)\b(?:as (?:of|at)|holdings|positions?|composition|au|per|stand)\b")
_OTHER_DATE = re.compile(r"(?i)inception|launch|download|export|print|generated|cr[eé]at|lancement|télécharg|aufl")
_DAY_IN_NAME = re.compile(r"(?<![0-9])(?:19|20)[0-9]{2}-?[01][0-9]-?[0-3][0-9](?![0-9])")

_OWN = TABLES["constituents"].fields
_OWN_NAMES = [field.name for field in _OWN]
_FIELDS = (
    *(replace(each, required=each.name == "id", also=f"{each.also},{_HEADINGS.get(each.name, '')}") for each in _OWN),
    *(Field(name, Kind.TEXT, rules.TEXT, also=also) for name, also in _HEADINGS.items() if name not in _OWN_NAMES),
)
_ID = _FIELDS[_OWN_NAMES.index("id")]


def constituent_cells(sheet: Sheet, schema: Schema, context: FileContext) -> Cells:
    if all(field.name in find_header(sheet, _OWN, context)[1] for field in _OWN if field.required):
        return by_headings(sheet, schema, context)
    header, places = _columns(sheet, context)
    cells = select_columns(sheet, header, places, _FIELDS[: len(_OWN)], context)
    _keep_shares(cells, context)
    if {"shares", "weight"} <= places.keys() and all(map(_has_digit, cells.frame["shares"])):
        cause = "ignored: the weights follow from the numbers of shares, which are not rounded"
        context.findings.note(cause, header.number, cells.headings["weight"])
        # The others stay, since they may show the decimal mark.
        weights = [None if _NO_WEIGHT.fullmatch(trimmed(cell or "")) else cell for cell in cells.frame["weight"]]
        cells.frame = cells.frame.with_columns(weight=pl.Series(weights, dtype=pl.String))
    given = places.keys() | dict(context.options.constants).keys()
    if "date" not in given:
        cells.frame = cells.frame.with_columns(date=pl.lit(_day(sheet, header, context)))
    if "index" not in given:
        cells.frame = cells.frame.with_columns(index=pl.lit(_index(header, context)))
    is_american = _AMERICAN & set(map(folded, header.cells))
    cells.dates, cells.decimal = ("mdy", "point") if is_american else ("", decimal_mark(sheet, header))
    return cells


def _columns(sheet: Sheet, context: FileContext) -> tuple[Line, dict[str, int]]:
    # A title such as "Ticker,XYZ,Date,..." names some columns too, but no holding.
    sought = [replace(each, required=each.name in ("id", "shares", "weight")) for each in _FIELDS]
    header, places = find_header(sheet, sought, context)
    if not is_mapped("id", context) and (place := best_id_column(sheet, header, _ID.headings, context)) is not None:
        places["id"] = place
    needed = ("id",) if "shares" in places else ("id", "weight")
    require(header, places, [each for each in sought if each.name in needed], context.findings)
    note_unread_columns(header, places, context.findings)
    return header, places


def _keep_shares(cells: Cells, context: FileContext) -> None:
    kept = []
    for given in cells.frame.iter_rows(named=True):
        line = given.pop(LINE)
        row = {name: "" if _NO_VALUE.match(text := trimmed(cell or "")) else text for name, cell in given.items()}
        if reason := _why_left_out(row, is_known(given["id"] or "", context)):
            label = " ".join(dict.fromkeys(filter(None, (row["id"], row.get("name")))))
            weight = f", with a weight of {shown(row['weight'])}" if _has_digit(row.get("weight")) else ""
            context.findings.note(f"{shown(label) if label else 'this line'} is left out{weight}: {reason}", line)
        else:
            kept.append(line)
    if cells.frame.height and not kept:
        raise Unreadable("no line of this file is a holding of shares")
    cells.frame = cells.frame.filter(pl.col(LINE).is_in(kept))


def _why_left_out(row: dict[str, str], known: bool) -> str:
    """Empty for a holding of shares, and for any line in doubt: that one is refused if its listing is unknown."""
    asset_class, weight = row.get("asset_class", ""), row.get("weight", "")
    has_shares, weightless = _has_digit(row.get("shares")), bool(_NO_WEIGHT.fullmatch(weight))
    if _NOT_SHARES.search(asset_class):
        return f"its class is {shown(asset_class)}"
    if (weightless and not (known and has_shares)) or _NO_WEIGHT.fullmatch(row.get("shares", "")):
        return "it has no weight"
    if known:
        return ""
    if not (has_shares or _has_digit(weight)):
        return "it has neither shares nor a weight"
    if asset_class:
        return ""
    if any(_CASH_OR_FUTURE.search(row.get(name, "")) for name in ("id", "name", "sector")):
        return "it is taken for cash or a future"
    return "it names no listing" if _NO_ID.fullmatch(row["id"]) else ""


def _has_digit(cell: str | None) -> bool:
    return bool(re.search("[0-9]", cell or ""))


def _day(sheet: Sheet, header: Line, context: FileContext) -> str:
    """The date that the title gives the holdings, else the title's only date, else that in a name."""
    dated = [each for line in sheet.head if line.number < header.number for each in _dates_with_labels(line)]
    titles = [(label, day) for label, day in dated if not _OTHER_DATE.search(label)]
    days = [day for label, day in titles if _AS_OF.search(label)] or [day for _, day in titles]
    source = "the title"
    for place, name in (("the sheet's name", context.sheet_name), ("the file's name", stem(context.findings.file))):
        if not days:
            source, days = place, list(filter(is_date, _DAY_IN_NAME.findall(name.replace("_", "-"))))
    if len({frozenset(readings(day).values()) for day in days}) != 1:
        found = f"{source} has several dates" if days else "neither the title nor the file's name has a date"
        advice = f"give the file `constants = {{ date = 2024-03-15 }}` or the like in {SETTINGS_FILE}"
        raise Unreadable(f"this column is missing, and {found}: {advice}", header.number, "date")
    context.findings.note(f"the composition is dated {shown(days[0])}, from {source}", 0, "date")
    return days[0]


def _dates_with_labels(line: Line) -> Iterator[tuple[str, str]]:
    """Each date of a title row, after the words that lead to it."""
    words = " ".join(line.cells[:20]).replace(":", ": ").split()[:200]
    label = start = 0
    while start < len(words):
        spans = ((start + count, " ".join(words[start : start + count]).strip("().,;")) for count in (3, 2, 1))
        end, day = next(((end, text) for end, text in spans if is_date(text)), (start + 1, ""))
        if day:
            yield " ".join(words[label:start]), day
            label = end
        start = end


def _index(header: Line, context: FileContext) -> str:
    if len(context.feed.own_indices) != 1:
        advice = f'give the file `constants = {{ index = "PX1" }}` or the like in {SETTINGS_FILE}'
        cause = f"this column is missing, and the feed does not define just one index: {advice}"
        raise Unreadable(cause, header.number, "index")
    (code,) = context.feed.own_indices
    context.findings.note(f"taken for the composition of {code}, the only index that the feed defines", 0, "index")
    return code
