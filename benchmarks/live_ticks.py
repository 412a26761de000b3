"""Ticks into the calculator, against a bare aiokafka loop: python -m benchmarks.live_ticks

The topic is filled first with simulated trades, and a mark for every 15 seconds' worth. The calculator runs as it is
deployed, on Faust, and commits its levels. Each reader is timed from its first fetch to its last record.
"""

import argparse
import asyncio
import datetime as dt
import gc
import signal
import statistics
import time
import uuid
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from multiprocessing import get_context

import numpy as np
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition

from benchmarks import live_market
from benchmarks.live_market import CYCLE, IDS, RATE, Market
from benchmarks.measure import verdict
from indexledger.calculator.live.messages import STREAM, ClockMark, opening_ticks, tick, trade_batch
from indexledger.calculator.live.service import LiveCalculator
from indexledger.calculator.service import Calculator
from indexledger.eventlog import topics
from indexledger.eventlog.api import Commit, Record
from indexledger.eventlog.kafka.cluster import FETCH_BYTES
from indexledger.eventlog.kafka.log import KafkaLog
from indexledger.host.faust_host import FaustHost
from indexledger.host.monitor import Monitor
from indexledger.methodology.intraday.hours import SECOND, instant
from indexledger.v1 import live_pb2

DAY = dt.date(2024, 3, 12)
START = instant(DAY, dt.time(9))
PER_CYCLE = RATE * CYCLE // SECOND
BATCH = 5000
# The command line sets these for a service. The bare loop gets them too.
_GC = 200_000, 20, 50
# Seconds on the clock, and of processor time.
Cost = tuple[float, float]


def _now() -> np.ndarray:
    return np.array([time.perf_counter(), time.process_time()])


def values(cycles: int, batched: bool) -> Iterator[bytes]:
    market = Market()
    for cycle in range(cycles):
        for times in np.split(
            START + cycle * CYCLE + np.arange(1, PER_CYCLE + 1) * (SECOND // RATE), PER_CYCLE // BATCH
        ):
            if batched:
                listings, cents, trade_ids = market.trades(BATCH)
                yield tick(trade_batch(IDS, listings, times, cents, [2], trade_ids)).value
            else:
                yield from market.records(times.tolist())
        yield tick(ClockMark(START + (cycle + 1) * CYCLE)).value


async def fill(address: str, topic: str, cycles: int, batched: bool) -> None:
    async with AIOKafkaProducer(bootstrap_servers=address, max_batch_size=1 << 19) as producer:
        await live_market.produce(producer, topic, values(cycles, batched))


def bare(address: str, topic: str, end: int) -> Cost:
    """It touches each record, and decodes none."""

    async def loop() -> Cost:
        partition, started, offset = TopicPartition(topic, 0), None, -1
        options = {"isolation_level": "read_committed", "max_partition_fetch_bytes": FETCH_BYTES}
        async with AIOKafkaConsumer(bootstrap_servers=address, auto_offset_reset="earliest", **options) as consumer:
            consumer.assign([partition])
            while offset < end - 1:
                for message in (await consumer.getmany(timeout_ms=100)).get(partition, ()):
                    offset = message.offset
                started = _now() if started is None and offset >= 0 else started
            return tuple(_now() - started)

    return asyncio.run(loop())


class Timed(LiveCalculator):
    started: np.ndarray | None = None
    end = 0

    def handle(self, records: Sequence[Record]) -> Iterator[Commit]:
        self.started = _now() if self.started is None else self.started
        yield from super().handle(records)
        if records[-1].offset == self.end - 1:
            self.cost: Cost = tuple(_now() - self.started)
            signal.raise_signal(signal.SIGTERM)


def calculator(url: str, end: int) -> tuple[Cost, int]:
    service = Timed(Calculator())
    service.end = end
    with closing(KafkaLog.open(url)) as log:
        FaustHost(log, service, Monitor(service.name)).run()
    return service.cost, service.counts.accepted


def measure(address: str, cycles: int, batched: bool, checked: bool) -> dict[str, np.ndarray]:
    """Ticks a second, by the clock and by processor time."""
    url, opened, count = (
        f"kafka://{address}/bench-{uuid.uuid4().hex[:8]}",
        live_market.opening(DAY, 56),
        cycles * PER_CYCLE,
    )
    with (
        closing(KafkaLog.open(url)) as log,
        ProcessPoolExecutor(1, get_context("spawn"), gc.set_threshold, _GC, max_tasks_per_child=1) as apart,
    ):
        topic = log.cluster.topic(topics.TICKS)
        log.send(opening_ticks(STREAM, opened, not_before=START + CYCLE))
        asyncio.run(fill(address, topic, cycles, batched))
        end = log.end(topics.TICKS)
        rates = {} if batched else {"bare": count / np.array(apart.submit(bare, address, topic, end).result())}
        cost, accepted = apart.submit(calculator, url, end).result()
        sent = [
            live_pb2.Intraday.FromString(each.value).cycle for each in log.read(topics.INTRADAY) if each.key == "cycle"
        ]
        if (accepted, len(sent)) != (count, cycles):
            raise SystemExit(f"{accepted} of {count} trades were accepted, and {len(sent)} of {cycles} cycles sent")
        if checked:
            levels = {
                START + n * CYCLE: dict(zip(each.series, each.levels, strict=True)) for n, each in enumerate(sent, 1)
            }
            live_market.check(log, opened, levels)
    return rates | {"batched" if batched else "single": count / np.array(cost)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cycles", type=int, default=6, help=f"of {PER_CYCLE:,} trades; five times as many batched")
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    with live_market.broker() as (address, _):
        rounds = [
            measure(address, args.cycles, False, not number) | measure(address, 5 * args.cycles, True, not number)
            for number in range(args.rounds)
        ]
    for name, title in (
        ("bare", "bare aiokafka loop"),
        ("single", "one to a record"),
        ("batched", f"{BATCH:,} to a record"),
    ):
        by_clock, by_processor = np.median([each[name] for each in rounds], axis=0)
        print(f"  {title:<24}{by_clock:>12,.0f} ticks/s{1e6 / by_processor:>8.2f} us of processor each")

    def ratio(name: str, base: str) -> float:
        return statistics.median(float(each[name][0] / each[base][0]) for each in rounds)

    verdict("one to a record, to the bare loop", ratio("single", "bare"), at_least=0.3334)
    verdict("batched, to the bare loop", ratio("batched", "bare"), at_least=3.334)
    verdict("batched, to one to a record", ratio("batched", "single"), at_least=10)


if __name__ == "__main__":
    main()
