"""An index definition: the steps of its rule book, as data. docs/index-designer.md describes each field.

These classes also read the journal of every old store. So a new field needs a default that keeps the old behaviour, a
default never changes, and a new reason to refuse a definition goes in `definitions/input_checks.py`.
"""

import datetime as dt
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from indexledger.methodology.model.definition_text import definition_text
from indexledger.methodology.model.measures import MEASURES
from indexledger.methodology.model.series_kinds import RETURNS, SERIES_KINDS
from indexledger.methodology.model.weighting_schemes import SCHEMES

Code = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,39}$")]
Share = Annotated[Decimal, Field(ge=0, le=1)]
Positive = Annotated[Decimal, Field(gt=0)]
Count = Annotated[int, Field(gt=0, strict=True)]
Month = Annotated[int, Field(ge=1, le=12, strict=True)]
DaysBefore = Annotated[int, Field(ge=0, le=12, strict=True)]
Market = Annotated[str, Field(pattern=r"^[A-Z0-9]{4}$")]
Currency = Annotated[str, Field(pattern=r"^[A-Z]{3}$")]
Flag = Literal["holding", "recovery_box", "penalty_bench", "auction_only", "derivative", "french_presence"]
MeasureName = Annotated[str, AfterValidator(MEASURES.validate)]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class _Named(_Section):
    code: Code
    name: str
    isin: str = ""
    bloomberg: str = ""
    reuters: str = ""
    published_since: dt.date | None = None

    @property
    def codes(self) -> tuple[str, ...]:
        """The codes and the name, by any of which the series can be looked up."""
        return tuple(filter(None, (self.code, self.isin, self.bloomberg, self.reuters, self.name)))


class Series(_Named):
    kind: Annotated[str, AfterValidator(SERIES_KINDS.validate)]
    base_value: Positive | None = None
    follows: Annotated[str, AfterValidator(RETURNS.validate)] | None = None
    rate: Share | None = None
    days_in_year: Count = 365

    @model_validator(mode="after")
    def _has_the_terms_of_its_kind(self) -> Self:
        needed = SERIES_KINDS[self.kind].needs
        for name, kind in SERIES_KINDS.items():
            if any((getattr(self, field) is not None) != (field in needed) for field in kind.needs):
                fields = " and ".join(f"`{field}`" for field in kind.needs)
                raise ValueError(f"a {name} series needs {fields}, and no other kind takes them")
        return self

    @property
    def return_kind(self) -> str:
        """The return that the series is, or follows. It decides which dividends are reinvested."""
        return self.follows or self.kind


class Filter(_Section):
    """Conditions on a listing's instrument row. An empty list is no condition."""

    markets: tuple[Market, ...] = ()
    admit_flags: tuple[Flag, ...] = ()
    currencies: tuple[Currency, ...] = ()
    exclude_flags: tuple[Flag, ...] = ()
    exclude_icb: tuple[str, ...] = ()


class Universe(Filter):
    """A region: the listings of an index or a list that pass the filter, and then the largest of them."""

    region: str = ""
    index: Code | None = None
    list: str | None = None
    largest: Count | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.index and self.list:
            raise ValueError("give `index` or `list`, not both")
        return self


class Review(_Section):
    months: tuple[Month, ...] = (3, 6, 9, 12)
    annual_month: Month = 9
    quarterly: Literal["reselect", "refill"] = "reselect"
    announce_days: DaysBefore = 6
    annual_announce_days: DaysBefore = 6
    weighting_days: DaysBefore = 2
    keep_within: Code | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.months and self.annual_month not in self.months:
            raise ValueError("`annual_month` must be one of `months`")
        if min(self.announce_days, self.annual_announce_days) < self.weighting_days:
            raise ValueError("the selection cannot be announced after the weighting day")
        return self


class FreeFloat(_Section):
    block_percent: Annotated[Decimal, Field(gt=0, le=100)] = Decimal(5)
    band: Annotated[Decimal, Field(gt=0, le=1)] = Decimal("0.05")


class Velocity(_Section):
    annual: Annotated[Decimal, Field(ge=0)]
    quarterly: Annotated[Decimal, Field(ge=0)]
    quarterly_constituent: Annotated[Decimal, Field(ge=0)]
    free_float_floor: Annotated[Decimal, Field(gt=0, le=1)] = Decimal("0.25")


class Screen(_Section):
    traded_price: bool = False
    one_line_per_company: bool = False
    new_listing_days: Annotated[int, Field(ge=0, strict=True)] = 20
    velocity: Velocity | None = None
    drop_worst: dict[MeasureName, Share] = {}


class Rank(_Section):
    by: Annotated[tuple[MeasureName, ...], Field(min_length=1)] = ("free_float_cap",)


class Select(_Section):
    count: Count | None = None
    buffer: tuple[Count, Count] | None = None
    below: Code | None = None
    union: tuple[Code, ...] = ()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.buffer and not (self.count and self.buffer[0] <= self.count <= self.buffer[1]):
            raise ValueError("`buffer` is the first and last rank of a zone that holds `count`")
        if self.union and (self.count or self.below):
            raise ValueError("a `union` takes no other field")
        return self


