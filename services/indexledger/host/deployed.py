"""A service as its own process runs it on Kafka: with the deployment's settings, and its own metrics."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from prometheus_client import Gauge

from indexledger.eventlog.api import Service
from indexledger.eventlog.snapshots import SnapshotFolder
from indexledger.host.service_names import CALCULATOR, PUBLISHER
from indexledger.host.wiring import build_service
from indexledger.methodology.intraday.trades import TickCounts
from indexledger.settings import Settings


@contextmanager
def deployed_service(name: str, settings: Settings) -> Iterator[Service]:
    if name == PUBLISHER:
        # Only the publisher needs gRPC and Redis.
        from indexledger.host.publishing import publisher

        with publisher(settings) as service:
            _measure_holds(service)
            yield service
        return
    snapshots, clock = SnapshotFolder(settings.home / "snapshots"), time.time_ns if settings.live_clock else None
    service = build_service(name, snapshots, families=settings.families, live=True, clock=clock)
    if name == CALCULATOR:
        _measure_ticks(service)
    yield service


def _measure_holds(publisher: Any) -> None:
    """While the publisher recovers, the number is unknown. A zero would say that the holds have been released."""
    held = Gauge("indexledger_held_families", "Families with a day that the checks before publication hold")
    held.set_function(lambda: math.nan if publisher.held_families is None else publisher.held_families)


def _measure_ticks(calculator: Any) -> None:
    ticks = Gauge("indexledger_session_ticks", "Trades and rates of the current session", ["outcome"])
    for outcome in TickCounts.__struct_fields__:
        ticks.labels(outcome).set_function(partial(lambda name: getattr(calculator.counts, name), outcome))
