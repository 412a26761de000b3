"""The publisher with its Redis projection and its gRPC server, on Kafka or over an embedded store."""

import logging
import os
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path

from indexledger.eventlog.api import Log, Service
from indexledger.eventlog.sqlite import SqliteLog
from indexledger.host.calculated_opens import CalculatedOpens
from indexledger.host.embedded import EmbeddedHost
from indexledger.host.review_previews import review_preview
from indexledger.host.store import Store
from indexledger.projections import Unavailable
from indexledger.projections.projection import Projection
from indexledger.projections.redis_server import redis_at
from indexledger.publisher.api.commands import Commands
from indexledger.publisher.api.listening import check_exposure, tokens_of
from indexledger.publisher.api.log_probe import LogProbe
from indexledger.publisher.api.proposals import Proposals
from indexledger.publisher.api.queries import QueryHandlers
from indexledger.publisher.api.review_previews import ReviewPreviews
from indexledger.publisher.api.server import serving
from indexledger.publisher.api.stream import LevelStream
from indexledger.publisher.overlay_log import OverlayLog
from indexledger.publisher.service import Publisher
from indexledger.results.signing_keys import BadKeyFile, SigningKey
from indexledger.settings import PREFIX, Settings, SettingsError

_COMMAND_SECONDS = 120
_POLL_SECONDS = 0.05
_READY_POLLS = 100

logger = logging.getLogger(__name__)


@contextmanager
def publisher(settings: Settings) -> Iterator[Service]:
    """The service for a host on Kafka. Queries are answered for as long as it is open."""
    from indexledger.eventlog.kafka.log import KafkaLog

    with (
        closing(KafkaLog(settings)) as log,
        _api(settings, log, log, Store(log, _COMMAND_SECONDS), _proposals_of(log, settings)) as (service, address),
    ):
        logger.info("serving gRPC on %s", address)
        yield service


def serve(
    store: Store, settings: Settings, stop: threading.Event, on_ready: Callable[[str], None], read_only: bool = False
) -> None:
    """Serve until `stop` is set. The public topics go to a temporary log, so only commands write to the store."""
    with (
        tempfile.TemporaryDirectory(prefix="indexledger-") as scratch,
        closing(SqliteLog(Path(scratch) / "published.db")) as overlay,
    ):
        log = OverlayLog(store.log, overlay, signs=bool(settings.signing_key_file))
        writable = None if read_only or not _is_writable(store.log) else store
        proposals = _proposals_of(store.log, settings)
        with _api(settings, log, store.log, writable, proposals, CalculatedOpens(store)) as (service, address):
            host = EmbeddedHost(log, [service])
            host.pump()
            for _ in range(_READY_POLLS):
                if not service.trouble or stop.wait(_POLL_SECONDS):
                    break
            on_ready(address)
            while not stop.wait(_POLL_SECONDS):
                host.pump()


@contextmanager
def _api(
    settings: Settings,
    log: Log,
    stored: Log,
    store: Store | None,
    proposals: Proposals,
    opens: CalculatedOpens | None = None,
) -> Iterator[tuple[Publisher, str]]:
    """`stored` is the store's own log, to which `log` may add temporary public topics."""
    check_exposure(settings)
    tokens, key = tokens_of(settings), _signing_key(settings)
    # An embedded store has no Kafka consumers to read the JSON copies.
    with_json = settings.json_topics and not isinstance(log, OverlayLog)
    given = settings.redis_url.get_secret_value() if settings.redis_url else None
    with ExitStack() as resources:
        try:
            url = resources.enter_context(redis_at(given))
        except Unavailable as error:
            raise SettingsError(str(error)) from error
        projection = resources.enter_context(Projection(log, url))
        service = Publisher(projection, key=key, with_json=with_json)
        probe = resources.enter_context(closing(LogProbe(log)))
        handlers = [
            QueryHandlers(log, projection.history, projection.latest, opens),
            LevelStream(log, projection.history, lambda: service.trouble, probe.trouble),
            Commands(store, projection, tokens, proposals, settings.holds_need_approval),
            ReviewPreviews(partial(review_preview, stored, settings)),
        ]
        yield (
            service,
            resources.enter_context(serving(settings, tokens, handlers, lambda: service.trouble, probe.trouble)),
        )


def _signing_key(settings: Settings) -> SigningKey | None:
    if settings.signing_key_file is None:
        return None
    try:
        key = SigningKey.load(settings.signing_key_file)
    except BadKeyFile as error:
        raise SettingsError(f"{PREFIX}SIGNING_KEY_FILE: {error}") from error
    logger.info("signing checkpoints with the key %s", key.id)
    return key


def _proposals_of(log: Log, settings: Settings) -> Proposals:
    """They are kept next to an embedded store's file or, for Kafka, in the publisher's home."""
    if isinstance(log, SqliteLog) and log.path:
        return Proposals(log.path.with_name(f"{log.path.name}.proposals"))
    namespace = f".{settings.kafka_namespace}" if settings.kafka_namespace else ""
    return Proposals(settings.home / f"proposals{namespace}")


def _is_writable(log: Log) -> bool:
    path = log.path if isinstance(log, SqliteLog) else None
    return path is None or all(os.access(each, os.W_OK) for each in (path, path.resolve().parent) if each.exists())
