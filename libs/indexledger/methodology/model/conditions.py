"""A condition on a field, as a screen or a disclosed figure states it."""

from decimal import Decimal
from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from indexledger.methodology.model.definition_fields import Section
from indexledger.methodology.model.fields import FieldName, numeric_field
from indexledger.methodology.model.numbers import OFFICIAL, plain
from indexledger.methodology.model.rows import number_or_text


def _within_limits(number: Decimal) -> Decimal:
    if not number.is_finite() or abs(number.adjusted()) >= OFFICIAL.prec:
        raise ValueError(f"a number may have up to {OFFICIAL.prec} digits")
    return number


def _as_text(value: object) -> object:
    """JSON has no exact numbers, so the journal keeps every listed value as text."""
    if isinstance(value, bool):
        return str(value).lower()
    return plain(_within_limits(Decimal(str(value)))) if isinstance(value, int | float | Decimal) else value


_Limit = Annotated[Decimal, AfterValidator(_within_limits)]
_Values = Annotated[tuple[Annotated[str, BeforeValidator(_as_text), Field(pattern=r"\S")], ...], Field(min_length=1)]


class Condition(Section):
    field: FieldName
    min: _Limit | None = None
    max: _Limit | None = None
    one_of: _Values | None = None
    none_of: _Values | None = None

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if self.needs_number:
            numeric_field(self.field)
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("`min` is above `max`")
        return self

    @property
    def needs_number(self) -> bool:
        return self.min is not None or self.max is not None

    @property
    def terms(self) -> str:
        """In words, such as "at least 1 and at most 5". Empty if it has none."""
        limits = (("at least", self.min), ("at most", self.max))
        lists = (("one of", self.one_of), ("none of", self.none_of))
        words = [f"{name} {plain(limit)}" for name, limit in limits if limit is not None]
        return " and ".join(words + [f"{name} {', '.join(values)}" for name, values in lists if values])

    def is_met_by(self, value: Decimal | str) -> bool:
        """Both limits are inclusive, and no text lies within them."""
        if self.needs_number:
            number = number_or_text(value) if isinstance(value, str) else value
            if isinstance(number, str):
                return False
            if (self.min is not None and number < self.min) or (self.max is not None and number > self.max):
                return False
        if self.one_of and not any(self.matches(value, each) for each in self.one_of):
            return False
        return not any(self.matches(value, each) for each in self.none_of or ())

    def matches(self, value: Decimal | str, listed: str) -> bool:
        """Text matches in any letter case, and an ICB code by its first digits, as in `exclude_icb`."""
        if isinstance(value, Decimal):
            return value == number_or_text(listed)
        return value.startswith(listed) if self.field == "icb" else value.casefold() == listed.casefold()
