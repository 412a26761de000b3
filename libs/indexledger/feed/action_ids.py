"""Ids for corporate actions that come without one."""

import datetime as dt
import hashlib

import polars as pl

from indexledger.feed.findings import Findings, counted
from indexledger.feed.sheet import LINE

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


def with_derived_ids(actions: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    """The parsed rows of a file that has no action ids, each with its derived one."""
    ids = [derived_action_id(*row) for row in actions.select("id", "type", "date").rows()]
    actions = actions.with_columns(action_id=pl.Series(ids, dtype=pl.String))
    if ids:
        findings.note(
            "there are no action ids, so a row replaces a stored action of its listing, type and date; "
            "after correcting one of those three, give all the actions with --replace"
        )
    if (repeats := actions.filter(~pl.struct(pl.exclude(LINE)).is_first_distinct())[LINE]).len():
        cause = f"{counted(len(repeats), 'row')} equal to an earlier one, counted once: an action_id tells two apart"
        findings.note(cause, repeats[0])
    return actions
