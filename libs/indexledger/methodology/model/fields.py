"""The fields that a definition can name: a measure, `country`, `market`, `icb`, or `data.NAME` from data.csv."""

import datetime as dt
import re
from collections.abc import Collection
from decimal import Decimal
from typing import Annotated, Protocol

from pydantic import AfterValidator

from indexledger.methodology.model.measures import MEASURES

DATA = "data."
# The fields of a listing's instrument row. They are text, though an ICB code can also be read as a number.
OF_INSTRUMENT = ("country", "market", "icb")
NEVER_NUMBERS = ("country", "market")


class Fields(Protocol):
    """The value of any field at a review's cut-off. `review.candidates.at_cut_off` gives one to any step."""

    @property
    def day(self) -> dt.date:
        """The cut-off."""

    def value(self, listing: str, field: str) -> Decimal | str | None:
        """None if the listing has no value."""

    def figure(self, listing: str, name: str) -> Decimal | None:
        """The value where a number is needed. Text halts the review."""

    def require(self, listings: Collection[str], field: str) -> None:
        """Halt the review if there are listings, and none of them has a value."""


def data_column(field: str) -> str:
    """The column of data.csv that a field reads; empty for any other field."""
    return field[len(DATA) :] if field.startswith(DATA) else ""


def source(field: str) -> str:
    """What a user is asked to supply."""
    if field in MEASURES:
        return MEASURES[field].source
    return f"a column {data_column(field) or field} in {'data' if data_column(field) else 'instruments'}.csv"


def any_field(name: str) -> str:
    if column := data_column(name):
        if not re.fullmatch(r"\w{1,64}", column) or column != column.lower():
            raise ValueError("write the heading of data.csv in lower case, with _ for spaces and punctuation")
    elif name not in MEASURES and name not in OF_INSTRUMENT:
        known = ", ".join(map(repr, (*MEASURES, *OF_INSTRUMENT)))
        raise ValueError(f"Input should be {known} or 'data.NAME' for a column of data.csv")
    return name


def numeric_field(name: str) -> str:
    if any_field(name) in NEVER_NUMBERS:
        raise ValueError(f"{name} is text, and a number is needed here")
    return name


def unsigned(order: str) -> str:
    """The field of an order such as "-data.carbon", in which the sign makes lower better."""
    return order.removeprefix("-")


def _order(name: str) -> str:
    numeric_field(unsigned(name))
    return name


FieldOrder = Annotated[str, AfterValidator(_order)]
FieldName = Annotated[str, AfterValidator(any_field)]
NumericFieldName = Annotated[str, AfterValidator(numeric_field)]
