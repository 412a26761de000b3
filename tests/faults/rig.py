"""The real stack under a supervisor, with the means to inject faults. It signals only processes that it started."""

import json
import sys
import threading
import time
from collections import Counter
from contextlib import ExitStack, closing, contextmanager, suppress

from kafka import KafkaAdminClient, KafkaConsumer, TopicPartition
from kafka.errors import KafkaError

from deploy.processes import LOOPBACK, free_ports
from deploy.stack import SERVICES
from indexledger.eventlog.api import LogError
from indexledger.eventlog.kafka.log import KafkaLog
from indexledger.host.probe import NO_ANSWER, probe
from indexledger.settings import PREFIX, Settings
from tests.faults.network import proxied_routes
from tests.support.kafka import running_cluster
from tests.support.stack import Stack

BROKERS = 3
_SETTINGS = {"kafka_replication_factor": BROKERS, "kafka_timeout": 20, "live_clock": False}
# A broker starts this many threads for each of its listeners.
_PROPERTIES = {"num.network.threads": "1"}


class OutOfTime(Exception):
    pass


class Rig:
    def __init__(self, cluster, routes, home, deadline, without):
        self.cluster, self.deadline, self._without = cluster, deadline, without
        self.stack = Stack(cluster, home, **_SETTINGS)
        self.grpc_address = self.stack.grpc_address
        # Each service reaches the brokers by a route of its own. The spare one is for the next successor.
        self.routes, self._spare_route = dict(zip(SERVICES, routes[:-1], strict=True)), routes[-1]
        # The outage that is in force, if any. A service may time out under it.
        self.outage = ""
        # The process that has each service's job. The supervisor starts it again whenever it is not running.
        self.serving = {name: self._add(name, name) for name in SERVICES}
        self.exits = Counter()
        self._lock, self._stopping = threading.RLock(), threading.Event()

    @classmethod
    @contextmanager
    def running(cls, home, deadline, without=""):
        with ExitStack() as resources:
            routes = resources.enter_context(proxied_routes(len(SERVICES) + 1, BROKERS))
            listeners = [route.listener for route in routes]
            brokers = running_cluster(home / "kafka", BROKERS, _PROPERTIES, more_listeners=listeners)
            cluster = resources.enter_context(brokers)
            rig = cls(cluster, routes, home, deadline, without)
            settings = Settings.load(kafka_bootstrap=cluster.bootstrap, **rig.stack.settings)
            rig.log = resources.enter_context(closing(KafkaLog(settings)))
            rig._committed = resources.enter_context(closing(rig.consumer()))
            resources.callback(rig.stack.kill)
            rig.stack.start()
            supervisor = threading.Thread(target=rig._supervise, daemon=True)
            supervisor.start()
            resources.callback(supervisor.join)
            resources.callback(rig._stopping.set)
            yield rig

    def _add(self, name, label):
        process = self.stack.add(name, label, kafka_bootstrap=self.routes[name].bootstrap)
        if self._without:
            process.command = [sys.executable, "-m", "tests.faults.sabotage", self._without, "service", name]
        return process

    def _supervise(self):
        while not self._stopping.wait(0.2):
            with self._lock:
                for name, process in self.serving.items():
                    if process.pid is None:
                        self.exits[self.outage, f"{name}: {last_error(process)}"] += 1
                        process.launch()

    def consumer(self):
        """A stock client, as any subscriber would set one up."""
        return KafkaConsumer(
            bootstrap_servers=self.cluster.bootstrap.split(","),
            isolation_level="read_committed",
            enable_auto_commit=False,
            auto_offset_reset="earliest",
            max_poll_records=10_000,
            reconnect_backoff_max_ms=1000,
            # Asked for an end offset, kafka-python does not look for a new leader by itself.
            metadata_max_age_ms=2000,
        )

    def partition(self, topic):
        return TopicPartition(self.log.cluster.topic(topic), 0)

    def wait(self, condition, what, at_most=None, every=0.05):
        """Wait for a true value of the condition, through any errors of Kafka, and return it.

        Returns False after `at_most` seconds, and raises at the run's deadline.
        """
        until = time.monotonic() + at_most if at_most else self.deadline
        while time.monotonic() < self.deadline:
            with suppress(LogError, KafkaError):
                if value := condition():
                    return value
            if at_most and time.monotonic() >= until:
                return False
            time.sleep(every)
        raise OutOfTime(f"the time ran out while waiting for {what}")

    def send(self, records):
        """Try until all are sent. A failed try may have written some, which are then repeated."""
        self.wait(lambda: self.log.send(records) is None, "Kafka to take some records")

    def is_running(self, name):
        """Whether the service has recovered. It may still be behind, or without Redis."""
        return probe(self.serving[name].address).state not in (NO_ANSWER, "recovering", "stopping")

    def await_running(self, name):
        self.wait(lambda: self.is_running(name), f"{name} to start")

    def is_in_a_commit(self, topic):
        """Whether a transaction is open on the topic."""
        partition = self.partition(topic)
        return self.log.end(topic, 2) > self._committed.end_offsets([partition], 2000)[partition]

    def kill(self, name):
        """False if it was not running."""
        with self._lock:
            process = self.serving[name]
            if process.pid is None:
                return False
            process.kill()
            process.launch()
            return True

    def signal(self, name, number):
        with self._lock:
            self.serving[name].signal(number)

    def replace(self, name):
        """Start a successor on the spare route. Returns the old process, which the supervisor now leaves alone."""
        with self._lock:
            replaced = self.serving[name]
            self.routes[name], self._spare_route = self._spare_route, self.routes[name]
            successor = self._add(name, f"{name}-{len(self.stack.services)}")
            if name == "publisher":
                successor.settings[f"{PREFIX}GRPC_PORT"] = port = str(free_ports(1)[0])
                self.grpc_address = f"{LOOPBACK}:{port}"
            successor.launch()
            self.serving[name] = successor
        return replaced

    def heal(self):
        for route in (*self.routes.values(), self._spare_route):
            route.heal()

    def leader(self, topic):
        """The broker that leads a topic. The topic's name must include the namespace."""

        def node():
            with closing(KafkaAdminClient(bootstrap_servers=self.cluster.bootstrap.split(","))) as admin:
                (described,) = admin.describe_topics([topic])
            return max(described["partitions"][0]["leader_id"], 0)

        return self.cluster.brokers[self.wait(node, f"a leader of {topic}") - 1]

    def restart_brokers(self):
        """Also waits for every replica to be in sync. Before that, the loss of another broker could stop all writes."""

        def in_step():
            with closing(KafkaAdminClient(bootstrap_servers=self.cluster.bootstrap.split(","))) as admin:
                partitions = [each for topic in admin.describe_topics() for each in topic["partitions"]]
            return all(len(each["isr_nodes"]) == BROKERS for each in partitions)

        self.cluster.start()
        self.wait(in_step, "the replicas to be in step", every=0.5)


def last_error(process):
    """The error that a service last ended with."""
    for line in reversed(process.log.read_text(errors="replace").splitlines()):
        with suppress(ValueError, KeyError, TypeError):
            entry = json.loads(line)
            if "error" in entry:
                return f"{entry['error']}: {entry['message'][:200]}"
    return "no error was logged"
