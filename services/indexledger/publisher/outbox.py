"""Numbers the public messages, and gathers them with the publisher's position into commits."""

from typing import NamedTuple

from indexledger.history.level_topic import last_values, publisher_position
from indexledger.log import topics
from indexledger.log.api import Commit, Log, Outgoing
from indexledger.v1.public_pb2 import LevelUpdate, Notice

STREAM = "publisher"
CLOSING, RESTATED, WITHDRAWN = "closing", "restated", "withdrawn"


class Reinstated(NamedTuple):
    """A close that went out before, and is its series' latest again because later ones were withdrawn."""

    update: LevelUpdate


Message = LevelUpdate | Notice | Reinstated


class Outbox:
    def __init__(self, log: Log) -> None:
        """Take over the stream, and carry on from what it holds."""
        log.claim(STREAM)
        self.position = publisher_position(log)
        self._saved = self.position.SerializeToString(deterministic=True)
        latest = last_values(log, topics.LATEST_LEVELS, self.position.series)
        self.latest = {series: LevelUpdate.FromString(value) for series, value in latest.items()}
        self._records: list[Outgoing] = []
        self._changed: dict[str, bytes] = {}
        self._committed = latest

    def __len__(self) -> int:
        return len(self._records)

    def add(self, message: Message) -> None:
        position = self.position
        if isinstance(message, Notice):
            position.notices = message.sequence = position.notices + 1
            key = message.index or message.family or message.coming_action.id or message.cancelled_action.id
            self._records.append(Outgoing(topics.NOTICES, key, message.SerializeToString()))
            return
        update = message.update if isinstance(message, Reinstated) else message
        if update is message:
            position.levels += 1
        update.sequence = position.levels
        series, value = update.series, update.SerializeToString()
        if update is message:
            self._records.append(Outgoing(topics.LEVELS, series, value))
        if _supersedes(update, self.latest.get(series)):
            self.latest[series], self._changed[series] = update, value

    def commit(self) -> Commit | None:
        self.position.series = len(self.latest)
        position = self.position.SerializeToString(deterministic=True)
        if position == self._saved:
            return None
        latest = (Outgoing(topics.LATEST_LEVELS, series, value) for series, value in self._changed.items())
        records = [*self._records, *latest, Outgoing(topics.PUBLISHER_POSITION, STREAM, position)]
        self._committed.update(self._changed)
        self._records, self._changed, self._saved = [], {}, position
        return Commit(STREAM, records)

    def take_latest(self) -> dict[str, bytes]:
        """The latest levels committed since the last call."""
        taken, self._committed = self._committed, {}
        return taken


def _supersedes(update: LevelUpdate, latest: LevelUpdate | None) -> bool:
    if update.status == WITHDRAWN:
        return latest is not None and latest.date == update.date
    return latest is None or latest.status == WITHDRAWN or update.date >= latest.date
