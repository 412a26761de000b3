"""Timing whole processes, and reporting ratios."""

import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import NamedTuple


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    output: str = ""


# A child's peak memory starts at its parent's, so the parent must be a small process.
_LAUNCHER = """
import os, sys, time
started = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
print(f"\\n{time.perf_counter() - started} {usage.ru_maxrss}")
sys.exit(bool(status))
"""


def process(*command: object) -> Cost:
    words = [str(word) for word in command]
    launch = [sys.executable, "-S", "-c", _LAUNCHER, *words]
    done = subprocess.run(launch, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, check=False)
    if done.returncode:
        raise SystemExit(f"{' '.join(words)} failed:\n{done.stdout}")
    output, _, figures = done.stdout.rstrip().rpartition("\n")
    seconds, peak = figures.split()
    return Cost(float(seconds), int(peak) / (1 << 20 if sys.platform == "darwin" else 1 << 10), output)


def run(feed: Path, store: Path | str, *options: object) -> Cost:
    return process(sys.executable, "-m", "indexledger", "run", feed, "--store", store, *options)


def fresh_run(feed: Path, folder: Path) -> Cost:
    """From CSV to result files, on a new store."""
    (folder / "store").unlink(missing_ok=True)
    return run(feed, folder / "store", "--out", folder / "out")


def gigabytes_with_worker(feed: Path, folder: Path, alone: Cost) -> float:
    """The peak memory of a run and its worker process together. Looking takes time, so this is a run of its own."""
    (folder / "store").unlink(missing_ok=True)
    command = [sys.executable, "-m", "indexledger", "run", feed, "--store", folder / "store", "--out", folder / "out"]
    peak = alone.megabytes
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as running:
        while running.poll() is None:
            with suppress(OSError):
                workers = Path(f"/proc/{running.pid}/task/{running.pid}/children").read_text().split()
                peak = max(peak, sum(map(_proportional_megabytes, [str(running.pid), *workers])))
            time.sleep(0.01)
    require(not running.returncode, "the run failed")
    return peak / 1024


def _proportional_megabytes(pid: str) -> float:
    """A page that two processes share counts half for each."""
    lines = Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines()
    return sum(int(line.split()[1]) for line in lines if line.startswith("Pss:")) / 1024


def in_turns(rounds: int, contenders: Mapping[str, Callable[[], Cost]]) -> dict[str, Cost]:
    """Median time and peak memory. Taking turns spreads any drift of the machine over all of them."""
    results = [{name: measure() for name, measure in contenders.items()} for _ in range(rounds)]
    costs = {}
    for name in contenders:
        own = [result[name] for result in results]
        costs[name] = Cost(median(each.seconds for each in own), max(each.megabytes for each in own), own[-1].output)
        memory = f" {costs[name].megabytes:6.0f} MB" if costs[name].megabytes else ""
        print(f"  {name:<44} {costs[name].seconds:7.2f} s{memory}", flush=True)
    return costs


def verdict(what: str, figure: float, *, at_least: float = 0, at_most: float = float("inf")) -> None:
    target = f"at least {at_least:g}" if at_least else f"at most {at_most:g}"
    print(f"{'met ' if at_least <= figure <= at_most else 'MISS'}  {what}: {figure:.2f} ({target})", flush=True)


def require(condition: bool, failure: str) -> None:
    """A figure for a wrong result is no figure."""
    if not condition:
        raise SystemExit(f"wrong result: {failure}")
