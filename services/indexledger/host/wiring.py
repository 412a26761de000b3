"""The one place that puts the services together."""

import mmap
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING

from indexledger.aside import BACK_FILL_DAYS, Aside
from indexledger.calculator.service import Calculator
from indexledger.corporate_actions.service import CorporateActions
from indexledger.eventlog import topics
from indexledger.eventlog.api import Commit, Service
from indexledger.eventlog.snapshots import SnapshotFolder, SnapshotStore
from indexledger.eventlog.sqlite import SqliteLog
from indexledger.host.embedded import EmbeddedHost
from indexledger.reference_data.service import ReferenceData
from indexledger.review_engine.service import ReviewEngine

if TYPE_CHECKING:
    from indexledger.calculator.live.service import LiveCalculator
    from indexledger.settings import Settings

SERVICES = ("reference-data", "corporate-actions", "review-engine", "calculator", "publisher")
_LOOK_SECONDS = 0.002


def embedded_services(snapshots: SnapshotStore | None) -> list[Service]:
    """Those that a submission passes through, in that order. The publisher runs under `indexledger serve`."""
    return [CorporateActions(snapshots), ReferenceData(snapshots), ReviewEngine(snapshots), Calculator(snapshots)]


def run_embedded(log: SqliteLog, on_commit: Callable[[Commit], None] | None, meanwhile: Callable[[], None]) -> None:
    """Until all are idle. In a back-fill the calculator gets a process of its own, beside the review engine; once
    that has finished, `meanwhile` is called until the calculator has too."""
    before = log.end(topics.JOURNAL)
    EmbeddedHost(log, [CorporateActions(log), ReferenceData(log)], on_commit).pump()
    # Most journal entries are a day each.
    if back_fill := log.path is not None and log.end(topics.JOURNAL) - before >= BACK_FILL_DAYS:
        # A connection must not cross a fork. Each side opens its own at the next use.
        log.close()
    # One byte that both processes see.
    reviewed = mmap.mmap(-1, 1)

    def calculate() -> None:
        calculator = EmbeddedHost(log, [Calculator(log)], on_commit)
        while not reviewed[0]:
            calculator.pump()
            time.sleep(_LOOK_SECONDS)
        calculator.pump()

    with reviewed, Aside(calculate, back_fill) as calculating:
        EmbeddedHost(log, [ReviewEngine(log)], on_commit).pump()
        reviewed[0] = True
        while calculating.is_busy(_LOOK_SECONDS):
            meanwhile()
        calculating.result()


@contextmanager
def build(name: str, settings: "Settings") -> Iterator[Service]:
    """One service, as a process of its own runs it."""
    snapshots = SnapshotFolder(settings.home / "snapshots")
    if name == "publisher":
        from indexledger.host.publishing import publisher

        with publisher(settings) as service:
            yield service
    elif name == "calculator":
        yield _measured(live(Calculator(snapshots, settings.families), settings.families, settings.live_clock))
    else:
        yield next(service for service in embedded_services(snapshots) if service.name == name)


def live(calculator: Calculator, families: tuple[str, ...] = (), clocked: bool = False) -> "LiveCalculator":
    from indexledger.calculator.live.service import LiveCalculator

    return LiveCalculator(calculator, families, time.time_ns if clocked else None)


def _measured(service: "LiveCalculator") -> Service:
    from prometheus_client import Gauge

    from indexledger.methodology.intraday.tape import TickCounts

    ticks = Gauge("indexledger_session_ticks", "Trades and rates of the current session", ["outcome"])
    for outcome in TickCounts.__struct_fields__:
        ticks.labels(outcome).set_function(partial(lambda name: getattr(service.counts, name), outcome))
    return service
