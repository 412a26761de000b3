"""Says which version of a restated day an explanation describes."""

from indexledger.explain.review import ReviewExplanation
from indexledger.explain.text import Explanation
from indexledger.projections import History


def provenance(history: History, answer: Explanation, first_published: bool, known_at: int | None) -> list[str]:
    """Sentences that name the view that was asked for, and each restatement of the days explained."""
    first, last = (
        (answer.dates.cut_off, answer.dates.effective) if isinstance(answer, ReviewExplanation) else (answer.date,) * 2
    )
    lines = []
    if first_published or known_at is not None:
        known = "" if known_at is None else f"as known at {answer.family} ledger event {known_at}"
        lines.append(f"This is {' and '.join(filter(None, ('as first published' * first_published, known)))}.")
    for event in history.restatements(answer.index):
        # A restatement made before the day was first closed did not restate that day.
        closed = history.view(known_at={event.family: event.sequence - 1}).reached()[event.family].date
        if event.date <= last and first <= closed:
            by = f"from {event.date} by {event.body.by} (event {event.sequence}): {event.body.reason}"
            lines.append(
                f"{answer.index} was restated {by}. For what stood before, give --known-at {event.sequence - 1}."
            )
    return lines
