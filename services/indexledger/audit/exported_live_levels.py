"""The public live levels of an export against its seals, which stand in for the intraday topic that it lacks."""

from collections.abc import Iterator
from contextlib import suppress
from typing import cast

from google.protobuf.message import DecodeError

from indexledger.audit.consistent_view import ConsistentView
from indexledger.audit.live_levels import PublicLevelsCheck
from indexledger.audit.publication import Publication
from indexledger.audit.seals import SealReport
from indexledger.calculator.live.sealed_ranges import SealedRange, sealed_ranges
from indexledger.eventlog import topics
from indexledger.eventlog.api import Log, Record
from indexledger.v1.live_pb2 import Intraday
from indexledger.v1.public_pb2 import LevelUpdate
from indexledger.v1.publisher_pb2 import PublisherPosition

_MOST_FINDINGS = 20


def check_exported_live_levels(log: Log, publication: Publication, report: SealReport) -> None:
    """Add the outcome to the report of the seals, which has already named any damaged seal."""
    ranges = sealed_ranges(log, lambda *_: None)
    view = _SealedDays(publication, ranges[-1] if ranges else None)
    check = PublicLevelsCheck(cast(ConsistentView, view))
    for count, finding in enumerate(check.findings()):
        if count == _MOST_FINDINGS:
            report.notes.append(f"the comparison of the live levels was stopped after {_MOST_FINDINGS} findings")
            break
        report.findings.append(finding)
    report.public_levels += check.agreed
    if view.left_out:
        report.notes.append(f"{view.left_out:,} public live levels were not compared: their days are not wholly sealed")


class _SealedDays:
    """A view of the intraday topic, and of the public levels of the days that the seals cover whole."""

    def __init__(self, publication: Publication, sealed: SealedRange | None) -> None:
        self._publication, self._sealed = publication, sealed
        self.left_out = 0
        # By family: the first and the last day of which some levels are sealed.
        self._first: dict[str, str] = {}
        self._last: dict[str, str] = {}
        for record in self.read(topics.INTRADAY):
            with suppress(DecodeError):
                cycle = Intraday.FromString(record.value).cycle
                for family in set(cycle.families):
                    self._first.setdefault(family, cycle.date)
                    self._last[family] = cycle.date
        relayed = PublisherPosition.FromString(publication.after).intraday_offset
        self._from_the_start = bool(sealed and not sealed.intraday_start)
        self._to_the_end = bool(sealed and relayed <= sealed.intraday_end)

    def read(self, topic: str) -> Iterator[Record]:
        if topic == topics.INTRADAY:
            return self._sealed.intraday() if self._sealed else iter(())
        return filter(self._is_covered, self._publication.read(topic))

    def _is_covered(self, record: Record) -> bool:
        try:
            update = LevelUpdate.FromString(record.value)
        except DecodeError:
            return False  # The comparison with the ledger reports it.
        if not update.time:
            return True
        date, first, last = update.date, self._first.get(update.family), self._last.get(update.family, "")
        is_covered = (self._from_the_start or (first is not None and first < date)) and (
            self._to_the_end or date < last
        )
        self.left_out += not is_covered
        return is_covered
