"""One event is applied once, though two custodians and the operator may each report it under their own reference."""

import datetime as dt
from collections.abc import Container
from fractions import Fraction

from indexledger.corporate_actions.outcomes import NoticeOutcome, ReferenceFacts
from indexledger.iso.messages import HELD, IGNORED
from indexledger.iso.model import Notice
from indexledger.methodology.actions.action_types import Timing, action_type
from indexledger.methodology.model.rows import PENCE, Action


def yield_to_rivals(outcomes: list[NoticeOutcome], facts: ReferenceFacts, withheld: Container[str]) -> None:
    """Ignore or hold each notice that duplicates another report of its event.

    An operator's action has priority, then a notice that is in the journal, then the notice that was prepared first.
    `withheld` are the actions whose change waits for the operator.
    """
    accepted: dict[str, list[tuple[Action, Notice, str]]] = {}
    for outcome in sorted(outcomes, key=lambda outcome: _priority(outcome, facts)):
        action, message = outcome.action, outcome.deciding
        if action is None or message is None:
            applied, first = facts.applied.get(outcome.event.action_id), outcome.event.messages[0]
            if applied and (message is None or (applied.action_id in withheld and outcome.is_outdated)):
                accepted.setdefault(applied.id, []).append((applied, first.notice, first.status.name))
            continue
        entered = [(row, None, f"action {row.action_id}") for row in facts.entered.get(action.id, ())]
        duplicates = [
            (_kind(other) == _kind(action) and other.date == action.date and _same_effect(other, action, facts), name)
            for other, source, name in (*entered, *accepted.get(action.id, ()))
            if _may_be_one_event(action, message.notice, other, source, facts)
        ]
        if not duplicates:
            accepted.setdefault(action.id, []).append((action, message.notice, message.status.name))
        elif repeated := [name for same, name in duplicates if same]:
            outcome.decide(message, IGNORED, f"it repeats {repeated[0]}")
        else:
            outcome.decide(message, HELD, f"{duplicates[0][1]} seems to be the same event with other terms, and stands")


def _priority(outcome: NoticeOutcome, facts: ReferenceFacts) -> tuple[bool, bool, dt.datetime, str]:
    times = [message.notice.prepared.earliest for message in outcome.event.messages if message.notice.prepared]
    action_id = outcome.event.action_id
    waits = action_id not in facts.applied
    return waits, waits and outcome.is_outdated, min(times, default=dt.datetime.max), action_id


def _may_be_one_event(
    action: Action, notice: Notice, other: Action, source: Notice | None, facts: ReferenceFacts
) -> bool:
    if source and notice.official_reference and source.official_reference == notice.official_reference:
        return True
    kind = action_type(action.type)
    if kind.is_bid and action.type == other.type:
        return True
    if action.date != other.date:
        return False
    # One sender does not announce one dividend twice with different terms: these are two payments.
    if source and source.sender == notice.sender and source.event == notice.event and kind.is_payment:
        return action.type == other.type and _same_effect(action, other, facts)
    return _kind(action) == _kind(other) or _same_effect(action, other, facts)


def _kind(action: Action) -> tuple[Timing | str, str]:
    """What two reports of one event have in common. An ordinary dividend may be reported as cash or as scrip."""
    kind = action_type(action.type)
    return kind.timing if kind.timing is Timing.REINVESTED else action.type, action.other_id if kind.is_demerger else ""


def _same_effect(first: Action, second: Action, facts: ReferenceFacts) -> bool:
    return _effect(first, facts) == _effect(second, facts)


def _effect(action: Action, facts: ReferenceFacts) -> object:
    """The terms, in a form that does not depend on how they are written."""
    ratio = Fraction(action.new) / Fraction(action.old) if action.new and action.old else None
    cash = None
    if action.amount is not None:
        currency = action.currency or facts.listings.on(action.id, action.date).currency
        cash = (Fraction(action.amount) / 100, "GBP") if currency == PENCE else (Fraction(action.amount), currency)
    kind = action_type(action.type)
    if kind.is_payment and cash:
        return cash
    if (kind.is_payment or kind.changes_share_count) and ratio:
        return ratio if kind.replaces_shares else 1 + ratio
    return ratio, cash, action.type, action.price, action.percent, action.other_id
