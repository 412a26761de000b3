"""Apache Kafka in KRaft mode, run from the jars that pom.xml names. It listens on loopback only."""

import base64
import hashlib
import os
import re
import shutil
import subprocess
import tempfile
import uuid
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from deploy.processes import LOOPBACK, Process, StackError, free_ports, is_listening
from indexledger.host import lock

POM = Path(__file__).with_name("pom.xml")
_COPY_JARS = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies"
_STARTED = b"Kafka Server started"
# Chosen for a quick start and a small footprint, not for throughput.
_JVM = ("-Xms128m", "-Xmx768m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-XX:-UsePerfData")
_LOGGING = ("showDateTime=true", "dateTimeFormat=yyyy-MM-dd'T'HH:mm:ss.SSSZ", "defaultLogLevel=warn")
_LOGGING_OF_START = "log.kafka.server.KafkaRaftServer=info"

# docker-compose.yml gives its broker the same properties.
PROPERTIES = {
    "auto.create.topics.enable": "false",
    # A lone broker has no replica to recover from, so it syncs what it acknowledges.
    "log.flush.interval.messages": "1",
    "offsets.topic.num.partitions": "1",
    "transaction.state.log.num.partitions": "1",
    "transaction.abort.timed.out.transaction.cleanup.interval.ms": "1000",
    "group.initial.rebalance.delay.ms": "0",
}


