"""What a submission adds, replaces and withdraws."""

import datetime as dt
from collections import Counter
from collections.abc import Collection, Iterator, Sequence

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from indexledger.eventlog.messages import Problem
from indexledger.eventlog.source_location import SourceRow
from indexledger.iso.messages import NOTICE_PREFIX
from indexledger.methodology.model.catalogue import parse
from indexledger.methodology.model.closes import Closes
from indexledger.methodology.model.errors import BeyondSnapshot
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.rows import Action, DefinitionText, Row, key


class RowChange(Struct, frozen=True, gc=False):
    """`old` is None for a new row, and `new` for one withdrawn."""

    old: Row | None
    new: Row | None
    place: SourceRow


def row_changes(facts: Facts, table: str, given: Sequence[SourceRow], whole: bool) -> list[RowChange]:
    known, changes = facts.table(table), []
    if table == "actions" and not facts.actions_beyond_snapshot.isdisjoint(each.row.action_id for each in given):
        raise BeyondSnapshot
    for located in given:
        old = known.like(located.row) if known else None
        if old is None or not _same(old, located.row):
            changes.append(RowChange(old, located.row, located))
    if whole or table == "indices":
        changes += _withdrawals(facts, table, given)
    return changes


def _same(old: Row, new: Row) -> bool:
    if isinstance(old, DefinitionText) and isinstance(new, DefinitionText):
        # Values are compared, not texts, so spelling out a default changes nothing. No hash covers these dumps.
        return parse(old.json).model_dump() == parse(new.json).model_dump()
    if isinstance(old, Action) and isinstance(new, Action) and old.named_as != new.named_as:
        return replace(old, named_as=new.named_as) == new
    return old == new


def _withdrawals(facts: Facts, table: str, given: Sequence[SourceRow]) -> Iterator[RowChange]:
    """The stored rows that a submission leaves out. For definitions, only the dated changes of the indices that it
    gives, since an index is ended and never withdrawn. An action that came from a notice is not withdrawn this way."""
    keys = {key(located.row) for located in given}
    if table == "indices":
        stored = [row for code in sorted({located.row.code for located in given}) for row in facts.indices.of(code)]
    elif facts.horizon > dt.date.min:
        raise BeyondSnapshot
    else:
        stored = list(facts.table(table))
    for row in stored:
        if key(row) not in keys and not (isinstance(row, Action) and row.action_id.startswith(NOTICE_PREFIX)):
            yield RowChange(row, None, SourceRow(row, given[0].file if given else table, 0))


def cancellations(facts: Facts, action_ids: Collection[str], problems: list[Problem]) -> list[RowChange]:
    """An unknown action is a problem. For those of notices the corporate-action service checks this, because it
    cancels them itself too, and another submission may have been quicker."""
    if not facts.actions_beyond_snapshot.isdisjoint(action_ids):
        raise BeyondSnapshot
    for name in sorted(set(action_ids)):
        if not (facts.actions.of(name) or name.startswith(NOTICE_PREFIX)):
            problems.append(Problem(f"there is no action {name}, or it is cancelled already", "cancelled_actions"))
    cancelled = [row for action_id in sorted(set(action_ids)) for row in facts.actions.of(action_id)]
    return [RowChange(row, None, SourceRow(row, "notices", 0)) for row in cancelled]


def without_twins(facts: Facts, changes: list[RowChange], notes: list[Problem]) -> list[RowChange]:
    """An action that arrives under two names of one listing applies once. The first to arrive is kept."""
    if not any(isinstance(each.new, Action) and each.new.named_as for each in changes) and not any(
        action.named_as for action in facts.actions
    ):
        return changes
    leaving = {each.old.subject for each in changes if each.old}
    standing = {_terms(action): action for action in facts.actions if action.action_id not in leaving}
    kept = []
    for change in changes:
        if isinstance(change.new, Action):
            if change.new.date < facts.horizon:
                raise BeyondSnapshot
            twin = standing.setdefault(_terms(change.new), change.new)
            if twin.named_as != change.new.named_as:
                cause = f"{change.new.action_id} is {twin.action_id} under another name of {twin.id}, and applies once"
                notes.append(change.place.problem(cause))
                change = replace(change, new=None)
        if change.old or change.new:
            kept.append(change)
    return kept


def _terms(action: Action) -> tuple[object, ...]:
    ratio = action.new / action.old if action.new and action.old else None
    return action.id, action.type, action.date, action.amount, ratio, action.price, action.percent, action.other_id


def closes_changes(
    facts: Facts, given: Sequence[Closes], ids: Sequence[str], draft: Facts, whole: bool, problems: list[Problem]
) -> list[Closes]:
    """Each changed day's closes, whole and under the journal's listing numbers. `ids` are the submission's."""
    numbers = np.array([draft.numbers[listing] for listing in ids], np.uint32)
    shared = len(set(ids)) < len(ids)
    as_given = numbers.tolist() == list(range(len(ids)))
    changed = []
    for delivered in given:
        if shared:
            problems += _disagreements(delivered, numbers[delivered.numbers()].tolist(), draft)
        new = delivered if as_given else delivered.renumbered(numbers[delivered.numbers()])
        old = facts.closes(delivered.date)
        if old and new != old and not whole:
            new = new.over(old)
        if new != old:
            changed.append(new)
    if whole:
        dates = {closes.date for closes in given}
        changed += [Closes(date) for date in facts.price_dates if date not in dates]
    return sorted(changed, key=lambda closes: closes.date)


def _disagreements(closes: Closes, numbers: list[int], facts: Facts) -> Iterator[Problem]:
    for number, times in Counter(numbers).items():
        if times > 1 and len({closes.row(place) for place, each in enumerate(numbers) if each == number}) > 1:
            cause = f"{facts.listings[number]} has different rows for {closes.date} under two of its names"
            yield Problem(cause, "prices")
