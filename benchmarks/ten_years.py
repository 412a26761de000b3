"""Ten years of daily closes through five services that are never restarted. Their memory and restart must stay flat."""

import argparse
import gc
import logging
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import groupby, islice
from pathlib import Path
from statistics import median
from types import FunctionType, ModuleType
from unittest.mock import patch

from benchmarks import daily_market
from benchmarks.daily_market import Day
from benchmarks.measure import require, verdict
from indexledger.eventlog import parts, topics
from indexledger.eventlog.codec import decode
from indexledger.eventlog.messages import Receipt, Submission
from indexledger.eventlog.reading import last_record
from indexledger.eventlog.snapshots import SnapshotFolder
from indexledger.eventlog.sqlite import SqliteLog
from indexledger.host.embedded import EmbeddedHost
from indexledger.host.service_names import SERVICES
from indexledger.host.wiring import build_service
from indexledger.v1.public_pb2 import LevelUpdate

# What a restart replays depends on the days since the last snapshot, so it is timed on each of a year's last days.
_RESTART_DAYS = 20


class Deployment:
    """The five services in this process. Their log and their snapshots are on disk, in a folder."""

    def __init__(self, log: SqliteLog, folder: Path) -> None:
        self.log, self.folder = log, folder
        self.services = {
            name: build_service(name, SnapshotFolder(folder / "snapshots"), live=True) for name in SERVICES
        }
        self._host = EmbeddedHost(log, list(self.services.values()))
        self._host.pump()

    @classmethod
    @contextmanager
    def started(cls, folder: Path) -> Iterator["Deployment"]:
        # As on Kafka, the submissions and their receipts are kept with the other topics.
        with patch.object(topics, "TRANSIENT", ()), closing(SqliteLog(folder / "log")) as log:
            log.save_snapshot("", b"")
            log.query("PRAGMA synchronous = OFF")
            log.query("PRAGMA journal_mode = MEMORY")
            yield cls(log, folder)

    def submit(self, key: str, submission: Submission) -> None:
        self.log.send(parts.records(parts.identify(key, submission), submission))
        self._host.pump()
        record = last_record(self.log, topics.RECEIPTS)
        problems = decode(Receipt, record.value).problems if record else ("there is no receipt",)
        require(not problems, f"{key} was refused: {'; '.join(map(str, problems))}")

    def close(self, day: Day) -> None:
        if day.date == daily_market.FIRST_DAY:
            self.submit("launch", daily_market.all_at_once([day], self.folder))
            return
        for number, submission in enumerate(daily_market.deliveries(day)):
            self.submit(f"close-{day.date}-{number}", submission)

    def published(self) -> list[tuple[str, str, str, str]]:
        updates = (LevelUpdate.FromString(record.value) for record in self.log.read(topics.LEVELS))
        return sorted((each.date, each.series, each.status, each.level) for each in updates)


def retained(service: object) -> list[object]:
    """Every object that a service keeps alive, apart from code and the log."""
    found, waiting = dict[int, object](), [service]
    while waiting:
        each = waiting.pop()
        if id(each) not in found and not isinstance(each, type | ModuleType | FunctionType | SqliteLog):
            found[id(each)] = each
            waiting += gc.get_referents(each)
            # The collector does not report the keys of a dictionary that are all strings, nor a struct without gc.
            waiting += each if isinstance(each, dict) else ()
            waiting += [getattr(each, name) for name in getattr(each, "__struct_fields__", ())]
    return list(found.values())


def _kilobytes(deployment: Deployment) -> dict[str, float]:
    sizes = {name: sum(map(sys.getsizeof, retained(each))) / 1000 for name, each in deployment.services.items()}
    return sizes | {"all five": sum(sizes.values())}


def _restarts(folder: Path, days: list[Day]) -> Iterator[float]:
    """For each day, the processor time to start all the services and close it."""
    for day in days:
        started = time.process_time()
        with Deployment.started(folder) as deployment:
            deployment.close(day)
        yield time.process_time() - started


def run(folder: Path, years: int) -> None:
    memory: dict[int, dict[str, float]] = {}
    copies: dict[int, tuple[Path, list[Day]]] = {}
    with Deployment.started(folder / "running") as running:
        by_year = groupby(daily_market.days(), lambda day: day.date.year)
        for year, (_, group) in enumerate(islice(by_year, years), 1):
            days, seconds, sizes = list(group), [], []
            for left, day in zip(range(len(days), 0, -1), days, strict=True):
                if year in (2, years) and left == _RESTART_DAYS:
                    copies[year] = shutil.copytree(running.folder, folder / f"year-{year}"), days[-left:]
                before_day = time.process_time()
                running.close(day)
                seconds.append(time.process_time() - before_day)
                if year in (2, years) and left <= _RESTART_DAYS and left % 4 == 0:
                    sizes.append(_kilobytes(running))
            if sizes:
                memory[year] = {name: max(each[name] for each in sizes) for name in sizes[0]}
            print(
                f"  year {year:2}: a day takes {median(seconds):.3f} s, and the slowest {max(seconds):.1f} s",
                flush=True,
            )
        published, last_day = running.published(), days[-1].date

    # In turns, so that any drift of the machine falls on both.
    early, late = zip(*zip(_restarts(*copies[2]), _restarts(*copies[years]), strict=True), strict=True)
    history = list(islice(daily_market.days(), len({date for date, *_ in published})))
    with Deployment.started(folder / "fresh") as fresh:
        fresh.submit("all", daily_market.all_at_once(history, fresh.folder, accept="a profit warning"))
        require(history[-1].date == last_day, "some days have not been published")
        require(fresh.published() == published, "the levels differ from those of a fresh run")
    with Deployment.started(copies[years][0]) as restarted:
        require(restarted.published() == published, "the restarted services published other levels")
    print(f"  {len(published):,} levels, each published once and equal to that of a fresh run")
    for name, before in memory[2].items():
        after = memory[years][name]
        print(f"  {name:<18} {before:7.0f} kB, then {after:7.0f} kB: {(after - before) / (years - 2):4.0f} kB a year")
    print(f"  a restart and a close: {median(early):.3f} s, then {median(late):.3f} s")
    verdict(f"memory after {years} years over after 2", memory[years]["all five"] / memory[2]["all five"], at_most=1.5)
    verdict(f"a restart after {years} years over after 2", median(late) / median(early), at_most=1.5)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=int, default=10, choices=range(3, 41), metavar="N")
    logging.disable()
    with tempfile.TemporaryDirectory() as folder:
        run(Path(folder), parser.parse_args().years)


if __name__ == "__main__":
    main()
