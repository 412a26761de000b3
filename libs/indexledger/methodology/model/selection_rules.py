"""The sections of a definition that say when a review is held, and whom it selects.

The rules in `definition.py` on defaults and old stores hold here too.
"""

from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from indexledger.methodology.model.conditions import Condition
from indexledger.methodology.model.definition_fields import (
    Code,
    Count,
    Currency,
    DaysBefore,
    Flag,
    Market,
    Month,
    Section,
    Share,
)
from indexledger.methodology.model.fields import FieldOrder, unsigned


class Filter(Section):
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


class Review(Section):
    months: tuple[Month, ...] = (3, 6, 9, 12)
    annual_month: Month = 9
    quarterly: Literal["reselect", "refill"] = "reselect"
    announce_days: DaysBefore = 6
    annual_announce_days: DaysBefore = 6
    weighting_days: DaysBefore = 2
    keep_within: Code | None = None
    day: Literal["third_friday", "last_trading_day"] = "third_friday"
    # The back-dating check relies on a cut-off being at most 45 calendar days before its effective day.
    cut_off_days: Annotated[int, Field(ge=0, le=25, strict=True)] | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.months and self.annual_month not in self.months:
            raise ValueError("`annual_month` must be one of `months`")
        if min(self.announce_days, self.annual_announce_days) < self.weighting_days:
            raise ValueError("the selection cannot be announced after the weighting day")
        return self


class FreeFloat(Section):
    block_percent: Annotated[Decimal, Field(gt=0, le=100)] = Decimal(5)
    band: Annotated[Decimal, Field(gt=0, le=1)] = Decimal("0.05")


class Velocity(Section):
    annual: Annotated[Decimal, Field(ge=0)]
    quarterly: Annotated[Decimal, Field(ge=0)]
    quarterly_constituent: Annotated[Decimal, Field(ge=0)]
    free_float_floor: Annotated[Decimal, Field(gt=0, le=1)] = Decimal("0.25")


class Requirement(Condition):
    missing: Literal["fail", "pass"] = "fail"

    @model_validator(mode="after")
    def _has_terms(self) -> Self:
        if not self.terms:
            raise ValueError("give `min`, `max`, `one_of` or `none_of`")
        return self


class Screen(Section):
    traded_price: bool = False
    one_line_per_company: bool = False
    new_listing_days: Annotated[int, Field(ge=0, strict=True)] = 20
    velocity: Velocity | None = None
    drop_worst: dict[FieldOrder, Share] = {}  # noqa: RUF012 (pydantic copies a default)
    traded_within: Annotated[int, Field(gt=0, le=1000, strict=True)] | None = None
    require: tuple[Requirement, ...] = ()

    @property
    def fields(self) -> tuple[str, ...]:
        return (*map(unsigned, self.drop_worst), *(each.field for each in self.require))


class Rank(Section):
    by: Annotated[tuple[FieldOrder, ...], Field(min_length=1)] = ("free_float_cap",)

    @property
    def fields(self) -> tuple[str, ...]:
        return tuple(map(unsigned, self.by))


class Select(Section):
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