class Weighting(_Section):
    scheme: Annotated[str, AfterValidator(SCHEMES.validate)]
    notional: Positive = Decimal(1_000_000_000)
    cap: Annotated[Decimal, Field(gt=0, le=1)] | None = None
    cap_at: Literal["annual", "every_review"] = "annual"
    free_float_threshold: Share = Decimal("0.10")
    shares_threshold: Annotated[Decimal, Field(ge=0)] = Decimal("0.20")

    @model_validator(mode="after")
    def _scheme_takes_its_cap(self) -> Self:
        if self.cap and not SCHEMES[self.scheme].takes_cap:
            capped = " or ".join(name for name, scheme in SCHEMES.items() if scheme.takes_cap)
            raise ValueError(f"`cap` needs the {capped} scheme")
        return self


class ActionPolicy(_Section):
    qualify: Filter = Filter()
    follows: Code | None = None
    rights_new_shares_below: Annotated[Decimal, Field(ge=0)] = Decimal(0)
    share_bid_minimum: Share = Decimal("0.75")
    tender_premium: Annotated[Decimal, Field(ge=0)] = Decimal("0.05")


class Publication(_Section):
    opens: dt.time = dt.time(9)
    interval_seconds: Count = 15
    closes_with: Literal["XPAR", "XNYS"] = "XPAR"
    opening: Literal["first_level", "all_traded"] = "first_level"
    opening_wait_minutes: Count = 5
    opening_share: Share = Decimal("0.80")
    reference_levels: bool = False


class Checks(_Section):
    """The thresholds of the checks before publication. The extreme ones hold a day even at the level `warn`."""

    large_move: Annotated[Decimal, Field(gt=0, lt=1)] = Decimal("0.30")
    extreme_move: Annotated[Decimal, Field(gt=1, le=10**9)] = Decimal(50)
    large_rate_move: Annotated[Decimal, Field(gt=0, le=10**9)] = Decimal("0.10")
    extreme_rate_move: Annotated[Decimal, Field(gt=1, le=10**9)] = Decimal(5)
    large_dividend: Annotated[Decimal, Field(gt=0, le=10**9)] = Decimal("0.25")
    extreme_dividend: Annotated[Decimal, Field(gt=0, le=10**9)] = Decimal(1)
    visible_adjustment: Annotated[Decimal, Field(gt=0, le=10**9)] = Decimal("0.10")
    visible_share_change: Annotated[Decimal, Field(gt=0, le=10**9)] = Decimal("0.045")
    stale_days: Annotated[int, Field(gt=0, le=250, strict=True)] = 5

    @cached_property
    def as_text(self) -> str:
        """The same for equal thresholds, and much quicker to compare than they are."""
        return repr(self)


class Disclosure(_Section):
    administrator: str = ""
    benchmark_type: str = "equity"
    esg_factors: bool = False
    environmental: str = ""
    social: str = ""
    governance: str = ""
    data_providers: tuple[str, ...] = ()
    verification: str = ""
    standards: tuple[str, ...] = ()
    updated_on: dt.date | None = None


class Definition(_Named):
    base_date: dt.date
    base_value: Positive
    family: Code
    rule_book: Literal["", "cac-family", "cac-top-20-exporters", "cdp-environment"] = ""
    ends: dt.date | None = None
    series: tuple[Series, ...] = ()
    review: Review = Review()
    free_float: FreeFloat = FreeFloat()
    universe: Annotated[tuple[Universe, ...], Field(min_length=1)] = (Universe(),)
    screen: Screen = Screen()
    rank: Rank = Rank()
    select: Select = Select()
    weighting: Weighting
    actions: ActionPolicy = ActionPolicy()
    publication: Publication = Publication()
    checks: Checks = Checks()
    disclosure: Disclosure = Disclosure()

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        codes = [self.code, *(series.code for series in self.series)]
        if len(set(codes)) < len(codes):
            raise ValueError("series: two series have one code")
        if any(series.kind == "price" for series in self.series):
            raise ValueError("series: the index itself is the price series")
        if self.review.quarterly == "refill" and (self.select.count is None or self.select.below):
            raise ValueError('review.quarterly: "refill" needs `select.count`, and is not for tiers')
        if len({universe.region for universe in self.universe}) < len(self.universe):
            raise ValueError("universe: each needs a `region` of its own")
        if self.ends and self.ends < self.base_date:
            raise ValueError("ends: is before `base_date`")
        return self

    @cached_property
    def ledger_text(self) -> str:
        """What a Defined event records. It leaves `ends` out, so that setting the last day changes no day before it."""
        return definition_text(self, without=("ends",))

    @cached_property
    def all_series(self) -> tuple[Series, ...]:
        """The price series, then the others."""
        price = Series(kind="price", **{field: getattr(self, field) for field in _Named.model_fields})
        return (price, *self.series)

    @cached_property
    def is_taxed(self) -> bool:
        return any(RETURNS[series.return_kind].after_tax for series in self.series)

    @cached_property
    def reads(self) -> frozenset[str]:
        """The other indices whose compositions this one's rules look at."""
        named = (self.review.keep_within, self.actions.follows, *(universe.index for universe in self.universe))
        return frozenset(code for code in named if code)
