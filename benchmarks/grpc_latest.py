"""GetLatestLevel against an empty handler: `python benchmarks/grpc_latest.py`.

Each server is a process of its own with the same gRPC options. One client calls them in turn, in short rounds so that
both meet the same load on the machine, and checks every level against the store's last close.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import cycle, islice
from pathlib import Path

import grpc

from indexledger.host.store import open_store
from indexledger.projections import History
from indexledger.publisher.api import limits
from indexledger.publisher.api.server import INDEX_SERVICE, OPTIONS
from indexledger.simulation import write_market
from indexledger.v1.api_pb2 import GetLatestLevelRequest, GetLatestLevelResponse
from indexledger.v1.api_pb2_grpc import IndexServiceStub

TARGET = 0.5
_COMMAND = (sys.executable, "-m", "indexledger")


def serve_empty() -> None:
    empty = grpc.unary_unary_rpc_method_handler(
        lambda request, context: GetLatestLevelResponse(),
        GetLatestLevelRequest.FromString,
        GetLatestLevelResponse.SerializeToString,
    )
    routes = grpc.method_handlers_generic_handler(INDEX_SERVICE.full_name, {"GetLatestLevel": empty})
    server = grpc.server(ThreadPoolExecutor(limits.CALLS), [routes], options=OPTIONS)
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    print(f"127.0.0.1:{port}", flush=True)
    server.wait_for_termination()


@contextmanager
def connected(*command: str) -> Iterator[IndexServiceStub]:
    environment = {name: value for name, value in os.environ.items() if not name.startswith("INDEXLEDGER_")}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        assert process.stdout
        try:
            with grpc.insecure_channel(process.stdout.readline().split()[-1]) as channel:
                yield IndexServiceStub(channel)
        finally:
            process.terminate()


def rate(stub: IndexServiceStub, expected: dict[str, str], calls: int, callers: int) -> float:
    def call(_: int) -> None:
        for code, level in islice(cycle(expected.items()), calls // callers):
            if (answer := stub.GetLatestLevel(GetLatestLevelRequest(code=code)).level.level) != level:
                raise SystemExit(f"{code} is {level}, but the server said {answer}")

    start = time.perf_counter()
    with ThreadPoolExecutor(callers) as pool:
        list(pool.map(call, range(callers)))
    return calls // callers * callers / (time.perf_counter() - start)


def measure(rounds: int = 15, calls: int = 800) -> list[dict[str, float]]:
    """Medians over the rounds, for one caller and for eight."""
    with tempfile.TemporaryDirectory() as scratch:
        feed, store = Path(scratch) / "feed", str(Path(scratch) / "store")
        write_market(feed)
        subprocess.run([*_COMMAND, "run", feed, "--store", store], check=True, capture_output=True)
        with open_store(store) as opened:
            history = History.load(opened.log)
        codes = [series.code for index in history.indices() for series in history.definition(index).all_series]
        levels = {code: f"{next(history.levels(code, reverse=True)).level:f}" for code in codes}
        with (
            connected(*_COMMAND, "serve", "--store", store, "--port", "0") as real,
            connected(sys.executable, __file__, "--empty") as empty,
        ):
            results = []
            for callers in (1, 8):
                sides = (real, levels), (empty, dict.fromkeys(levels, ""))
                pairs = [[rate(*side, calls, callers) for side in sides] for _ in range(rounds + 1)][1:]
                latest, floor = (round(statistics.median(each)) for each in zip(*pairs, strict=True))
                ratio = round(statistics.median(ours / theirs for ours, theirs in pairs), 2)
                results.append({"callers": callers, "latest_per_s": latest, "empty_per_s": floor, "ratio": ratio})
            return results


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--empty", action="store_true", help=argparse.SUPPRESS)
    if parser.parse_args().empty:
        serve_empty()
        return 0
    results = measure()
    for result in results:
        print(json.dumps(result | {"target": TARGET}))
    return int(any(result["ratio"] < TARGET for result in results))


if __name__ == "__main__":
    sys.exit(main())
