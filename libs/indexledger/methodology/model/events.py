"""What a calculation reports. protos/indexledger/v1/ledger.proto describes each field."""

import datetime as dt
from decimal import Decimal

from msgspec import Struct

from indexledger.methodology.model.closes import Column
from indexledger.methodology.model.numbers import ONE

# Raised whenever a change alters any event, even in its wording. `methodology.versions` keeps the earlier ones.
CALCULATION_VERSION = 2

BEFORE_OPEN = "before_open"
AFTER_CLOSE = "after_close"


class Holding(Struct, frozen=True, gc=False):
    id: str
    shares: Decimal
    free_float: Decimal = ONE
    capping: Decimal = ONE

    @property
    def weighted_shares(self) -> Decimal:
        """Q x F x f."""
        return self.shares * self.free_float * self.capping


class Figure(Struct, frozen=True, gc=False):
    name: str
    value: Decimal


class Cause(Struct, frozen=True):
    kind: str
    reference: str = ""
    id: str = ""
    rule: str = ""
    formula: str = ""
    figures: tuple[Figure, ...] = ()


class Defined(Struct, frozen=True):
    json: str


class Adjustment(Struct, frozen=True):
    timing: str
    reason: str
    causes: tuple[Cause, ...]
    value_before: Decimal | None
    value_after: Decimal
    old_divisor: Decimal | None
    new_divisor: Decimal
    whole: bool = False
    holdings: tuple[Holding, ...] = ()
    prices: tuple[Decimal, ...] = ()
    removed: tuple[str, ...] = ()


class Level(Struct, frozen=True, gc=False):
    series: str
    unrounded: Decimal


class Dividend(Struct, frozen=True, gc=False):
    action_id: str
    id: str
    gross: Decimal
    net: Decimal | None
    weighted_shares: Decimal


class QuoteRate(Struct, frozen=True, gc=False):
    currency: str
    rate: Decimal


class Conversion(Struct, frozen=True, gc=False):
    currency: str
    rate: Decimal
    previous: Decimal | None = None


class Close(Struct, frozen=True, omit_defaults=True):
    levels: tuple[Level, ...]
    value: Decimal
    divisor: Decimal
    prices: Column
    rates: tuple[QuoteRate, ...] = ()
    currencies: bytes = b""
    dividends: tuple[Dividend, ...] = ()
    causes: tuple[Cause, ...] = ()
    conversions: tuple[Conversion, ...] = ()
    interest_rate: Decimal | None = None
    ended: tuple[str, ...] = ()


class ReviewDates(Struct, frozen=True):
    annual: bool
    cut_off: dt.date
    announcement: dt.date
    weighting: dt.date
    effective: dt.date


class Candidate(Struct, frozen=True):
    id: str
    selected_for: str
    reason: str
    rank: int = 0
    region: str = ""
    figures: tuple[Figure, ...] = ()


class DisclosureBasis(Struct, frozen=True):
    index: str
    name: str
    field: str
    condition: str
    values: tuple[Figure, ...]
    universe_weighting: str
    universe_value: Decimal | None
    universe_coverage: Decimal


class ReviewReport(Struct, frozen=True):
    dates: ReviewDates
    indices: tuple[str, ...]
    candidates: tuple[Candidate, ...]
    disclosure: tuple[DisclosureBasis, ...] = ()


class ReviewStep(Struct, frozen=True):
    step: str
    dates: ReviewDates
    added: tuple[str, ...] = ()
    removed: tuple[str, ...] = ()
    holdings: tuple[Holding, ...] = ()
    prices: tuple[Decimal, ...] = ()
    causes: tuple[Cause, ...] = ()


class DataWarning(Struct, frozen=True):
    kind: str
    id: str
    message: str


class Ended(Struct, frozen=True):
    reason: str


class Restated(Struct, frozen=True):
    by: str
    reason: str


class HoldEffect(Struct, frozen=True):
    index: str
    weight: Decimal | None = None
    basis_points: Decimal | None = None


class Hold(Struct, frozen=True):
    check: str
    id: str
    message: str
    table: str
    date: dt.date | None = None
    action_id: str = ""
    observed: str = ""
    effects: tuple[HoldEffect, ...] = ()


class Reached(Struct, frozen=True):
    halted_on: dt.date | None = None
    reason: str = ""
    holds: tuple[Hold, ...] = ()


Body = Defined | Adjustment | Close | ReviewReport | ReviewStep | DataWarning | Ended | Restated | Reached


class Event(Struct, frozen=True):
    """`index` is empty where the event belongs to the family as a whole."""

    date: dt.date
    index: str
    body: Body
