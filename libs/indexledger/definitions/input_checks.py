"""What a definition must satisfy on its way in, beyond what it takes to be read.

The validators of `Definition` also run on the journal, so a stricter one would lock old stores out. A new reason to
refuse a definition goes here, where it applies to new input only.
"""

from collections.abc import Callable, Iterator

from indexledger.definitions.field_mistakes import did_you_mean
from indexledger.methodology.model.definition import Definition
from indexledger.methodology.model.market_hours import MARKET_HOURS
from indexledger.methodology.model.rows import PENCE
from indexledger.methodology.model.schedule import cut_off_days
from indexledger.methodology.model.selection_rules import Filter, Review


def input_mistakes(definition: Definition) -> list[str]:
    """Each mistake, as "field: cause"."""
    return [mistake for check in _CHECKS for mistake in check(definition)]


def _sectors_are_codes(definition: Definition) -> Iterator[str]:
    filters: dict[str, Filter] = {f"universe[{number}]": each for number, each in enumerate(definition.universe, 1)}
    for place, each in (filters | {"actions.qualify": definition.actions.qualify}).items():
        for sector in each.exclude_icb:
            if not (sector.isascii() and sector.isdigit()):
                yield f'{place}.exclude_icb: "{sector}" is no sector code; give the first digits of one, such as "60"'


def _cap_at_has_a_cap(definition: Definition) -> Iterator[str]:
    if definition.weighting.cap_at != "annual" and not definition.weighting.has_limits:
        yield "weighting.cap_at: there is no `cap` to apply"


def _basis_is_known(definition: Definition) -> Iterator[str]:
    if definition.currency == PENCE:
        yield f"currency: {PENCE} is for prices in pence; the index is in GBP"
    if (market := definition.calendar) not in MARKET_HOURS:
        yield f"calendar: there is no calendar of {market}{did_you_mean(market, MARKET_HOURS)}"


def _steps_follow_the_cut_off(definition: Definition) -> Iterator[str]:
    """A default that would come earlier moves to the cut-off. Any other number must hold."""
    review, days = definition.review, cut_off_days(definition.review)
    for step in ("announce_days", "annual_announce_days", "weighting_days"):
        if days is not None and days < getattr(review, step) != Review.model_fields[step].default:
            yield f"review.{step}: it would come before the cut-off; lower it, or raise `cut_off_days` from {days}"


_CHECKS: tuple[Callable[[Definition], Iterator[str]], ...] = (
    _sectors_are_codes,
    _steps_follow_the_cut_off,
    _cap_at_has_a_cap,
    _basis_is_known,
)
