"""Decides the action that one event's messages call for, before duplicates are matched across events."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from indexledger.corporate_actions.order import Message, NotifiedEvent, latest_first
from indexledger.iso import meaning, model, qualifiers
from indexledger.iso.listings import KnownListings
from indexledger.iso.messages import APPLIED, CANCELLED, HELD, IGNORED, SUPERSEDED
from indexledger.methodology.model.rows import Action


class Verdict(NamedTuple):
    state: str
    reason: str = ""


@dataclass
class NoticeOutcome:
    """`deciding` is the message in force, and `action` is its action. Without a deciding message the journal is
    unchanged.
    """

    event: NotifiedEvent
    listing: str = ""
    deciding: Message | None = None
    action: Action | None = None
    verdicts: dict[str, Verdict] = field(default_factory=dict)
    # The terms of each message that has usable ones.
    readings: dict[str, Action] = field(default_factory=dict)
    exercise: "NoticeOutcome | None" = None

    @property
    def is_outdated(self) -> bool:
        """Whether only messages that an earlier release read decide it."""
        deciding = (self.deciding, self.exercise.deciding if self.exercise else None)
        return all(message.status.is_outdated for message in deciding if message)

    def decide(self, message: Message, state: str, reason: str = "", action: Action | None = None) -> None:
        self.deciding, self.action = message, action
        self.verdicts[message.status.digest] = Verdict(state, reason)


class ReferenceFacts(NamedTuple):
    """What reference data holds, or will once it accepts the submission in hand."""

    listings: KnownListings
    # Actions that came from notices, by action_id, and the others by listing.
    applied: Mapping[str, Action]
    entered: Mapping[str, list[Action]]


def of_concern(event: NotifiedEvent) -> bool:
    return any(meaning.of_concern(message.notice) for message in event.messages)


def outcome_of(
    event: NotifiedEvent, facts: ReferenceFacts, exercises: Mapping[str, list[NoticeOutcome]]
) -> NoticeOutcome:
    outcome = NoticeOutcome(event, event.listing)
    messages = []
    for message in event.messages:
        notice = message.notice
        if not meaning.of_concern(notice) and (notice.function == model.NEW or not of_concern(event)):
            outcome.verdicts[message.status.digest] = Verdict(IGNORED, f"{notice.event} is of no concern to an index")
        else:
            messages.append(message)
    groups = list(latest_first(messages))
    if _only_reminders_follow_cancellation(event, groups):
        groups = [group for group in groups if any(message.notice.function != model.REMINDER for message in group)]
    held: list[Message] = []
    settled = False
    for group in groups:
        faults = _read(outcome, group, facts, exercises)
        if not (settled or held):
            held = [message for message in group if message.status.digest in faults]
            outcome.verdicts |= {digest: Verdict(HELD, fault) for digest, fault in faults.items()}
            settled = _entered_instead(outcome, held, facts) or _lapsed(outcome, held)
        settled = settled or _settle(outcome, group)
    end = outcome.exercise.deciding if outcome.exercise else None
    if not settled and held and end and end.notice.function == model.CANCELLATION:
        outcome.decide(held[0], CANCELLED, f"{end.status.name} cancels the exercise of its rights")
    _name_terms_in_force(outcome, held)
    for message in messages:
        by = groups[0][0].status.name
        outcome.verdicts.setdefault(message.status.digest, Verdict(SUPERSEDED, f"by {by}"))
    return outcome


def _only_reminders_follow_cancellation(event: NotifiedEvent, groups: list[list[Message]]) -> bool:
    """A reminder that crossed a cancellation does not bring the event back."""
    others = (message for group in groups for message in group if message.notice.function != model.REMINDER)
    return (last := next(others, None)) is not None and event.ended_by(last)


def _read(
    outcome: NoticeOutcome, group: list[Message], facts: ReferenceFacts, exercises: Mapping[str, list[NoticeOutcome]]
) -> dict[str, str]:
    """Record the terms of each usable message. Return, by digest, why the other messages are unusable."""
    faults = {}
    for message in group:
        if outcome.event.ended_by(message):
            continue
        exercise = _exercise(outcome, message, exercises)
        try:
            listing = outcome.listing or meaning.listing_of(outcome.event.names, facts.listings)
            subject = meaning.Subject(message.notice, outcome.event.action_id, listing, facts.listings, exercise)
            outcome.readings[message.status.digest] = meaning.action_of(subject)
        except model.Held as fault:
            faults[message.status.digest] = str(fault)
    return faults


def _exercise(
    outcome: NoticeOutcome, message: Message, exercises: Mapping[str, list[NoticeOutcome]]
) -> model.Notice | None:
    if message.notice.event != meaning.DISTRIBUTION:
        return None
    found = [each for isin in meaning.rights_distributed(message.notice) for each in exercises.get(isin, ())]
    live = [each for each in found if each.deciding and not each.event.ended_by(each.deciding)]
    outcome.exercise = outcome.exercise or next(iter(live or found), None)
    return live[0].deciding.notice if len(live) == 1 and live[0].deciding else None


def _entered_instead(outcome: NoticeOutcome, held: list[Message], facts: ReferenceFacts) -> bool:
    """The operator answers a held notice by entering the action."""
    for message in held:
        date = meaning.date_of(message.notice)
        for row in facts.entered.get(outcome.listing, ()):
            if row.date == date and meaning.could_be(message.notice, row.type):
                outcome.decide(message, IGNORED, f"action {row.action_id} was entered in its place")
                return True
    return False


def _lapsed(outcome: NoticeOutcome, held: list[Message]) -> bool:
    """The earlier terms of an event that has lapsed do not stay in force."""
    for message in held:
        if qualifiers.has_lapsed(message.notice):
            outcome.decide(message, HELD, outcome.verdicts[message.status.digest].reason)
            return True
    return False


def _settle(outcome: NoticeOutcome, group: list[Message]) -> bool:
    if ends := [message for message in group if outcome.event.ended_by(message)]:
        outcome.decide(ends[0], CANCELLED, "it cancels the event")
        return True
    usable = [message for message in group if message.status.digest in outcome.readings]
    if len({outcome.readings[message.status.digest] for message in usable}) > 1:
        names = ", ".join(message.status.name for message in usable[:5])
        reason = f"{names} differ, and neither a link (PREV) nor a time (PREP) says which is the latest"
        outcome.verdicts |= {message.status.digest: Verdict(HELD, reason) for message in usable}
    elif usable:
        outcome.decide(usable[0], APPLIED, action=outcome.readings[usable[0].status.digest])
        repeat = Verdict(IGNORED, f"it repeats {usable[0].status.name}")
        outcome.verdicts |= {message.status.digest: repeat for message in usable[1:]}
    return bool(usable)


def _name_terms_in_force(outcome: NoticeOutcome, held: list[Message]) -> None:
    if outcome.deciding and outcome.action:
        for message in held:
            reason = outcome.verdicts[message.status.digest].reason
            stands = f"{reason}; the terms of {outcome.deciding.status.name} stay in force"
            outcome.verdicts[message.status.digest] = Verdict(HELD, stands)


def exercise_outcome(event: NotifiedEvent) -> NoticeOutcome:
    """A rights exercise makes no action of its own. It supplies the terms of the rights distribution."""
    outcome = NoticeOutcome(event)
    groups = list(latest_first(event.messages))
    for group in groups:
        firm = [message for message in group if event.ended_by(message) or not message.notice.provisional]
        if firm and event.ended_by(firm[0]):
            outcome.decide(firm[0], CANCELLED, "it cancels the event")
        elif firm and all(message.notice.body == firm[0].notice.body for message in firm):
            outcome.decide(firm[0], HELD, "it waits for a usable notice of the distribution of the rights (RHDI)")
        if firm:
            break
    for group in groups:
        for message in group:
            held = Verdict(HELD, message.notice.provisional or "nothing says that it is the latest")
            later = Verdict(SUPERSEDED, f"by {groups[0][0].status.name}")
            outcome.verdicts.setdefault(message.status.digest, held if group is groups[0] else later)
    return outcome
