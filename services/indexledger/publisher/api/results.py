"""The answer to a command: its receipt, and the levels, warnings and holds that it leads to."""

from collections.abc import Callable, Collection
from itertools import islice

from indexledger.display.close_summary import Sources
from indexledger.eventlog.codec import encode
from indexledger.eventlog.messages import CloseSummary, Move, Receipt
from indexledger.methodology.model.events import Event, Hold
from indexledger.methodology.model.numbers import basis_points, official
from indexledger.projections import History
from indexledger.projections.withheld import publishable
from indexledger.publisher.api import replies
from indexledger.results.close_summary import Summariser, stopped_days
from indexledger.v1 import api_operator_pb2 as pb
from indexledger.v1 import submission_pb2

# Finds the file and row of those held inputs that the command's request has.
SourceFinder = Callable[[Collection[Hold]], Sources]


def previewed(outcome: str, receipt: Receipt, find_sources: SourceFinder) -> pb.SubmissionResult:
    summary = receipt.preview or CloseSummary()
    result = _result(outcome, receipt, summary, find_sources, is_preview=True)
    families = {each.index: each.family for each in receipt.launched}
    for day in summary.stopped:
        reason = f"it would be held: {day.holds[0].message}" if day.holds else day.reason
        result.halts.update({families[index]: f"{day.date}: {reason}" for index in day.indices})
    return result


def committed(receipt: Receipt, summary: CloseSummary, find_sources: SourceFinder) -> pb.SubmissionResult:
    return _result("committed", receipt, summary, find_sources, is_preview=False)


def last_closes(history: History, receipt: Receipt) -> CloseSummary:
    """Each requested index's last close, with the warnings of that day and of any others that the receipt closed."""
    families = {each.index: each.family for each in receipt.launched if each.requested}
    summariser = Summariser()
    for code in families.keys() & history.indices():
        closes = list(islice(history.closes(code, reverse=True), 2))
        if not closes:
            continue
        last = closes[0]
        for close in reversed(closes):
            summariser.take_event(Event(close.date, code, close.body), is_new=close.date == last.date)
        # Earlier warnings are read only if the receipt closed more than one day.
        since = None if closes[-1].journal_position >= receipt.close_position else last.date
        for each in history.warnings(code, since):
            is_new = each.date == last.date or each.journal_position >= receipt.close_position
            summariser.take_event(Event(each.date, code, each.body), is_new)
    reached = {family: event.body for family, event in history.reached().items()}
    return summariser.summary(families, stopped_days(reached, families))


def sources_shown(preview: pb.SubmissionResult, holds: Collection[Hold]) -> Sources:
    """An approval has no files, so it repeats the places that the proposal's preview gave."""
    inputs = (each for day in (*preview.holds, *preview.accepted) for each in day.inputs if each.file)
    places = {(each.table, each.date, each.id, each.action_id): (each.file, each.row) for each in inputs}
    found = ((hold, places.get((hold.table, str(hold.date or ""), hold.id, hold.action_id))) for hold in holds)
    return {hold: place for hold, place in found if place}


def _result(
    outcome: str, receipt: Receipt, summary: CloseSummary, find_sources: SourceFinder, is_preview: bool
) -> pb.SubmissionResult:
    message = submission_pb2.Receipt.FromString(encode(receipt))
    closed = submission_pb2.CloseSummary.FromString(encode(summary))
    for move in message.moves:
        move.old, move.new = replies.number(move.old), replies.number(move.new)
    for change in closed.next_divisors:
        change.old, change.new = replies.number(change.old), replies.number(change.new)
    held = [day for day in summary.stopped if day.holds]
    sources = find_sources([hold for day in (*held, *receipt.accepted) for hold in day.holds])
    return pb.SubmissionResult(
        outcome=outcome,
        problems=message.problems,
        notes=message.notes,
        affected=message.affected,
        moves=message.moves,
        moved=message.moved,
        journal_position=message.journal_position,
        journal_hash=message.journal_hash.hex(),
        through=message.through,
        waiting=message.waiting,
        levels=_levels(summary.levels),
        warnings=closed.warnings,
        warning_count=closed.warning_count,
        holds=[replies.held_day(day, sources, is_preview) for day in held],
        accepted=[replies.accepted_day(day, sources, is_preview) for day in receipt.accepted],
        next_divisors=closed.next_divisors,
    )


@official
def _levels(moves: Collection[Move]) -> list[pb.SeriesClose]:
    """A withheld close is left out, as in ListLevels."""
    return [
        pb.SeriesClose(
            date=str(each.date),
            series=each.series,
            level=f"{level:f}",
            unrounded=replies.number(each.new),
            move_basis_points=f"{basis_points(each.new, each.old):z.2f}" if each.old else "",
        )
        for each in moves
        if each.new is not None and (level := publishable(each.new)) is not None
    ]
