"""Cases for the feed's tables, in each layout and form, and for feed.toml."""

import contextlib
import csv
import gzip
import io
import zipfile

import polars as pl
import pytest
from openpyxl.utils.exceptions import IllegalCharacterError

from indexledger.eventlog.codec import encode
from indexledger.feed import clean_prices, content
from indexledger.feed.folder import read_feed
from indexledger.feed.validation import check
from tests.feed.feeds import CLEAN, in_french
from tests.feed.test_layouts import DOWNLOADS, ECB, TWO_LISTINGS
from tests.feed.test_spellings import parquet, typed, workbook
from tests.fuzz.mutations import NUMBERS, mutated_bytes, mutated_text

SAMPLES = [
    *CLEAN.items(),
    *(("prices.csv", text) for text in TWO_LISTINGS.values()),
    *((f"prices/{name}", text) for name, text, *_ in DOWNLOADS),
    *((name, text) for name, text in ECB.items() if isinstance(text, str)),
    ("prices/A.csv", "Date,Close,Dividends,Stock Splits\n2024-01-02 00:00:00+01:00,10.5,0.0,0.0\n2024-01-03,11,1,0\n"),
    ("ticks.csv", "time,id,price,trade_id\n2024-01-02T09:00:01.5,A,10.5,T1\n2024-01-02T09:00:02+01:00,B,20,T2\n"),
]
TEXTS = [text for _, text in SAMPLES]
SETTINGS = """dates = "dmy"
decimal = "point"

[files."prices/*"]
encoding = "cp1252"
separator = "comma"
sheet = "data"
id = "A"
columns = { "Fixing" = "close", Jour = "date" }
"""
ENCODINGS = ["utf-7", "utf-16", "idna", "punycode", "unicode_escape", "raw_unicode_escape", "undefined", "hex", "cp037"]


def read(folder):
    """What the reader accepts must pass the check of a submission, and must be fit to send."""
    feed = read_feed(folder)
    ticks = feed.read_ticks()
    assert check(feed.submission) == []
    encode(feed.submission)
    return not (feed.submission.problems or (ticks and ticks.findings.problems))


def text_table(random):
    name, text = random.choice(SAMPLES)
    text = mutated_text(random, in_french(text) if random.random() < 0.2 else text, TEXTS)
    data = text.encode(random.choice(["utf-8"] * 8 + ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"]), "replace")
    others = {each: CLEAN[each].encode() for each in ("instruments.csv", "prices.csv") if random.random() < 0.1}
    return others | {name: mutated_bytes(random, data) if random.random() < 0.1 else data}


def archive(random):
    name, text = random.choice(SAMPLES)
    method = random.choice([None, zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
    data = gzip.compress(text.encode(), mtime=0) if method is None else zipped({"a.csv": text.encode()}, method)
    return {name: mutated_bytes(random, data)}


def workbook_table(random):
    name, text = random.choice(SAMPLES)
    data, damage = None, random.choice(["cells", "cells", "sheet", "sheet", "part", "bytes"])
    if damage == "cells":
        with contextlib.suppress(IllegalCharacterError, ValueError, csv.Error):
            data = _workbook(mutated_text(random, text, TEXTS))
    parts = members(data or _workbook(text))
    # This part holds the time of writing, which would make a case differ from run to run.
    del parts["docProps/core.xml"]
    if damage in ("sheet", "part"):
        part = "xl/worksheets/sheet1.xml" if damage == "sheet" else random.choice(sorted(parts))
        parts[part] = mutated_text(random, parts[part].decode()).encode()
    return {name: mutated_bytes(random, zipped(parts)) if damage == "bytes" else zipped(parts)}


def _workbook(text):
    rows = list(csv.reader(io.StringIO(text, newline="")))
    return workbook(data=[list(map(typed, row[:100])) for row in rows[:100]])


def parquet_table(random):
    name, text = random.choice(list(CLEAN.items()))
    if random.random() < 0.5:
        return {name: mutated_bytes(random, parquet(text))}
    frame, out = pl.read_csv(text.encode(), try_parse_dates=True), io.BytesIO()
    odd = random.choice(
        [
            pl.Series([2**31 - 1], dtype=pl.Int32).cast(pl.Date),
            pl.Series([-(2**62)]).cast(pl.Datetime("ms")),
            pl.Series([2**62]).cast(pl.Datetime("us", "Europe/Paris")),
            pl.Series([5]).cast(random.choice([pl.Time, pl.Duration, pl.Boolean, pl.Float32, pl.Decimal(38, 30)])),
            pl.Series([random.choice([float("inf"), float("nan"), 1e300, 5e-324])]),
            pl.Series([random.choice([[1, 2], {"a": 1}, b"\xff", None])]),
            pl.Series([random.choice(NUMBERS)], dtype=random.choice([pl.String, pl.Categorical])),
        ]
    )
    frame = frame.with_columns(odd.gather([0] * frame.height).alias(random.choice([*frame.columns, "", "line", "*"])))
    frame.head(random.choice([0, 1, 9, 9])).write_parquet(out, compression=random.choice(["uncompressed", "zstd"]))
    return {name: out.getvalue()}


def settings(random):
    text = (
        mutated_text(random, SETTINGS)
        if random.random() < 0.8
        else SETTINGS.replace("cp1252", random.choice(ENCODINGS))
    )
    prices = "Jour,Fixing,é\n01/02/2024,1.5,\\ud800\n"
    return {"feed.toml": text.encode(), "prices/x.csv": prices.encode("cp1252")}


def clean_prices_file(random):
    columns = random.choice([[], ["volume"], ["turnover"], ["volume", "turnover"]])
    lines = [
        ",".join([f"2024-01-0{day}", listing, random.choice(["1", "10.50", "0.000000001"]), *("7" for _ in columns)])
        for day in random.sample(range(1, 10), 3)
        for listing in random.sample(["A", "AB", "A B", "1"], 2)
    ]
    rows = mutated_text(random, "\n".join(lines) + "\n")
    return {"prices.csv": f"{','.join(['date', 'id', 'close', *columns])}\n{rows}".encode()}


def read_with_and_without_the_scanner(folder):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(content, "_LONG_FILE_BYTES", 0)
        patch.setattr(content, "PART", 64)
        scanned = read_feed(folder)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(clean_prices, "_scan", None)
        plain = read_feed(folder)
    assert (scanned.submission, scanned.readings) == (plain.submission, plain.readings)
    return not plain.submission.problems


def members(data):
    with zipfile.ZipFile(io.BytesIO(data)) as file:
        return {name: file.read(name) for name in file.namelist()}


def zipped(parts, method=zipfile.ZIP_DEFLATED):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as file:
        for name, data in parts.items():
            file.writestr(zipfile.ZipInfo(name), data, method)
    return out.getvalue()
