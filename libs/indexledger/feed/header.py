"""Finding a table in a sheet: its header among title rows, its columns by their headings, its rows among remarks."""

import re
from collections.abc import Sequence

import polars as pl

from indexledger.feed.cells import Cells
from indexledger.feed.context import FileContext
from indexledger.feed.dates import is_date
from indexledger.feed.findings import LISTED_PER_FILE, Findings, Unreadable, counted, nearest, shown
from indexledger.feed.options import SETTINGS_FILE
from indexledger.feed.schema import Field, Kind, Schema, folded
from indexledger.feed.sheet import LINE, Line, Sheet, shortened

# A unit that does not scale the numbers: "Close (EUR)" is a close, but "Shares (millions)" is not shares.
_UNIT = re.compile(
    r"(?i)\s*[(\[](?:(?:in |en )?(?:eur|euros?|usd|gbp|gbx|chf|[€$£%])|[dmyja/.-]{6,10})[)\]]\s*$|\s+(?:in|en) %$"
    # Bloomberg's BQL heads a column with the whole query, as in px_last(dates=range(-1y,0d)).
    r"|(?:(?<=px_last)|(?<=px_volume))\(.*\)(?:\.value)?$"
)


def match_headings(header: Sequence[str], fields: Sequence[Field], context: FileContext) -> dict[str, int]:
    """The place of each field that has a heading. A field's own name is preferred to its synonyms."""
    renamed = {heading.strip().casefold(): name for heading, name in context.options.columns}
    told = {renamed[cell.casefold()]: place for place, cell in enumerate(header) if cell.casefold() in renamed}
    percentages = {each for field in fields if field.kind in (Kind.FRACTION, Kind.PERCENT) for each in field.headings}
    whole = set(map(folded, header))
    names = []
    for cell in header:
        # Beside "Amount", "Amount (EUR)" is amount_eur.
        name = folded(cell) if (bare := folded(_UNIT.sub("", cell))) in whole else bare
        names.append("" if cell.casefold() in renamed or ("%" in cell and name not in percentages) else name)
    first = {name: place for place, name in reversed(list(enumerate(names)))}
    places = {
        field.name: place
        for field in fields
        if (place := told.get(field.name, first.get(field.headings[0]))) is not None
    }
    for field in sorted(fields, key=lambda field: not field.required):
        for heading in field.headings if field.name not in places else ():
            # An ISIN column may be both the id and the isin.
            if heading in first and (first[heading] not in places.values() or field.name == "id"):
                places[field.name] = first[heading]
                break
    return places


def find_header(sheet: Sheet, fields: Sequence[Field], context: FileContext) -> tuple[Line, dict[str, int]]:
    """The first row that names the most of `fields`, those required counting first."""
    required = {field.name for field in fields if field.required}
    best: tuple[Line, dict[str, int]] = (sheet.head[0], {})
    for line in sheet.head:
        places = match_headings(line.cells, fields, context)
        if (len(required & places.keys()), len(places)) > (len(required & best[1].keys()), len(best[1])):
            best = line, places
        if required <= places.keys() and len(places) > 1:
            break
    return best


def by_headings(sheet: Sheet, schema: Schema, context: FileContext) -> Cells:
    """The usual layout: a column to a field."""
    header, places = find_header(sheet, schema.fields, context)
    require(header, places, schema.fields, context.findings)
    warn_of_unknown(header, places, schema.fields, context.findings)
    warn_of_unnamed(sheet, header, context.findings)
    return select_columns(sheet, header, places, schema.fields, context)


def require(header: Line, places: dict[str, int], fields: Sequence[Field], findings: Findings) -> None:
    missing = [field.name for field in fields if field.required and field.name not in places]
    if not missing:
        return
    unused = [cell for place, cell in enumerate(header.cells) if cell and place not in places.values()]
    found = ", ".join(shown(cell) for cell in header.cells[:12] if cell)
    for name in missing:
        advice = f"; rename one, or map it with `columns` in {SETTINGS_FILE}" if unused else ""
        cause = f"this column is missing; the headings are {found}{advice}"
        if name == missing[-1]:
            raise Unreadable(cause, header.number, name)
        findings.problem(cause, header.number, name)


def warn_of_unknown(header: Line, places: dict[str, int], fields: Sequence[Field], findings: Findings) -> None:
    unknown = [cell for place, cell in enumerate(header.cells) if cell and place not in places.values()]
    for cell in unknown[:LISTED_PER_FILE]:
        if field := next((each for each in fields if folded(cell) in each.headings and each.name in places), None):
            cause = f"ignored: {field.name} is read from {shown(header.cells[places[field.name]])}"
        else:
            cause = "unknown column, ignored" + nearest(cell, (each.name for each in fields), cutoff=0)
        findings.note(cause, header.number, cell)
    if more := unknown[LISTED_PER_FILE:]:
        findings.note(f"and {counted(len(more), 'more unknown column')}, ignored", header.number)


def warn_of_unnamed(sheet: Sheet, header: Line, findings: Findings) -> None:
    """For the columns between the first and last headings. Those before are row numbers; `body` sees to those after."""
    named = [place for place, cell in enumerate(header.cells) if cell]
    filled = {
        place for line in sheet.head if line.number > header.last for place, cell in enumerate(line.cells) if cell
    }
    for place in sorted(filled.difference(named))[:LISTED_PER_FILE]:
        if named[0] < place < named[-1]:
            findings.note(f"column {place + 1} has no heading, and is ignored", header.number)


