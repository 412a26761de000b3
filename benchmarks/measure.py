"""Timing whole processes, and reporting ratios."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from statistics import median
from typing import NamedTuple


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    output: str = ""


def process(*command: object) -> Cost:
    with tempfile.TemporaryFile("w+") as output:
        started = time.perf_counter()
        child = subprocess.Popen([str(word) for word in command], stdout=output, stderr=subprocess.STDOUT)
        _, status, usage = os.wait4(child.pid, 0)
        seconds, child.returncode = time.perf_counter() - started, status
        output.seek(0)
        text = output.read()
    if status:
        raise SystemExit(f"{' '.join(map(str, command))} failed:\n{text}")
    return Cost(seconds, usage.ru_maxrss / (1 << 20 if sys.platform == "darwin" else 1 << 10), text)


def run(feed: Path, store: Path | str, *options: object) -> Cost:
    return process(sys.executable, "-m", "indexledger", "run", feed, "--store", store, *options)


def fresh_run(feed: Path, folder: Path) -> Cost:
    """From CSV to result files, on a new store."""
    (folder / "store").unlink(missing_ok=True)
    return run(feed, folder / "store", "--out", folder / "out")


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
