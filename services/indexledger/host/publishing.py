"""The publisher with its Redis projection and its gRPC server, on Kafka or over an embedded store."""

import logging
import os
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from indexledger.eventlog.api import Log, Service
from indexledger.eventlog.sqlite import SqliteLog
from indexledger.host.embedded import EmbeddedHost
from indexledger.host.store import Store
from indexledger.projections import Unavailable
from indexledger.projections.projection import Projection
from indexledger.projections.redis_server import redis_at
from indexledger.publisher.api.commands import Commands
from indexledger.publisher.api.listening import check_exposure, tokens_of
from indexledger.publisher.api.queries import QueryHandlers
from indexledger.publisher.api.server import serving
from indexledger.publisher.api.stream import LevelStream
from indexledger.publisher.service import Publisher
from indexledger.publisher.side_log import SideLog
from indexledger.settings import Settings, SettingsError

_COMMAND_SECONDS = 120
_POLL_SECONDS = 0.05
_READY_POLLS = 100

logger = logging.getLogger(__name__)


@contextmanager
def publisher(settings: Settings) -> Iterator[Service]:
    """The service for a host on Kafka. Queries are answered for as long as it is open."""
    from indexledger.eventlog.kafka.log import KafkaLog

    with closing(KafkaLog(settings)) as log, _api(settings, log, Store(log, _COMMAND_SECONDS)) as (service, address):
        logger.info("serving gRPC on %s", address)
        yield service


def serve(
    store: Store, settings: Settings, stop: threading.Event, on_ready: Callable[[str], None], read_only: bool = False
) -> None:
    """Until `stop` is set. The public topics are kept beside the store, so only commands ever write to it."""
    with (
        tempfile.TemporaryDirectory(prefix="indexledger-") as scratch,
        closing(SqliteLog(Path(scratch) / "published.db")) as side,
    ):
        log = SideLog(store.log, side)
        with _api(settings, log, None if read_only or not _is_writable(store.log) else store) as (service, address):
            host = EmbeddedHost(log, [service])
            host.pump()
            for _ in range(_READY_POLLS):
                if not service.trouble or stop.wait(_POLL_SECONDS):
                    break
            on_ready(address)
            while not stop.wait(_POLL_SECONDS):
                host.pump()


@contextmanager
def _api(settings: Settings, log: Log, store: Store | None) -> Iterator[tuple[Publisher, str]]:
    check_exposure(settings)
    tokens = tokens_of(settings)
    given = settings.redis_url.get_secret_value() if settings.redis_url else None
    with ExitStack() as resources:
        try:
            url = resources.enter_context(redis_at(given))
        except Unavailable as error:
            raise SettingsError(str(error)) from error
        projection = resources.enter_context(Projection(log, url))
        service = Publisher(projection)
        handlers = [
            QueryHandlers(log, projection.history, projection.latest),
            LevelStream(log, projection.history, lambda: service.trouble),
            Commands(store, projection.history, tokens),
        ]
        yield service, resources.enter_context(serving(settings, tokens, handlers, lambda: service.trouble))


def _is_writable(log: Log) -> bool:
    path = log.path if isinstance(log, SqliteLog) else None
    return path is None or all(os.access(each, os.W_OK) for each in (path, path.resolve().parent) if each.exists())
