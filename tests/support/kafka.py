"""A real broker for the tests: one for the whole session, and a namespace on it for each test."""

import os
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from deploy.broker import Cluster, Listener, missing_tools
from deploy.processes import free_ports
from indexledger.eventlog.api import Log


def require_kafka() -> None:
    if missing := missing_tools():
        reason = f"a real Kafka broker needs {missing}"
        if os.environ.get("CI") == "true":
            pytest.fail(f"{reason}, and with CI=true the Kafka tests may not be skipped", pytrace=False)
        pytest.skip(reason)


@contextmanager
def running_cluster(
    home: Path,
    brokers: int = 1,
    properties: Mapping[str, str] | None = None,
    format_options: Sequence[str] = (),
    protocol: str = "PLAINTEXT",
    more_listeners: Sequence[Listener] = (),
) -> Iterator[Cluster]:
    """For a test that must stop or reconfigure brokers. Others use the `broker` fixture."""
    require_kafka()
    taken = {port for listener in more_listeners for port in listener.ports}
    ports = [port for port in free_ports(2 * brokers + len(taken)) if port not in taken][: 2 * brokers]
    cluster = Cluster(home, ports[:brokers], ports[brokers:], properties, format_options, protocol, more_listeners)
    try:
        cluster.start()
        yield cluster
    finally:
        cluster.kill()


def new_namespace() -> str:
    return f"test-{uuid.uuid4().hex[:12]}"


@pytest.fixture(scope="session")
def broker(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Cluster]:
    with running_cluster(tmp_path_factory.mktemp("broker")) as cluster:
        yield cluster


@pytest.fixture
def kafka_url(broker: Cluster) -> str:
    """The address of an empty store."""
    return f"kafka://{broker.bootstrap}/{new_namespace()}"


@pytest.fixture
def kafka_log(kafka_url: str) -> Iterator[Log]:
    from indexledger.eventlog.kafka.log import KafkaLog

    with closing(KafkaLog.open(kafka_url)) as log:
        yield log
