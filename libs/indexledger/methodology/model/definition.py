"""An index definition: the steps of its rule book, as data. docs/index-designer.md describes each field.

These classes also read the journal of every old store. So a new field needs a default that keeps the old behaviour, a
default never changes, and a new reason to refuse a definition goes in `definitions/input_checks.py`.
"""

import datetime as dt
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from indexledger.methodology.model.basis import Basis
from indexledger.methodology.model.definition_fields import (
    Code,
    Count,
    Currency,
    Market,
    Named,
    Positive,
    Section,
    Share,
)
from indexledger.methodology.model.definition_text import definition_text
from indexledger.methodology.model.disclosure_rules import Disclosure
from indexledger.methodology.model.selection_rules import (
    Filter,
    FreeFloat,
    Rank,
    Review,
    Screen,
    Select,
    Universe,
)
from indexledger.methodology.model.series_kinds import RETURNS, SERIES_KINDS
from indexledger.methodology.model.series_rules import Series
from indexledger.methodology.model.weighting_rules import Weighting


class ActionPolicy(Section):
    qualify: Filter = Filter()
    follows: Code | None = None
    rights_new_shares_below: Annotated[Decimal, Field(ge=0)] = Decimal(0)
    share_bid_minimum: Share = Decimal("0.75")
    tender_premium: Annotated[Decimal, Field(ge=0)] = Decimal("0.05")


class Publication(Section):
    opens: dt.time = dt.time(9)
    interval_seconds: Count = 15
    closes_with: Literal["XPAR", "XNYS"] = "XPAR"
    opening: Literal["first_level", "all_traded"] = "first_level"
    opening_wait_minutes: Count = 5
    opening_share: Share = Decimal("0.80")
    reference_levels: bool = False


class Checks(Section):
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


class Definition(Named):
    base_date: dt.date
    base_value: Positive
    family: Code
    currency: Currency = "EUR"
    calendar: Market = "XPAR"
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
        if any(series.kind == "price" and series.currency in (None, self.currency) for series in self.series):
            raise ValueError("series: the index itself is the price series; another needs a `currency` of its own")
        if self.review.quarterly == "refill" and (self.select.count is None or self.select.below):
            raise ValueError('review.quarterly: "refill" needs `select.count`, and is not for tiers')
        if len({universe.region for universe in self.universe}) < len(self.universe):
            raise ValueError("universe: each needs a `region` of its own")
        if self.ends and self.ends < self.base_date:
            raise ValueError("ends: is before `base_date`")
        return self

    @cached_property
    def basis(self) -> Basis:
        return Basis(self.currency, self.calendar)

    @cached_property
    def ledger_text(self) -> str:
        """What a Defined event records. It leaves `ends` out, so that setting the last day changes no day before it."""
        return definition_text(self, without=("ends",))

    @cached_property
    def all_series(self) -> tuple[Series, ...]:
        """The price series, then the others."""
        price = Series(kind="price", **{field: getattr(self, field) for field in Named.model_fields})
        return (price, *self.series)

    @cached_property
    def is_taxed(self) -> bool:
        return any(RETURNS[series.return_kind].after_tax for series in self.series)

    @cached_property
    def series_need_rates(self) -> bool:
        return any(series.currency or SERIES_KINDS[series.kind].is_financed for series in self.series)

    @cached_property
    def reads(self) -> frozenset[str]:
        """The other indices whose compositions this one's rules look at."""
        named = (self.review.keep_within, self.actions.follows, *(universe.index for universe in self.universe))
        return frozenset(code for code in named if code)
