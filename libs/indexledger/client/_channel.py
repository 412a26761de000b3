"""Calls over gRPC. This is the only module of the client that imports grpc."""

import os
import re
import threading
from collections.abc import Callable, Generator
from pathlib import Path
from typing import Any

import grpc
from google.protobuf.message import Message

from indexledger.client._addresses import is_loopback
from indexledger.client._errors import ApiError
from indexledger.v1.api_operator_pb2_grpc import OperatorServiceStub
from indexledger.v1.api_pb2_grpc import IndexServiceStub

_OPTIONS = (
    ("grpc.max_receive_message_length", 64 << 20),
    # Otherwise a server that has vanished would pass for a quiet market.
    ("grpc.keepalive_time_ms", 30_000),
    ("grpc.keepalive_timeout_ms", 20_000),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 2000),
)


class Channel:
    def __init__(self, address: str, token: str, tls: bool | str | os.PathLike[str] | None) -> None:
        host, _, port = address.rpartition(":")
        if not (host and port.isdecimal()) or "/" in host:
            raise ValueError(f"{address!r} is not an address: write HOST:PORT")
        if not re.fullmatch(r"[!-~]*", token):
            raise ValueError("the token has a space or a character that no token has")
        local = is_loopback(host)
        options = (*_OPTIONS, ("grpc.enable_http_proxy", int(not local)))
        if tls is False or (tls is None and local):
            self._channel = grpc.insecure_channel(address, options)
        else:
            roots = None if tls is None or tls is True else Path(tls).read_bytes()
            self._channel = grpc.secure_channel(address, grpc.ssl_channel_credentials(roots), options)
        self._metadata = [("authorization", f"Bearer {token}")] if token else []
        self._methods = vars(IndexServiceStub(self._channel)) | vars(OperatorServiceStub(self._channel))

    def call(self, rpc: str, request: Message, timeout: float) -> Any:
        try:
            return self._methods[rpc](request, timeout=timeout, metadata=self._metadata)
        except grpc.RpcError as error:
            raise _translated(error) from None

    def stream(
        self, rpc: str, request: Message, silence_allowed: Callable[[Any], float | None]
    ) -> Generator[Any, None, None]:
        """`silence_allowed` reads from the first response how many seconds to wait for each later one, if limited."""
        responses = self._methods[rpc](request, metadata=self._metadata)
        try:
            response = next(responses, None)
            seconds = None if response is None else silence_allowed(response)
            while response is not None:
                yield response
                response = next(responses, None) if seconds is None else _next_within(responses, seconds)
        except grpc.RpcError as error:
            raise _translated(error) from None
        finally:
            responses.cancel()

    def close(self) -> None:
        self._channel.close()


def _next_within(responses: Any, seconds: float) -> Any:
    """gRPC has no timeout for one message of a stream, so a timer cancels the call."""
    expired = threading.Event()

    def cancel() -> None:
        expired.set()
        responses.cancel()

    timer = threading.Timer(seconds, cancel)
    timer.daemon = True
    timer.start()
    try:
        return next(responses, None)
    except grpc.RpcError:
        if expired.is_set():
            raise ApiError("UNAVAILABLE", f"the server has sent no heartbeat for {seconds:g} s") from None
        raise
    finally:
        timer.cancel()


def _translated(error: grpc.RpcError) -> ApiError:
    return ApiError(error.code().name, error.details() or "")
