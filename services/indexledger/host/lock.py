"""Runs on one embedded store take turns. The log's fencing would keep it whole without this, but fail one of them."""

import fcntl
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def exclusive(store: Path) -> Iterator[None]:
    """The lock is a file beside the store, there only while it is held. The system frees it if the holder dies."""
    path = Path(f"{store.resolve()}.lock")
    path.parent.mkdir(parents=True, exist_ok=True)
    while True:
        with path.open("ab") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                print(f"indexledger: waiting for another run on {store}", file=sys.stderr)
                fcntl.flock(lock, fcntl.LOCK_EX)
            # The holder before may have removed this file, and a third run may hold its successor.
            if os.fstat(lock.fileno()).st_nlink:
                try:
                    yield
                finally:
                    path.unlink(missing_ok=True)
                return
