"""The one place that puts the services together."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from indexledger.calculator.service import Calculator
from indexledger.corporate_actions.service import CorporateActions
from indexledger.journal.snapshots import SnapshotFolder, SnapshotStore
from indexledger.log.api import Service
from indexledger.reference_data.service import ReferenceData
from indexledger.review_engine.service import ReviewEngine

if TYPE_CHECKING:
    from indexledger.settings import Settings

SERVICES = ("reference-data", "corporate-actions", "review-engine", "calculator", "publisher")


def embedded_services(snapshots: SnapshotStore | None) -> list[Service]:
    """Those that a submission passes through, in that order. The publisher runs under `indexledger serve`."""
    return [CorporateActions(), ReferenceData(snapshots), ReviewEngine(snapshots), Calculator(snapshots)]


@contextmanager
def build(name: str, settings: "Settings") -> Iterator[Service]:
    """One service, as a process of its own runs it."""
    snapshots = SnapshotFolder(settings.home / "snapshots")
    if name == "publisher":
        from indexledger.host.publishing import publisher

        with publisher(settings) as service:
            yield service
    elif name == "calculator":
        yield Calculator(snapshots, settings.families)
    else:
        yield next(service for service in embedded_services(snapshots) if service.name == name)
