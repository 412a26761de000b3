"""What a running service tells its operators: Prometheus metrics at /metrics, and readiness at /ready."""

import json
import logging
import socket
import threading
from collections import Counter as Tally
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from prometheus_client import CONTENT_TYPE_LATEST, Counter, Gauge, Histogram, generate_latest

from indexledger.eventlog import topics
from indexledger.eventlog.api import Commit, LogError, Record, Service
from indexledger.eventlog.codec import decode
from indexledger.eventlog.kafka.log import KafkaLog
from indexledger.eventlog.messages import Rejection

READY = Gauge("indexledger_ready", "1 once the service has caught up, while it can reach Kafka", ["service"])
LAG = Gauge("indexledger_lag_offsets", "Offsets of an input that are not handled yet", ["service", "topic"])
CYCLE = Histogram(
    "indexledger_cycle_seconds",
    "From fetching a batch, or from a clock tick that writes, to its last commit",
    ["service"],
    buckets=(0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60),
)
READ = Counter("indexledger_records_read", "Records handled", ["service", "topic"])
WRITTEN = Counter("indexledger_records_written", "Records committed", ["service", "topic"])
REJECTED = Counter("indexledger_rejections", "Records that could not be accepted", ["service"])

_LOOK_SECONDS = 1
_BROKER_SECONDS = 5
logger = logging.getLogger(__name__)


class Monitor:
    def __init__(self, name: str) -> None:
        self._name = name
        self._service: Service | None = None
        self._positions: Mapping[str, int] = {}
        self._ends: Mapping[str, int] = {}
        self._ends_at_start: Mapping[str, int] = {}
        self._broker_answers = True
        READY.labels(name).set_function(lambda: self.state() == "ready")
        # Present from the start, so that an alert sees the first increase.
        REJECTED.labels(name)
        CYCLE.labels(name)

    def state(self) -> str:
        if self._service is None:
            return "stopping" if self._positions else "recovering"
        if not self._broker_answers:
            return "cannot reach Kafka"
        if any(self._positions[topic] < end for topic, end in self._ends_at_start.items()):
            return "catching up"
        trouble: str = getattr(self._service, "trouble", "")
        return trouble or "ready"

    def lag(self) -> dict[str, int]:
        return {topic: max(0, end - self._positions[topic]) for topic, end in self._ends.items()}

    def report(self) -> dict[str, Any]:
        waiting = getattr(self._service, "waiting", "")
        return {"service": self._name, "state": self.state(), "lag": self.lag(), "waiting": waiting}

    def handled(self, records: Sequence[Record], positions: Mapping[str, int]) -> None:
        self._positions = positions
        for topic, count in Tally(record.topic for record in records).items():
            READ.labels(self._name, topic).inc(count)

    def cycled(self, seconds: float) -> None:
        CYCLE.labels(self._name).observe(seconds)

    def committed(self, commit: Commit) -> None:
        counts = Tally(record.topic for record in commit.records)
        logger.debug("committed", extra={"stream": commit.stream, "records": counts})
        for topic, count in counts.items():
            WRITTEN.labels(self._name, topic).inc(count)
        for record in commit.records:
            if record.topic == topics.REJECTIONS:
                REJECTED.labels(self._name).inc()
                rejection = decode(Rejection, record.value)
                place = {"topic": rejection.topic, "offset": rejection.offset}
                logger.warning("rejected a record", extra={**place, "cause": rejection.cause})

    @contextmanager
    def watching(
        self, log: KafkaLog, service: Service, starts: Mapping[str, int], ends: Mapping[str, int]
    ) -> Iterator[None]:
        """Follow the ends of the inputs from a thread, so that lag grows even while a handler is stuck."""
        self._positions, self._ends, self._ends_at_start, self._service = starts, ends, ends, service
        for topic in starts:
            LAG.labels(self._name, topic).set_function(lambda topic=topic: self.lag()[topic])  # type: ignore[misc]
        done = threading.Event()
        threading.Thread(target=self._watch, args=(log, done), name="monitor", daemon=True).start()
        try:
            yield
        finally:
            self._service = None
            done.set()

    def _watch(self, log: KafkaLog, done: threading.Event) -> None:
        last_state = ""
        while not done.wait(_LOOK_SECONDS):
            try:
                self._ends = {topic: log.end(topic, _BROKER_SECONDS) for topic in self._ends}
                self._broker_answers = True
            except LogError:
                self._broker_answers = False
            if (state := self.state()) != last_state:
                logger.log(logging.INFO if state in ("ready", "catching up", "stopping") else logging.WARNING, state)
                last_state = state


@contextmanager
def serving(monitor: Monitor, host: str, port: int) -> Iterator[None]:
    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            status, kind, body = _answer(monitor, self.path.partition("?")[0])
            self.send_response(status)
            self.send_header("Content-Type", kind)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, format: str, *args: Any) -> None:
            """A probe every few seconds is not news."""

    class Server(ThreadingHTTPServer):
        address_family = socket.AF_INET6 if ":" in host else socket.AF_INET

        def handle_error(self, request: Any, client_address: Any) -> None:
            logger.debug("a probe failed", exc_info=True)

    try:
        server = Server((host, port), Handler)
    except OSError as error:
        raise OSError(f"cannot serve metrics on {host}:{port}: {error.strerror}") from error
    with server:
        threading.Thread(target=server.serve_forever, args=(0.2,), name="metrics", daemon=True).start()
        logger.info("serving metrics", extra={"host": host, "port": server.server_port})
        try:
            yield
        finally:
            server.shutdown()


def _answer(monitor: Monitor, path: str) -> tuple[HTTPStatus, str, bytes]:
    if path == "/metrics":
        return HTTPStatus.OK, CONTENT_TYPE_LATEST, generate_latest()
    if path == "/ready":
        report = monitor.report()
        status = HTTPStatus.OK if report["state"] == "ready" else HTTPStatus.SERVICE_UNAVAILABLE
        return status, "application/json", json.dumps(report).encode()
    return HTTPStatus.NOT_FOUND, "text/plain", b"try /metrics or /ready\n"
