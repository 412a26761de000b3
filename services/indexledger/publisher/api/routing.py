"""From an RPC's name to the method that answers it, over a channel or without one."""

import re
from collections.abc import Iterable
from functools import cache
from typing import Any

from google.protobuf.message import Message

from indexledger.client import ApiError
from indexledger.eventlog.api import Log
from indexledger.projections import History
from indexledger.publisher.api.access import ANYONE
from indexledger.publisher.api.errors import status_of
from indexledger.publisher.api.next_open import StartOfDaySource
from indexledger.publisher.api.queries import QueryHandlers


def method_for(rpc: str, handlers: Iterable[object]) -> Any:
    name = re.sub(r"(?<!^)(?=[A-Z])", "_", rpc).lower()
    return next(getattr(handler, name) for handler in handlers if hasattr(handler, name))


class DirectCalls:
    """A client's queries answered straight from a store. Whoever can read the store needs no token."""

    def __init__(self, log: Log, start_of_day: StartOfDaySource | None = None) -> None:
        self._queries = QueryHandlers(log, cache(lambda: History.load(log)), start_of_day=start_of_day)

    def __call__(self, rpc: str, request: Message) -> Any:
        try:
            return method_for(rpc, [self._queries])(request, ANYONE)
        except Exception as error:
            if status := status_of(error):
                raise ApiError(status, str(error)) from error
            raise
