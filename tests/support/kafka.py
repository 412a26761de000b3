"""A real broker for the tests: one for the whole session, and a namespace on it for each test."""

import os
import uuid
from contextlib import closing, contextmanager

import pytest

from deploy.broker import Cluster, missing_tools
from deploy.processes import free_ports


def require_kafka():
    if missing := missing_tools():
        reason = f"a real Kafka broker needs {missing}"
        if os.environ.get("CI") == "true":
            pytest.fail(f"{reason}, and with CI=true the Kafka tests may not be skipped", pytrace=False)
        pytest.skip(reason)


@contextmanager
def running_cluster(home, brokers=1, properties=None, format_options=()):
    """For a test that must stop or reconfigure brokers. Others use the `broker` fixture."""
    require_kafka()
    ports = free_ports(2 * brokers)
    cluster = Cluster(home, ports[:brokers], ports[brokers:], properties, format_options)
    try:
        cluster.start()
        yield cluster
    finally:
        cluster.kill()


def new_namespace():
    return f"test-{uuid.uuid4().hex[:12]}"


@pytest.fixture(scope="session")
def broker(tmp_path_factory):
    with running_cluster(tmp_path_factory.mktemp("broker")) as cluster:
        yield cluster


@pytest.fixture
def kafka_url(broker):
    """The address of an empty store."""
    return f"kafka://{broker.bootstrap}/{new_namespace()}"


@pytest.fixture
def kafka_log(kafka_url):
    from indexledger.log.kafka import KafkaLog

    with closing(KafkaLog.open(kafka_url)) as log:
        yield log
