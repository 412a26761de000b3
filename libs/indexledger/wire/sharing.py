"""Services that take turns in one process need not parse what the one before has just encoded.

Structs are immutable, so handing one over is safe. Bytes are known by their identity: any that have been copied, or
come from a file, are parsed and checked as usual.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

# The bytes are kept too, so that no others can take their identity.
_shared: ContextVar[dict[int, tuple[bytes, Any]] | None] = ContextVar("shared", default=None)


@contextmanager
def sharing() -> Iterator[None]:
    token = _shared.set({})
    try:
        yield
    finally:
        _shared.reset(token)


def is_sharing() -> bool:
    return _shared.get() is not None


def share(data: bytes, meaning: object) -> bytes:
    if (known := _shared.get()) is not None:
        known[id(data)] = data, meaning
    return data


def shared(data: bytes) -> Any:
    """What these very bytes were shared as, if they were."""
    found = (_shared.get() or {}).get(id(data))
    return found and found[1]
