"""A definition's `[[series]]`, which docs/series.md describes.

The rules in `definition.py` on defaults and old stores hold here too.
"""

from typing import Annotated, Self

from pydantic import AfterValidator, model_validator

from indexledger.methodology.model.definition_fields import Count, Named, Positive, Share
from indexledger.methodology.model.series_kinds import RETURNS, SERIES_KINDS


class Series(Named):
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
