"""The five real services and Redis, as processes on free ports, in a namespace of a test broker.

    with running_stack(broker, tmp_path) as stack:      # or the `stack` fixture
        run(["--store", stack.url])
        stack["calculator"].kill(); stack["calculator"].launch(); stack["calculator"].wait_ready()

A service also has `signal(number)`, `stop()`, `exit_status()`, `pid`, `log` (a path) and `address` (of its metrics).
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pytest

from deploy.broker import Cluster
from deploy.processes import LOOPBACK, free_ports
from deploy.stack import RedisServer, ServiceProcess, service_settings
from indexledger.host.service_names import SERVICES
from indexledger.settings import PREFIX
from tests.support.kafka import new_namespace


class Stack:
    def __init__(self, cluster: Cluster, home: Path, **settings: object) -> None:
        redis_port, self.grpc_port = free_ports(2)
        self.cluster = cluster
        self.home = home
        self.settings = {"kafka_namespace": new_namespace(), **settings}
        self.url = f"kafka://{cluster.bootstrap}/{self.settings['kafka_namespace']}".rstrip("/")
        self.grpc_address = f"{LOOPBACK}:{self.grpc_port}"
        self.redis = RedisServer(home, redis_port)
        self.services: dict[str, ServiceProcess] = {}
        self._ports = {redis_port, self.grpc_port}

    def __getitem__(self, label: str) -> ServiceProcess:
        return self.services[label]

    def add(self, name: str, label: str = "", **settings: object) -> ServiceProcess:
        """Another process, not yet launched: `add("calculator", "standby", families="cac")`."""
        port = next(port for port in free_ports(len(self._ports) + 1) if port not in self._ports)
        self._ports.add(port)
        environment = service_settings(str(self.home), self.cluster.bootstrap, self.redis.url, self.grpc_port, port)
        environment |= {PREFIX + key.upper(): str(value) for key, value in (self.settings | settings).items()}
        service = self.services[label or name] = ServiceProcess(name, self.home, environment, label)
        return service

    def start(self) -> None:
        """Start whatever is not running, and wait until all is ready."""
        self.redis.launch()
        for service in self.services.values():
            service.launch()
        for service in self.services.values():
            service.wait_ready(120)

    def kill(self) -> None:
        for process in [*self.services.values(), self.redis]:
            process.kill()


@contextmanager
def running_stack(cluster: Cluster, home: Path, **settings: object) -> Iterator[Stack]:
    stack = Stack(cluster, home, **settings)
    for name in SERVICES:
        stack.add(name)
    try:
        stack.start()
        yield stack
    finally:
        stack.kill()


@pytest.fixture
def stack(broker: Cluster, tmp_path: Path) -> Iterator[Stack]:
    with running_stack(broker, tmp_path / "stack") as running:
        yield running
