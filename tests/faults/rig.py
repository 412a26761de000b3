"""The real stack under a supervisor, with the means to hurt it. It signals only processes that it started."""

import json
import signal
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
from tests.support.kafka import running_cluster
from tests.support.stack import Stack

BROKERS = 3
_SETTINGS = {"kafka_replication_factor": BROKERS, "kafka_timeout": 20, "live_clock": False}


class OutOfTime(Exception):
    pass


class Rig:
    def __init__(self, cluster, home, deadline, without):
        self.cluster, self.deadline, self._without = cluster, deadline, without
        self.stack = Stack(cluster, home, **_SETTINGS)
        self.grpc_address = self.stack.grpc_address
        # The process that has each service's job. The supervisor starts it again whenever it is not running.
        self.serving = {name: self._add(name, name) for name in SERVICES}
        self.exits = Counter()
        self._lock, self._stopping = threading.RLock(), threading.Event()

    @classmethod
    @contextmanager
    def running(cls, home, deadline, without=""):
        with running_cluster(home / "kafka", BROKERS) as cluster, ExitStack() as resources:
            rig = cls(cluster, home, deadline, without)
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

    def _add(self, name, label, **settings):
        process = self.stack.add(name, label, **settings)
        if self._without:
            process.command = [sys.executable, "-m", "tests.faults.sabotage", self._without, "service", name]
        return process

    def _supervise(self):
        while not self._stopping.wait(0.2):
            with self._lock:
                for name, process in self.serving.items():
                    if process.pid is None:
                        self.exits[f"{name}: {last_error(process)}"] += 1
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
        """The condition's value. Kafka may fail meanwhile. False after `at_most` seconds; the run's end raises."""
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
        """After a failure, some may have gone in already: they are then repeats."""
        self.wait(lambda: self.log.send(records) is None, "Kafka to take some records")

    def is_running(self, name):
        """Recovered and at work, though perhaps behind, or without Redis."""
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

    def freeze_and_replace(self, name):
        """The frozen process, which the supervisor now leaves alone."""
        with self._lock:
            frozen = self.serving[name]
            frozen.signal(signal.SIGSTOP)
            successor = self._add(name, f"{name}-{len(self.stack.services)}")
            if name == "publisher":
                successor.settings[f"{PREFIX}GRPC_PORT"] = port = str(free_ports(1)[0])
                self.grpc_address = f"{LOOPBACK}:{port}"
            successor.launch()
            self.serving[name] = successor
        return frozen

    def leader(self, topic):
        """The broker that leads a topic, which goes by its full name."""

        def node():
            with closing(KafkaAdminClient(bootstrap_servers=self.cluster.bootstrap.split(","))) as admin:
                (described,) = admin.describe_topics([topic])
            return max(described["partitions"][0]["leader_id"], 0)

        return self.cluster.brokers[self.wait(node, f"a leader of {topic}") - 1]

    def restart_brokers(self):
        """Until every replica is in step again, the loss of another broker would stop all writing."""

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
