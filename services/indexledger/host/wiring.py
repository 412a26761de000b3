"""The one function that builds the services, for every host."""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from indexledger.eventlog.api import Service
from indexledger.eventlog.snapshots import SnapshotStore
from indexledger.host import service_names

if TYPE_CHECKING:
    from indexledger.projections.projection import Projection


def build_service(
    name: str,
    snapshots: SnapshotStore | None = None,
    *,
    families: tuple[str, ...] = (),
    live: bool = False,
    clock: Callable[[], int] | None = None,
    projection: "Projection | None" = None,
) -> Service:
    """`families` and `live` are for the calculator, and `projection` is for the publisher.

    With a `clock`, the calculator runs the sessions by it. Reference data uses it, or the system's, to know the date.

    Each case imports its own service, so that a process pays only for those that it runs.
    """
    match name:
        case service_names.CORPORATE_ACTIONS:
            from indexledger.corporate_actions.service import CorporateActions

            return CorporateActions(snapshots)
        case service_names.REFERENCE_DATA:
            from indexledger.reference_data.service import ReferenceData

            return ReferenceData(snapshots, clock or time.time_ns)
        case service_names.REVIEW_ENGINE:
            from indexledger.review_engine.service import ReviewEngine

            return ReviewEngine(snapshots)
        case service_names.CALCULATOR:
            from indexledger.calculator.service import Calculator

            calculator = Calculator(snapshots, families)
            if not live:
                return calculator
            from indexledger.calculator.live.service import LiveCalculator

            return LiveCalculator(calculator, families, clock, snapshots)
        case service_names.PUBLISHER:
            from indexledger.publisher.service import Publisher

            return Publisher(projection)
    raise ValueError(f"there is no service called {name}")
