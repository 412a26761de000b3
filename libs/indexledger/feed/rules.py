"""What a value may be. The reader and the check of a submission both apply these."""

import datetime as dt
from collections.abc import Sequence
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Any

from pydantic import AfterValidator, Field, TypeAdapter, ValidationError

from indexledger.feed.findings import nearest, shown
from indexledger.methodology.model.calendar import FIRST_DAY, LAST_DAY
from indexledger.methodology.model.numbers import OFFICIAL, plain

NEEDED = "a value is needed"
# A plain number above zero and within the precision. Where there are millions, only the others are put to a rule.
ORDINARY = r"^(?:[1-9][0-9]{0,14}(?:\.[0-9]{1,18})?|0\.0{0,9}[1-9][0-9]{0,18})$"
FLAGS = ("holding", "recovery_box", "penalty_bench", "auction_only", "derivative", "french_presence")
HOLDER_KINDS = ("fund", "insider", "treasury", "other")
CDP_SCORES = ("A", "A-", "B", "B-", "C", "C-", "D", "D-", "F", "Late response")


class Rule:
    """A pydantic type, and how to say that a value is not of it."""

    def __init__(self, annotation: object, expected: str, choices: Sequence[str] = ()) -> None:
        self._annotation, self._expected, self._choices = annotation, expected, choices

    @cached_property
    def _adapter(self) -> TypeAdapter[list[Any]]:
        return TypeAdapter(list[self._annotation])  # type: ignore[name-defined]

    def broken_by(self, values: list[Any]) -> dict[int, str]:
        """The cause for each value that breaks the rule, by its place in `values`."""
        try:
            self._adapter.validate_python(values, strict=True)
        except ValidationError as error:
            faults = error.errors(include_url=False, include_context=False)
            return {int(fault["loc"][0]): self._cause(fault["input"], fault["type"]) for fault in faults}
        return {}

    def _cause(self, value: object, fault: str) -> str:
        if fault == "value_error":
            return f"{shown(value)} has more than {OFFICIAL.prec} digits"
        return f"{shown(value)} is not {self._expected}" + (nearest(str(value), self._choices) if self._choices else "")


def _within_precision(value: Decimal) -> Decimal:
    if len(text := str(value)) < OFFICIAL.prec and "E" not in text.upper():
        return value
    # The exponent comes first: writing out 1e999999999 would take a gigabyte.
    if abs(value.adjusted()) >= OFFICIAL.prec or len(plain(value).replace(".", "").lstrip("-0")) > OFFICIAL.prec:
        raise ValueError
    return value


def _number(expected: str, **bounds: Any) -> Rule:
    return Rule(Annotated[Decimal, Field(**bounds), AfterValidator(_within_precision)], expected)


def _text(pattern: str, expected: str, longest: int | None = None, choices: Sequence[str] = ()) -> Rule:
    return Rule(Annotated[str, Field(pattern=f"^(?:{pattern})$", max_length=longest)], expected, choices)


def _one_of(choices: Sequence[str]) -> Rule:
    return _text("|".join(choices), "one of " + ", ".join(choices), choices=choices)


NUMBER = _number("a number")
POSITIVE = _number("above zero", gt=0)
NOT_NEGATIVE = _number("zero or more", ge=0)
FRACTION = _number("a fraction from 0 to 1 (write 25% or 0.25)", ge=0, le=1)
FACTOR = _number("a factor above 0 and at most 1", gt=0, le=1)
PERCENT = _number("a percentage from 0 to 100", ge=0, le=100)
DATE = Rule(Annotated[dt.date, Field(ge=FIRST_DAY, le=LAST_DAY)], f"a date from {FIRST_DAY.year} to {LAST_DAY.year}")
LISTING_DATE = Rule(Annotated[dt.date, Field(ge=dt.date(1600, 1, 1), le=LAST_DAY)], f"a date up to {LAST_DAY.year}")
YES_NO = Rule(bool, "yes or no")
ID = _text(r"[^\s\p{Cc}](?:\P{Cc}*[^\s\p{Cc}])?", "an id: at most 128 characters, on one line", 128)
TEXT = _text(r"[\P{Cc}\t\r\n]*", "text of at most 4,000 characters, without control codes", 4000)
ISIN = _text("[A-Z]{2}[A-Z0-9]{9}[0-9]", "an ISIN: two letters, nine letters or digits, and a digit")
CURRENCY = _text("[A-Z]{3}", "a currency code such as EUR, GBP for pounds or GBX for pence")
COUNTRY = _text("[A-Z]{2}", "a two-letter country code such as FR")
COUNTRY_OR_DEFAULT = _text(r"[A-Z]{2}|\*", "a two-letter country code such as FR, or *")
MARKET = _text("[A-Z0-9]{4}", "a market identifier code (MIC) such as XPAR")
ICB = _text("[0-9]{2,8}", "an ICB code of 2 to 8 digits")
CLOCK = _text("(?:[01][0-9]|2[0-3]):[0-5][0-9]", "a time such as 14:05")
FLAG = _one_of(FLAGS)
HOLDER_KIND = _one_of(HOLDER_KINDS)
CDP_SCORE = _one_of(CDP_SCORES)
