"""A definition's `[weighting]`, which docs/weighting.md describes.

The rules in `definition.py` on defaults and old stores hold here too.
"""

from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from indexledger.methodology.model.definition_fields import Positive, Section, Share
from indexledger.methodology.model.weighting_schemes import SCHEMES


class Weighting(Section):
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
