"""How to reach a Kafka cluster, what our topics are called there, and how its errors read."""

import re
import ssl
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from typing import Any

from kafka import errors
from kafka.net.compat import KafkaNetClient

from indexledger.eventlog.api import LogError, Record
from indexledger.settings import PREFIX, Settings, SettingsError

SCHEME = "kafka://"
MAX_RECORD_BYTES = 16 << 20
# Room for the framing of a batch that holds one record of the largest size.
MAX_BATCH_BYTES = MAX_RECORD_BYTES + (64 << 10)
FETCH_BYTES = 4 << 20
# A client forgets the brokers that are down, and never goes back to its bootstrap list. With the default of five
# minutes, one that had seen only one broker of three was lost for good if that broker died next.
METADATA_MAX_AGE_MS = 15_000
_CONNECT_SECONDS = 8
_CERTIFICATE_REFUSED = re.compile(r"ALERT_\w*(CERTIFICATE|UNKNOWN_CA)")


def settings_at(url: str) -> Settings:
    """The environment's settings, pointed at kafka://HOST:PORT[,HOST:PORT...][/NAMESPACE]."""
    bootstrap, _, namespace = url.removeprefix(SCHEME).partition("/")
    if "@" in url:
        raise LogError(f"a store's address takes no login: set {PREFIX}KAFKA_USERNAME and {PREFIX}KAFKA_PASSWORD")
    try:
        return Settings.load(kafka_bootstrap=bootstrap, kafka_namespace=namespace)
    except SettingsError as error:
        raise LogError(f"cannot open {url} as {SCHEME}HOST:PORT[/NAMESPACE]: {error}") from None


def to_records(topic: str, messages: Iterable[Any]) -> list[Record]:
    """Anyone may write to an input topic, so a key may be absent or not text, and a value absent."""
    # Twice as fast as Record(...), which matters for ticks that come one to a record.
    new = tuple.__new__
    return [
        new(
            Record, (topic, each.offset, each.key.decode(errors="replace") if each.key else "", each.value or b"", None)
        )
        for each in messages
    ]


class Cluster:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.timeout = settings.kafka_timeout
        self.address = ",".join(settings.kafka_bootstrap)
        self._prefix = f"{settings.kafka_namespace}." if settings.kafka_namespace else ""
        self._tls = _tls_context(settings) if settings.kafka_tls else None

    def topic(self, name: str) -> str:
        return self._prefix + name

    def transactional_id(self, stream: str) -> str:
        return f"{self._prefix}indexledger.{stream}"

    def connection(self) -> dict[str, Any]:
        """The options that kafka-python and aiokafka spell alike."""
        password = self.settings.kafka_password
        options: dict[str, Any] = {
            "bootstrap_servers": list(self.settings.kafka_bootstrap),
            "client_id": "indexledger",
            "security_protocol": ("SASL_" if password else "") + ("SSL" if self._tls else "PLAINTEXT"),
            "ssl_context": self._tls,
        }
        if password:
            options["sasl_mechanism"] = self.settings.kafka_sasl_mechanism
            options["sasl_plain_username"] = self.settings.kafka_username
            options["sasl_plain_password"] = password.get_secret_value()
        return options

    def client_options(self) -> dict[str, Any]:
        """The options of any kafka-python client. Its default back-offs would add 100 ms to each claim and commit."""
        return self.connection() | {
            "bootstrap_timeout_ms": int(self.timeout * 1000),
            "retry_backoff_ms": 10,
            "reconnect_backoff_max_ms": 1000,
            "metadata_max_age_ms": METADATA_MAX_AGE_MS,
        }

    def check_reachable(self) -> None:
        """Try to connect just once. A client would retry until its timeout, and hide a cause like a wrong password."""
        with closing(KafkaNetClient(**self.client_options())) as client:
            manager = client._manager

            async def connect(node: str) -> None:
                patience_ms = min(_CONNECT_SECONDS, self.timeout) * 1000
                await manager.get_connection(node, timeout_ms=patience_ms, refresh_metadata_on_err=False)
                await client.cluster.refresh_metadata(node)

            for broker in client.cluster.bootstrap_brokers():
                try:
                    manager.run(connect, broker.node_id)
                except (errors.KafkaError, OSError) as error:
                    failure = error
                else:
                    return
        raise LogError(self._why_unreachable(failure)) from failure

    def _why_unreachable(self, error: Exception) -> str:
        if isinstance(error, errors.SaslAuthenticationFailedError):
            return f"Kafka at {self.address} refused the login of {self.settings.kafka_username}"
        if self.settings.kafka_username and "socket disconnected" in str(error):
            # A broker hangs up on a wrong password, and kafka-python may see that before the answer.
            return (
                f"Kafka at {self.address} hung up: it refused the login of {self.settings.kafka_username}, "
                f"or {PREFIX}KAFKA_TLS does not match its listener"
            )
        if "CERTIFICATE_VERIFY_FAILED" in str(error):
            return f"Kafka at {self.address} is not trusted (see {PREFIX}KAFKA_TLS_CA): {error}"
        if _CERTIFICATE_REFUSED.search(str(error)):
            return f"Kafka at {self.address} needs a trusted client certificate (see {PREFIX}KAFKA_TLS_CERT): {error}"
        # A broker that refuses a certificate may also hang up before its alert has been read.
        return (
            f"no Kafka broker answers at {self.address} ({error}). `make up` starts a local one; for another, "
            f"{PREFIX}KAFKA_TLS_CERT, {PREFIX}KAFKA_TLS and {PREFIX}KAFKA_USERNAME must match its listener"
        )

    @contextmanager
    def explaining(self, action: str) -> Iterator[None]:
        try:
            yield
        except errors.KafkaError as error:
            cause = str(error)
            if "AuthorizationFailed" in repr(error):
                cause = f"{self.settings.kafka_username or 'this client'} is not authorised ({error})"
            raise LogError(f"cannot {action} on Kafka at {self.address}: {cause}") from error


def _tls_context(settings: Settings) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=settings.kafka_tls_ca)
        if settings.kafka_tls_cert:
            context.load_cert_chain(settings.kafka_tls_cert, settings.kafka_tls_key, password="")
    except OSError as error:
        raise LogError(f"the files of {PREFIX}KAFKA_TLS_* are not unencrypted PEM: {error}") from error
    return context
