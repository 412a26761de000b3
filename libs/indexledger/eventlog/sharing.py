"""Services that take turns in one process need not parse what the one before has just encoded.

Structs are immutable, so handing one over is safe. Bytes are known by their identity: any that have been copied, or
come from a file, are parsed and checked as usual.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")
# The tokens are kept too, so that no others can take their identity.
_shared: ContextVar[dict[int, tuple[object, Any]] | None] = ContextVar("shared", default=None)


@contextmanager
def sharing() -> Iterator[None]:
    token = _shared.set({})
    try:
        yield
    finally:
        _shared.reset(token)


def is_sharing() -> bool:
    return _shared.get() is not None


def share(token: T, meaning: object) -> T:
    if (known := _shared.get()) is not None:
        known[id(token)] = token, meaning
    return token


def shared(token: object) -> Any:
    """What this very object was shared as, if it was."""
    found = (_shared.get() or {}).get(id(token))
    return found and found[1]
