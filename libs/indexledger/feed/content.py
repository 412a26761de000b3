"""A file's bytes and text, within the limits on size."""

import codecs
import re
import stat
from pathlib import Path

from indexledger.feed.archives import gunzip
from indexledger.feed.findings import Findings, Unreadable, shown
from indexledger.feed.limits import MIB, refuse_over

LARGEST_TABLE = 1024 * MIB
LARGEST_WORKBOOK = 256 * MIB
LARGEST_DOCUMENT = 16 * MIB
_LONG_FILE_BYTES = 4 * MIB
PART = MIB // 16
# The start of a CSV header. It matches neither the signature of a binary format nor a "sep=" line.
_HEADING = re.compile(rb"[A-Za-z_ ]+[,;|\t]")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def load(path: Path | bytes, limit: int, findings: Findings) -> bytes:
    """The bytes of a file, gunzipped if need be. `limit` holds before and after that. Bytes are taken as they are."""
    if isinstance(path, bytes):
        refuse_over(limit, len(path), "in memory")
        return path
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise Unreadable("not a regular file")
        refuse_over(limit, status.st_size, "on disk")
        data = path.read_bytes()
    except OSError as error:
        raise Unreadable(f"cannot be read: {error.strerror}") from None
    if not data.startswith(b"\x1f\x8b"):
        return data
    findings.read_as("gzip")
    return gunzip(data, limit)


def is_long(path: Path) -> bool:
    return path.is_file() and _LONG_FILE_BYTES <= path.stat().st_size <= LARGEST_TABLE


def is_long_and_plain(path: Path) -> bool:
    """Whether it is a long ASCII file that starts with a header, and has LF line ends and no quotation marks."""
    try:
        if not is_long(path):
            return False
        with path.open("rb", buffering=0) as file:
            part = file.read(PART)
            if not _HEADING.match(part):
                return False
            while part.isascii() and not any(mark in part for mark in (b'"', b"\r", b"\0", b"\x1a")):
                if not (part := file.read(PART)):
                    return True
    except OSError:
        return False
    return False


def utf8(data: bytes, encoding: str, findings: Findings) -> bytes:
    """Text in any encoding as UTF-8, with no byte-order mark. `encoding` is for text that is not Unicode."""
    if data.startswith(codecs.BOM_UTF8):
        findings.read_as("byte-order mark")
        data = data[3:].removeprefix(codecs.BOM_UTF8)
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), "") or _unmarked_utf16(data[:200])
    if not marked:
        if b"\0" in data[:4096]:
            raise Unreadable("not a text file, an .xlsx workbook or Parquet")
        if data.isascii() or _is_utf8(data):
            return data
    name = marked or encoding or "windows-1252"
    try:
        text = data.decode(name)
        converted = text.encode()
    except UnicodeError as error:
        line = data[: getattr(error, "start", 0)].decode(name, "replace").count("\n") + 1
        cause = f"not valid {name}" if marked or encoding else "neither UTF-8 nor windows-1252"
        raise Unreadable(f"{cause}: save it as UTF-8, or name its encoding with --encoding", line) from None
    findings.read_as(name)
    if not (marked or encoding) and (foreign := re.search(r"[^\x00-\x7f\xa0]{4}|[ÂÃ][\xa0-\xbf]", text)):
        # Western text has no such runs: they come of another script, or of UTF-8 with a stray byte.
        cause = "neither all UTF-8 nor plausibly windows-1252: save it as UTF-8, or name its encoding with --encoding"
        raise Unreadable(cause, text.count("\n", 0, foreign.start()) + 1)
    if not (marked or encoding) and (first := re.search(r"[^\x00-\x7f]", text)):
        sample = text[max(first.start() - 12, text.rfind("\n", 0, first.start()) + 1) : first.end() + 12]
        findings.note(
            f"not UTF-8, so read as windows-1252, which gives {shown(sample.splitlines()[0])}; "
            "--encoding confirms that or names another",
            text.count("\n", 0, first.start()) + 1,
        )
    return converted


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _unmarked_utf16(start: bytes) -> str:
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) * 3 > len(start) and min(even, odd) == 0:
        return "utf-16-be" if even else "utf-16-le"
    return ""
