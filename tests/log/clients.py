"""Short ways to use a log, and plain kafka-python clients to do on its topics what the log never would."""

from contextlib import closing, contextmanager

from kafka import KafkaAdminClient, KafkaProducer

from indexledger.eventlog.api import Commit, Outgoing
from indexledger.eventlog.topics import LEDGER


def write(log, stream, *values, topic=LEDGER):
    log.append(Commit(stream, [Outgoing(topic, stream, value) for value in values]))


def values(log, topic=LEDGER, start=0, wait=0):
    return [record.value for record in log.read(topic, start, wait)]


@contextmanager
def producer(log, **options):
    client = KafkaProducer(**log.cluster.client_options(), **options)
    try:
        yield client
    finally:
        client.close(timeout=5)


def admin(log):
    return closing(KafkaAdminClient(**log.cluster.client_options()))


@contextmanager
def open_transaction(log, stream, topic, value, **options):
    """A writer that has stopped between its write and its commit."""
    with producer(log, transactional_id=log.cluster.transactional_id(stream), **options) as client:
        client.init_transactions()
        client.begin_transaction()
        client.send(log.cluster.topic(topic), value).get(30)
        yield client
