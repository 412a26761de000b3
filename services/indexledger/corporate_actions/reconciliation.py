"""Reconciles the notices with the journal: which actions to add or cancel, and the state of each message."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from msgspec.structs import replace

from indexledger.corporate_actions.duplicate_matching import yield_to_rivals
from indexledger.corporate_actions.order import Message, NotifiedEvent, events
from indexledger.corporate_actions.outcomes import (
    NoticeOutcome,
    ReferenceFacts,
    Verdict,
    exercise_outcome,
    outcome_of,
)
from indexledger.eventlog.source_location import SourceRow
from indexledger.iso import meaning
from indexledger.iso.messages import APPLIED, CANCELLED, HELD, IGNORED, PENDING, READING, REFUSED, NoticeStatus
from indexledger.methodology.model.rows import Action

_OVERRULED = "the journal no longer agrees with it; give it again in a feed to apply it"
# Actions by id, with None for one that is withdrawn.
Changes = Mapping[str, Action | None]


@dataclass
class Plan:
    actions: list[SourceRow] = field(default_factory=list)
    cancelled: list[str] = field(default_factory=list)
    statuses: dict[str, NoticeStatus] = field(default_factory=dict)

    def changes(self) -> Changes:
        return dict.fromkeys(self.cancelled) | {located.row.action_id: located.row for located in self.actions}


def reconcile(
    messages: Sequence[Message],
    facts: ReferenceFacts,
    given: Collection[str],
    scope: Collection[str] = (),
    withheld: Changes | None = None,
) -> Plan:
    """`given` are the digests of the delivery in hand. A `scope` of digests limits the work to their listings.

    `withheld` are the changes that come only from reading old messages anew. They wait for the operator.
    """
    plan, withheld = Plan(), withheld or {}
    for notice, status in messages:
        if notice.other:
            ids = facts.listings.named_by(notice.names)
            ignored = replace(status, state=IGNORED, reason=notice.other, reading=READING)
            plan.statuses[status.digest] = replace(ignored, isin=notice.isin, id=ids[0] if ids else "")
    exercises: dict[str, list[NoticeOutcome]] = {}
    others = []
    for event in events((message for message in messages if not message.notice.other), facts.listings, facts.applied):
        if any(message.notice.event == meaning.EXERCISE for message in event.messages):
            exercises.setdefault(event.isin, []).append(exercise_outcome(event))
        else:
            others.append(event)
    exercise_outcomes = [outcome for group in exercises.values() for outcome in group]
    if scope and not any(_touched(outcome.event, scope) for outcome in exercise_outcomes):
        wanted = {event.listing or event.isin for event in others if _touched(event, scope)}
        others, exercise_outcomes = (
            [event for event in others if (event.listing or event.isin) in wanted],
            [],
        )
    outcomes = [outcome_of(event, facts, exercises) for event in others]
    yield_to_rivals(outcomes, facts, withheld)
    left: dict[str, str] = {}
    for outcome in outcomes:
        if reasons := _left_as_it_was(outcome, facts, withheld):
            left |= reasons
        else:
            _compare_with_journal(outcome, facts, given, plan)
    for outcome in (*exercise_outcomes, *outcomes):
        _set_statuses(outcome, plan)
    for digest, reason in left.items():
        plan.statuses[digest] = replace(plan.statuses[digest], state=HELD, reason=reason, reading=0)
    return plan


def _left_as_it_was(outcome: NoticeOutcome, facts: ReferenceFacts, withheld: Changes) -> dict[str, str]:
    """The messages for which the journal still follows an earlier release's reading, by digest, with the reason."""
    name = outcome.event.action_id
    applied = facts.applied.get(name)
    if outcome.deciding is None:
        stays = f"an earlier release applied it, and {name} stays in force until it is cancelled or overruled"
        outdated = (status.digest for _, status in outcome.event.messages if applied and status.is_outdated)
        verdicts = {digest: outcome.verdicts[digest] for digest in outdated}
        return {digest: f"{each.reason}; {stays}" for digest, each in verdicts.items() if each.state == HELD}
    if not outcome.is_outdated or name not in withheld or withheld[name] != outcome.action:
        return {}
    digest = outcome.deciding.status.digest
    outcome.verdicts |= {each: Verdict(APPLIED) for each, terms in outcome.readings.items() if terms == applied}
    verb = "withdraw" if outcome.action is None else "change" if applied else "add"
    change = f"an earlier release read it differently, and it would now {verb} the action {name}"
    reasons = (outcome.verdicts[digest].reason, change, "to accept that, give it in a feed with --restate")
    return {digest: "; ".join(filter(None, reasons))}


def _touched(event: NotifiedEvent, given: Collection[str]) -> bool:
    return any(message.status.digest in given for message in event.messages)


def _compare_with_journal(outcome: NoticeOutcome, facts: ReferenceFacts, given: Collection[str], plan: Plan) -> None:
    """A message is applied only if the journal has its terms."""
    applied = facts.applied.get(outcome.event.action_id)
    if outcome.deciding is None:
        return
    status, exercise = outcome.deciding.status, outcome.exercise
    verdict = outcome.verdicts[status.digest]
    if outcome.action != applied:
        asked = exercise is not None and _touched(exercise.event, given)
        # An action that reference data refused, or has since removed, must not return with an unrelated feed.
        if status.state == REFUSED and not (asked or status.digest in given):
            verdict = Verdict(REFUSED, status.reason)
        elif status.state == verdict.state in (APPLIED, CANCELLED) and not (asked or _touched(outcome.event, given)):
            verdict = Verdict(REFUSED, _OVERRULED)
        else:
            verdict = Verdict(PENDING, "it waits for reference data")
            if outcome.action:
                plan.actions.append(SourceRow(outcome.action, status.name))
            else:
                plan.cancelled.append(outcome.event.action_id)
        outcome.verdicts |= {digest: Verdict(APPLIED) for digest, terms in outcome.readings.items() if terms == applied}
        outcome.verdicts[status.digest] = verdict
    if exercise and exercise.deciding and outcome.action:
        exercise.listing = outcome.listing
        exercise.verdicts[exercise.deciding.status.digest] = Verdict(verdict.state, f"it prices {status.name}")


def _set_statuses(outcome: NoticeOutcome, plan: Plan) -> None:
    for notice, status in outcome.event.messages:
        verdict = outcome.verdicts[status.digest]
        # A message can belong to two events. It takes its status from the event of its own ISIN, unless the other event
        # is pending or refused.
        known = plan.statuses.get(status.digest)
        unfinished = (PENDING, REFUSED)
        if (
            known
            and verdict.state not in unfinished
            and (known.state in unfinished or notice.isin != outcome.event.isin)
        ):
            continue
        terms = outcome.readings.get(status.digest)
        plan.statuses[status.digest] = replace(
            status,
            state=verdict.state,
            reason=verdict.reason,
            reference=notice.reference,
            event=notice.event,
            isin=outcome.event.isin,
            id=outcome.listing,
            date=terms.date if terms else meaning.date_of(notice),
            action_id=outcome.event.action_id,
            reading=READING,
        )
