"""The latest-level topic against the levels that went out."""

from collections.abc import Iterable, Iterator
from copy import copy

from google.protobuf.message import DecodeError

from indexledger.audit.public_words import how_changed, public_finding
from indexledger.audit.report import Finding
from indexledger.eventlog.api import Record
from indexledger.eventlog.topics import LATEST_LEVELS, LEVELS
from indexledger.publisher.public_writer import supersedes
from indexledger.v1.public_pb2 import LevelUpdate


class LatestLevelsCheck:
    """Each series' last record must have been its latest level at some time since the publisher's first position."""

    def __init__(self, records: Iterable[Record]) -> None:
        self._found = {record.key: (record.offset, _parsed(record)) for record in records}
        self._latest: dict[str, LevelUpdate] = {}
        self._required: set[str] = set()
        self._agreed: set[str] = set()

    def take(self, update: LevelUpdate, is_past: bool) -> None:
        """`is_past` means that it had gone out by the first position, so nothing older may be on the topic."""
        series = update.series
        if not supersedes(update, self._latest.get(series)):
            return
        self._latest[series] = update
        if is_past:
            self._required.add(series)
            self._agreed.discard(series)
        if series in self._found and self._found[series][1] == update:
            self._agreed.add(series)

    def reinstate(self, close: LevelUpdate, sequences: range, is_past: bool) -> None:
        """It is numbered as the last level of any series by then, which is one of `sequences`."""
        found, update = self._found.get(close.series, (0, None))[1], copy(close)
        update.sequence = found.sequence if found and found.sequence in sequences else sequences.start
        self.take(update, is_past)

    def findings(self) -> Iterator[Finding]:
        for series in sorted((self._found.keys() | self._required) - self._agreed):
            due = self._latest.get(series)
            if series not in self._found:
                yield public_finding(LATEST_LEVELS, None, due, "is missing")
                continue
            offset, found = self._found[series]
            if found is None:
                yield public_finding(LATEST_LEVELS, offset, due, f"cannot be read in the record of {series}")
            elif due is None:
                what = f"has been invented: {LEVELS} gives no latest level of {series}"
                yield public_finding(LATEST_LEVELS, offset, found, what)
            else:
                yield public_finding(LATEST_LEVELS, offset, due, f"has been changed: {how_changed(found, due)}")


def _parsed(record: Record) -> LevelUpdate | None:
    try:
        return LevelUpdate.FromString(record.value)
    except DecodeError:
        return None