def select_columns(
    sheet: Sheet, header: Line, places: dict[str, int], fields: Sequence[Field], context: FileContext
) -> Cells:
    names = [folded(cell) + "%" * ("%" in cell) for cell in header.cells]
    for name, place in places.items():
        if names[place] and names.count(names[place]) > 1:
            raise Unreadable("two columns have this heading: remove or rename one", header.number, header.cells[place])
        if folded(header.cells[place]) not in (folded(name), "") and any(field.name == name for field in fields):
            context.findings.read_as(f"{name} from {shown(header.cells[place])}")
    dated = [
        places[field.name] for field in fields if field.kind is Kind.DATE and field.required and field.name in places
    ]
    rows = body(sheet, header, context.findings, *dated[:1], strict="close" in places)
    frame = rows.select(LINE, **{name: pl.col(str(place)) for name, place in places.items()})
    return Cells(frame, {name: header.cells[place] or name for name, place in places.items()})


def body(
    sheet: Sheet, header: Line, findings: Findings, date: int | None = None, *, strict: bool = True
) -> pl.DataFrame:
    """The rows under a header, without blank rows, repeated headers and remarks.

    `date` is the place of the dates. With `strict`, a short row gets a warning: its cells may have moved left.
    """
    if titles := [line for line in sheet.head if line.number < header.number]:
        findings.read_as(f"{counted(len(titles), 'row')} above the header")
    if data := [line for line in titles if date is not None and _is_dated_row(line, date)]:
        findings.note(f"{counted(len(data), 'row')} with a date and a number above the header, ignored", data[0].number)
    width = len(header.cells)
    rows = sheet.below(header.last, width)
    if beyond := rows.columns[width + 1 :]:
        spilled = rows.select(_filled(beyond) > 0).to_series()
        hint = "; a number or a name that holds a comma needs quotes" if sheet.separator == "," else ""
        lines = rows[LINE].filter(spilled)
        for line in lines.head(LISTED_PER_FILE):
            findings.problem(f"more cells than the {width} of the header{hint}", line)
        findings.unlisted += max(0, len(lines) - LISTED_PER_FILE)
        rows = rows.filter(~spilled).drop(beyond)
    named = [str(place) for place, cell in enumerate(header.cells) if cell] or ["0"]
    for place in range(int(named[-1]) + 1, width):
        column = rows[str(place)]
        if column.null_count() < rows.height and (column.str.strip_chars() != "").any():
            findings.note(f"column {place + 1} has no heading, and is ignored", header.number)
    rows = _without_remarks(rows, header, named, findings, date)
    if strict and rows[str(width - 1)].has_nulls() and (line := sheet.short_row(header, rows.height)):
        findings.note(f"fewer cells than the {width} of the header: the last are taken to be empty", line)
    return rows


def _is_dated_row(line: Line, date: int) -> bool:
    has_date = date < len(line.cells) and is_date(line.cells[date])
    return has_date and any(re.fullmatch("[0-9][0-9., ]*", cell) and not is_date(cell) for cell in line.cells)


def _filled(columns: Sequence[str]) -> pl.Expr:
    return pl.sum_horizontal((pl.col(name).str.strip_chars() != "").fill_null(False) for name in columns)


def _without_remarks(
    rows: pl.DataFrame, header: Line, named: list[str], findings: Findings, date: int | None
) -> pl.DataFrame:
    first, heading = pl.col(named[0]), header.cells[int(named[0])]
    # Blanks and "#" sort before "$", and a byte-order mark after "~", so only such rows need the slower tests.
    suspects = rows.filter(
        first.is_null() | (first < "$") | (first > "~") | first.str.starts_with("`") | (first == heading)
    )
    if suspects.height:
        same = (pl.col(name).str.strip_chars(" \ufeff") == header.cells[int(name)] for name in named[:3])
        skipped = suspects.filter((_filled(rows.columns[1:]) == 0) | pl.all_horizontal(same))[LINE]
        comments = suspects.filter(pl.col("0").str.contains(r"^\s*(?:#(?:\s|$)|```)"))[LINE]
        if comments.len():
            findings.note(f"{counted(comments.len(), 'comment')} ignored", comments[0])
        rows = rows.filter(~pl.col(LINE).is_in(pl.concat([skipped, comments]).implode()))
    if len(named) == 1:
        return rows
    above = _remarks(rows.head(10).rows(), date)
    below = _remarks(rows.slice(len(above)).tail(10).rows()[::-1], date)
    for line, text in sorted(above + below):
        findings.note(f"{shown(text)} is taken for a title or a remark, and ignored", line)
    return rows.slice(len(above), rows.height - len(above) - len(below))


def _remarks(rows: list[tuple[object, ...]], date: int | None) -> list[tuple[int, str]]:
    """The run of rows at one end of a table that are prose in a single cell, or a total."""
    run: list[tuple[int, str]] = []
    kept = 0
    for line, *cells in rows:
        texts = [shortened(str(cell).strip()) for cell in cells if cell and str(cell).strip()]
        undated = date is not None and not is_date(str(cells[date]))
        total = undated and re.fullmatch(r"(?i)(?:grand )?(?:total|totaux|totals|sum|somme)(?: général)? ?:?", texts[0])
        # A row of data that was pasted in with another separator is a single cell too.
        if (len(texts) > 1 or len(re.findall(r"[;\t|]|,\S", texts[0])) > 1) and not total:
            break
        run.append((int(str(line)), texts[0]))
        # Where rows need no date, a lone cell may be a whole row: an id such as "OR FP Equity".
        prose = r"[^\W\d]{2}.* | .*[^\W\d]{2}" if date is not None else r": |^\(|©"
        if total or (re.search(prose, texts[0]) and not is_date(texts[0]) and not is_date(texts[0][:10])):
            kept = len(run)
    return run[:kept]
