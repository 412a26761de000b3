"""A subscription to the level stream, which resumes after a lost connection or a silence."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import TYPE_CHECKING

from indexledger.client._errors import ApiError
from indexledger.v1 import api_pb2 as pb

if TYPE_CHECKING:
    from indexledger.client._channel import Channel

HEARTBEAT_SECONDS = 5
_MISSED_HEARTBEATS = 3
_RETRY_SECONDS = 0.25
_TRANSIENT = ("UNAVAILABLE", "CANCELLED", "RESOURCE_EXHAUSTED")


class Subscription:
    def __init__(
        self, channel: "Channel", closed: threading.Event, patience: float, on_trouble: Callable[[str], None] | None
    ) -> None:
        self._channel, self._closed, self._patience, self._on_trouble = channel, closed, patience, on_trouble
        self._started = False
        self._trouble = ""
        self._give_up_at = 0.0

    def responses(self, request: pb.StreamLevelsRequest) -> Iterator[pb.StreamLevelsResponse]:
        """The first response says where the stream starts. An error before it is raised at once."""
        request.heartbeat_seconds = HEARTBEAT_SECONDS
        while not self._closed.is_set():
            try:
                yield from self._call(request)
            except ApiError as error:
                if self._closed.is_set():
                    return
                if (
                    not self._started
                    or error.status not in _TRANSIENT
                    or not self._keeps_waiting(error.message or error.status)
                ):
                    raise
            self._closed.wait(_RETRY_SECONDS)

    def _call(self, request: pb.StreamLevelsRequest) -> Iterator[pb.StreamLevelsResponse]:
        with closing(self._channel.stream("StreamLevels", request, _silence_allowed)) as responses:
            for response in responses:
                self._started = True
                request.after_sequence, request.fingerprint = response.sequence, response.fingerprint
                if not self._keeps_waiting(response.trouble):
                    raise ApiError("UNAVAILABLE", response.trouble)
                yield response

    def _keeps_waiting(self, trouble: str) -> bool:
        """Record the stream's state, and report a change. False once a trouble has outlasted the patience."""
        if trouble and not self._trouble:
            self._give_up_at = time.monotonic() + self._patience
        if trouble != self._trouble and self._on_trouble:
            self._on_trouble(trouble)
        self._trouble = trouble
        return not trouble or time.monotonic() < self._give_up_at


def _silence_allowed(first: pb.StreamLevelsResponse) -> float | None:
    """A server of release 0.1.0 sends no heartbeats, so its silence means nothing."""
    return first.heartbeat_seconds * _MISSED_HEARTBEATS if first.heartbeat_seconds else None
