"""Checks of a row against the rest of the facts."""

from collections.abc import Iterator

from indexledger.eventlog.messages import Problem
from indexledger.methodology.actions.action_types import treatments
from indexledger.methodology.calculation.review_calendar import review_calendar
from indexledger.methodology.model import decisions
from indexledger.methodology.model.catalogue import parse
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.rows import Action, Decision, DefinitionText, GivenComposition, Row
from indexledger.reference_data.changes import RowChange


def problems_of(changes: list[RowChange], before: Facts, after: Facts) -> Iterator[Problem]:
    for change in changes:
        for column, cause in _mistakes(change.new, before, after) if change.new else ():
            yield change.place.problem(cause, column)


def _mistakes(row: Row, before: Facts, after: Facts) -> Iterator[tuple[str, str]]:
    if isinstance(row, Action):
        yield from _unknown(after, "id", row.id)
        yield from _unknown(after, "other_id", row.other_id)
        if row.id == row.other_id:
            yield "other_id", f"it is another name of {row.id} itself"
    elif isinstance(row, GivenComposition):
        for constituent in row.constituents:
            yield from _unknown(after, "id", constituent.id, f", in {row.index} on {row.date},")
    elif isinstance(row, Decision):
        yield from _unknown(after, "id", row.id)
        if row.decision == decisions.TREAT_AS:
            yield from _treatment_mistakes(row, after)
        elif row.decision in decisions.AT_REVIEW:
            yield from _revision_mistakes(row, after)
    elif isinstance(row, DefinitionText) and before.launches.of(row.code):
        old, new = before.catalogue.first(row.code), parse(row.json)
        if new.family != old.family:
            yield "", f"family: {row.code} has a ledger in the family {old.family}, and cannot move to another"
        if new.basis != old.basis:
            yield "", f"{row.code} has been published in {old.basis}: give an index in {new.basis} a code of its own"


def _unknown(facts: Facts, column: str, listing: str, where: str = "") -> Iterator[tuple[str, str]]:
    if listing and listing not in facts.numbers:
        yield column, f"{listing}{where} is in neither prices.csv nor instruments.csv"


def _treatment_mistakes(decision: Decision, facts: Facts) -> Iterator[tuple[str, str]]:
    """A `treat_as` decision needs an action of the type that its value is for, on the same trading day."""
    kind = treatments().get(decision.value)
    if kind is None:
        yield "value", f"treat_as needs one of {', '.join(treatments())}"
        return
    every = decision.index == decisions.EVERY_INDEX
    calendars = [
        each.trading_days for each in (facts.on_each_calendar() if every else [facts.of_index(decision.index)])
    ]
    days = (each.date for each in facts.actions if (each.id, each.type) == (decision.id, kind))
    if not any(each.on_or_before(day) == each.on_or_before(decision.date) for day in days for each in calendars):
        yield "date", f"{decision.id} has no {kind} dated {decision.date} to treat as {decision.value}"


def _revision_mistakes(decision: Decision, facts: Facts) -> Iterator[tuple[str, str]]:
    catalogue = facts.catalogue
    every = decision.index == decisions.EVERY_INDEX
    if decision.decision == decisions.INCLUDE and (tiers := catalogue.first(decision.index).select.union):
        yield "index", f"{decision.index} is a union: include the company in one of {', '.join(tiers)}"
    for code in catalogue.versions if every else [decision.index]:
        own = facts.of_index(code)
        day = own.trading_days.on_or_before(decision.date)
        dates = next(review_calendar(own).effective_from(catalogue.lead(code), day), None)
        if dates and day > dates.weighting:
            review = f"the review of {code} that takes effect on {dates.effective}"
            yield "date", f"{review} can be revised until its weighting day, {dates.weighting}, and not after"
            return
