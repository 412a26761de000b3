"""Where the server listens, and whether the settings allow that."""

import logging
import ssl

import grpc

from indexledger.client._addresses import is_loopback
from indexledger.publisher.api.access import BadTokens, Tokens
from indexledger.settings import PREFIX, Settings, SettingsError

logger = logging.getLogger(__name__)


def check_exposure(settings: Settings) -> None:
    needed = {"TLS": settings.grpc_tls_cert, "tokens": settings.grpc_tokens_file}
    missing = " and ".join(name for name, given in needed.items() if not given)
    if not missing or is_loopback(settings.grpc_host):
        return
    if not settings.allow_insecure:
        raise SettingsError(
            f"serving on {settings.grpc_host} needs {missing}: set {PREFIX}GRPC_TLS_CERT, {PREFIX}GRPC_TLS_KEY and "
            f"{PREFIX}GRPC_TOKENS_FILE, or opt out with {PREFIX}ALLOW_INSECURE=true"
        )
    logger.warning("serving on %s without %s, as %sALLOW_INSECURE allows", settings.grpc_host, missing, PREFIX)


def tokens_of(settings: Settings) -> Tokens | None:
    try:
        return Tokens(settings.grpc_tokens_file) if settings.grpc_tokens_file else None
    except (BadTokens, OSError) as error:
        raise SettingsError(f"{PREFIX}GRPC_TOKENS_FILE: {error}") from None


def listen(server: grpc.Server, settings: Settings) -> str:
    """The address, with the port that was chosen if the settings say 0."""
    host = settings.grpc_host.strip("[]")
    host = f"[{host}]" if ":" in host else host
    address, credentials = f"{host}:{settings.grpc_port}", _credentials(settings)
    try:
        port = server.add_secure_port(address, credentials) if credentials else server.add_insecure_port(address)
    except RuntimeError:
        raise SettingsError(f"cannot listen on {address}: it is in use, or not an address of this machine") from None
    return f"{host}:{port}"


def _credentials(settings: Settings) -> grpc.ServerCredentials | None:
    certificate, key = settings.grpc_tls_cert, settings.grpc_tls_key
    if not (certificate and key):
        return None
    try:
        # gRPC would only say that it cannot bind.
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, password="")
    except OSError as error:
        pair = f"{PREFIX}GRPC_TLS_CERT and {PREFIX}GRPC_TLS_KEY"
        raise SettingsError(f"{pair} are not a PEM certificate and its unencrypted key: {error}") from None
    return grpc.ssl_server_credentials([(key.read_bytes(), certificate.read_bytes())])
