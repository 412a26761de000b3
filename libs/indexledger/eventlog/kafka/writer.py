"""Writing to Kafka: a fenced, transactional writer for each stream, and a plain one for input topics."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import closing, contextmanager, suppress

from kafka import KafkaAdminClient, KafkaProducer, errors

from indexledger.eventlog.api import Fenced, LogError, Outgoing
from indexledger.eventlog.kafka.claim import Claim
from indexledger.eventlog.kafka.cluster import MAX_BATCH_BYTES, MAX_RECORD_BYTES, Cluster
from indexledger.eventlog.kafka.headers import HEADERS

# kafka-python often reports these as text inside a general KafkaError.
_FENCED = (errors.ProducerFencedError.__name__, errors.InvalidProducerEpochError.__name__)
_EXPIRED = errors.InvalidProducerIdMappingError.__name__
_CLEAN_UP_SECONDS = 2
_RETRY_SECONDS = 0.05
logger = logging.getLogger(__name__)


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
    """Keep a request alive when its transaction coordinator dies.

    kafka-python drops the request if its wait for the coordinator raises, but retries if the wait returns False.
    """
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
        self._cluster, self._transactional_id = cluster, transactional_id
        self._lock = threading.Lock()
        self.failure: LogError | None = None
        with cluster.explaining("start a writer"):
            self._producer = self._new_producer()

    def write(self, records: Sequence[Outgoing]) -> None:
        check_sizes(records)
        with self._attempt(f"write to {records[0].topic}"):
            self._write(records)

    def close(self) -> None:
        self.failure = self.failure or LogError("the writer is closed")
        self._close_producer()

    def _new_producer(self) -> KafkaProducer:
        timeout_ms = int(self._cluster.timeout * 1000)
        return KafkaProducer(
            **self._cluster.client_options(),
            transactional_id=self._transactional_id,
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

    def _close_producer(self) -> None:
        # The producer's own `close` waits for records in flight, and gives up without closing if some remain.
        self._producer._sender.force_close()
        with suppress(errors.KafkaError):
            self._producer.close(timeout=_CLEAN_UP_SECONDS)

    def _write(self, records: Sequence[Outgoing]) -> None:
        watched(lambda: self._send(records), self._cluster.timeout)

    def _send(self, records: Sequence[Outgoing]) -> None:
        send, topic = self._producer.send, self._cluster.topic
        sent = [
            send(topic(each.topic), each.value, each.key.encode(), headers=HEADERS.get(each.topic), partition=0)
            for each in records
        ]
        self._producer.flush(self._cluster.timeout)
        # Neither `flush` nor a commit reports a record that was lost.
        for future in sent:
            future.get(self._cluster.timeout)

    @contextmanager
    def _attempt(self, action: str) -> Iterator[None]:
        with self._lock:
            if self.failure:
                raise self.failure
            try:
                with self._cluster.explaining(action):
                    yield
            except LogError as error:
                self.failure = self._give_up(error)
                self.close()
                raise self.failure from error.__cause__

    def _give_up(self, error: LogError) -> LogError:
        return error


class _IdExpired(LogError):
    """Kafka no longer ties the transactional id to this producer. No commit was asked for, so none has happened."""


class StreamWriter(Writer):
    """Holds the claim on a stream. Starting it fences every earlier writer, and aborts what they left open.

    Without a `claim` to record, it cannot carry on once Kafka has forgotten its transactional id.
    """

    def __init__(self, cluster: Cluster, stream: str, claim: Claim | None = None) -> None:
        super().__init__(cluster, cluster.transactional_id(stream))
        self._stream, self._claim = stream, claim
        with self._attempt(f"claim the stream {stream}"):
            self._register()
            if claim:
                watched(lambda: self._commit([claim.record]), cluster.timeout)

    def _register(self) -> None:
        _outlive_coordinator(self._producer)
        watched(self._producer.init_transactions, self._cluster.timeout)

    def _write(self, records: Sequence[Outgoing]) -> None:
        give_up = time.monotonic() + self._cluster.timeout
        while True:
            try:
                return watched(lambda: self._commit(records), self._cluster.timeout)
            except _IdExpired:
                if time.monotonic() > give_up:
                    raise
            self._renew()

    def _commit(self, records: Sequence[Outgoing]) -> None:
        self._producer.begin_transaction()
        try:
            self._send(records)
        except errors.KafkaError as error:
            if _EXPIRED in repr(error):
                raise _IdExpired(f"Kafka has forgotten the writer of {self._stream}: {error}") from error
            raise
        # The same error from here on may follow a commit whose answer was lost, so it must not lead to a retry.
        self._producer.commit_transaction()

    def _renew(self) -> None:
        """Register the expired id again, unless another writer has claimed the stream since this one did."""
        if self._claim is None:
            raise LogError(
                f"Kafka has forgotten the idle writer of {self._stream}, which must restart as it recorded no claim"
            )
        # Registering fences whoever holds the id, so check before it. A successor can come in between, so check after.
        if not self._claim.is_latest() or self._is_id_in_use():
            raise self._fenced()
        self._close_producer()
        self._producer = self._new_producer()
        self._register()
        if not self._claim.is_latest():
            raise self._fenced()
        logger.info("registered the expired transactional id again", extra={"stream": self._stream})

    def _is_id_in_use(self) -> bool:
        """This finds a successor that has not recorded its claim, such as a service of release 0.1.0."""
        with closing(KafkaAdminClient(**self._cluster.client_options())) as admin:
            try:
                watched(lambda: admin.describe_transactions([self._transactional_id]), self._cluster.timeout)
            except errors.TransactionalIdNotFoundError:
                return False
        return True

    def _fenced(self) -> Fenced:
        return Fenced(f"another writer has taken over {self._stream}, or this one stalled and lost its claim")

    def _give_up(self, error: LogError) -> LogError:
        if any(name in repr(error.__cause__) for name in _FENCED):
            return self._fenced()
        # Readers cannot pass an open transaction, so do not leave it to time out.
        with suppress(errors.KafkaError):
            watched(self._producer.abort_transaction, _CLEAN_UP_SECONDS)
        return error
