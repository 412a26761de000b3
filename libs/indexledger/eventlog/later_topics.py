"""The topics that release 0.1.0 did not have. On Kafka they, or the right to write them, may be missing.

`python -m deploy.acls` provides both. Until it has run, a store must work without them.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from indexledger.eventlog.api import Log

if TYPE_CHECKING:
    from indexledger.eventlog.kafka.topic_config import TopicState

REMEDY = "`python -m deploy.acls` creates the topic and grants the right"


def is_on_kafka(log: Log) -> bool:
    return _topic_states(log) is not None


def has_topic(log: Log, topic: str) -> bool:
    states = _topic_states(log)
    return states is None or topic in states


def may_write(log: Log, topic: str) -> bool:
    states = _topic_states(log)
    return states is None or (topic in states and states[topic].writable)


def open_json_copies(log: Log) -> None:
    """Call this before using the JSON copies. On Kafka it creates those that are missing, if this user may."""
    if is_on_kafka(log):
        # The Kafka client is slow to import, and an embedded store has no use for it.
        from indexledger.eventlog.kafka.admin import prepare_topics

        states = prepare_topics(log.cluster, create=True, json_copies=True)  # type: ignore[attr-defined]
        log.topic_states.update(states)  # type: ignore[attr-defined]


def _topic_states(log: Log) -> "Mapping[str, TopicState] | None":
    """Only a log on Kafka has them. Any other has every topic."""
    return getattr(log, "topic_states", None)
