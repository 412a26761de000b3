"""The checks of the fields that many requests have."""

import datetime as dt
import re
from contextlib import suppress

from indexledger.publisher.api import limits
from indexledger.publisher.api.errors import CallError

_DATE = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)


def code_of(text: str) -> str:
    if not text.strip() or len(text) > limits.CODE_LENGTH:
        raise CallError("INVALID_ARGUMENT", "code: give a series' mnemonic, ISIN, Bloomberg code, Reuters code or name")
    return text


def date_of(text: str, field: str) -> dt.date | None:
    if not text:
        return None
    if fault := date_fault(text):
        raise CallError("INVALID_ARGUMENT", f"{field}: {fault}")
    return dt.date.fromisoformat(text)


def instant_of(text: str, field: str) -> dt.datetime | None:
    """A time without an offset is refused: a guess at its zone could give another day's answer."""
    if not text:
        return None
    with suppress(ValueError):
        instant = dt.datetime.fromisoformat(text)
        if instant.tzinfo and dt.MINYEAR < instant.year < dt.MAXYEAR:
            return instant
    example = "2024-06-28T18:05:00+02:00"
    raise CallError("INVALID_ARGUMENT", f"{field}: {text[:40]!r} is not a time with an offset, such as {example}")


def date_fault(text: str) -> str:
    """Why the text is not a date, or an empty string if it is one."""
    with suppress(ValueError):
        if _DATE.fullmatch(text) and dt.date.fromisoformat(text):
            return ""
    return f"{text[:40]!r} is not a date: write YYYY-MM-DD"
