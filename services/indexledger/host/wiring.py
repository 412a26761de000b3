"""The one place that puts the services together."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING

from indexledger.calculator.service import Calculator
from indexledger.corporate_actions.service import CorporateActions
from indexledger.journal.snapshots import SnapshotFolder, SnapshotStore
from indexledger.log.api import Service
from indexledger.reference_data.service import ReferenceData
from indexledger.review_engine.service import ReviewEngine

if TYPE_CHECKING:
    from indexledger.calculator.live.service import LiveCalculator
    from indexledger.settings import Settings

SERVICES = ("reference-data", "corporate-actions", "review-engine", "calculator", "publisher")


def embedded_services(snapshots: SnapshotStore | None) -> list[Service]:
    """Those that a submission passes through, in that order. The publisher runs under `indexledger serve`."""
    return [CorporateActions(snapshots), ReferenceData(snapshots), ReviewEngine(snapshots), Calculator(snapshots)]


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
