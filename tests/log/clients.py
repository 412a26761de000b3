"""Short ways to use a log, and plain kafka-python clients to do on its topics what the log never would."""

from contextlib import closing, contextmanager

from kafka import KafkaAdminClient, KafkaProducer
from kafka.admin import ConfigResource

from deploy.processes import wait_for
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


def configure(log, topic, **configs):
    """Change a topic's settings, and wait until the broker has them."""
    name = log.cluster.topic(topic)
    configs = {key.replace("_", "."): value for key, value in configs.items()}
    with admin(log) as client:
        client.alter_configs([ConfigResource("topic", name, configs)])

        def applied():
            found = client.describe_configs([ConfigResource("topic", name)], config_filter="all")["topic"][name]
            return all(found[key]["value"] == value for key, value in configs.items())

        assert wait_for(applied, 30)
