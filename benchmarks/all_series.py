"""All 56 series on a simulated market of 1,200 listings: a back-fill on both back ends, one more day, a restart."""

import datetime as dt
import filecmp
import shutil
import sys
from functools import cache, partial
from pathlib import Path

import polars as pl

from benchmarks import release
from benchmarks.measure import Cost, fresh_run, gigabytes_with_worker, in_turns, process, require, run, verdict
from indexledger.simulation import write_market
from tests.support.kafka import running_cluster
from tests.support.stack import running_stack

LAST_DAY = dt.date(2025, 12, 12)
RESULTS = ["levels.csv", "divisors.csv", "compositions.csv"]


@cache
def market(folder: Path, years: int) -> Path:
    """The indices start a year after the first prices."""
    home = folder / f"{years}-years"
    write_market(home / "feed", listings=1200, first_day=dt.date(LAST_DAY.year - years - 1, 12, 1), last_day=LAST_DAY)
    return home


def back_fill(folder: Path, rounds: int) -> None:
    print("All 56 series, 1,200 listings, 20 years, from CSV to result files.")
    home = market(folder, 20)
    runs = {"release 0.1.0": release.fresh_run, "indexledger": fresh_run}
    released, ours = in_turns(
        rounds, {name: partial(each, home / "feed", home) for name, each in runs.items()}
    ).values()
    require(filecmp.cmp(home / "out/levels.csv", home / "release-out/levels.csv", shallow=False), "the levels differ")
    require(pl.read_csv(home / "out/levels.csv", infer_schema=False)["series"].n_unique() == 56, "series are missing")
    process(sys.executable, "-m", "indexledger", "audit", "--store", home / "store")
    verdict("times the release", ours.seconds / released.seconds, at_most=1.3)
    verdict("gigabytes", gigabytes_with_worker(home / "feed", home, ours), at_most=2)


def on_kafka(folder: Path, rounds: int) -> None:
    print("The same back-fill on one Kafka broker, with the five services and Redis on this machine.")
    home = market(folder, 20)

    def through_the_stack() -> Cost:
        shutil.rmtree(folder / "kafka", ignore_errors=True)
        with running_cluster(folder / "kafka") as cluster, running_stack(cluster, folder / "kafka/stack") as stack:
            return run(home / "feed", stack.url, "--out", home / "kafka-out")

    alone = partial(fresh_run, home / "feed", home)
    embedded, kafka = in_turns(rounds, {"embedded": alone, "on Kafka": through_the_stack}).values()
    same = filecmp.cmpfiles(home / "out", home / "kafka-out", RESULTS, shallow=False)[0] == RESULTS
    require(same and embedded.output.split()[-1] == kafka.output.split()[-1], "the two back ends differ")
    verdict("times the embedded time", kafka.seconds / embedded.seconds, at_most=5)


class _Daily:
    """A store that is `days` short of its market's end, and a feed for each of those days."""

    def __init__(self, home: Path, days: int) -> None:
        self.home, self.store = home, home / "daily-store"
        tables = {path.name: pl.read_csv(path, infer_schema=False) for path in (home / "feed").glob("*.csv")}
        closed, *self._days = tables["prices.csv"]["date"].unique().sort()[-days - 1 :]
        for day in (closed, *self._days):
            (home / day).mkdir(exist_ok=True)
            for name, table in tables.items():
                if "date" in table.columns:
                    table = table.filter(pl.col("date") <= day if day == closed else pl.col("date") == day)
                if len(table) and (day == closed or "date" in table.columns):
                    table.write_csv(home / day / name)
        self.store.unlink(missing_ok=True)
        run(home / closed, self.store)

    def close_next(self) -> Cost:
        return run(self.home / self._days.pop(0), self.store)

    def restart(self) -> Cost:
        return process(sys.executable, "-c", _RESTART, self.store)

    def check(self) -> None:
        fresh_run(self.home / "feed", self.home)
        run(self.home / str(LAST_DAY), self.store, "--out", self.home / "daily-out")
        same = filecmp.cmpfiles(self.home / "out", self.home / "daily-out", RESULTS, shallow=False)[0] == RESULTS
        require(same, "day by day differs from one run")


_RESTART = """
import sys
from indexledger.host.embedded import EmbeddedHost
from indexledger.host.service_names import PUBLISHER, SERVICES
from indexledger.host.wiring import build_service
from indexledger.eventlog.sqlite import SqliteLog
log = SqliteLog(sys.argv[1])
EmbeddedHost(log, [build_service(name, log) for name in SERVICES if name != PUBLISHER]).pump()
"""


def one_more_day(folder: Path, rounds: int) -> None:
    print("One more day, submitted alone and without result files; and the services' start, until they are idle.")
    days = max(rounds, 5)
    stores = {f"after {years} years": _Daily(market(folder, years), days) for years in (2, 20)}
    for what, step in (("one more day", _Daily.close_next), ("a restart", _Daily.restart)):
        young, old = in_turns(days, {f"{what} {age}": partial(step, store) for age, store in stores.items()}).values()
        verdict(f"{what} after 20 years over 2", old.seconds / young.seconds, at_most=1.5)
    for store in stores.values():
        store.check()
