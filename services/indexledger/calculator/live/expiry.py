"""How much of the ticks topic is left."""

from indexledger.eventlog import topics
from indexledger.eventlog.api import Log


def oldest_tick(log: Log) -> int:
    """The ticks before this offset have expired. Only a log on Kafka lets any expire, and only it has `start`."""
    start = getattr(log, "start", None)
    return int(start(topics.TICKS)) if start else 0
