"""A definition's `[disclosure]`: what the index says of its ESG factors. It changes no level."""

import datetime as dt
from collections.abc import Mapping
from decimal import Decimal
from typing import Self

from pydantic import model_validator

from indexledger.methodology.model.conditions import Condition
from indexledger.methodology.model.definition_fields import Section
from indexledger.methodology.model.fields import numeric_field
from indexledger.methodology.model.numbers import ONE, ZERO, official
from indexledger.methodology.model.rows import number_or_text


class DisclosedFigure(Condition):
    """Regulation 2020/1816, annex II: a weighted average or, with terms, the share of the weight that meets them."""

    name: str = ""

    @model_validator(mode="after")
    def _averages_numbers(self) -> Self:
        if not self.terms:
            numeric_field(self.field)
        return self

    def counted(self, value: Decimal | str | None) -> Decimal | None:
        """What a company counts for: its number, or 1 or 0 in a share. Text is no value where a number is needed."""
        if value is None:
            return None
        number = number_or_text(value) if isinstance(value, str) else value
        if not self.terms:
            return None if isinstance(number, str) else number
        if self.needs_number and isinstance(number, str):
            return None
        return ONE if self.is_met_by(value) else ZERO


class Disclosure(Section):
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
    figures: tuple[DisclosedFigure, ...] = ()


@official
def weighted_figure(
    weights: Mapping[str, Decimal], values: Mapping[str, Decimal], is_share: bool
) -> tuple[Decimal | None, Decimal]:
    """The figure, and its coverage: the part of the weight that has a value.

    An average is over the covered weight, and a share is of the whole. With no coverage there is no figure.
    """
    covered = sorted(weights.keys() & values.keys())
    part, whole = (sum((weights[each] for each in listings), ZERO) for listings in (covered, sorted(weights)))
    if not part:
        return None, ZERO
    total = sum((weights[each] * values[each] for each in covered), ZERO)
    return total / (whole if is_share else part), part / whole
