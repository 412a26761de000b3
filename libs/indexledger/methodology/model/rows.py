"""The facts that the journal holds besides closes, with one class for each feed file.

A row is identified by its `subject` and its `date`, and holds until the subject's next row. A row without a date has
always held.
"""

import datetime as dt
import re
from decimal import Decimal

from msgspec import Struct

EURO = "EUR"
PENCE = "GBX"
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(?:\.[0-9]+)?")


class Instrument(Struct, frozen=True):
    id: str
    date: dt.date | None = None
    name: str = ""
    isin: str = ""
    company: str = ""
    currency: str = EURO
    country: str = "FR"
    market: str = "XPAR"
    icb: str = ""
    listed_on: dt.date | None = None
    flags: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()

    @property
    def subject(self) -> str:
        return self.id


class Rate(Struct, frozen=True):
    date: dt.date
    currency: str
    rate: Decimal | None = None
    ecb_rate: Decimal | None = None

    @property
    def subject(self) -> str:
        return self.currency


class _OfListing(Struct, frozen=True):
    date: dt.date
    id: str

    @property
    def subject(self) -> str:
        return self.id


class Shares(_OfListing, frozen=True):
    shares: Decimal
    free_float: Decimal | None = None


class Stake(Struct, frozen=True):
    holder: str
    kind: str
    percent: Decimal
    board_seat: bool = False
    concert: str = ""


class Register(_OfListing, frozen=True):
    """A listing's whole shareholder register, in order of holder."""

    stakes: tuple[Stake, ...]


class Scores(_OfListing, frozen=True):
    climate: str = ""
    water: str = ""
    cattle: str = ""
    palm_oil: str = ""
    soy: str = ""
    timber: str = ""
    social: Decimal | None = None
    governance: Decimal | None = None


class Revenue(_OfListing, frozen=True):
    revenue: Decimal
    revenue_europe: Decimal


class Datum(_OfListing, frozen=True):
    """One cell of data.csv. It holds until the next for its listing and column."""

    column: str
    value: str

    @property
    def subject(self) -> str:
        return self.subject_of(self.id, self.column)

    @staticmethod
    def subject_of(listing: str, column: str) -> str:
        return f"{listing} {column}"

    @property
    def content(self) -> Decimal | str:
        return number_or_text(self.value)


def number_or_text(value: str) -> Decimal | str:
    """A value is a number if it is in plain decimal notation."""
    return Decimal(value) if _PLAIN_NUMBER.fullmatch(value) else value


class Interest(Struct, frozen=True):
    """An overnight rate, as a fraction a year."""

    date: dt.date
    currency: str
    rate: Decimal

    @property
    def subject(self) -> str:
        return self.currency


class MemberList(Struct, frozen=True):
    """The whole of a universe, in order of id."""

    date: dt.date
    universe: str
    ids: tuple[str, ...]

    @property
    def subject(self) -> str:
        return self.universe


class Withholding(Struct, frozen=True):
    country: str
    rate: Decimal
    date: dt.date | None = None

    @property
    def subject(self) -> str:
        return self.country


class Action(Struct, frozen=True):
    """A corporate action. Unlike other rows it is identified without its date, so an amendment can move it."""

    action_id: str
    id: str
    type: str
    date: dt.date
    amount: Decimal | None = None
    currency: str = ""
    amount_eur: Decimal | None = None
    new: Decimal | None = None
    old: Decimal | None = None
    price: Decimal | None = None
    percent: Decimal | None = None
    other_id: str = ""
    terms_date: dt.date | None = None
    effective: dt.date | None = None
    fungible: bool | None = None
    qualifies: bool | None = None
    named_as: str = ""

    @property
    def subject(self) -> str:
        return self.action_id


class Constituent(Struct, frozen=True):
    id: str
    shares: Decimal | None = None
    free_float: Decimal | None = None
    capping: Decimal | None = None
    weight: Decimal | None = None


