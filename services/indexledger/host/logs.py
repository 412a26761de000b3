"""Structured logs: one JSON object a line on standard error, with no secret in it."""

import datetime as dt
import json
import logging
import re
import threading
from collections.abc import Iterable
from typing import Any
from urllib.parse import parse_qs, unquote, urlsplit

from indexledger.settings import Settings

_STANDARD_FIELDS = {*vars(logging.makeLogRecord({})), "message", "asctime"}
_URL_PASSWORD = re.compile(r"(://[^/:@\s]*:)[^/\s]+@")
_HIDDEN = "***"
_REPEAT_SECONDS = 10
# Below WARNING, these libraries print their settings, passwords included, and the records that they carry.
_LIBRARIES = ("kafka", "aiokafka", "faust", "mode", "asyncio", "redis", "grpc", "indexledger.host.faust_transport")


class JsonFormatter(logging.Formatter):
    def __init__(self, service: str, secrets: Iterable[str]) -> None:
        super().__init__()
        self._service = service
        self._secrets = sorted(filter(None, secrets), key=len, reverse=True)

    def format(self, record: logging.LogRecord) -> str:
        fields = {key: value for key, value in vars(record).items() if key not in _STANDARD_FIELDS}
        fields["message"] = record.getMessage()
        if record.exc_info:
            fields["traceback"] = self.formatException(record.exc_info)
        head = {
            "time": dt.datetime.fromtimestamp(record.created, dt.UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "service": self._service,
            "logger": record.name,
        }
        return json.dumps(head | {key: self._clean(value) for key, value in fields.items()})

    def _clean(self, value: Any) -> Any:
        if isinstance(value, dict):
            return {str(key): self._clean(item) for key, item in value.items()}
        if value is None or isinstance(value, int | float):
            return value
        text = str(value)
        for secret in self._secrets:
            text = text.replace(secret, _HIDDEN)
        return _URL_PASSWORD.sub(rf"\1{_HIDDEN}@", text)


class _Repeats(logging.Filter):
    """Lets each of a library's messages through once in a while: a client without its server repeats them rapidly."""

    def __init__(self) -> None:
        super().__init__()
        self._last: dict[tuple[str, int], float] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        if not record.name.startswith(_LIBRARIES):
            return True
        place = (record.pathname, record.lineno)
        if record.created - self._last.get(place, 0) < _REPEAT_SECONDS:
            return False
        self._last[place] = record.created
        return True


def secrets_of(settings: Settings) -> list[str]:
    secrets = [settings.kafka_password.get_secret_value()] if settings.kafka_password else []
    if settings.redis_url:
        url = urlsplit(settings.redis_url.get_secret_value())
        secrets += [url.password or "", unquote(url.password or ""), *parse_qs(url.query).get("password", ())]
    return secrets


def _log_thread_failure(failure: threading.ExceptHookArgs) -> None:
    """Python's own report is not JSON, and is not cleaned of secrets."""
    name = failure.thread.name if failure.thread else "a thread"
    logging.getLogger(__name__).error("%s has failed", name, exc_info=failure.exc_value)


def configure_logs(service: str, settings: Settings) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter(service, secrets_of(settings)))
    handler.addFilter(_Repeats())
    logging.basicConfig(level=settings.log_level, handlers=[handler], force=True)
    logging.captureWarnings(True)
    threading.excepthook = _log_thread_failure
    for library in _LIBRARIES:
        logging.getLogger(library).setLevel(max(logging.WARNING, logging.root.level))
    # These warn whenever a busy handler has delayed their event loop.
    for library in ("mode.timers", "kafka.net.selector"):
        logging.getLogger(library).setLevel(logging.ERROR)
