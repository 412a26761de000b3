"""A wall clock that a test sets going, shared between processes through a file.

`python -m tests.faults.shifted_clock FILE SAFEGUARD service NAME` runs a service by it. SAFEGUARD may be empty.
"""

import sys
import time
from pathlib import Path
from types import SimpleNamespace

from indexledger.cli.main import main
from tests.faults.sabotage import SAFEGUARDS, replacing


class ShiftedClock:
    def __init__(self, path):
        self.path = Path(path)

    def __call__(self):
        since, duration, start, end = map(int, self.path.read_text().split())
        return min(start + (end - start) * (time.monotonic_ns() - since) // duration, end)

    def run_to(self, instant, seconds):
        """It gets there in so many real seconds, and then stands still."""
        start, draft = self() if self.path.exists() else instant, self.path.with_suffix(".new")
        draft.write_text(f"{time.monotonic_ns()} {int(seconds * 10**9) or 1} {start} {instant}")
        draft.replace(self.path)


if __name__ == "__main__":
    clock = {"indexledger.host.deployed.time": SimpleNamespace(time_ns=ShiftedClock(sys.argv[1]))}
    with replacing(clock | SAFEGUARDS.get(sys.argv[2], {})):
        sys.exit(main(sys.argv[3:]))
