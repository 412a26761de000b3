"""Drives a Publisher by hand, and reads what it sent."""

from contextlib import suppress

from indexledger.eventlog import topics
from indexledger.eventlog.api import Commit, Outgoing
from indexledger.eventlog.chain import Head, JournalReader, seal
from indexledger.eventlog.messages import JournalEntry, Submitted
from indexledger.publisher.service import Publisher
from indexledger.v1.public_pb2 import LevelUpdate, Notice


class Crash(Exception):
    pass


def publish(log, crash_after=None, batch=1000, **options):
    """Start a publisher and run it dry, or until it has made `crash_after` commits. Returns the number it made."""
    publisher, made = Publisher(**options), 0
    with suppress(Crash):
        for topic, start in publisher.recover(log).items():
            records = list(log.read(topic, start))
            for first in range(0, len(records), batch):
                for commit in publisher.handle(records[first : first + batch]):
                    log.append(commit)
                    made += 1
                    if made == crash_after:
                        raise Crash
    return made


def updates(log):
    return [LevelUpdate.FromString(record.value) for record in log.read(topics.LEVELS)]


def notices(log):
    return [Notice.FromString(record.value) for record in log.read(topics.NOTICES)]


def latest(log):
    return {record.key: LevelUpdate.FromString(record.value) for record in log.read(topics.LATEST_LEVELS)}


def journal(log, *facts):
    """Append one submission, as reference data would."""
    reader = JournalReader()
    for record in log.read(topics.JOURNAL):
        reader.accept(record.value)
    head, records = reader.head, []
    for fact in (Submitted("ops", len(facts)), *facts):
        value, digest = seal(JournalEntry(head.number + 1, head.hash, fact))
        head = Head(head.number + 1, digest)
        records.append(Outgoing(topics.JOURNAL, type(fact).__name__.lower(), value))
    log.claim("journal")
    log.append(Commit("journal", records))
