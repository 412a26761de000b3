"""Changing a test's own store as well as a forger could: checksums, offsets, counts and, if asked, the chains."""

import json
import sqlite3
import zlib
from collections import Counter
from contextlib import closing
from hashlib import sha256

from indexledger.eventlog.topics import JOURNAL, LEDGER, REVIEWS
from indexledger.v1.chain_pb2 import Sealed
from indexledger.v1.journal_pb2 import JournalEntry
from indexledger.v1.ledger_pb2 import LedgerEvent
from indexledger.v1.reviews_pb2 import GroupReview
from tests.support.feeds import indexledger


def sql(store, statement, *values):
    with closing(sqlite3.connect(store)) as connection, connection:
        return connection.execute(statement, values).fetchall()


def audited(store, *options):
    """The report, with the exit status."""
    status, out, err = indexledger("audit", "--store", store, "--json", *options)
    assert err == ""
    return json.loads(out) | {"status": status}


def places(report):
    return [(each["kind"], each["family"], each["number"]) for each in report["findings"]]


def messages(report):
    return "\n".join(each["message"] for each in report["findings"])


def _hash(message):
    return sha256(message.SerializeToString()).digest()


class Forgery:
    def __init__(self, store):
        self.store = store
        self.journal = [JournalEntry.FromString(Sealed.FromString(value).content) for value in self._values(JOURNAL)]
        self.reviews = [GroupReview.FromString(value) for value in self._values(REVIEWS)]
        self.ledger = {}
        for value in self._values(LEDGER):
            event = LedgerEvent.FromString(Sealed.FromString(value).content)
            self.ledger.setdefault(event.family, []).append(event)

    def _values(self, topic):
        return [row[0] for row in sql(self.store, "SELECT value FROM records WHERE topic = ? ORDER BY offset", topic)]

    def event(self, family, kind, date):
        return [each for each in self.ledger[family] if each.HasField(kind) and each.date == date][-1]

    def rechain_journal(self):
        """The ledger and the reviews are made to answer the new entries."""
        moved, previous = {}, b""
        for position, entry in enumerate(self.journal, 1):
            before, entry.position, entry.previous_hash = entry.position, position, previous
            previous = _hash(entry)
            moved[before] = position, previous
        return moved

    def rechain(self):
        moved = self.rechain_journal()
        for review in self.reviews:
            review.journal_position = moved[review.journal_position][0]
            review.epoch = review.epoch and moved[review.epoch][0]
        for events in self.ledger.values():
            previous = b""
            for sequence, event in enumerate(events, 1):
                event.sequence, event.previous_hash = sequence, previous
                event.journal_position, event.journal_hash = moved[event.journal_position]
                previous = _hash(event)
        return self

    def records(self):
        def sealed(message):
            return Sealed(
                format_version=1, content=message.SerializeToString(), hash=_hash(message)
            ).SerializeToString()

        return [
            *((JOURNAL, entry.WhichOneof("body"), sealed(entry)) for entry in self.journal),
            *((REVIEWS, review.lead, review.SerializeToString()) for review in self.reviews),
            *((LEDGER, family, sealed(event)) for family, events in self.ledger.items() for event in events),
        ]

    def save(self, fix_counts=True):
        offsets, counts = Counter(), Counter()
        with closing(sqlite3.connect(self.store)) as connection, connection:
            connection.execute("DELETE FROM records")
            connection.execute("DELETE FROM snapshots")
            for topic, key, value in self.records():
                row = topic, offsets[topic], key, value, zlib.crc32(key.encode() + value)
                connection.execute("INSERT INTO records VALUES (?, ?, ?, ?, ?)", row)
                offsets[topic] += 1
                counts[{JOURNAL: "reference-data", REVIEWS: "review-engine"}.get(topic, f"calculator.{key}")] += 1
            if fix_counts:
                connection.execute("DELETE FROM streams")
                connection.executemany("INSERT INTO streams VALUES (?, ?)", counts.items())
        return self.store
