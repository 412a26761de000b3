"""Levels that are too large to publish. New ones are refused, but a store of release 0.1.0 may hold one."""

from decimal import Decimal, InvalidOperation

from indexledger.methodology.model.numbers import published


def publishable(unrounded: Decimal) -> Decimal | None:
    """The published level, or None if two decimals do not fit in its 34 digits, which is from 1e32 on."""
    try:
        return published(unrounded)
    except InvalidOperation:
        return None


def why_withheld(series: str, date: object) -> str:
    return f"the close of {series} on {date} is withheld: it is too large to publish. Correct its inputs and restate it"
