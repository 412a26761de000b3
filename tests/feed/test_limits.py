"""Small files that would take gigabytes or hours. Each is refused, with its name and the limit."""

import gzip
import io
import struct
import zipfile
from datetime import date, timedelta

import polars as pl
import pytest

from indexledger.definitions.loader import read_definitions
from indexledger.eventlog.messages import Source, Submission
from indexledger.feed import archives, inventory, limits
from indexledger.feed.validation import check
from indexledger.methodology.model.rows import DefinitionText, Tables
from tests.feed.feeds import accepted, column, read, write
from tests.feed.test_spellings import workbook
from tests.fuzz.tables import members, zipped

HEADER, ROW = b"date,id,close\n", b"2024-01-02,A,1\n"
EXPANDS = "expands to more than the limit of 250 times its size on disk"
SHEET = "xl/worksheets/sheet1.xml"
MAIN = b"http://schemas.openxmlformats.org/spreadsheetml/2006/main"


def parquet(frame, **options):
    out = io.BytesIO()
    frame.write_parquet(out, statistics=False, **options)
    return out.getvalue()


def repeated_text(dtype):
    return parquet(pl.select(id=pl.Series([" " + "x" * 100_000], dtype=dtype).gather([0] * 5000), close=1))


def nested_parquet(depth):
    """Thrift's compact form of a footer with no rows, whose one integer column lies inside so many groups."""
    root, group, leaf = b"\x48\x01a\x15\x02\0", b"\x35\0\x18\x01a\x15\x02\0", b"\x15\x02\x25\0\x18\x01a\0"
    count = bytes([(depth + 2) & 127 | 128, (depth + 2) >> 7 & 127 | 128, (depth + 2) >> 14])
    footer = b"\x15\x02\x19\xfc" + count + root + group * depth + leaf + b"\x16\0\x19\x0c\0"
    return b"PAR1" + footer + struct.pack("<I", len(footer)) + b"PAR1"


def book(rows, shared=b"", namespace=b"a"):
    parts = members(workbook(data=[["date"]]))
    parts[SHEET] = b'<worksheet xmlns="%b" xmlns:a="%b"><sheetData>%b</sheetData></worksheet>' % (MAIN, namespace, rows)
    parts["xl/sharedStrings.xml"] = b'<sst xmlns="%b"><si><t>%b</t></si></sst>' % (MAIN, shared)
    kind = b"application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    override = b'<Override PartName="/xl/sharedStrings.xml" ContentType="%b"/></Types>' % kind
    parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace(b"</Types>", override)
    return zipped(parts)


def declaring_one_byte(archive):
    """The size of the last member once decompressed is 24 bytes into its entry of the directory."""
    place = archive.rindex(b"PK\x01\x02") + 24
    return archive[:place] + struct.pack("<I", 1) + archive[place + 4 :]


def rates(content, namespace=b""):
    return b'<e xmlns="http://www.ecb.int/vocabulary%b">%b</e>' % (namespace, content)


TABLES = {
    "a header of commas": (lambda: b"date,id,close" + b"," * 3_000_000 + b"\n" + ROW, "limit of 100,000 columns"),
    "a long row": (lambda: HEADER + b'"\n",' * 10 + b"x," * 2**23, "limit of 16 MiB"),
    "a long cell": (lambda: HEADER + b"2024-01-02," + b"a|" * 5001 + b",1\n", "limit of 10,000 characters"),
    "a very long cell": (lambda: HEADER + b"a" * 200_000, "limit of 10,000 characters"),
    "blank lines": (lambda: HEADER + b"\n" * 2_000_100, "limit of 2,000,000 blank rows"),
    "carriage returns": (lambda: HEADER + b"\r" * 2_000_100 + b"x", "limit of 2,000,000 blank rows"),
    "short rows under a wide header": (
        lambda: b"date," + b",".join(b"L%d" % n for n in range(1000)) + b"\n" + b"2024-01-02,1\n" * 40_000,
        "limit of 32,000,000 empty cells",
    ),
    "gzip of blank lines": (lambda: gzip.compress(b"\n" * 2**20) * 900, EXPANDS),
    "gzip of fewer blank lines": (lambda: gzip.compress(b"\n" * 2**22 + HEADER), "limit of 2,000,000 blank rows"),
    "gzip of short rows": (lambda: gzip.compress(HEADER + b"x\n" * 2**22), EXPANDS),
    "zip": (lambda: zipped({"a": b"\n" * 2**25 + b"\n"}), EXPANDS),
    "zip with LZMA": (lambda: zipped({"a": b"\n" * 2**25 + b"\n"}, zipfile.ZIP_LZMA), EXPANDS),
    "zip with bzip2": (lambda: zipped({"a": b"\n" * 2**25 + b"\n"}, zipfile.ZIP_BZIP2), EXPANDS),
    "Parquet of repeated text": (lambda: repeated_text(pl.String), EXPANDS),
    "Parquet of a repeated category": (lambda: repeated_text(pl.Categorical), EXPANDS),
    "Parquet of one long text": (lambda: parquet(pl.DataFrame({"id": ["x" * (2**25 + 1)]})), EXPANDS),
    "Parquet of many rows": (lambda: parquet(pl.select(close=pl.repeat(True, 2**22))), EXPANDS),
    "Parquet with a deep schema": (lambda: nested_parquet(50_000), "nested deeper than the limit of 64"),
    "workbook with a far row": (lambda: book(b'<row r="2000000000"><c><v>1</v></c></row>'), "limit of 3,000,000 rows"),
    "workbook with a far column": (
        lambda: book(b"".join(b'<row><c r="XFD%d"/></row>' % n for n in range(1, 1300))),
        "20,000,000 cells",
    ),
    "workbook of shared text": (lambda: book(b'<row><c t="s"><v>0</v></c></row>' * 2000, b"x" * 30_000), EXPANDS),
    "workbook that hides its size": (lambda: declaring_one_byte(book(b"", b" " * 2**24)), EXPANDS),
    "workbook with a long namespace": (lambda: book(b"", namespace=b"x" * 257), "limit of 256 characters"),
    "XML with a long namespace": (lambda: rates(b"", b"x" * 257), "limit of 256 characters"),
    "XML of many tags": (lambda: rates(b"<a>" * 1_500_000), "limit of 1,500,000 tags"),
    "XML with a long day": (
        lambda: rates(b'<Cube time="%b">%b</Cube>' % (b"x" * 50_000, b"<c/>" * 5000)),
        EXPANDS,
    ),
}


