"""Writes the public topics: it numbers each message, and commits the messages with the publisher's position."""

from typing import NamedTuple

from indexledger.eventlog import topics
from indexledger.eventlog.api import Commit, Log, Outgoing
from indexledger.eventlog.codec import encode
from indexledger.eventlog.messages import Rejection
from indexledger.projections.level_topic import last_values, publisher_position
from indexledger.publisher.json_copies import json_copies
from indexledger.v1.public_pb2 import Checkpoint, LevelUpdate, Notice

STREAM = "publisher"
CLOSING, RESTATED, WITHDRAWN = "closing", "restated", "withdrawn"
REFERENCE = "reference"


class Reinstated(NamedTuple):
    """An earlier close that becomes its series' latest level again, because the closes after it were withdrawn."""

    update: LevelUpdate


Message = LevelUpdate | Notice | Checkpoint | Reinstated | Rejection


class PublicWriter:
    def __init__(self, log: Log, with_json: bool = False) -> None:
        """Claim the publisher's stream, and resume from its last committed position."""
        log.claim(STREAM)
        self.position = publisher_position(log)
        self._saved = self.position.SerializeToString(deterministic=True)
        latest = last_values(log, topics.LATEST_LEVELS, self.position.series)
        self.latest = {series: LevelUpdate.FromString(value) for series, value in latest.items()}
        self._records: list[Outgoing] = []
        self._changed: dict[str, bytes] = {}
        self._committed = latest
        if with_json and not self.position.json_copies:
            # The copies start now, and a reader of the latest levels needs every series.
            self._records = json_copies(Outgoing(topics.LATEST_LEVELS, *each) for each in latest.items())
        self.position.json_copies = with_json

    def __len__(self) -> int:
        return len(self._records)

    def add(self, message: Message) -> None:
        position = self.position
        if isinstance(message, Rejection):
            self._records.append(Outgoing(topics.REJECTIONS, message.service, encode(message)))
            return
        if isinstance(message, Checkpoint):
            self._records.append(Outgoing(topics.CHECKPOINTS, message.date, message.SerializeToString()))
            return
        if isinstance(message, Notice):
            position.notices = message.sequence = position.notices + 1
            self._records.append(Outgoing(topics.NOTICES, _key_of(message), message.SerializeToString()))
            return
        update = message.update if isinstance(message, Reinstated) else message
        if update is message:
            position.levels += 1
        update.sequence = position.levels
        series, value = update.series, update.SerializeToString()
        if update is message:
            self._records.append(Outgoing(topics.LEVELS, series, value))
        if supersedes(update, self.latest.get(series)):
            self.latest[series], self._changed[series] = update, value

    def is_over(self, series: str, date: str) -> bool:
        """Whether the series has had its close for a day, or has gone on to a later one."""
        latest = self.latest.get(series)
        if latest is None or latest.status == WITHDRAWN:
            return False
        return latest.date > date if latest.time else latest.date >= date

    def commit(self) -> Commit | None:
        self.position.series = len(self.latest)
        position = self.position.SerializeToString(deterministic=True)
        if position == self._saved:
            return None
        latest = (Outgoing(topics.LATEST_LEVELS, series, value) for series, value in self._changed.items())
        records = [*self._records, *latest]
        if self.position.json_copies:
            records += json_copies(records)
        records.append(Outgoing(topics.PUBLISHER_POSITION, STREAM, position))
        self._committed.update(self._changed)
        self._records, self._changed, self._saved = [], {}, position
        return Commit(STREAM, records)

    def take_latest(self) -> dict[str, bytes]:
        """The latest levels committed since the last call."""
        taken, self._committed = self._committed, {}
        return taken


def _key_of(notice: Notice) -> str:
    """A notice without an index or a family is about a listing."""
    return notice.index or notice.family or getattr(notice, str(notice.WhichOneof("body"))).id


def supersedes(update: LevelUpdate, latest: LevelUpdate | None) -> bool:
    status = update.status
    if update.corrected or status.startswith(REFERENCE):
        return False
    if status == WITHDRAWN:
        # A level during the day may have been chained from the close that is withdrawn.
        return latest is not None and (latest.date == update.date or bool(latest.time))
    return latest is None or latest.status == WITHDRAWN or update.date >= latest.date
