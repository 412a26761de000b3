"""The types that the sections of a definition are made of."""

import datetime as dt
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

Code = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,39}$")]
Share = Annotated[Decimal, Field(ge=0, le=1)]
Positive = Annotated[Decimal, Field(gt=0)]
Count = Annotated[int, Field(gt=0, strict=True)]
Month = Annotated[int, Field(ge=1, le=12, strict=True)]
DaysBefore = Annotated[int, Field(ge=0, le=12, strict=True)]
Market = Annotated[str, Field(pattern=r"^[A-Z0-9]{4}$")]
Currency = Annotated[str, Field(pattern=r"^[A-Z]{3}$")]
Flag = Literal["holding", "recovery_box", "penalty_bench", "auction_only", "derivative", "french_presence"]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class Named(Section):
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