@pytest.mark.parametrize("kind", TABLES)
def test_a_table(tmp_path, kind):
    make, cause = TABLES[kind]
    (problem,) = read(tmp_path, {"prices.csv": make()}).problems
    assert problem.file == "prices.csv"
    assert cause in problem.cause


@pytest.mark.parametrize(
    ("module", "limit", "value", "data"),
    [
        (limits, "MOST_COLUMNS", 5, b"date,id,close,,\n2024-01-02,A,1,,\n"),
        (limits, "LONGEST_ROW", len(ROW), HEADER + ROW),
        # The header and the row have 23 characters of content, and 3 cells each.
        (limits, "MOST_BLANK_ROWS", 10, HEADER + ROW + b"\n" * (23 - 2 + 10)),
        (limits, "MOST_EMPTY_CELLS", 3 * 12 - 23, HEADER + ROW + b",,\n" * 10),
        (archives, "MOST_MEMBERS", 2, zipped({"a/": b"", "a/b": HEADER + ROW})),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_at_a_limit_is_read(tmp_path, monkeypatch, module, limit, value, data):
    monkeypatch.setattr(module, limit, value)
    assert column(accepted(tmp_path, {"prices.csv": data})) == {("A", "2024-01-02"): "1"}
    monkeypatch.setattr(module, limit, value - 1)
    assert "limit of" in read(tmp_path, {"prices.csv": data}).problems[0].cause


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_a_small_file_may_expand_any_number_of_times(tmp_path, method):
    data = zipped({"prices.csv": HEADER + ROW * 50_000}, method)
    assert column(accepted(tmp_path, {"prices.zip": data})) == {("A", "2024-01-02"): "1"}


def test_the_notes_on_unknown_columns_are_bounded(tmp_path):
    text = "date,id,shares," + ",".join(f"x{n}" for n in range(300))
    notes = accepted(tmp_path, {"shares.csv": text}).notes
    assert (len(notes), notes[-1].cause) == (201, "and 100 more unknown columns, ignored")


def test_a_gzipped_notice_file(tmp_path):
    (problem,) = read(tmp_path, {"notices/a.gz": gzip.compress(b" " * 2**23)}).problems
    assert problem.file == "notices/a.gz" and EXPANDS in problem.cause


def test_folders_that_link_to_each_other(tmp_path, monkeypatch):
    monkeypatch.setattr(inventory, "MOST_FOLDERS", 100)
    write(tmp_path, {"prices/a/README": "", "prices/b/README": ""})
    for name, other in ("ab", "ba"):
        for link in "xy":
            (tmp_path / "prices" / name / link).symlink_to(tmp_path / "prices" / other)
    (problem,) = read(tmp_path, {}).problems
    assert "limit of 100 folders, or of 32 inside one another" in problem.cause


TOML = {
    "arrays": ("a = " + "[" * 2000 + "]" * 2000, "brackets are nested deeper than the limit of 32"),
    "tables": ("a = " + "{a = " * 2000 + "1" + "}" * 2000, "brackets are nested deeper than the limit of 32"),
    "arrays between strings": ("a = " + "[']', \"]\", # ]\n" * 2000, "brackets are nested deeper than the limit of 32"),
    "integer": ("a = " + "9" * 5000, "longer than the limit of 500 characters"),
    "hexadecimal": ("a = 0x" + "f_" * 5000 + "f", "longer than the limit of 500 characters"),
    "exponent": ("a = 1e99999999999999999999", "limit of 34 digits"),
    "dotted key": ("a" + ".a" * 20_000 + " = 1", "limit of 32 parts"),
    "quoted dotted key": ("[a" + " . 'a'" * 20_000 + "]", "limit of 32 parts"),
    "values": ("a = [" + "1," * 300_001 + "]", "keys and values"),
}


@pytest.mark.parametrize("name", ["feed.toml", "indices/x.toml"])
@pytest.mark.parametrize("kind", TOML)
def test_toml(tmp_path, name, kind):
    text, cause = TOML[kind]
    (problem,) = read(tmp_path, {name: text}).problems
    assert problem.file == name
    assert cause in problem.cause


def definition(code, more="", name="Simulated"):
    return (
        f'code = "{code}"\nname = "{name}"\nbase_date = 2000-01-03\nbase_value = 1\nweighting.scheme = "equal"\n{more}'
    )


def changes(count):
    return "".join(f"[[changes]]\nfrom = {date(2001, 1, 1) + timedelta(day)}\n" for day in range(count))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: definition("X", changes(1001)), "changes: more than the limit of 1,000"),
        (lambda: definition("X", changes(999), "x" * 2**17), "over the limit of 16 MiB in all"),
        (lambda: definition("X", "".join(f"a{n} = 1\n" for n in range(20_000))), "limit of 20,000 keys and values"),
    ],
)
def test_a_definition_that_multiplies(tmp_path, make, cause):
    (problem,) = read(tmp_path, {"indices/x.toml": make()}).problems
    assert problem.file == "indices/x.toml" and cause in problem.cause


