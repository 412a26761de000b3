"""The modules that are built only where there is a compiler. They save time, and change no result."""

from importlib.util import find_spec

MODULES = (
    "indexledger.feed._scan",
    "indexledger.methodology.model._exact",
    "indexledger.eventlog._direct",
)


def missing() -> list[str]:
    return [name for name in MODULES if find_spec(name) is None]
