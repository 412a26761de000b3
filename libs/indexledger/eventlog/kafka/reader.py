"""Reading committed records from Kafka."""

import time
from collections.abc import Iterator

from kafka import KafkaConsumer, TopicPartition, errors

from indexledger.eventlog.api import Record
from indexledger.eventlog.kafka.cluster import FETCH_BYTES, Cluster, to_records

# A poll that meets only transaction markers returns at its timeout, so polls on the way to a known end are short.
_STEP_SECONDS = 0.005
# A broker looks for abandoned transactions every 10 s by default.
_ABORT_SECONDS = 15


def new_consumer(cluster: Cluster, isolation: str) -> KafkaConsumer:
    return KafkaConsumer(
        **cluster.client_options(),
        isolation_level=isolation,
        enable_auto_commit=False,
        # A read from an offset that has expired begins with the oldest record that is left.
        auto_offset_reset="earliest",
        allow_auto_create_topics=False,
        metrics_enabled=False,
        max_partition_fetch_bytes=FETCH_BYTES,
        max_poll_records=10_000,
        # Kept short, because a seek has to wait for the fetch in flight.
        fetch_max_wait_ms=50,
    )


class Reader:
    """A consumer of one topic, for one thread at a time. A read that carries on from the last costs no seek."""

    def __init__(self, cluster: Cluster, topic: str) -> None:
        self._topic = topic
        self._partition = TopicPartition(cluster.topic(topic), 0)
        self._patience = cluster.timeout + _ABORT_SECONDS
        self._consumer = new_consumer(cluster, "read_committed")
        self._consumer.assign([self._partition])
        self._position = -1
        # No record lies between this offset and the consumer's position.
        self._after_last = 0

    def is_at(self, offset: int) -> bool:
        return self._after_last <= offset <= self._position

    def read(self, start: int, end: int, wait: float) -> Iterator[Record]:
        """The committed records from `start` to `end`. It waits for any transaction that is open among them."""
        if not self.is_at(start):
            self._position = self._after_last = min(start, end)
            self._consumer.seek(self._partition, self._position)
        give_up = time.monotonic() + wait
        found = False
        for record in self._read_to(end):
            if record.offset >= start:
                found = True
                yield record
        while not found and (left := give_up - time.monotonic()) > 0:
            records = [record for record in self._poll(left) if record.offset >= start]
            found = bool(records)
            yield from records

    def _read_to(self, end: int) -> Iterator[Record]:
        deadline = time.monotonic() + self._patience
        while (before := self._position) < end:
            yield from self._poll(_STEP_SECONDS)
            if self._position > before:
                deadline = time.monotonic() + self._patience
            elif time.monotonic() > deadline:
                raise errors.KafkaTimeoutError(
                    f"stuck at offset {before} of {end} for {self._patience:g} s: "
                    "the broker is down, or a transaction hangs there"
                )

    def _poll(self, seconds: float) -> list[Record]:
        messages = self._consumer.poll(seconds * 1000).get(self._partition, ())
        if messages:
            self._after_last = messages[-1].offset + 1
        position = self._consumer.position(self._partition, timeout_ms=1000)
        self._position = max(self._after_last, self._position if position is None else position)
        return to_records(self._topic, messages)

    def close(self) -> None:
        self._consumer.close()