class GivenComposition(Struct, frozen=True):
    """A whole composition, in order of id, in force after the close of `date`."""

    date: dt.date
    index: str
    constituents: tuple[Constituent, ...]

    @property
    def subject(self) -> str:
        return self.index


class StartLevel(Struct, frozen=True):
    date: dt.date
    series: str
    level: Decimal

    @property
    def subject(self) -> str:
        return self.series


class Decision(Struct, frozen=True):
    date: dt.date
    index: str
    decision: str
    by: str
    reason: str
    id: str = ""
    value: str = ""

    @property
    def subject(self) -> str:
        return f"{self.index} {self.decision} {self.id}".rstrip()


class CalendarDay(Struct, frozen=True):
    """An exception to "Monday to Friday, usual hours". `closes` is the market's local time, as HH:MM."""

    date: dt.date
    market: str = "XPAR"
    trading: bool = False
    closes: str = ""

    @property
    def subject(self) -> str:
        return self.market


class DefinitionText(Struct, frozen=True):
    """An index definition as JSON, with every default written out."""

    code: str
    json: str
    date: dt.date | None = None

    @property
    def subject(self) -> str:
        return self.code


class Launch(Struct, frozen=True):
    """The order to calculate and publish an index."""

    index: str
    start: dt.date | None = None
    reviews: bool = True

    @property
    def subject(self) -> str:
        return self.index

    @property
    def date(self) -> None:
        return None


class CheckPolicy(Struct, frozen=True):
    """Which findings of the checks before publication hold a day."""

    level: str

    @property
    def subject(self) -> str:
        return "checks"

    @property
    def date(self) -> None:
        return None


class Acceptance(Struct, frozen=True):
    """The decision to publish a day in spite of a hold. It has no author if the day was already published."""

    date: dt.date
    check: str
    id: str
    observed: str
    by: str = ""
    reason: str = ""

    @property
    def subject(self) -> str:
        return f"{self.check} {self.id} {self.observed}"


Row = (
    Instrument
    | Rate
    | Shares
    | Register
    | Scores
    | Revenue
    | Datum
    | Interest
    | MemberList
    | Withholding
    | Action
    | GivenComposition
    | StartLevel
    | Decision
    | CalendarDay
    | DefinitionText
    | Launch
    | CheckPolicy
    | Acceptance
)


def key(row: Row) -> tuple[str, dt.date]:
    """What a later row must share with this one to replace it. Keys sort in the journal's canonical order."""
    return row.subject, dt.date.min if row.date is None or type(row) is Action else row.date


# The tables that reference data fills from a submission's request. No submission may give their rows.
REQUESTED_TABLES = ("launches", "checks", "acceptances")


class Tables(Struct, frozen=True):
    """Rows of any kinds. A field is named after its feed file."""

    calendar: tuple[CalendarDay, ...] = ()
    indices: tuple[DefinitionText, ...] = ()
    instruments: tuple[Instrument, ...] = ()
    fx: tuple[Rate, ...] = ()
    shares: tuple[Shares, ...] = ()
    holdings: tuple[Register, ...] = ()
    scores: tuple[Scores, ...] = ()
    revenues: tuple[Revenue, ...] = ()
    members: tuple[MemberList, ...] = ()
    withholding: tuple[Withholding, ...] = ()
    actions: tuple[Action, ...] = ()
    constituents: tuple[GivenComposition, ...] = ()
    start: tuple[StartLevel, ...] = ()
    decisions: tuple[Decision, ...] = ()
    launches: tuple[Launch, ...] = ()
    checks: tuple[CheckPolicy, ...] = ()
    acceptances: tuple[Acceptance, ...] = ()
    data: tuple[Datum, ...] = ()
    interest: tuple[Interest, ...] = ()

    def items(self) -> list[tuple[str, tuple[Row, ...]]]:
        """The tables that have rows, by name."""
        return [(name, rows) for name in self.__struct_fields__ if (rows := getattr(self, name))]
