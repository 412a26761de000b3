"""Create the topics, and refuse those that could lose or reorder history."""

import time
from collections.abc import Iterator, Mapping
from contextlib import closing
from typing import Any

from kafka import KafkaAdminClient, errors
from kafka.admin import ConfigResource

from indexledger.eventlog import topics
from indexledger.eventlog.api import LogError
from indexledger.eventlog.kafka.cluster import MAX_BATCH_BYTES, Cluster

_FOR_EVER = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}
# Kafka never compacts the segment it is writing, and readers take a compacted topic whole.
_SHORT_SEGMENTS = {"segment.ms": "600000", "segment.bytes": str(2 * MAX_BATCH_BYTES)}


def required_config(topic: str) -> dict[str, str]:
    # A service finds its place in its own output. If that expired before its input did, it would act twice.
    retention = {"cleanup.policy": "compact"} if topic in topics.COMPACTED else _FOR_EVER
    return {**retention, "unclean.leader.election.enable": "false"}


def prepare_topics(cluster: Cluster, create: bool) -> None:
    cluster.check_reachable()
    names = {cluster.topic(topic): topic for topic in topics.ALL}
    give_up = time.monotonic() + cluster.timeout
    with cluster.explaining("open the log"):
        while True:
            try:
                partitions, configs = _find_or_create(cluster, names, create)
                break
            except (errors.KafkaConnectionError, errors.NodeNotReadyError):
                # For a few seconds the cluster still lists a broker that has died, and the client may pick that one.
                if time.monotonic() > give_up:
                    raise
                time.sleep(0.2)
    faults = [
        f"{name}: {fault}" for name, topic in names.items() for fault in _faults(topic, partitions[name], configs[name])
    ]
    if faults:
        raise LogError("\n  ".join([f"the topics on Kafka at {cluster.address} are not safe to use:", *faults]))


def _find_or_create(cluster: Cluster, names: Mapping[str, str], create: bool) -> tuple[dict[str, int], dict[str, Any]]:
    with closing(KafkaAdminClient(**cluster.client_options())) as admin:
        missing = [name for name, found in _describe(admin, names).items() if not found]
        if cluster.topic(topics.JOURNAL) in missing and not create:
            raise LogError(f"there is no store on Kafka at {cluster.address}: no topic {cluster.topic(topics.JOURNAL)}")
        if missing:
            _create(admin, {name: names[name] for name in missing}, cluster.settings.kafka_replication_factor)
        return _await_topics(admin, names, cluster.timeout)


def _describe(admin: KafkaAdminClient, names: Mapping[str, str]) -> dict[str, int]:
    """The number of partitions of each topic; none if it does not exist."""
    described = admin.describe_topics(list(names))
    if refused := [
        each["name"] for each in described if each["error_code"] == errors.TopicAuthorizationFailedError.errno
    ]:
        raise errors.TopicAuthorizationFailedError(refused[0])
    return {each["name"]: len(each["partitions"]) for each in described}


def _create(admin: KafkaAdminClient, names: Mapping[str, str], replicas: int) -> None:
    sizes = {"max.message.bytes": str(MAX_BATCH_BYTES), "min.insync.replicas": str(replicas // 2 + 1)}
    wanted = {}
    for name, topic in names.items():
        configs = required_config(topic) | sizes | (_SHORT_SEGMENTS if topic in topics.COMPACTED else {})
        wanted[name] = {"num_partitions": 1, "replication_factor": replicas, "configs": configs}
    for result in admin.create_topics(wanted, raise_errors=False)["topics"]:
        # The services start together, and each creates what it finds missing.
        if result["error_code"] not in (0, errors.TopicAlreadyExistsError.errno):
            raise errors.for_code(result["error_code"])(f"creating {result['name']}: {result['error_message']}")


def _await_topics(
    admin: KafkaAdminClient, names: Mapping[str, str], timeout: float
) -> tuple[dict[str, int], dict[str, Any]]:
    """A broker learns of a new topic a little after the controller has made it."""
    deadline = time.monotonic() + min(timeout, 15)
    while True:
        partitions = _describe(admin, names)
        configs = admin.describe_configs([ConfigResource("topic", name) for name in names], config_filter="all")[
            "topic"
        ]
        unknown = [name for name in names if not (partitions[name] and configs[name])]
        if not unknown:
            return partitions, configs
        if time.monotonic() > deadline:
            raise errors.KafkaError(f"the settings of {unknown[0]} cannot be read, which needs DescribeConfigs")
        time.sleep(0.02)


def _faults(topic: str, partitions: int, config: Mapping[str, Any]) -> Iterator[str]:
    if partitions != 1:
        yield f"it has {partitions} partitions and must have 1"
    for key, wanted in required_config(topic).items():
        if (value := config[key]["value"]) != wanted:
            yield f"{key} is {value} and must be {wanted}"
    if int(size := config["max.message.bytes"]["value"]) < MAX_BATCH_BYTES:
        yield f"max.message.bytes is {size} and must be at least {MAX_BATCH_BYTES}"
