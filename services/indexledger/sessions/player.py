"""indexledger live play: a simulated session, sped up, through the services."""

import datetime as dt
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from msgspec.structs import replace

from indexledger.calculator.live.messages import SessionProgress
from indexledger.calculator.live.progress import await_opening, await_progress
from indexledger.calculator.live.tick_processor import TickProcessor, has_expired
from indexledger.eventlog import topics
from indexledger.eventlog.api import Log, Outgoing
from indexledger.eventlog.messages import Receipt, Request, Submission, Submitted
from indexledger.eventlog.replica import JournalReplica
from indexledger.feed.folder import read_feed
from indexledger.host.embedded import EmbeddedHost
from indexledger.host.service_names import CALCULATOR
from indexledger.host.store import EmbeddedStore, Store
from indexledger.host.wiring import build_service
from indexledger.methodology.intraday.hours import SECOND, in_paris
from indexledger.methodology.intraday.session import Session
from indexledger.methodology.model.events import Reached
from indexledger.sessions.errors import NotCalculated, SessionError
from indexledger.sessions.simulated import AUTHOR, SimulatedDay
from indexledger.simulation import write_market

# Neither Paris nor New York has a holiday or a half day in the week after this date.
_LAST_CLOSE = dt.date(2023, 6, 23)
_SEND_SECONDS = 0.1
_STEPS_AT_ONCE = 200


def play(store: Store, speed: float, seed: int, force: bool, patience: float) -> list[SessionProgress]:
    """Play the day after the last close, and close it. A play that was interrupted carries on."""
    receipt = _prepare(store, seed, force)
    work = _calculator(store)
    work()
    found = {each.writer: _session(store.log, each) for each in await_opening(store.log, receipt, patience)}
    if not (sessions := {writer: session for writer, session in found.items() if session and session.codes}):
        raise NotCalculated("no index can open: `indexledger live status` says why")
    day = SimulatedDay([session.opening for session in sessions.values()], seed)
    played = min(session.clock for session in sessions.values())
    seconds = (day.ends - max(played, day.opens)) / SECOND / speed
    print(f"Playing {day.date}, simulated, in about {seconds:.0f} s. Follow it with `indexledger watch`.", flush=True)
    _send(store.log, day, played, speed, work)
    progress = await_progress(store.log, receipt, lambda each: each.over or each.writer not in sessions, patience)
    closed = _submit(store, day.closes())
    for event in store.wait(closed).values():
        if isinstance(event.body, Reached) and event.body.halted_on:
            raise NotCalculated(f"{event.body.halted_on} cannot be calculated: {event.body.reason}")
    return progress


def _prepare(store: Store, seed: int, force: bool) -> Receipt:
    first = next(store.log.read(topics.JOURNAL), None)
    if first is None:
        print("The store is empty: loading a simulated market.", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            write_market(Path(folder), seed=seed, last_day=_LAST_CLOSE)
            submission = read_feed(Path(folder)).submission
        receipt = _submit(store, replace(submission, by=AUTHOR, request=Request(close=True, launch=True)))
    else:
        entry = JournalReplica().take(first)
        if not (force or (entry and isinstance(entry.body, Submitted) and entry.body.by == AUTHOR)):
            remedy = "use an empty store (on Kafka, another namespace), or give --force"
            raise SessionError(
                f"the store has data of its own, and simulated closes would stay in it for good: {remedy}"
            )
        receipt = _submit(store, Submission(by=AUTHOR))
    if not receipt.close_position:
        raise SessionError("the store has closed no day to play on from")
    store.wait(receipt)
    return receipt


def _submit(store: Store, submission: Submission) -> Receipt:
    receipt = store.submit(submission)
    if receipt.problems:
        raise SessionError("\n  ".join(["the simulated data was refused:", *map(str, receipt.problems[:10])]))
    return receipt


def _calculator(store: Store) -> Callable[[], None]:
    """A function that lets an embedded store's calculator catch up. On Kafka the calculator is a service."""
    if isinstance(store, EmbeddedStore):
        return EmbeddedHost(store.log, [build_service(CALCULATOR, store.log, live=True)]).pump
    return lambda: None


def _session(log: Log, progress: SessionProgress) -> Session | None:
    read = partial(log.read, topics.TICKS)
    if progress.date and has_expired(read, progress.opening_offset):
        raise SessionError(
            f"the opening of {progress.date} has expired: restart the calculator, which writes a new one"
        )
    processor = TickProcessor(read, progress.writer)
    for _ in processor.take(log.read(topics.TICKS, progress.opening_offset)):
        pass
    if processor.clocked:
        raise SessionError(f"the calculator's own clock runs {progress.date}, so it cannot be played")
    return processor.session


def _send(log: Log, day: SimulatedDay, played: int, speed: float, work: Callable[[], None]) -> None:
    started = sent = time.monotonic()
    unsent: list[Outgoing] = []
    for instant, records in day.steps():
        if instant <= played:
            continue
        unsent += records
        due = started + (instant - max(played, day.opens)) / SECOND / speed
        if due >= sent + _SEND_SECONDS or len(unsent) >= 2 * _STEPS_AT_ONCE or instant == day.ends:
            time.sleep(max(due - time.monotonic(), 0))
            log.send(unsent)
            work()
            sent, unsent = time.monotonic(), []
            if sys.stderr.isatty():
                print(f"\r{in_paris(instant):%H:%M:%S}", end="\r" * (instant == day.ends), file=sys.stderr, flush=True)
