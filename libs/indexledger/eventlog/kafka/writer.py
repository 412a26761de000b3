"""Writing to Kafka: a fenced, transactional writer for each stream, and a plain one for input topics."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress

from kafka import KafkaProducer, errors

from indexledger.eventlog.api import Fenced, LogError, Outgoing
from indexledger.eventlog.kafka.cluster import MAX_BATCH_BYTES, MAX_RECORD_BYTES, Cluster

# kafka-python often reports these as text inside a general KafkaError.
_FENCED = (errors.ProducerFencedError.__name__, errors.InvalidProducerEpochError.__name__)
_CLEAN_UP_SECONDS = 2
_RETRY_SECONDS = 0.05


def watched(work: Callable[[], object], seconds: float) -> None:
    """Give up on work that hangs: kafka-python's commit and abort have no timeout of their own."""
    outcome: Future[object] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, name="kafka-write", daemon=True).start()
    try:
        outcome.result(seconds)
    except TimeoutError:
        raise errors.KafkaTimeoutError(f"no answer within {seconds:g} s; the outcome is unknown") from None


def check_sizes(records: Sequence[Outgoing]) -> None:
    for record in records:
        if (size := len(record.value)) > MAX_RECORD_BYTES:
            raise LogError(f"a record for {record.topic} has {size} bytes, and the limit is {MAX_RECORD_BYTES}")


def _outlive_coordinator(producer: KafkaProducer) -> None:
    """kafka-python drops a request if its wait for a dead coordinator raises, and sends it again if that says False."""
    client = producer._sender._client
    await_ready = client.await_ready

    def is_ready(node: int, timeout_ms: float) -> bool:
        try:
            return bool(await_ready(node, timeout_ms=timeout_ms))
        except (errors.KafkaConnectionError, errors.NodeNotReadyError):
            time.sleep(_RETRY_SECONDS)
            return False

    client.await_ready = is_ready


class Writer:
    """An idempotent producer. After one failure it refuses all work, as it no longer knows what was written."""

    def __init__(self, cluster: Cluster, transactional_id: str | None = None) -> None:
        self._cluster = cluster
        self._lock = threading.Lock()
        self.failure: LogError | None = None
        timeout_ms = int(cluster.timeout * 1000)
        with cluster.explaining("start a writer"):
            self._producer = KafkaProducer(
                **cluster.client_options(),
                transactional_id=transactional_id,
                enable_idempotence=True,
                acks="all",
                allow_auto_create_topics=False,
                metrics_enabled=False,
                batch_size=1 << 20,
                linger_ms=5,
                max_request_size=MAX_BATCH_BYTES,
                max_block_ms=timeout_ms,
                transaction_timeout_ms=timeout_ms,
                request_timeout_ms=timeout_ms // 2,
                delivery_timeout_ms=timeout_ms,
            )

    def write(self, records: Sequence[Outgoing]) -> None:
        check_sizes(records)
        self._attempt(f"write to {records[0].topic}", lambda: self._write(records))

    def close(self) -> None:
        self.failure = self.failure or LogError("the writer is closed")
        # Its `close` first waits for records in flight, and gives up without closing if there are some.
        self._producer._sender.force_close()
        with suppress(errors.KafkaError):
            self._producer.close(timeout=_CLEAN_UP_SECONDS)

    def _write(self, records: Sequence[Outgoing]) -> None:
        send, topic = self._producer.send, self._cluster.topic
        sent = [send(topic(each.topic), each.value, each.key.encode(), partition=0) for each in records]
        self._producer.flush(self._cluster.timeout)
        # Neither `flush` nor a commit reports a record that was lost.
        for future in sent:
            future.get(self._cluster.timeout)

    def _attempt(self, action: str, work: Callable[[], object]) -> None:
        with self._lock:
            if self.failure:
                raise self.failure
            try:
                with self._cluster.explaining(action):
                    watched(work, self._cluster.timeout)
            except LogError as error:
                self.failure = self._give_up(error)
                self.close()
                raise self.failure from error.__cause__

    def _give_up(self, error: LogError) -> LogError:
        return error


class StreamWriter(Writer):
    """Holds the claim on a stream. Starting it fences every earlier writer, and ends what they left open."""

    def __init__(self, cluster: Cluster, stream: str) -> None:
        super().__init__(cluster, cluster.transactional_id(stream))
        self._stream = stream
        _outlive_coordinator(self._producer)
        self._attempt(f"claim the stream {stream}", self._producer.init_transactions)

    def _write(self, records: Sequence[Outgoing]) -> None:
        self._producer.begin_transaction()
        super()._write(records)
        self._producer.commit_transaction()

    def _give_up(self, error: LogError) -> LogError:
        if any(name in repr(error.__cause__) for name in _FENCED):
            return Fenced(f"another writer has taken over {self._stream}, or this one stalled and lost its claim")
        # Readers cannot pass an open transaction, so do not leave it to time out.
        with suppress(errors.KafkaError):
            watched(self._producer.abort_transaction, _CLEAN_UP_SECONDS)
        return error
