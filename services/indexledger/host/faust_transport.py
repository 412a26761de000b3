"""How Faust reads our topics: committed records only, from given offsets, one event for each fetch.

There is no consumer group. A service finds its place in its own output and a writer is fenced by its claim, so a group
could only add rebalances, and a dead member for a successor to wait for. This overrides private parts of Faust, which
is why Faust and aiokafka are pinned.
"""

import asyncio
import itertools
import time
from collections.abc import AsyncIterator, Iterable, Mapping
from typing import Any, NamedTuple

import faust
import mode
from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import KafkaError, OffsetOutOfRangeError
from faust.app.base import BootStrategy
from faust.transport.drivers import aiokafka as driver
from faust.types import TP, Message

from indexledger.eventlog.api import LogError, Record
from indexledger.eventlog.kafka.cluster import FETCH_BYTES, METADATA_MAX_AGE_MS, Cluster, to_records

# One batch is handled while the next waits. So Faust's own queue never fills, and memory is bounded.
BATCHES_IN_FLIGHT = 2
_POLL_MS = 100


class Batch(NamedTuple):
    number: int
    records: list[Record]
    # The next offset of each input, past any transaction markers.
    positions: dict[str, int]
    fetched_at: float


class BatchSchema(faust.Schema[Any, Any]):
    """Passes a batch on as it is, since there is nothing to decode."""

    def loads_value(self, app: Any, message: Message, **_: Any) -> Any:
        return message.value


class Inputs(mode.Service):
    """Takes the place of Faust's consumer thread, which is not needed when handlers run off the event loop."""

    def __init__(self, cluster: Cluster, starts: Mapping[str, int]) -> None:
        super().__init__()
        self._cluster = cluster
        self._positions = dict(starts)
        self._topics = {TopicPartition(cluster.topic(topic), 0): topic for topic in starts}
        self._numbers = itertools.count()
        self._room = asyncio.Semaphore(0)
        self._consumer = AIOKafkaConsumer(
            **cluster.connection(),
            isolation_level="read_committed",
            enable_auto_commit=False,
            # Any other value would skip deleted records in silence.
            auto_offset_reset="none",
            max_partition_fetch_bytes=FETCH_BYTES,
            fetch_max_wait_ms=_POLL_MS,
            metadata_max_age_ms=METADATA_MAX_AGE_MS,
        )

    async def on_start(self) -> None:
        await self._consumer.start()
        self._consumer.assign(list(self._topics))
        for partition, topic in self._topics.items():
            self._consumer.seek(partition, self._positions[topic])

    async def on_stop(self) -> None:
        await self._consumer.stop()

    def make_room(self, batches: int = 1) -> None:
        for _ in range(batches):
            self._room.release()

    async def next_batch(self) -> Batch:
        await self._room.acquire()
        try:
            while not (batch := await self._fetch()):
                pass
        except OffsetOutOfRangeError as error:
            # What the service holds in memory may need the lost records, so it must recover and not just read on.
            places = ", ".join(f"{self._topics[each]} at offset {offset}" for each, offset in error.args[0].items())
            raise LogError(f"Kafka no longer has {places}: the records have expired, or have been lost") from error
        except KafkaError as error:
            raise LogError(f"cannot read from Kafka at {self._cluster.address}: {error!r}") from error
        return batch

    async def _fetch(self) -> Batch | None:
        # If aiokafka's fetching task dies, `getmany` just stays empty.
        if (fetching := self._consumer._fetcher.error_future).done():
            fetching.result()
        fetched = await self._consumer.getmany(timeout_ms=_POLL_MS)
        positions = {topic: await self._consumer.position(partition) for partition, topic in self._topics.items()}
        records = []
        for partition, messages in fetched.items():
            topic = self._topics[partition]
            if messages[0].offset < self._positions[topic]:
                raise LogError(f"{topic} has gone back from offset {self._positions[topic]}: the broker has lost data")
            records += to_records(topic, messages)
        if not records and all(positions[topic] <= known for topic, known in self._positions.items()):
            return None
        self._positions = {topic: max(positions[topic], known) for topic, known in self._positions.items()}
        return Batch(next(self._numbers), records, self._positions, time.monotonic())

    async def subscribe(self, topics: Iterable[str]) -> None:
        """The partitions were assigned at start."""

    def assignment(self) -> set[TP]:
        """Faust has no partitions to revoke or commit."""
        return set()


class _Consumer(driver.Consumer):
    _thread: Any

    def _new_consumer_thread(self) -> Any:
        return self.app.inputs  # type: ignore[attr-defined]

    async def getmany(self, timeout: float) -> AsyncIterator[tuple[TP, Message]]:
        batch = await self._thread.next_batch()
        # Faust routes by topic, and any topic will do as one agent takes them all. Faust drops a message unless its
        # offset rises and its generation is the current one.
        topic = next(iter(self.app.topics)).topics[0]
        message = Message(topic, 0, batch.number, 0, 0, None, None, batch, None, 0, 0)
        message.generation_id = self.app.consumer_generation_id
        yield message.tp, message


class _Transport(driver.Transport):
    Consumer = _Consumer


class _Boot(BootStrategy):
    def client_only(self) -> list[mode.ServiceT]:
        """No producer, tables, web server or leader election."""
        app: Any = self.app
        return [app.consumer, app.agents, app.topics, app._fetcher]


class ReadingApp(faust.App):
    """A Faust app that only reads. It declares no topic, opens no port and writes no file."""

    BootStrategy = _Boot

    def __init__(self, name: str, inputs: Inputs) -> None:
        super().__init__(
            f"indexledger-{name}",
            web_enabled=False,
            topic_allow_declare=False,
            topic_disable_leader=True,
            stream_wait_empty=False,
            store="memory://",
        )
        self.inputs = inputs
        self.client_only = True

    def _new_transport(self) -> _Transport:
        return _Transport(self.conf.broker_consumer, self)

    async def on_first_start(self) -> None:
        """Faust would make its data folders here."""