def test_a_long_chain_of_definitions(tmp_path):
    files = {f"indices/{n}.toml": definition(f"X{n}", f'like = "X{n - 1}"' if n else "") for n in range(102)}
    assert [str(problem) for problem in read(tmp_path, files).problems] == [
        "indices/101.toml: like: it leads through more than the limit of 100 definitions"
    ]


def test_the_mistakes_of_a_definition_are_bounded():
    _, problems = read_definitions({"x.toml": definition("X", "".join(f"a{n} = 1\n" for n in range(10_000)))})
    assert (len(problems), problems[-1].cause) == (201, "and 9,800 more")


@pytest.mark.parametrize("form", ['"{}"', "'{}'", '"""\n{}"""""', "'''{}\n'''''", '"\\"{}"', '"" # {}'])
def test_strings_and_comments_may_hold_anything(tmp_path, form):
    text = "sheet = " + form.format("[" * 99 + "a." * 99 + "9" * 999) + "\n"
    accepted(tmp_path, {"feed.toml": text, "prices.csv": HEADER + ROW})
    (problem,) = read(tmp_path, {"feed.toml": text + "a = " + "[" * 33}).problems
    assert (problem.row, "nested" in problem.cause) == (text.count("\n") + 1, True)


@pytest.mark.parametrize(
    ("field", "cause"),
    [
        ('"a":' + "[" * 2000 + "]" * 2000, "brackets are nested deeper than the limit of 32"),
        ('"select":{"count":' + "9" * 5000 + "}", "longer than the limit of 500 characters"),
        (",".join(f'"a{n}":1' for n in range(20_000)), "limit of 40,000 keys and values"),
        ('"select":{"count":' + "9" * 35 + "}", "select.count: '" + "9" * 35 + "' has more than 34 digits"),
        ('"free_float":{"band":"1e-999999999"}', "free_float.band: '1E-999999999' has more than 34 digits"),
        ('"series":[{"code":"N","name":"","kind":"net","base_value":1e15}]', "series[1].base_value: "),
        ('"base_value":"1e15"', "base_value: '1E+15' is outside the limits: at least 1e-15, and below 1e15"),
    ],
    ids=lambda value: value[:24],
)
def test_a_definition_from_a_topic(field, cause):
    def problems(fields, sources=()):
        start = '"code":"X","name":"","family":"X","base_date":"2024-01-02","weighting":{"scheme":"equal"}'
        row = DefinitionText("X", f'{{{start},"base_value":"999999999999999.99",{fields}}}')
        return check(Submission(tables=Tables(indices=(row,)), sources=sources))

    assert problems('"isin":"[[[#"') == []
    (problem,) = problems(field)
    assert problem.file == "X" and cause in problem.cause
    assert problems(field, (Source("indices", "indices/x.toml", (0,)),))[0].file == "indices/x.toml"
