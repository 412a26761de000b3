"""Decompressing gzip and zip within the limits on size. No size that an archive declares is trusted."""

import bz2
import copy
import gzip
import io
import lzma
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from indexledger.feed.findings import Findings, Unreadable
from indexledger.feed.limits import refuse_expansion
from indexledger.iso.xml_text import BadXml, refuse_long_namespace

MOST_MEMBERS = 10_000
# zipfile decompresses at once as many bytes of LZMA as it is asked for, and they may expand 7,000 times.
_CHUNK = 2**13


def gunzip(data: bytes, limit: int) -> bytes:
    with _unpacking("gzip"), gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
        return _read_within(stream, limit, len(data))


def unzip(data: bytes, on_disk: int, limit: int, workbook_limit: int, findings: Findings) -> bytes | None:
    """The one file of a zip archive, as the ECB publishes its rates; None if the archive is a workbook."""
    if data.count(b"PK\x01\x02") > MOST_MEMBERS:
        raise Unreadable(f"a zip archive of more than the limit of {MOST_MEMBERS:,} files")
    with _unpacking("zip"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [each for each in archive.infolist() if not each.is_dir() and "__MACOSX" not in each.filename]
        names = {each.filename for each in members}
        if "xl/workbook.xml" in names:
            _check_workbook(archive, workbook_limit, on_disk)
            return None
        if names & {"content.xml", "xl/workbook.bin"}:
            raise Unreadable("an .ods or .xlsb workbook: save it as .xlsx or CSV")
        if len(members) != 1:
            raise Unreadable(f"a zip archive of {len(members)} files: unpack it")
        findings.read_as("zip")
        return _member(archive, members[0], limit, on_disk)


def _check_workbook(archive: zipfile.ZipFile, limit: int, on_disk: int) -> None:
    """openpyxl has no limits of its own, so every part is measured before it sees any."""
    size = 0
    for member in archive.infolist():
        part = _member(archive, member, limit, on_disk, size)
        size += len(part)
        try:
            refuse_long_namespace(part)
        except BadXml as error:
            raise Unreadable(str(error)) from None


def _member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, limit: int, on_disk: int, before: int = 0) -> bytes:
    unbounded = copy.copy(member)
    unbounded.file_size = 2**62
    if member.compress_type != zipfile.ZIP_BZIP2:
        with archive.open(unbounded) as stream:
            return _read_within(stream, limit, on_disk, before)
    # zipfile would expand a few bytes of bzip2 to gigabytes in one call. bz2 does not, and checks its own checksums.
    unbounded.compress_type = zipfile.ZIP_STORED
    del unbounded.CRC
    with archive.open(unbounded) as raw, bz2.BZ2File(raw) as expanded:
        return _read_within(expanded, limit, on_disk, before)


def _read_within(stream: IO[bytes] | io.BufferedIOBase, limit: int, on_disk: int, before: int = 0) -> bytes:
    buffer = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        buffer.write(chunk)
        refuse_expansion(limit, before + buffer.tell(), on_disk)
    return buffer.getvalue()


@contextmanager
def _unpacking(form: str) -> Iterator[None]:
    damage = OSError, EOFError, ValueError, OverflowError, RuntimeError, struct.error
    try:
        yield
    except (*damage, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise Unreadable(f"a damaged or incomplete {form} file: {error}") from None
