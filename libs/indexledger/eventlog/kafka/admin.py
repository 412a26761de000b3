"""Create the topics that are missing, and refuse those that could lose or reorder history."""

import time
from collections.abc import Iterable, Mapping
from contextlib import closing
from typing import Any

from kafka import KafkaAdminClient, errors
from kafka.admin import ConfigResource

from indexledger.eventlog import topics
from indexledger.eventlog.api import LogError
from indexledger.eventlog.kafka import topic_config
from indexledger.eventlog.kafka.cluster import Cluster
from indexledger.eventlog.kafka.topic_config import TopicState


def prepare_topics(cluster: Cluster, create: bool, json_copies: bool = False) -> dict[str, TopicState]:
    """The state of each topic. One of the later topics is left out if it is missing and this user may not create it."""
    wanted = [topic for topic in topics.ON_KAFKA if json_copies or topic not in topics.JSON_COPIES.values()]
    cluster.check_reachable()
    give_up = time.monotonic() + cluster.timeout
    with cluster.explaining("open the log"):
        while True:
            try:
                states = _find_or_create(cluster, wanted, create)
                break
            except (errors.KafkaConnectionError, errors.NodeNotReadyError):
                # For a few seconds the cluster still lists a broker that has died, and the client may pick that one.
                if time.monotonic() > give_up:
                    raise
                time.sleep(0.2)
    refuse(cluster, [(topic, fault) for topic, state in states.items() for fault in topic_config.faults(topic, state)])
    return states


def refuse(cluster: Cluster, faults: Iterable[tuple[str, str]]) -> None:
    """Raise if any topic has a fault."""
    if lines := [f"{cluster.topic(topic)}: {fault}" for topic, fault in faults]:
        raise LogError("\n  ".join([f"the topics on Kafka at {cluster.address} are not safe to use:", *lines]))


def _find_or_create(cluster: Cluster, wanted: list[str], create: bool) -> dict[str, TopicState]:
    with closing(KafkaAdminClient(**cluster.client_options())) as admin:
        existing = _describe(admin, cluster, wanted).keys()
        if topics.JOURNAL not in existing and not create:
            raise LogError(f"there is no store on Kafka at {cluster.address}: no topic {cluster.topic(topics.JOURNAL)}")
        missing = [topic for topic in wanted if topic not in existing]
        forbidden = _create(admin, cluster, missing) if missing else set()
        return _await_topics(admin, cluster, tuple(topic for topic in wanted if topic not in forbidden))


def _describe(admin: KafkaAdminClient, cluster: Cluster, wanted: Iterable[str]) -> dict[str, Mapping[str, Any]]:
    """The metadata of those topics that exist."""
    names = {cluster.topic(topic): topic for topic in wanted}
    described = {names[each["name"]]: each for each in admin.describe_topics(list(names))}
    for topic, each in described.items():
        if each["error_code"] == errors.TopicAuthorizationFailedError.errno and topic not in topics.LATER:
            raise errors.TopicAuthorizationFailedError(each["name"])
    return {topic: described[topic] for topic in names.values() if described[topic]["partitions"]}


def _create(admin: KafkaAdminClient, cluster: Cluster, missing: list[str]) -> set[str]:
    """Returns the later topics that this user may not create."""
    later = {cluster.topic(topic): topic for topic in missing if topic in topics.LATER}
    forbidden = set()
    wanted = {
        cluster.topic(topic): {
            "num_partitions": 1,
            "replication_factor": cluster.settings.kafka_replication_factor,
            "configs": topic_config.new_config(topic, cluster.settings),
        }
        for topic in missing
    }
    for result in admin.create_topics(wanted, raise_errors=False)["topics"]:
        if result["error_code"] == errors.TopicAuthorizationFailedError.errno and result["name"] in later:
            forbidden.add(later[result["name"]])
        # The services start together, and each creates what it finds missing.
        elif result["error_code"] not in (0, errors.TopicAlreadyExistsError.errno):
            raise errors.for_code(result["error_code"])(f"creating {result['name']}: {result['error_message']}")
    return forbidden


def _await_topics(admin: KafkaAdminClient, cluster: Cluster, wanted: tuple[str, ...]) -> dict[str, TopicState]:
    """A broker learns of a new topic a little after the controller has made it."""
    deadline = time.monotonic() + min(cluster.timeout, 15)
    while True:
        described = _describe(admin, cluster, wanted)
        resources = [ConfigResource("topic", cluster.topic(topic)) for topic in wanted]
        configs = admin.describe_configs(resources, config_filter="all")["topic"]
        unknown = [topic for topic in wanted if not (topic in described and configs[cluster.topic(topic)])]
        if not unknown:
            return {topic: _state(described[topic], configs[cluster.topic(topic)]) for topic in wanted}
        if time.monotonic() > deadline:
            name = cluster.topic(unknown[0])
            raise errors.KafkaError(f"the settings of {name} cannot be read, which needs DescribeConfigs")
        time.sleep(0.02)


def _state(metadata: Mapping[str, Any], config: Mapping[str, Any]) -> TopicState:
    return TopicState(
        partitions=len(metadata["partitions"]),
        replicas=len(metadata["partitions"][0]["replica_nodes"]),
        config={key: entry["value"] for key, entry in config.items()},
        writable="WRITE" in (metadata["authorized_operations"] or ()),
    )
