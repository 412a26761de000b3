"""A definition's `[weighting]`, which docs/weighting.md describes.

The rules in `definition.py` on defaults and old stores hold here too.
"""

from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from indexledger.methodology.model.definition_fields import Positive, Section, Share
from indexledger.methodology.model.fields import DATA, FieldName, NumericFieldName
from indexledger.methodology.model.weighting_schemes import SCHEMES

Cap = Annotated[Decimal, Field(gt=0, le=1)]


def _dotted_keys(caps: object) -> object:
    """TOML reads `data.sector = 0.2` without quotes as a table within a table."""
    if not (isinstance(caps, dict) and isinstance(columns := caps.get("data"), dict)):
        return caps
    named = {f"{DATA}{column}": cap for column, cap in columns.items()}
    if twice := sorted(named.keys() & caps.keys()):
        raise ValueError(f"{twice[0]} is given twice")
    return {field: cap for field, cap in caps.items() if field != "data"} | named


class Weighting(Section):
    scheme: Annotated[str, AfterValidator(SCHEMES.validate)]
    by: NumericFieldName | None = None
    tilt: NumericFieldName | None = None
    notional: Positive = Decimal(1_000_000_000)
    cap: Cap | None = None
    cap_at: Literal["annual", "every_review"] = "annual"
    cap_by: Literal["listing", "company"] = "listing"
    group_caps: Annotated[dict[FieldName, Cap], BeforeValidator(_dotted_keys)] = Field(default={})
    ucits: Annotated[bool, Field(strict=True)] = False
    free_float_threshold: Share = Decimal("0.10")
    shares_threshold: Annotated[Decimal, Field(ge=0)] = Decimal("0.20")

    @property
    def holds_one_share(self) -> bool:
        return SCHEMES[self.scheme].holds_one_share

    @property
    def has_limits(self) -> bool:
        return bool(self.cap or self.group_caps or self.ucits)

    @property
    def is_plain(self) -> bool:
        """Whether it is as in the rule books: it reads no field, and has at most a cap on each listing."""
        return not (self.by or self.tilt or self.group_caps or self.ucits or self.cap_by == "company")

    @property
    def caps_all_at_every_review(self) -> bool:
        """Weights that each review sets afresh leave no earlier capping factor to keep."""
        return self.cap_at == "every_review" or bool(self.tilt) or not SCHEMES[self.scheme].uses_shares

    @model_validator(mode="after")
    def _fits_its_scheme(self) -> Self:
        scheme = SCHEMES[self.scheme]
        if scheme.needs_by and not self.by:
            raise ValueError(f'the {self.scheme} scheme needs `by`, the field to weigh by, such as "data.target"')
        if self.by and not scheme.needs_by:
            raise ValueError(f"the {self.scheme} scheme takes no `by`: use the data scheme, or `tilt`")
        if scheme.holds_one_share and (self.tilt or self.has_limits):
            raise ValueError("the price scheme holds one share of each member, so it takes no `tilt` and no limit")
        if self.cap and self.is_plain and not scheme.takes_cap:
            capped = " or ".join(name for name, each in SCHEMES.items() if each.takes_cap)
            raise ValueError(f"`cap` needs the {capped} scheme, or a `tilt`")
        if self.cap_by == "company" and not (self.cap or self.ucits):
            raise ValueError("`cap_by` has no `cap` to apply")
        is_annual = "cap_at" in self.model_fields_set and self.cap_at == "annual"
        if is_annual and self.has_limits and self.caps_all_at_every_review:
            raise ValueError('each review sets these weights afresh and caps them, so `cap_at` cannot be "annual"')
        return self
