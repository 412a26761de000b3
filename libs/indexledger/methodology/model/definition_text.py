"""The text of a definition, as the journal and the ledger hash it.

Release 0.1.0 wrote out every field that it had, so those are always written, in its order. Any later field is written
only where the user gave it. A new optional field therefore changes no hash, and needs no entry here.
"""

from collections.abc import Collection
from typing import Any

from pydantic import BaseModel
from pydantic_core import to_json

_NAMES = "code name isin bloomberg reuters published_since"
_FILTER = "markets admit_flags currencies exclude_flags exclude_icb"
# The fields of release 0.1.0, by section. This table never changes.
_RELEASED = {
    "": f"{_NAMES} base_date base_value family rule_book ends series review free_float universe screen rank select"
    " weighting actions publication disclosure",
    "series": f"{_NAMES} kind base_value follows rate days_in_year",
    "review": "months annual_month quarterly announce_days annual_announce_days weighting_days keep_within",
    "free_float": "block_percent band",
    "universe": f"{_FILTER} region index list largest",
    "screen": "traded_price one_line_per_company new_listing_days velocity drop_worst",
    "screen.velocity": "annual quarterly quarterly_constituent free_float_floor",
    "rank": "by",
    "select": "count buffer below union",
    "weighting": "scheme notional cap free_float_threshold shares_threshold",
    "actions": "qualify follows rights_new_shares_below share_bid_minimum tender_premium",
    "actions.qualify": _FILTER,
    "publication": "opens interval_seconds closes_with opening opening_wait_minutes opening_share reference_levels",
    "disclosure": "administrator benchmark_type esg_factors environmental social governance data_providers"
    " verification standards updated_on",
}


def definition_text(definition: BaseModel, without: Collection[str] = ()) -> str:
    """`without` names top-level fields to leave out."""
    fields = _written(definition, "")
    return to_json({name: value for name, value in fields.items() if name not in without}).decode()


def _written(value: Any, section: str) -> Any:
    if isinstance(value, BaseModel):
        released = _RELEASED.get(section, "").split()
        # Later fields go by name, so that their order in the class is no part of any hash.
        names = [*released, *sorted(value.model_fields_set.difference(released))]
        return {name: _written(getattr(value, name), f"{section}.{name}".lstrip(".")) for name in names}
    if isinstance(value, tuple | list):
        return [_written(each, section) for each in value]
    if isinstance(value, dict):
        return {key: _written(each, f"{section}.*") for key, each in value.items()}
    return value
