"""The gRPC server: routing, tokens, status codes, health and reflection."""

import logging
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, NoReturn
from urllib.parse import quote

import grpc
from google.protobuf.descriptor import MethodDescriptor
from google.protobuf.message import DecodeError, Message
from google.protobuf.message_factory import GetMessageClass
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from indexledger.publisher.api import limits
from indexledger.publisher.api.access import ANYONE, Caller, Tokens
from indexledger.publisher.api.errors import CallError, status_of
from indexledger.publisher.api.listening import listen
from indexledger.publisher.api.routing import method_for
from indexledger.settings import Settings
from indexledger.v1 import api_operator_pb2, api_pb2

INDEX_SERVICE = api_pb2.DESCRIPTOR.services_by_name["IndexService"]
OPERATOR_SERVICE = api_operator_pb2.DESCRIPTOR.services_by_name["OperatorService"]
OPTIONS = (
    ("grpc.max_receive_message_length", limits.REQUEST_BYTES),
    # Otherwise a second server on the port would start, and silently take half of the calls.
    ("grpc.so_reuseport", 0),
    # Keep-alive pings free the slot of a subscriber whose connection has died.
    ("grpc.keepalive_time_ms", 60_000),
    ("grpc.keepalive_timeout_ms", 20_000),
    ("grpc.http2.min_ping_interval_without_data_ms", 10_000),
)
_CHECK_SECONDS = 0.1
_GRACE_SECONDS = 5
_PRINTABLE = "".join(chr(code) for code in range(32, 127) if chr(code) != "%")

logger = logging.getLogger(__name__)


@contextmanager
def serving(
    settings: Settings,
    tokens: Tokens | None,
    handlers: list[Any],
    trouble: Callable[[], str],
    log_trouble: Callable[[], str],
) -> Iterator[str]:
    """Serve inside the block, and give the address. An RPC goes to the handler that has a method of its name."""
    pool = ThreadPoolExecutor(limits.CALLS, "grpc")
    interceptors: list[grpc.ServerInterceptor] = [_Authentication(tokens)] if tokens else []
    server = grpc.server(pool, interceptors=interceptors, options=OPTIONS, maximum_concurrent_rpcs=limits.CALLS)
    for service in (INDEX_SERVICE, OPERATOR_SERVICE):
        routes = {method.name: _route(method, handlers, tokens) for method in service.methods}
        server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler(service.full_name, routes)])
    checks = _Health(trouble, log_trouble)
    health_pb2_grpc.add_HealthServicer_to_server(checks, server)
    names = INDEX_SERVICE.full_name, OPERATOR_SERVICE.full_name, health.SERVICE_NAME, reflection.SERVICE_NAME
    reflection.enable_server_reflection(names, server)
    address = listen(server, settings)
    stopping = threading.Event()
    watcher = threading.Thread(target=_watch, args=(checks, tokens, stopping), name="health", daemon=True)
    server.start()
    watcher.start()
    try:
        yield address
    finally:
        stopping.set()
        checks.enter_graceful_shutdown()
        stopped = server.stop(_GRACE_SECONDS)
        for handler in handlers:
            if hasattr(handler, "close"):
                handler.close()
        stopped.wait()
        watcher.join()
        pool.shutdown(wait=False)


class _Health(health.HealthServicer):
    """Every service needs the log. Queries also need the projection, and commands do not."""

    def __init__(self, trouble: Callable[[], str], log_trouble: Callable[[], str]) -> None:
        super().__init__()
        self._trouble, self._log_trouble = trouble, log_trouble
        self._was_serving: dict[str, bool] = {}
        self._refreshing = threading.Lock()
        self.refresh()

    def refresh(self) -> None:
        states = health_pb2.HealthCheckResponse
        with self._refreshing:
            commands = not self._log_trouble()
            queries = commands and not self._trouble()
            now = {
                health.OVERALL_HEALTH: queries,
                INDEX_SERVICE.full_name: queries,
                OPERATOR_SERVICE.full_name: commands,
            }
            for name, is_serving in now.items() - self._was_serving.items():
                self.set(name, states.SERVING if is_serving else states.NOT_SERVING)
            self._was_serving = now

    def Check(self, request: health_pb2.HealthCheckRequest, context: Any) -> health_pb2.HealthCheckResponse:
        self.refresh()
        return super().Check(request, context)


def _watch(checks: _Health, tokens: Tokens | None, stopping: threading.Event) -> None:
    while not stopping.wait(_CHECK_SECONDS):
        checks.refresh()
        if tokens:
            tokens.refresh()


def _route(method: MethodDescriptor, handlers: list[Any], tokens: Tokens | None) -> "grpc.RpcMethodHandler[Any, Any]":
    answer = method_for(method.name, handlers)
    kind = GetMessageClass(method.input_type)

    def identify(context: grpc.ServicerContext) -> Caller:
        return tokens.identify(context.invocation_metadata()) if tokens else ANYONE

    def read(data: bytes) -> Message:
        try:
            return kind.FromString(data)
        except DecodeError:
            raise CallError("INVALID_ARGUMENT", f"the request is not a {kind.__name__}") from None

    def unary(data: bytes, context: grpc.ServicerContext) -> Any:
        try:
            return answer(read(data), identify(context)).SerializeToString()
        except Exception as error:
            _abort(context, error)

    def stream(data: bytes, context: grpc.ServicerContext) -> Iterator[bytes]:
        metadata = context.invocation_metadata()

        def is_wanted() -> bool:
            if tokens:
                # A revoked token ends the streams that it opened.
                tokens.identify(metadata)
            return context.is_active()

        try:
            for response in answer(read(data), is_wanted):
                yield response.SerializeToString()
        except Exception as error:
            _abort(context, error)

    if method.server_streaming:
        return grpc.unary_stream_rpc_method_handler(stream)
    return grpc.unary_unary_rpc_method_handler(unary)


def _abort(context: grpc.ServicerContext, error: Exception) -> NoReturn:
    status = status_of(error)
    if status is None:
        logger.error("a call failed", exc_info=error)
        context.abort(grpc.StatusCode.INTERNAL, "the server failed: its log has the cause")
    context.abort(grpc.StatusCode[status], _truncated(str(error)))


def _truncated(message: str) -> str:
    """Keep as many lines as fit in a gRPC status, which is sent percent-encoded."""
    lines, size = message.split("\n"), 0
    for count, line in enumerate(lines):
        size += len(quote(line, _PRINTABLE, errors="replace")) + 3
        if size > limits.STATUS_BYTES:
            if not count:
                return line[: limits.STATUS_BYTES // 12] + "..."
            return "\n".join([*lines[:count], f"and {len(lines) - count} more lines: a dry run lists them all"])
    return message


class _Authentication(grpc.ServerInterceptor):
    """Refuses a caller before the request is read. Only the health check needs no token."""

    def __init__(self, tokens: Tokens) -> None:
        self._tokens = tokens

    def intercept_service(self, continuation: Callable[[Any], Any], handler_call_details: Any) -> Any:
        method = handler_call_details.method
        try:
            if method != f"/{health.SERVICE_NAME}/Check":
                caller = self._tokens.identify(handler_call_details.invocation_metadata)
                if method.startswith(f"/{OPERATOR_SERVICE.full_name}/"):
                    caller.require_operator("a command")
        except CallError as error:
            refusal = error
            return grpc.stream_unary_rpc_method_handler(lambda _, context: _abort(context, refusal))
        return continuation(handler_call_details)
