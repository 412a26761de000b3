"""The log on Apache Kafka. One object may be used from several threads."""

import logging
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, Self

from kafka import TopicPartition, errors

from indexledger.eventlog import topics
from indexledger.eventlog.api import Commit, LogError, Outgoing, Record
from indexledger.eventlog.kafka.admin import prepare_topics, refuse
from indexledger.eventlog.kafka.claim import Claim
from indexledger.eventlog.kafka.cluster import Cluster, settings_at
from indexledger.eventlog.kafka.reader import Reader, new_consumer
from indexledger.eventlog.kafka.topic_config import replication_fault
from indexledger.eventlog.kafka.writer import StreamWriter, Writer
from indexledger.settings import Settings

_IDLE_READERS = 4
_FIRST_TRY_SECONDS = 0.5
logger = logging.getLogger(__name__)


class KafkaLog:
    def __init__(self, settings: Settings, create: bool = True) -> None:
        self.cluster = Cluster(settings)
        self.topic_states = prepare_topics(self.cluster, create)
        with self.cluster.explaining("open the log"):
            self._offsets = new_consumer(self.cluster, "read_uncommitted")
        self._lock = threading.Lock()
        self._sending = threading.Lock()
        self._sender: Writer | None = None
        self._writers: dict[str, StreamWriter] = {}
        self._idle_readers: dict[str, list[Reader]] = defaultdict(list)
        self._closed = False
        try:
            self._check_replication()
        except LogError:
            self.close()
            raise

    @classmethod
    def open(cls, url: str, create: bool = True) -> Self:
        """Open kafka://HOST:PORT[/NAMESPACE], with the environment's TLS and SASL settings."""
        return cls(settings_at(url), create)

    def claim(self, stream: str) -> None:
        self._check(())
        writer = StreamWriter(self.cluster, stream, self._new_claim(stream))
        with self._lock:
            earlier, self._writers[stream] = self._writers.get(stream), writer
        if earlier:
            earlier.close()

    def append(self, commit: Commit) -> None:
        self._check({record.topic for record in commit.records})
        if commit.stream not in self._writers:
            raise LogError(f"the stream {commit.stream} has not been claimed")
        if commit.records:
            self._writers[commit.stream].write(commit.records)

    def send(self, records: Sequence[Outgoing]) -> None:
        self._check({record.topic for record in records})
        if not records:
            return
        with self._sending:
            if self._sender is None or self._sender.failure:
                self._sender = Writer(self.cluster)
            self._sender.write(records)

    def read(self, topic: str, start: int = 0, wait: float = 0) -> Iterator[Record]:
        # Read up to the uncommitted end, because one open transaction hides every commit after its first record.
        end = self.end(topic)
        if start < end or wait > 0:
            with self._reading(f"read {topic}"), self._reader(topic, start) as reader:
                yield from reader.read(start, end, wait)

    def start(self, topic: str) -> int:
        """The offset of the topic's oldest record. It is above 0 once Kafka has deleted some."""
        return self._offset(topic, "start", self._offsets.beginning_offsets, self.cluster.timeout)

    def end(self, topic: str, timeout: float | None = None) -> int:
        """The offset after the topic's last record, committed or not."""
        return self._offset(topic, "end", self._offsets.end_offsets, timeout or self.cluster.timeout)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            readers = [reader for idle in self._idle_readers.values() for reader in idle]
            clients = [*self._writers.values(), self._sender, *readers, self._offsets]
            self._idle_readers.clear()
        for client in filter(None, clients):
            client.close()

    def _check_replication(self) -> None:
        """Refuse an empty store, but only warn of one in use: release 0.1.0 made no such check."""
        faults = {topic: fault for topic, state in self.topic_states.items() if (fault := replication_fault(state))}
        if faults and not self.end(topics.JOURNAL):
            refuse(self.cluster, faults.items())
        for fault in dict.fromkeys(faults.values()):
            names = ", ".join(self.cluster.topic(topic) for topic in faults if faults[topic] == fault)
            logger.warning("%s: %s", names, fault)

    def _new_claim(self, stream: str) -> Claim | None:
        if (claims := self.topic_states.get(topics.CLAIMS)) and claims.writable:
            return Claim(stream, partial(self.read, topics.CLAIMS))
        logger.warning(
            "this user may not write %s, so the writer of %s will end if it is idle until Kafka forgets it. "
            "`python -m deploy.acls` grants the right",
            self.cluster.topic(topics.CLAIMS),
            stream,
        )
        return None

    def _offset(self, topic: str, which: str, look_up: Callable[..., Any], timeout: float) -> int:
        self._check([topic])
        partition = TopicPartition(self.cluster.topic(topic), 0)
        give_up, seconds = time.monotonic() + timeout, _FIRST_TRY_SECONDS
        # Ask for one topic at a time: kafka-python raises KeyError if it knows the leaders of only some of several.
        with self._reading(f"find the {which} of {topic}"):
            while (left := give_up - time.monotonic()) > 0:
                with suppress(errors.KafkaTimeoutError):
                    return int(look_up([partition], min(seconds, left) * 1000)[partition])
                # Without fresh metadata, kafka-python would go on asking a former leader for five minutes.
                self._offsets._fetcher._manager.cluster.request_update()
                seconds *= 1.5
            raise errors.KafkaTimeoutError(f"no answer within {timeout:g} s")

    def _check(self, names: Iterable[str]) -> None:
        if self._closed:
            raise LogError("the log is closed")
        for name in names:
            if name not in topics.ON_KAFKA:
                raise LogError(f"{name} is not a topic of the log")

    @contextmanager
    def _reading(self, action: str) -> Iterator[None]:
        try:
            with self.cluster.explaining(action):
                yield
        except Exception:
            # If another thread has closed the log, say so in place of whatever the closed client raised.
            self._check(())
            raise

    @contextmanager
    def _reader(self, topic: str, start: int) -> Iterator[Reader]:
        with self._lock:
            idle = self._idle_readers[topic]
            reader = max(idle, key=lambda each: each.is_at(start), default=None)
            if reader:
                idle.remove(reader)
        reader = reader or Reader(self.cluster, topic)
        sound = True
        try:
            yield reader
        except Exception:
            sound = False
            raise
        finally:
            # No lock here: the garbage collector ends an abandoned read, perhaps while this thread holds it.
            if sound and not self._closed and len(idle) < _IDLE_READERS:
                idle.append(reader)
            else:
                reader.close()
