"""Reads the progress that the calculators report on the intraday topic."""

import time
from collections.abc import Callable, Collection, Iterator
from itertools import islice

from indexledger.calculator.live.messages import STREAM, Intraday, SessionProgress, families_of, share_a_family
from indexledger.eventlog import topics
from indexledger.eventlog.api import Log, LogError
from indexledger.eventlog.codec import decode
from indexledger.eventlog.messages import Receipt
from indexledger.eventlog.reading import backwards

# Calculators that share the families take turns, so the latest of each is among this many.
_RECENT = 200
_POLL_SECONDS = 0.1


def progress_backwards(log: Log) -> Iterator[SessionProgress]:
    """Newest first, reading no further back than the caller looks."""
    for record in backwards(log, topics.INTRADAY):
        if record.key.startswith(STREAM) and isinstance(body := decode(Intraday, record.value).body, SessionProgress):
            yield body


def latest_progress(log: Log, families: Collection[str] = ()) -> list[SessionProgress]:
    """That of each calculator. Given `families`, it is empty unless there is one for each of them."""
    latest: list[SessionProgress] = []
    unseen = set(families)
    for progress in islice(progress_backwards(log), _RECENT):
        if progress.writer == STREAM:
            return latest if latest and not families else [*latest, progress]
        # A calculator whose family has gone to another has been replaced.
        if not any(share_a_family(progress.writer, each.writer) for each in latest):
            latest.append(progress)
            unseen -= families_of(progress.writer)
        if families and not unseen:
            break
    return [] if unseen else latest


def await_progress(
    log: Log, receipt: Receipt, is_there: Callable[[SessionProgress], bool], patience: float
) -> list[SessionProgress]:
    """Wait for the calculators of all the launched families."""
    families, deadline = {each.family for each in receipt.launched}, time.monotonic() + patience
    while not ((latest := latest_progress(log, families)) and all(map(is_there, latest))):
        if time.monotonic() >= deadline:
            raise LogError(f"no word of the session from the calculator in {patience:g} s: see `indexledger status`")
        time.sleep(_POLL_SECONDS)
    return latest


def await_opening(log: Log, receipt: Receipt, patience: float) -> list[SessionProgress]:
    """Wait until the next day's opening, and with it every preview, reflects a submission."""
    return await_progress(log, receipt, lambda each: each.journal_position >= receipt.journal_position, patience)
