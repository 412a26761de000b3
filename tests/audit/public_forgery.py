"""Changing what a test's own publisher sent."""

from contextlib import closing

from indexledger.eventlog.api import Outgoing
from indexledger.eventlog.sqlite import SqliteLog
from indexledger.eventlog.topics import LATEST_LEVELS, LEVELS, NOTICES, PUBLISHER_POSITION
from indexledger.v1.public_pb2 import LevelUpdate
from indexledger.v1.publisher_pb2 import PublisherPosition
from tests.audit.forgery import sql
from tests.support.publishing import latest, notices, publish, updates


def located(findings):
    return [(each.topic, each.offset, each.series, each.date and str(each.date)) for each in findings]


class PublicForgery:
    """It runs the publisher on a store, and takes what that sent out of the store again."""

    def __init__(self, store):
        self.store = store
        with closing(SqliteLog(store)) as log:
            publish(log)
            self.levels, self.notices, self.latest = updates(log), notices(log), latest(log)
            self.position = PublisherPosition.FromString(list(log.read(PUBLISHER_POSITION))[-1].value)
        for topic in (LEVELS, NOTICES, LATEST_LEVELS, PUBLISHER_POSITION):
            sql(store, "DELETE FROM records WHERE topic = ?", topic)

    def level_at(self, series, date):
        return next(at for at, each in enumerate(self.levels) if (each.series, each.date) == (series, date))

    def renumber(self):
        """Hide a gap or an insertion from whoever only counts."""
        for messages in (self.levels, self.notices):
            for sequence, message in enumerate(messages, 1):
                message.sequence = sequence
        self.position.levels, self.position.notices = len(self.levels), len(self.notices)
        self.latest = {each.series: each for each in self.levels}
        return self

    def records(self):
        def key(message):
            return message.series if isinstance(message, LevelUpdate) else message.index or message.family

        def outgoing(topic, messages):
            return [Outgoing(topic, key(each), each.SerializeToString()) for each in messages]

        return [
            *outgoing(LEVELS, self.levels),
            *outgoing(NOTICES, self.notices),
            *outgoing(LATEST_LEVELS, self.latest.values()),
            Outgoing(PUBLISHER_POSITION, "publisher", self.position.SerializeToString()),
        ]
