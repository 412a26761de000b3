"""A definition's `[[series]]`, which docs/series.md describes.

The rules in `definition.py` on defaults and old stores hold here too.
"""

from decimal import Decimal
from functools import cached_property
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from indexledger.methodology.model.definition_fields import Count, Currency, Named, Positive, Share
from indexledger.methodology.model.numbers import ZERO
from indexledger.methodology.model.rows import PENCE
from indexledger.methodology.model.series_kinds import RETURNS, SERIES_KINDS


def _not_zero(factor: Decimal) -> Decimal:
    if not factor:
        raise ValueError("Input should not be 0; 2 doubles each day's return, and -1 is short")
    return factor


def _not_pence(currency: str) -> str:
    if currency == PENCE:
        raise ValueError("pence are only a unit of prices; give GBP")
    return currency


class Series(Named):
    kind: Annotated[str, AfterValidator(SERIES_KINDS.validate)]
    base_value: Positive | None = None
    follows: Annotated[str, AfterValidator(RETURNS.validate)] | None = None
    rate: Share | None = None
    days_in_year: Count = 365
    currency: Annotated[Currency, AfterValidator(_not_pence)] | None = None
    points: Positive | None = None
    factor: Annotated[Decimal, Field(ge=-100, le=100), AfterValidator(_not_zero)] | None = None

    @model_validator(mode="after")
    def _has_the_terms_of_its_kind(self) -> Self:
        kind, fields = SERIES_KINDS[self.kind], type(self).model_fields
        given = [name for name in _TERMS if getattr(self, name) != fields[name].default]
        if any(sum(name in given for name in group) != 1 for group in kind.needs):
            groups = ("either " * (len(each) > 1) + " or ".join(f"`{name}`" for name in each) for each in kind.needs)
            raise ValueError(f"a {self.kind} series needs {' and '.join(groups)}")
        for name in given:
            if name not in kind.takes and not any(name in group for group in kind.needs):
                raise ValueError(f"a {self.kind} series takes no `{name}`")
        return self

    @cached_property
    def return_kind(self) -> str:
        """The return that the series is, or follows. It decides which dividends are reinvested."""
        return self.follows or SERIES_KINDS[self.kind].follows or self.kind

    @property
    def ends_at_zero(self) -> bool:
        return SERIES_KINDS[self.kind].ends_at_zero(self)

    @property
    def counts_from_zero(self) -> bool:
        return SERIES_KINDS[self.kind].counts_from_zero

    def first_level(self, base_value_of_index: Decimal) -> Decimal:
        """Where start.csv gives none."""
        return ZERO if self.counts_from_zero else self.base_value or base_value_of_index


_TERMS = ("base_value", "follows", "rate", "days_in_year", "currency", "points", "factor")
