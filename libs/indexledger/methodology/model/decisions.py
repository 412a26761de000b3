"""The discretion that the rule books allow: the vocabulary of decisions.csv. docs/decisions.md describes each word."""

import datetime as dt
from collections.abc import Iterator
from decimal import Decimal, InvalidOperation

from indexledger.methodology.model.events import Cause
from indexledger.methodology.model.rows import Decision

INCLUDE = "include"
EXCLUDE = "exclude"
KEEP_SHARES = "keep_shares"
IGNORE_TURNOVER = "ignore_turnover"
KEEP_SUSPENDED = "keep_suspended"
REMOVE = "remove"
SET_PRICE = "set_price"
TREAT_AS = "treat_as"
CLOSE_AT_LEVEL = "close_at_level"

AT_REVIEW = (INCLUDE, EXCLUDE, KEEP_SHARES)
VOCABULARY = (*AT_REVIEW, IGNORE_TURNOVER, KEEP_SUSPENDED, REMOVE, SET_PRICE, TREAT_AS, CLOSE_AT_LEVEL)
EVERY_INDEX = "*"


def signed(decision: Decision) -> str:
    words = " ".join(filter(None, (decision.decision, decision.value)))
    return f"{words}, decided for {decision.date} by {decision.by}: {decision.reason}"


def as_cause(decision: Decision, rule: str = "") -> Cause:
    return Cause("decision", signed(decision), decision.id, rule)


def mistakes(decision: Decision) -> Iterator[tuple[str, str]]:
    """The column and the cause of each mistake that shows in the row alone."""
    word = decision.decision
    if word not in VOCABULARY:
        yield "decision", f"{word!r} is not one of {', '.join(VOCABULARY)}"
        return
    if bool(decision.id) == (word == CLOSE_AT_LEVEL):
        yield "id", f"{word} takes no id" if decision.id else f"{word} needs an id"
    if word == SET_PRICE and decision.index != EVERY_INDEX:
        yield "index", "a listing has one price in every index: write *"
    if decision.index == EVERY_INDEX and word in (INCLUDE, CLOSE_AT_LEVEL):
        yield "index", f"{word} needs one index"
    if cause := _wrong_value(decision):
        yield "value", cause


def _wrong_value(decision: Decision) -> str:
    word, value = decision.decision, decision.value
    if word in (SET_PRICE, CLOSE_AT_LEVEL):
        return "" if (_number(value) or 0) > 0 else f"{word} needs a number above zero, with a decimal point"
    if word == REMOVE:
        return "" if not value or _number(value) is not None else "remove takes a price, with a decimal point, or none"
    if word == TREAT_AS:
        # Its values belong to the types of action, so reference data checks it together with the action.
        return ""
    if word == KEEP_SUSPENDED:
        try:
            later = dt.date.fromisoformat(value) > decision.date
        except ValueError:
            later = False
        return "" if later else "keep_suspended needs the date of the reassessment, as YYYY-MM-DD, after its own date"
    return f"{word} takes no value" if value else ""


def _number(text: str) -> Decimal | None:
    try:
        number = Decimal(text)
    except InvalidOperation:
        return None
    return number if number.is_finite() and 0 <= number < 10**15 else None
