"""A notice of either standard, in the words of ISO 15022: nested sequences that hold values by qualifier."""

import datetime as dt
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple, TypeVar

T = TypeVar("T")

NEW, REPLACEMENT, REMINDER, CANCELLATION = "NEWM", "REPL", "RMDR", "CANC"
ISIN = re.compile("[A-Z]{2}[A-Z0-9]{9}[0-9]")
CURRENCY = re.compile("[A-Z]{3}")
# A block keeps under these names a security's codes other than its ISIN, and the names of its own indicators.
CODES, INDICATORS = "codes", "indicators"
_MAX_REFERENCE = 64
MAX_MESSAGES = 100_000


class UnreadableNotice(ValueError):
    """Bytes that are no message of either standard."""


def refuse_many(messages: int) -> None:
    if messages > MAX_MESSAGES:
        raise UnreadableNotice(f"it holds more than the limit of {MAX_MESSAGES:,} messages")


class Held(Exception):
    """Why a notice cannot be applied as it stands."""


class Money(NamedTuple):
    """An amount per share. `part` is the tax class of a rate that is given in parts."""

    amount: Decimal
    currency: str
    part: str = ""


class Ratio(NamedTuple):
    new: Decimal
    old: Decimal


class Unusable(NamedTuple):
    """A field that is there, but unknown, indicative or malformed. It matters only if the event needs it."""

    why: str
    unknown: bool = False


UNKNOWN = Unusable("is not known yet", unknown=True)
INDICATIVE = Unusable("is only indicative")
Value = str | dt.date | Decimal | Money | Ratio | Unusable

_NAMES = {
    "ADEX": "the ratio of additional shares",
    "DIVI": "the type of dividend",
    "EFFD": "the effective date",
    "GRSS": "the gross rate",
    "INDC": "the indicative price",
    "ISIN": "the security",
    "NEWO": "the ratio of new to old",
    "OFFR": "the price offered",
    "PAYD": "the payment date",
    "PPDT": "the pari passu date",
    "PRPP": "the subscription price",
    "PTSC": "the percentage sought",
    "RTUN": "the number of rights per share",
    "UNCO": "the unconditional date",
    "WUCO": "the wholly unconditional date",
    "XDTE": "the ex-date",
}


def named(qualifier: str) -> str:
    return f"{_NAMES.get(qualifier, 'the field')} ({qualifier})"


@dataclass
class Block:
    name: str = ""
    values: dict[str, list[Value]] = field(default_factory=dict)
    blocks: list["Block"] = field(default_factory=list)

    def add(self, qualifier: str, value: Value) -> None:
        self.values.setdefault(qualifier, []).append(value)

    def within(self, name: str) -> list["Block"]:
        return [block for block in self.blocks if block.name == name]

    def child(self, name: str) -> "Block":
        return next(iter(self.within(name)), Block(name))

    def walk(self) -> Iterator["Block"]:
        yield self
        for block in self.blocks:
            yield from block.walk()

    def everywhere(self, qualifier: str) -> list[Value]:
        """The values here and in the sequences inside. The standards' releases put terms in different places."""
        return [value for block in self.walk() for value in block.values.get(qualifier, ())]

    def code(self, qualifier: str) -> str:
        """A code or reference of this sequence, not of one inside it; or the empty string."""
        return next((value for value in self.values.get(qualifier, ()) if isinstance(value, str)), "")

    def names(self) -> tuple[str, ...]:
        """The ISIN of the security in this sequence, or else its other codes."""
        return (isin,) if (isin := self.code("ISIN")) else tuple(map(str, self.values.get(CODES, ())))

    def add_security(self, isin: str, codes: Iterable[str]) -> None:
        others = usable_codes(codes)
        if ISIN.fullmatch(isin):
            self.add("ISIN", isin)
        elif not others:
            self.add("ISIN", Unusable("is not named by an ISIN or another code"))
        for code in others:
            self.add(CODES, code)

    def optional(self, qualifier: str, kind: type[T]) -> T | None:
        """The one value, or None if it is absent or not known yet."""
        return single(qualifier, kind, [value for value in self.everywhere(qualifier) if value != UNKNOWN])

    def stated(self, qualifier: str, kind: type[T]) -> T | None:
        """The one value, or None if it is absent. A value that is not known yet holds the notice."""
        return single(qualifier, kind, self.everywhere(qualifier))

    def needed(self, qualifier: str, kind: type[T]) -> T:
        value = self.stated(qualifier, kind)
        if value is None:
            raise Held(f"it lacks {named(qualifier)}")
        return value


