"""The members' values of the fields that `[weighting]` names."""

from collections.abc import Collection
from decimal import Decimal
from typing import NamedTuple

from indexledger.methodology.model.definition import Definition
from indexledger.methodology.model.errors import Halt
from indexledger.methodology.model.fields import Fields, source
from indexledger.methodology.model.numbers import plain

_NAMED = 8


class WeightFields(NamedTuple):
    """Each is by field, and then by listing."""

    # Those of `by` and `tilt`.
    numbers: dict[str, dict[str, Decimal]]
    # Those of `group_caps`.
    groups: dict[str, dict[str, str]]


def read_fields(definition: Definition, listings: Collection[str], at_cut_off: Fields, today: Fields) -> WeightFields:
    """A member without a usable value halts the review.

    Only a company that an action or a decision brought in after the cut-off can have had no value then. It takes
    today's.
    """
    rule, found = definition.weighting, WeightFields({}, {})

    def require(faults: list[str], what: str, field: str, setting: str) -> None:
        if faults:
            needs = f"needs {what} in {field} for weighting.{setting}, but {', '.join(faults[:_NAMED])}"
            more = f", and {len(faults) - _NAMED} more lack one" if len(faults) > _NAMED else ""
            remedy = f"supply it ({source(field)}), or leave them out with [[screen.require]] or an exclude decision"
            raise Halt(f"the review of {definition.code} on {today.day} {needs}{more}: {remedy}")

    def known(listing: str, field: str) -> Fields:
        return today if at_cut_off.value(listing, field) is None else at_cut_off

    for setting, field in (("by", rule.by), ("tilt", rule.tilt)):
        if field:
            numbers = {listing: known(listing, field).figure(listing, field) for listing in listings}
            usable = found.numbers[field] = {each: value for each, value in numbers.items() if value and value > 0}
            faults = [f"{each} has {_text(numbers[each]) or 'none'}" for each in listings if each not in usable]
            require(faults, "a number above zero", field, setting)
    for field in sorted(rule.group_caps):
        texts = found.groups[field] = {each: _text(known(each, field).value(each, field)) for each in listings}
        require([f"{each} has none" for each in listings if not texts[each]], "a value", field, "group_caps")
    return found


def _text(value: Decimal | str | None) -> str:
    return plain(value) if isinstance(value, Decimal) else value or ""
