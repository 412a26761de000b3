"""From the 15-second mark to a consumer having every level: python -m benchmarks.live_latency

The calculator and the publisher are the real processes, with Redis, on the real clock. Simulated trades come one to a
record, 20,000 a second. The delay runs from the quarter minute itself to the last level read from the public topic.
"""

import argparse
import asyncio
import datetime as dt
import math
import time
from collections import defaultdict
from contextlib import ExitStack, closing
from pathlib import Path

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition

from benchmarks import live_market
from benchmarks.live_market import CYCLE, RATE, Market
from benchmarks.measure import verdict
from deploy.processes import free_ports
from deploy.stack import RedisServer, ServiceProcess, service_settings
from indexledger.calculator.live.messages import STREAM, opening_ticks
from indexledger.calculator.live.progress import latest_progress
from indexledger.eventlog import topics
from indexledger.eventlog.kafka.cluster import FETCH_BYTES
from indexledger.eventlog.kafka.log import KafkaLog
from indexledger.methodology.intraday.hours import SECOND, in_paris, instant
from indexledger.v1 import public_pb2

# The percentage of a cycle that the 99th percentile must stay under, by the number of series.
TARGETS = {56: 1, 10_000: 10}
_WARM_UP = 2
_SEND_SECONDS = 0.02
Levels = dict[int, dict[str, str]]


async def trade(address: str, topic: str, market: Market) -> None:
    async with AIOKafkaProducer(bootstrap_servers=address, max_batch_size=1 << 19) as producer:
        started, gap = time.time_ns(), SECOND // RATE
        while True:
            await asyncio.sleep(_SEND_SECONDS)
            times = range(started + market.count * gap, time.time_ns(), gap)
            await live_market.produce(producer, topic, market.records(list(times)))


async def listen(log: KafkaLog, address: str, series: int, marks: int) -> tuple[list[float], Levels, int]:
    """The delay of each mark in seconds, the levels, and how many trades were sent."""
    market, delays, levels = Market(), list[float](), defaultdict[str, dict[str, str]](dict)
    partition, first = TopicPartition(log.cluster.topic(topics.LEVELS), 0), time.time_ns() + _WARM_UP * CYCLE
    trading = asyncio.create_task(trade(address, log.cluster.topic(topics.TICKS), market))
    options = {"isolation_level": "read_committed", "max_partition_fetch_bytes": FETCH_BYTES}
    async with AIOKafkaConsumer(bootstrap_servers=address, auto_offset_reset="earliest", **options) as consumer:
        consumer.assign([partition])
        while len(delays) < marks:
            if not (fetched := await consumer.getmany(timeout_ms=120_000)) or trading.done():
                raise SystemExit("the levels or the trades have stopped")
            for message in fetched[partition]:
                update = public_pb2.LevelUpdate.FromString(message.value)
                cycle = levels[update.time]
                cycle[update.series] = update.level
                if len(cycle) == series and (mark := _instant(update.time)) > first:
                    delays.append((time.time_ns() - mark) / SECOND)
    trading.cancel()
    return delays, {_instant(text): cycle for text, cycle in levels.items() if len(cycle) == series}, market.count


def _instant(text: str) -> int:
    return int(dt.datetime.fromisoformat(text).timestamp()) * SECOND


def measure(address: str, home: Path, series: int, marks: int) -> list[float]:
    namespace, (redis_port, grpc_port, *ports) = f"bench-{series}", free_ports(4)
    day = in_paris(time.time_ns() + (marks + 10) * CYCLE).date()
    if (wait := instant(day) - time.time_ns()) > 0:
        print("  waiting for midnight in Paris, which no session runs past", flush=True)
        time.sleep(wait / SECOND)
    opened = live_market.opening(day, series)
    with ExitStack() as running:
        log = running.enter_context(closing(KafkaLog.open(f"kafka://{address}/{namespace}")))
        redis = RedisServer(home, redis_port)
        running.callback(redis.kill)
        redis.launch()
        for name, port in zip(("calculator", "publisher"), ports, strict=True):
            settings = service_settings(str(home), address, redis.url, grpc_port, port)
            service = ServiceProcess(name, home, settings | {"INDEXLEDGER_KAFKA_NAMESPACE": namespace})
            running.callback(service.kill)
            service.launch()
            service.wait_ready(120)
        log.send(opening_ticks(STREAM, opened, clocked=True, not_before=time.time_ns()))
        delays, levels, sent = asyncio.run(listen(log, address, series, marks))
        counts = latest_progress(log)[0].counts
        if counts.late or counts.malformed or counts.accepted < (marks + _WARM_UP - 1) * RATE * CYCLE // SECOND * 0.99:
            raise SystemExit(f"the calculator did not keep up with {sent:,} trades: {counts}")
        live_market.check(log, opened, levels)
    return sorted(delays)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--marks", type=int, default=20, help="under 100, the 99th percentile is the worst of them")
    parser.add_argument("--series", type=int, choices=list(TARGETS), action="append")
    args = parser.parse_args()
    with live_market.broker() as (address, home):
        for series in args.series or TARGETS:
            delays = measure(address, home / str(series), series, args.marks)
            median, p99 = (delays[math.ceil(share * len(delays)) - 1] for share in (0.5, 0.99))
            print(f"  {series:,} series, {len(delays)} marks: median {median * 1000:.0f} ms, p99 {p99 * 1000:.0f} ms")
            verdict(f"p99 for {series:,} series, in % of a cycle", 100 * p99 * SECOND / CYCLE, at_most=TARGETS[series])


if __name__ == "__main__":
    main()
