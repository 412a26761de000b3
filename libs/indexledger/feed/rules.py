"""What a value may be. The reader and the check of a submission both apply these."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Any, Protocol

from pydantic import Field, TypeAdapter, ValidationError

from indexledger.feed.findings import nearest, shown
from indexledger.methodology.model.calendar import FIRST_DAY, LAST_DAY
from indexledger.methodology.model.numbers import OFFICIAL, plain

NEEDED = "a value is needed"
# Numbers that are valid as prices and as volumes. In a column of millions, only the others are checked one by one.
PLAIN_POSITIVE = r"^(?:[1-9][0-9]{0,14}(?:\.[0-9]{1,18})?|0\.0{0,9}[1-9][0-9]{0,18})$"
PLAIN_POSITIVE_BELOW = 10**15
FLAGS = ("holding", "recovery_box", "penalty_bench", "auction_only", "derivative", "french_presence")
HOLDER_KINDS = ("fund", "insider", "treasury", "other")
CDP_SCORES = ("A", "A-", "B", "B-", "C", "C-", "D", "D-", "F", "Late response")


class Rule(Protocol):
    def broken_by(self, values: list[Any]) -> dict[int, str]:
        """The cause for each value that breaks the rule, by its place in `values`."""


class _TypeRule:
    """A pydantic type, and how to say that a value is not of it."""

    def __init__(self, annotation: object, expected: str, choices: Sequence[str] = ()) -> None:
        self._annotation, self._expected, self._choices = annotation, expected, choices

    @cached_property
    def _adapter(self) -> TypeAdapter[list[Any]]:
        return TypeAdapter(list[self._annotation])  # type: ignore[name-defined]

    def broken_by(self, values: list[Any]) -> dict[int, str]:
        try:
            self._adapter.validate_python(values, strict=True)
        except ValidationError as error:
            faults = error.errors(include_url=False, include_context=False)
            return {int(fault["loc"][0]): self._cause(fault["input"]) for fault in faults}
        return {}

    def _cause(self, value: object) -> str:
        return f"{shown(value)} is not {self._expected}" + (nearest(str(value), self._choices) if self._choices else "")


class _NumberRule:
    """The numbers of an interval that have at most 34 digits. With `power`, from 10**-power to below 10**power."""

    def __init__(self, expected: str, in_interval: Callable[[Decimal], bool], power: int = 0) -> None:
        self._expected, self._in_interval, self._power = expected, in_interval, power

    def broken_by(self, values: list[Decimal]) -> dict[int, str]:
        texts = list(map(str, values))
        short_and_plain = texts and max(map(len, texts)) < OFFICIAL.prec and re.fullmatch("[-.0-9]*", "".join(texts))
        # Such numbers can only lie outside the interval, and the two extremes show whether any does.
        if short_and_plain and not (self._cause(min(values)) or self._cause(max(values))):
            return {}
        return {place: f"{shown(value)} {cause}" for place, value in enumerate(values) if (cause := self._cause(value))}

    def _cause(self, value: Decimal) -> str:
        if not (value.is_finite() and self._in_interval(value)):
            return f"is not {self._expected}"
        # The exponent comes first: writing out 1e999999999 would take a gigabyte.
        exponent = value.adjusted()
        if abs(exponent) >= OFFICIAL.prec or len(plain(value).replace(".", "").lstrip("-0")) > OFFICIAL.prec:
            return f"has more than {OFFICIAL.prec} digits"
        if self._power and not -self._power <= exponent < self._power:
            return f"is outside the limits: at least 1e-{self._power}, and below 1e{self._power}"
        return ""


def _text(pattern: str, expected: str, longest: int | None = None, choices: Sequence[str] = ()) -> Rule:
    return _TypeRule(Annotated[str, Field(pattern=f"^(?:{pattern})$", max_length=longest)], expected, choices)


def _one_of(choices: Sequence[str]) -> Rule:
    return _text("|".join(choices), "one of " + ", ".join(choices), choices=choices)


NUMBER = _NumberRule("a number", lambda value: True)
POSITIVE = _NumberRule("above zero", lambda value: value > 0)
# A level of 1e15 is not published, and a price or a rate beyond these limits could lead to one in a single day.
LEVEL = PRICE = RATE = _NumberRule("above zero", lambda value: value > 0, power=15)
CLOSING_LEVEL = _NumberRule("zero or more", lambda value: value >= 0, power=15)
SHARES = _NumberRule("above zero", lambda value: value > 0, power=18)
NOT_NEGATIVE = _NumberRule("zero or more", lambda value: value >= 0)
FRACTION = _NumberRule("a fraction from 0 to 1 (write 25% or 0.25)", lambda value: 0 <= value <= 1)
FACTOR = _NumberRule("a factor above 0 and at most 1", lambda value: 0 < value <= 1)
INTEREST = _NumberRule("a fraction a year from -1 to 1 (write 3.9% or 0.039)", lambda value: -1 <= value <= 1)
PERCENT = _NumberRule("a percentage from 0 to 100", lambda value: 0 <= value <= 100)
DATE = _TypeRule(
    Annotated[dt.date, Field(ge=FIRST_DAY, le=LAST_DAY)], f"a date from {FIRST_DAY.year} to {LAST_DAY.year}"
)
LISTING_DATE = _TypeRule(
    Annotated[dt.date, Field(ge=dt.date(1600, 1, 1), le=LAST_DAY)], f"a date up to {LAST_DAY.year}"
)
YES_NO = _TypeRule(bool, "yes or no")
ID = _text(r"[^\s\p{Cc}](?:\P{Cc}*[^\s\p{Cc}])?", "an id: at most 128 characters, on one line", 128)
TEXT = _text(r"[\P{Cc}\t\r\n]*", "text of at most 4,000 characters, without control codes", 4000)
COLUMN = _text(r"[\w&&\P{Lu}]+", "a name of 1 to 64 lower-case letters, digits and underscores", 64)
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
