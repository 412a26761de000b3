"""Settings, read from INDEXLEDGER_* environment variables and checked before anything starts."""

import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import BeforeValidator, Field, FilePath, SecretStr, ValidationError, field_validator, model_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

PREFIX = "INDEXLEDGER_"
_SECRETS_DIR = f"{PREFIX}SECRETS_DIR"
# A calculator catches up by at most a week, and needs the ticks of those days.
MIN_TICKS_RETENTION_DAYS = 8
# The variables that `indexledger.client` reads.
_OF_CLIENTS = ("server", "token", "tls_ca")
_ADDRESS = re.compile(r"(?:[\w.-]+|\[[0-9a-fA-F:]+\]):(\d{1,5})")


def _split(value: Any) -> Any:
    return tuple(value.replace(",", " ").split()) if isinstance(value, str) else value


def _upper(value: Any) -> Any:
    return value.upper() if isinstance(value, str) else value


Port = Annotated[int, Field(ge=0, le=65535)]
Words = Annotated[tuple[str, ...], NoDecode, BeforeValidator(_split)]


class SettingsError(Exception):
    """Names each wrong variable and why. It never repeats a value, which may be a secret."""


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=PREFIX, env_ignore_empty=True, frozen=True, hide_input_in_errors=True)

    home: Path = Path(".indexledger")
    families: Words = ()
    log_level: Annotated[Literal["DEBUG", "INFO", "WARNING", "ERROR"], BeforeValidator(_upper)] = "INFO"
    allow_insecure: bool = False
    live_clock: bool = True

    kafka_bootstrap: Words = ("127.0.0.1:9092",)
    kafka_namespace: str = ""
    kafka_replication_factor: int = Field(default=1, ge=1)
    kafka_tls: bool = False
    kafka_tls_ca: FilePath | None = None
    kafka_tls_cert: FilePath | None = None
    kafka_tls_key: FilePath | None = None
    kafka_sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] = "SCRAM-SHA-512"
    kafka_username: str = ""
    kafka_password: SecretStr | None = None
    kafka_timeout: float = Field(default=60, ge=1, le=900)
    ticks_retention_days: int | Literal["forever"] = 30

    # Only the publisher opens it, so the other services need not have the file.
    signing_key_file: Path | None = None
    json_topics: bool = False

    # Without a URL the publisher starts a server of its own.
    redis_url: SecretStr | None = None

    grpc_host: str = "127.0.0.1"
    grpc_port: Port = 50051
    grpc_tls_cert: FilePath | None = None
    grpc_tls_key: FilePath | None = None
    grpc_tokens_file: FilePath | None = None
    # Whether releasing a hold needs a second operator. If unset, it does on a server with tokens.
    grpc_approve_holds: bool | None = None

    metrics_host: str = "127.0.0.1"
    # Without a port a service serves no metrics and no readiness.
    metrics_port: Port | None = None

    @property
    def holds_need_approval(self) -> bool:
        return bool(self.grpc_tokens_file) if self.grpc_approve_holds is None else self.grpc_approve_holds

    @classmethod
    def load(cls, **overrides: Any) -> Self:
        """A variable wins over the file of the same name, in lower case, in INDEXLEDGER_SECRETS_DIR."""
        secrets = os.environ.get(_SECRETS_DIR) or None
        if secrets and not os.path.isdir(secrets):
            raise SettingsError(f"{_SECRETS_DIR}: {secrets} is not a folder")
        try:
            return cls(_secrets_dir=secrets, **overrides)
        except ValidationError as error:
            lines = [
                (f"{PREFIX}{str(each['loc'][0]).upper()}: " if each["loc"] else "")
                + each["msg"].removeprefix("Value error, ")
                for each in error.errors()
            ]
            raise SettingsError("\n  ".join(["the settings are not valid:", *lines])) from None

    @classmethod
    def unknown_variables(cls) -> list[str]:
        """The variables with our prefix that are no setting. They are most likely misspelt."""
        known = {_SECRETS_DIR, *(PREFIX + name.upper() for name in (*cls.model_fields, *_OF_CLIENTS))}
        return sorted(name for name in os.environ if name.startswith(PREFIX) and name.upper() not in known)

    @field_validator("kafka_bootstrap")
    @classmethod
    def _are_addresses(cls, addresses: tuple[str, ...]) -> tuple[str, ...]:
        found = [_ADDRESS.fullmatch(address) for address in addresses]
        if not found or not all(match and 0 < int(match[1]) < 65536 for match in found):
            raise ValueError("expected HOST:PORT, or several with commas between")
        return addresses

    @field_validator("kafka_namespace")
    @classmethod
    def _is_a_namespace(cls, name: str) -> str:
        # Kafka takes "." and "_" for the same character, so either would let two namespaces collide.
        if not re.fullmatch(r"[A-Za-z0-9-]{0,64}", name):
            raise ValueError("a namespace is at most 64 letters, digits and hyphens")
        return name

    @field_validator("ticks_retention_days", mode="before")
    @classmethod
    def _is_a_retention(cls, days: object) -> object:
        text = str(days).strip().lower()
        if text != "forever" and not (re.fullmatch(r"[0-9]{1,5}", text) and int(text) >= MIN_TICKS_RETENTION_DAYS):
            raise ValueError(f"expected a number of days from {MIN_TICKS_RETENTION_DAYS} to 99999, or forever")
        return text

    @field_validator("redis_url")
    @classmethod
    def _is_a_redis_url(cls, url: SecretStr | None) -> SecretStr | None:
        if url is None:
            return None
        try:
            parts = urlsplit(url.get_secret_value())
            valid = parts.scheme in ("redis", "rediss", "unix") and parts.port != 0
        except ValueError:
            valid = False
        if not valid:
            raise ValueError("expected redis://[:PASSWORD@]HOST:PORT[/DB], rediss://... or unix://PATH")
        return url

    @model_validator(mode="after")
    def _are_consistent(self) -> Self:
        pairs = (
            ("kafka_tls_cert", "kafka_tls_key"),
            ("kafka_username", "kafka_password"),
            ("grpc_tls_cert", "grpc_tls_key"),
        )
        for one, other in pairs:
            if bool(getattr(self, one)) != bool(getattr(self, other)):
                raise ValueError(f"set both {PREFIX}{one.upper()} and {PREFIX}{other.upper()}, or neither")
        if (self.kafka_tls_ca or self.kafka_tls_cert) and not self.kafka_tls:
            raise ValueError(f"a Kafka certificate is given but would not be used: set {PREFIX}KAFKA_TLS=true")
        if self.kafka_password and not (self.kafka_tls or self.allow_insecure):
            raise ValueError(
                f"a Kafka password needs {PREFIX}KAFKA_TLS=true, or the opt-out {PREFIX}ALLOW_INSECURE=true"
            )
        return self
