"""Ids for corporate actions that come without one."""

import datetime as dt
import hashlib

# An id has at most 128 characters, and the type and the date need some of them.
_LONGEST_LISTING = 80


def derived_action_id(listing: str, kind: str, day: dt.date) -> str:
    """The id of a listing's one action of a type on a day, such as `dividend:AAA:2024-03-06`.

    The terms are no part of it, so a corrected amount replaces the stored one. Two rows of one feed that have this
    id and different terms are refused, like any two different rows for one key.
    """
    if len(listing) > _LONGEST_LISTING:
        listing = hashlib.sha256(listing.encode()).hexdigest()
    return f"{kind}:{listing}:{day.isoformat()}"
