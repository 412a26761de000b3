"""python -m benchmarks [NAME]... runs the named benchmarks, by default all. A miss is printed, and fails nothing."""

import argparse
import compileall
import os
import platform
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import indexledger
from benchmarks import all_series, equal_weight
from indexledger.compiled import missing


def script(name: str) -> Callable[[Path, int], None]:
    def run(folder: Path, rounds: int) -> None:
        subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)

    return run


BENCHMARKS = {
    "peers": equal_weight.against_peers,
    "scaling": equal_weight.scaling,
    "back-fill": all_series.back_fill,
    "kafka": all_series.on_kafka,
    "daily": all_series.one_more_day,
    "reader": script("feed_reader"),
    "years": script("ten_years"),
    "audit": script("audit_cost"),
    "grpc": script("grpc_latest"),
    "ticks": script("live_ticks"),
    "latency": script("live_latency"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    parser.add_argument("--rounds", type=int, default=3, help="each time is the median of this many (default 3)")
    args = parser.parse_args()
    if unknown := set(args.names) - BENCHMARKS.keys():
        parser.error(f"there is no benchmark {min(unknown)}")
    print(f"{os.cpu_count()} cores, {platform.machine()}, {platform.system()}, Python {platform.python_version()}")
    if missing():
        print(f"Not compiled, and so slower: {', '.join(missing())}")
    # As an installed package is, and the peers are.
    for portion in indexledger.__path__:
        compileall.compile_dir(portion, quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        for name in args.names or BENCHMARKS:
            print(f"\n== {name}", flush=True)
            BENCHMARKS[name](Path(folder), args.rounds)


if __name__ == "__main__":
    main()
