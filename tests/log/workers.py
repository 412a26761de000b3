"""The echo service under the Faust host, as a process."""

import json
import os
import sys
from urllib.request import ProxyHandler, build_opener

from prometheus_client.parser import text_string_to_metric_families

from deploy.processes import Process, free_ports, wait_for
from indexledger.eventlog import topics
from indexledger.eventlog.api import Outgoing
from indexledger.host.probe import probe
from tests.support.shared import ROOT

PASSWORD = "p4ss%2Fword"


class Worker(Process):
    def __init__(self, name, home, log, stream, **settings):
        super().__init__(name, home)
        (port,) = free_ports(1)
        self.address = f"127.0.0.1:{port}"
        self.command = [sys.executable, "-m", "tests.log.echo_service", stream]
        settings = {
            "kafka_bootstrap": log.cluster.address,
            "kafka_namespace": log.cluster.settings.kafka_namespace,
            "metrics_port": port,
            "redis_url": f"redis://:{PASSWORD}@127.0.0.1:1",
            "log_level": "debug",
            **settings,
        }
        self.environment = {f"INDEXLEDGER_{key.upper()}": str(value) for key, value in settings.items()}

    def launch(self):
        self.start(self.command, os.environ | self.environment | {"PYTHONPATH": str(ROOT)})
        return self

    def ready(self):
        self.wait_until(lambda: probe(self.address).ready)
        return self

    def lines(self):
        return [json.loads(line) for line in self.log.read_text().splitlines() if line != "sleeping"]

    def metric(self, name, **labels):
        text = build_opener(ProxyHandler({})).open(f"http://{self.address}/metrics").read().decode()
        samples = [sample for family in text_string_to_metric_families(text) for sample in family.samples]
        (value,) = [s.value for s in samples if s.name == name and s.labels == {"service": "echo", **labels}]
        return value


def tell(log, *values):
    log.send([Outgoing(topics.TICKS, "", value) for value in values])


def echoed(log, count, topic=topics.INTRADAY):
    assert wait_for(lambda: sum(1 for _ in log.read(topic)) >= count, 60)
    return [record.value for record in log.read(topic)]
