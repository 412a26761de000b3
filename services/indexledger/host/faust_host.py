"""Runs one service as a Faust worker: Faust hosts the agent and reads, and our log writes."""

import asyncio
import logging
import signal
import threading
import time
from collections.abc import AsyncIterable, Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import faust

from indexledger.eventlog.api import Commit, LogError, Service
from indexledger.eventlog.kafka.log import KafkaLog
from indexledger.host.faust_transport import BATCHES_IN_FLIGHT, Batch, BatchSchema, Inputs, ReadingApp
from indexledger.host.monitor import Monitor

IDLE_SECONDS = 0.2
_STOP_SECONDS = 5
logger = logging.getLogger(__name__)


class _Worker(faust.Worker):
    def install_signal_handlers(self) -> None:
        """The host installs its own handlers. Those of Faust would start a debugger on SIGUSR2."""

    async def on_startup_finished(self) -> None:
        """Faust would print a banner."""


class FaustHost:
    """A service may have `idle() -> Iterable[Commit]`, and `idle_in`: the seconds until that call is next wanted."""

    def __init__(self, log: KafkaLog, service: Service, monitor: Monitor) -> None:
        self._log = log
        self._service = service
        self._monitor = monitor
        # One thread, so `handle` and `idle` never overlap, and the event loop is never kept waiting.
        self._handlers = ThreadPoolExecutor(1, "handler")
        self._batches = 0
        self._stopping = threading.Event()
        self._failure: BaseException | None = None

    def run(self) -> None:
        """Return after SIGTERM or SIGINT, or raise the first error. The next start recovers from both alike."""
        starts = {topic: self._retained(topic, start) for topic, start in self._service.recover(self._log).items()}
        ends = {topic: self._log.end(topic) for topic in starts}
        for topic, start in starts.items():
            if start > ends[topic]:
                raise LogError(f"{self._service.name} has read {topic} to offset {start}, but it ends at {ends[topic]}")
        logger.info("recovered", extra={"starts": dict(starts), "ends": ends})
        with self._handlers, self._monitor.watching(self._log, self._service, starts, ends):
            asyncio.run(self._serve(starts))
        if self._failure:
            raise self._failure

    def _retained(self, topic: str, start: int) -> int:
        """The first offset from `start` on that Kafka still has."""
        oldest = self._log.start(topic)
        if start < oldest:
            logger.warning("offsets %d to %d of %s have expired or been deleted", start, oldest - 1, topic)
        return max(start, oldest)

    async def _serve(self, starts: Mapping[str, int]) -> None:
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, self._stopping.set)
        app = self._app(starts)
        worker = _Worker(app, daemon=False, override_logging=False, redirect_stdouts=False, quiet=True)
        try:
            await worker.start()
            await app.start_client()
            app.inputs.make_room(BATCHES_IN_FLIGHT)
            await self._idle_until_stopped(worker)
        finally:
            self._stopping.set()
            # Wait for the commit that is in progress.
            await self._in_turn(lambda: None)
            with suppress(TimeoutError):
                await asyncio.wait_for(worker.stop(), _STOP_SECONDS)

    def _app(self, starts: Mapping[str, int]) -> ReadingApp:
        app = ReadingApp(self._service.name, Inputs(self._log.cluster, starts))

        async def handle(batches: AsyncIterable[Batch]) -> None:
            async for batch in batches:
                await self._in_turn(self._handle, batch)
                app.inputs.make_room()

        app.agent(app.topic(*map(self._log.cluster.topic, starts), schema=BatchSchema(), acks=False))(handle)
        return app

    async def _idle_until_stopped(self, worker: _Worker) -> None:
        while not self._stopping.is_set():
            if hasattr(self._service, "idle"):
                await self._in_turn(self._idle, self._service.idle)
            await asyncio.sleep(min(IDLE_SECONDS, max(0.005, getattr(self._service, "idle_in", IDLE_SECONDS))))
            if crash := worker.crash_reason or worker.app.crash_reason:
                raise crash

    async def _in_turn(self, work: Callable[..., None], *arguments: object) -> None:
        def guarded() -> None:
            # Faust would restart the agent and carry on without the event.
            try:
                if not self._stopping.is_set():
                    work(*arguments)
            except BaseException as error:
                self._failure = error
                self._stopping.set()

        await asyncio.wrap_future(self._handlers.submit(guarded))

    def _handle(self, batch: Batch) -> None:
        if batch.number != self._batches:
            raise LogError(f"Faust delivered batch {batch.number} where {self._batches} was due")
        self._batches += 1
        if batch.records:
            self._append(self._service.handle(batch.records))
            self._monitor.cycled(time.monotonic() - batch.fetched_at)
        self._monitor.handled(batch.records, batch.positions)

    def _idle(self, idle: Callable[[], Iterable[Commit]]) -> None:
        started = time.monotonic()
        if self._append(idle()):
            self._monitor.cycled(time.monotonic() - started)

    def _append(self, commits: Iterable[Commit]) -> bool:
        any_written = False
        for commit in commits:
            self._log.append(commit)
            self._monitor.committed(commit)
            any_written = True
            if self._stopping.is_set():
                break
        return any_written
