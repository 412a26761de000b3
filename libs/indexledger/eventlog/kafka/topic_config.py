"""The settings that our topics are created with, and the checks of those that exist."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from indexledger.eventlog import topics
from indexledger.eventlog.kafka.cluster import MAX_BATCH_BYTES
from indexledger.settings import MIN_TICKS_RETENTION_DAYS, PREFIX, Settings

DAY_MS = 24 * 3600 * 1000
UNLIMITED = "-1"
_COMPACTED = (*topics.COMPACTED, topics.CLAIMS)
# Kafka never compacts the segment that it is writing, and readers read a compacted topic from start to end.
_SHORT_SEGMENTS = {"segment.ms": "600000", "segment.bytes": str(2 * MAX_BATCH_BYTES)}


class TopicState(NamedTuple):
    """A topic as the brokers describe it."""

    partitions: int
    replicas: int
    config: Mapping[str, str]
    writable: bool


def required_config(topic: str) -> dict[str, str]:
    """Inputs and answers are kept for ever too. A service learns from its own output which inputs it has handled, so
    it would handle an input again if the output expired first."""
    config = {"cleanup.policy": "compact" if topic in _COMPACTED else "delete"}
    if topic not in (*_COMPACTED, topics.TICKS):
        config["retention.ms"] = UNLIMITED
    if topic not in _COMPACTED:
        config["retention.bytes"] = UNLIMITED
    return config | {"unclean.leader.election.enable": "false"}


def ticks_retention_config(settings: Settings) -> dict[str, str]:
    days = settings.ticks_retention_days
    return {
        "retention.ms": UNLIMITED if days == "forever" else str(days * DAY_MS),
        # Kafka deletes whole segments, so with these a tick outlives the retention by about a day at most.
        "segment.ms": str(DAY_MS),
        # Otherwise a producer that stamps its records with old times would make them expire at once.
        "message.timestamp.type": "LogAppendTime",
    }


def new_config(topic: str, settings: Settings) -> dict[str, str]:
    config = required_config(topic) | {
        "max.message.bytes": str(MAX_BATCH_BYTES),
        "min.insync.replicas": str(_majority(settings.kafka_replication_factor)),
    }
    if topic in _COMPACTED:
        config |= _SHORT_SEGMENTS
    if topic == topics.TICKS:
        config |= ticks_retention_config(settings)
    return config


def faults(topic: str, state: TopicState) -> Iterator[str]:
    """The settings with which history would be lost or reordered although no broker fails."""
    if state.partitions != 1:
        yield f"it has {state.partitions} partitions and must have 1"
    for key, wanted in required_config(topic).items():
        if state.config[key] != wanted:
            yield f"{key} is {state.config[key]} and must be {wanted}"
    least = MIN_TICKS_RETENTION_DAYS * DAY_MS
    if topic == topics.TICKS and 0 <= (retention := int(state.config["retention.ms"])) < least:
        yield f"retention.ms is {retention} and must be -1 or at least {least} ({MIN_TICKS_RETENTION_DAYS} days)"
    if (size := int(state.config["max.message.bytes"])) < MAX_BATCH_BYTES:
        yield f"max.message.bytes is {size} and must be at least {MAX_BATCH_BYTES}"


def replication_fault(state: TopicState) -> str:
    """What is wrong with min.insync.replicas, given the replicas that the topic really has; empty if nothing."""
    in_sync, majority = int(state.config["min.insync.replicas"]), _majority(state.replicas)
    found = f"min.insync.replicas is {in_sync} with a replication factor of {state.replicas}, and must be"
    if in_sync < majority:
        return f"{found} at least {majority}: an acknowledged record can be lost with a minority of its replicas"
    if in_sync > state.replicas:
        return f"{found} at most {state.replicas}: no record can have that many copies"
    return ""


def ticks_retention_warning(state: TopicState, settings: Settings) -> str:
    """How the ticks topic differs from the setting; empty if it does not."""
    actual, wanted = state.config["retention.ms"], ticks_retention_config(settings)
    if actual != wanted["retention.ms"]:
        difference = (
            f"ticks are kept {describe_retention(actual)}, but {PREFIX}TICKS_RETENTION_DAYS asks to keep them "
            f"{describe_retention(wanted['retention.ms'])}"
        )
    elif actual != UNLIMITED and state.config["message.timestamp.type"] != wanted["message.timestamp.type"]:
        difference = "ticks expire by their producers' timestamps, because message.timestamp.type is not LogAppendTime"
    else:
        return ""
    return f"{difference}. The topic is left as it is: `python -m deploy.retention` applies the setting"


def describe_retention(milliseconds: str) -> str:
    return "for ever" if milliseconds == UNLIMITED else f"for {int(milliseconds) / DAY_MS:g} days"


def _majority(replicas: int) -> int:
    return replicas // 2 + 1
