"""How far the journal and each family's ledger have got, read from the log alone."""

from collections import deque
from typing import NamedTuple

from indexledger.calculator.live.progress import latest_progress
from indexledger.eventlog import topics
from indexledger.eventlog.api import Log
from indexledger.eventlog.chain import Head, LedgerLink, LedgerReader, head_hash, unseal
from indexledger.eventlog.codec import decode
from indexledger.eventlog.messages import Rejection, StoppedDay
from indexledger.methodology.model.events import Reached
from indexledger.projections.source import DEFINED, ENDED, REACHED
from indexledger.results.held_days import held_days
from indexledger.v1 import journal_pb2

UP_TO_DATE, BEHIND, STOPPED, HELD = "up to date", "behind", "stopped", "held"


class FamilyStatus(NamedTuple):
    name: str
    state: str
    closed_through: str
    events: int
    stopped_on: str
    reason: str


class SessionStatus(NamedTuple):
    date: str
    time: str
    remarks: tuple[str, ...]


class StoreProgress(NamedTuple):
    journal_position: int
    requested_through: str
    families: list[FamilyStatus]
    sessions: list[SessionStatus]
    head_hash: str
    rejections: int
    last_rejection: Rejection | None
    holds: tuple[StoppedDay, ...] = ()


def read_progress(log: Log) -> StoreProgress:
    """Raises BrokenChain or Malformed if the ledger is damaged."""
    position, request = 0, journal_pb2.JournalEntry()
    for record in log.read(topics.JOURNAL):
        entry = journal_pb2.JournalEntry.FromString(unseal(record.value).content)
        position = max(position, entry.position)
        if entry.HasField("close_days") and entry.position > request.position:
            request = entry
    reader = LedgerReader()
    reached: dict[str, LedgerLink] = {}
    running: dict[str, str] = {}
    for link in filter(None, (reader.accept(record.value) for record in log.read(topics.LEDGER))):
        if link.kind == REACHED:
            reached[link.event.family] = link
        elif link.kind == DEFINED:
            running[link.event.index] = link.event.family
        elif link.kind == ENDED:
            running.pop(link.event.index, None)
    families = [_family(name, reader.heads[name], reached.get(name), request.position) for name in sorted(reader.heads)]
    # As for every reader, a family's head is its last finished work.
    finished = head_hash({name: link.head for name, link in reached.items()})
    count, last = next(iter(deque(enumerate(log.read(topics.REJECTIONS), 1), maxlen=1)), (0, None))
    rejection = decode(Rejection, last.value) if last else None
    sessions = [SessionStatus(str(each.date or ""), each.time, each.remarks) for each in latest_progress(log)]
    halts = {name: body for name, link in reached.items() if isinstance(body := link.decoded().body, Reached)}
    holds = tuple(held_days(halts, running))
    return StoreProgress(position, request.close_days.through, families, sessions, finished, count, rejection, holds)


def _family(name: str, head: Head, reached: LedgerLink | None, request: int) -> FamilyStatus:
    if reached is None:
        return FamilyStatus(name, BEHIND, "", head.number, "", "")
    event, halt = reached.event, reached.event.reached
    answered = HELD if halt.holds else STOPPED if halt.halted_on else UP_TO_DATE
    state = BEHIND if event.journal_position < request else answered
    return FamilyStatus(name, state, event.date, head.number, halt.halted_on, halt.reason)