def replication(brokers: int) -> dict[str, str]:
    return {
        "offsets.topic.replication.factor": str(brokers),
        "transaction.state.log.replication.factor": str(brokers),
        "transaction.state.log.min.isr": str(brokers // 2 + 1),
    }


@cache
def missing_tools() -> str:
    """What must be installed before a broker can run; empty if nothing."""
    missing = []
    banner = subprocess.run(["java", "-version"], capture_output=True, text=True).stderr if shutil.which("java") else ""
    version = re.search(r'version "(\d+)', banner)
    if not version or int(version[1]) < 17:
        missing.append("Java 17 or later")
    if not (_jar_folder().exists() or shutil.which("mvn")):
        missing.append("Maven")
    return " and ".join(missing)


def _jar_folder() -> Path:
    caches = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return caches / "indexledger" / f"kafka-{hashlib.sha256(POM.read_bytes()).hexdigest()[:12]}"


def jars() -> Path:
    """The folder of Kafka's jars, which are fetched once for each version of the pom."""
    if missing := missing_tools():
        raise StackError(f"a local Kafka broker needs {missing}")
    folder = _jar_folder()
    if folder.exists():
        return folder
    # Two Mavens at once can spoil their shared repository.
    with lock.exclusive(folder), tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        if not folder.exists():
            fetched = Path(scratch, "jars")
            options = [f"-DoutputDirectory={fetched}", "-DincludeScope=runtime"]
            _run(
                "Maven could not fetch Kafka",
                ["mvn", "-B", "-q", "-f", shutil.copy(POM, scratch), _COPY_JARS, *options],
            )
            fetched.rename(folder)
    return folder


def _run(failure: str, command: Sequence[str]) -> None:
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    if done.returncode:
        raise StackError(f"{failure}:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")


def _java(main: str, *arguments: str) -> list[str]:
    logging = [f"-Dorg.slf4j.simpleLogger.{option}" for option in (*_LOGGING, _LOGGING_OF_START)]
    return ["java", *_JVM, *logging, "-Djava.net.preferIPv4Stack=true", "-cp", f"{jars()}/*", main, *arguments]


class Broker(Process):
    def __init__(self, name: str, home: Path, port: int, properties: Mapping[str, str]) -> None:
        super().__init__(name, home)
        self.port = port
        self._folder = home / name
        self.data = self._folder / "data"
        self._properties = {**properties, "log.dirs": str(self.data)}
        # The size of the log when this object launched the broker.
        self._log_start: int | None = None

    def launch(self, cluster_id: str, format_options: Sequence[str]) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        file = self._folder / "server.properties"
        # A properties file is Latin-1, with escapes for the rest.
        text = "".join(f"{key}={value}\n" for key, value in self._properties.items())
        file.write_text(re.sub(r"[^\x00-\x7f]|\\", _escape, text))
        if not (self.data / "meta.properties").exists():
            arguments = ("format", f"--cluster-id={cluster_id}", "--config", str(file), *format_options)
            _run("Kafka could not format its storage", _java("kafka.tools.StorageTool", *arguments))
        self._log_start = self.log.stat().st_size if self.log.exists() else 0
        self.start(_java("kafka.Kafka", str(file)))

    def is_ready(self) -> bool:
        if self._log_start is None:
            # It was launched by another command, and its log may have been rotated since.
            return is_listening(self.port)
        return _STARTED in self.log.read_bytes()[self._log_start :]


def _escape(match: re.Match[str]) -> str:
    return "\\u" + match[0].encode("utf-16-be").hex(" ", 2).replace(" ", "\\u")


def _addresses(ports: Mapping[str, int]) -> str:
    return ",".join(f"{listener}://{LOOPBACK}:{port}" for listener, port in ports.items())


class Listener(NamedTuple):
    """A Kafka listener, with a port for each broker. The advertised ports differ from those if a proxy is between."""

    name: str
    ports: Sequence[int]
    advertised_ports: Sequence[int]
    protocol: str = "PLAINTEXT"


class Cluster:
    """One broker for each port. Each is a controller too, so three survive the loss of one."""

    def __init__(
        self,
        home: Path,
        ports: Sequence[int],
        controller_ports: Sequence[int] = (),
        properties: Mapping[str, str] | None = None,
        format_options: Sequence[str] = (),
        protocol: str = "PLAINTEXT",
        more_listeners: Sequence[Listener] = (),
    ) -> None:
        listeners = [Listener("CLIENT", ports, ports, protocol), *more_listeners]
        protocols = {each.name: each.protocol for each in listeners} | {"CONTROLLER": "PLAINTEXT"}
        controller_ports = controller_ports or free_ports(len(ports))
        self._id_file = home / "kafka-cluster-id"
        self._format_options = format_options
        self.bootstrap = ",".join(f"{LOOPBACK}:{port}" for port in ports)
        common = {
            "process.roles": "broker,controller",
            "controller.quorum.voters": ",".join(f"{n}@{LOOPBACK}:{p}" for n, p in enumerate(controller_ports, 1)),
            "controller.listener.names": "CONTROLLER",
            "inter.broker.listener.name": "CLIENT",
            "listener.security.protocol.map": ",".join(map(":".join, protocols.items())),
            # A broker that was killed cannot register again until its session has run out.
            "broker.heartbeat.interval.ms": "500",
            "broker.session.timeout.ms": "4000",
            "log.cleaner.dedupe.buffer.size": str(8 << 20),
            **PROPERTIES,
            **replication(len(ports)),
            **(properties or {}),
        }
        self.brokers = []
        for place, (port, controller_port) in enumerate(zip(ports, controller_ports, strict=True)):
            bound = {each.name: each.ports[place] for each in listeners} | {"CONTROLLER": controller_port}
            own = {
                "node.id": str(place + 1),
                "listeners": _addresses(bound),
                "advertised.listeners": _addresses({each.name: each.advertised_ports[place] for each in listeners}),
            }
            self.brokers.append(Broker("kafka" if len(ports) == 1 else f"kafka-{place + 1}", home, port, own | common))

    def start(self) -> None:
        """Start each broker that is not running, and wait for all."""
        self.launch()
        for broker in self.brokers:
            broker.wait_until(broker.is_ready)

    def launch(self) -> None:
        """Start each broker that is not running, without waiting for it."""
        if not self._id_file.exists():
            self._id_file.parent.mkdir(parents=True, exist_ok=True)
            self._id_file.write_text(base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("="))
        for broker in self.brokers:
            if broker.pid is None:
                broker.launch(self._id_file.read_text(), self._format_options)

    def stop(self) -> None:
        for broker in self.brokers:
            broker.stop()

    def kill(self) -> None:
        for broker in self.brokers:
            broker.kill()
