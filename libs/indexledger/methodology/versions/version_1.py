"""Calculation version 1, that of release 0.1.0."""

from collections.abc import Mapping
from decimal import Decimal

from indexledger.methodology.calculation.levels import require_publishable
from indexledger.methodology.checks.day_checks import input_checks
from indexledger.methodology.versions.price_checks_1 import PriceChecks
from indexledger.methodology.versions.version import Version, instead_of


def _any_level_is_publishable(closes: Mapping[str, Decimal]) -> None:
    """Version 1 had no upper limit."""


VERSION = Version(
    number=1,
    faults={
        "a level too large to publish was recorded": [instead_of(require_publishable, _any_level_is_publishable)],
    },
    other_rules=[instead_of(input_checks, PriceChecks)],
    wording={},
)
