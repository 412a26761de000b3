"""Asks a running service for its state. `python -m indexledger.host.probe HOST:PORT` is a health check."""

import json
import sys
from collections.abc import Mapping
from contextlib import closing
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import NamedTuple

NO_ANSWER = "not answering"


class Health(NamedTuple):
    service: str
    state: str
    lag: Mapping[str, int]
    waiting: str = ""

    @property
    def ready(self) -> bool:
        return self.state == "ready"


def probe(address: str) -> Health:
    try:
        with closing(HTTPConnection(address, timeout=3)) as connection:
            connection.request("GET", "/ready")
            report = json.load(connection.getresponse())
        return Health(report["service"], report["state"], report["lag"], report["waiting"])
    except (OSError, HTTPException, ValueError, LookupError, TypeError):
        return Health("", NO_ANSWER, {})


def stack_file(home: Path) -> Path:
    """Where `make up` records the addresses it chose."""
    return home / "stack.json"


def local_stack(home: Path) -> tuple[str, dict[str, str]]:
    """The store and the address of each service, while `make up` has them running."""
    try:
        stack = json.loads(stack_file(home).read_text())
    except (OSError, ValueError):
        return "", {}
    return stack["store"], stack["services"]


if __name__ == "__main__":
    health = probe(sys.argv[1])
    print(health.state)
    sys.exit(not health.ready)