def usable(qualifier: str, kind: type[T], value: Value) -> T:
    if not isinstance(value, kind):
        raise Held(f"{named(qualifier)} {value.why if isinstance(value, Unusable) else 'has a form that is not read'}")
    return value


def single(qualifier: str, kind: type[T], values: list[Value]) -> T | None:
    found = [usable(qualifier, kind, value) for value in values]
    if any(value != found[0] for value in found):
        raise Held(f"{named(qualifier)} is given twice, with different values")
    return found[0] if found else None


def malformed(text: str, what: str) -> Unusable:
    return Unusable(f"is {text[:40]!r}, which is not {what}")


def number(text: str, mark: str) -> Decimal | Unusable:
    """A number without a sign, whose decimal mark is `mark`."""
    if not re.fullmatch(rf"[0-9]{{1,18}}([{mark}][0-9]{{0,17}})?|[{mark}][0-9]{{1,17}}", text):
        return malformed(text, f"a number such as 1{mark}5")
    return Decimal(text.replace(mark, "."))


def money(currency: str, text: str, mark: str, part: str = "") -> Money | Unusable:
    amount = number(text, mark)
    if not CURRENCY.fullmatch(currency):
        return malformed(currency, "a currency")
    return amount if isinstance(amount, Unusable) else Money(amount, currency, part)


def ratio(first: str, second: str, mark: str) -> Ratio | Unusable:
    new, old = number(first, mark), number(second, mark)
    if isinstance(new, Unusable) or isinstance(old, Unusable) or not (new and old):
        return malformed(f"{first}/{second}", "two numbers above zero")
    return Ratio(new, old)


def usable_codes(codes: Iterable[str]) -> tuple[str, ...]:
    return tuple(code for code in codes if 0 < len(code) <= _MAX_REFERENCE and code.isprintable())


def day(text: str) -> dt.date | Unusable:
    try:
        return dt.date.fromisoformat(text)
    except ValueError:
        return malformed(text, "a date")


class Period(NamedTuple):
    """When a message was prepared: an instant, or some time on a day."""

    earliest: dt.datetime
    latest: dt.datetime


def period(text: str) -> Period | None:
    """From an ISO 8601 date or time. A time without an offset is only ever compared with its sender's others."""
    try:
        moment = dt.datetime.fromisoformat(text)
        moment = moment.astimezone(dt.UTC).replace(tzinfo=None) if moment.tzinfo else moment
    except (ValueError, OverflowError):
        return None
    return Period(moment, moment if "T" in text else dt.datetime.combine(moment, dt.time.max))


@dataclass(frozen=True)
class Notice:
    function: str = ""
    event: str = ""
    reference: str = ""
    official_reference: str = ""
    isin: str = ""
    # The share's other codes, such as a CUSIP, a SEDOL or a local code.
    codes: tuple[str, ...] = ()
    sender: str = ""
    message_id: str = ""
    previous: tuple[str, ...] = ()
    prepared: Period | None = None
    # Why its terms cannot be relied on, if the message says so itself.
    provisional: str = ""
    # Why it is no announcement of an event at all.
    other: str = ""
    body: Block = field(default_factory=Block)

    @property
    def names(self) -> tuple[str, ...]:
        """What names the share. Where there is an ISIN it alone counts, since a local code may be another market's."""
        return (self.isin,) if self.isin else self.codes

    def __post_init__(self) -> None:
        if self.other:
            return
        if not self.reference:
            raise UnreadableNotice("it has no corporate action reference")
        for text in (self.reference, self.event):
            if len(text) > _MAX_REFERENCE or not text.isprintable():
                raise UnreadableNotice(f"{text[:_MAX_REFERENCE]!r} is not a reference or a code")
