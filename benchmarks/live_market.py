"""What the two live benchmarks share: a broker, simulated indices and trades, and a check that shares no code."""

import datetime as dt
import json
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
from aiokafka import AIOKafkaProducer

from deploy.broker import Cluster
from deploy.processes import free_ports
from indexledger.eventlog import topics
from indexledger.eventlog.api import Log
from indexledger.methodology.intraday.hours import SECOND, instant
from indexledger.methodology.intraday.opening import DEFAULT_CHECKS, Opening, OpeningIndex, OpeningListing
from indexledger.methodology.model.events import Level
from indexledger.v1 import live_pb2

LISTINGS, MEMBERS = 1200, 100
RATE = 20_000
CYCLE = 15 * SECOND
IDS = [f"SIM{number:04}" for number in range(LISTINGS)]
_PRICE, _LEVEL = Decimal(50), Decimal(1000)


@contextmanager
def broker() -> Iterator[tuple[str, Path]]:
    """Its address, and a folder for whatever else runs."""
    with tempfile.TemporaryDirectory() as folder:
        port, controller = free_ports(2)
        cluster = Cluster(Path(folder), [port], [controller])
        try:
            cluster.start()
            yield cluster.bootstrap, Path(folder)
        finally:
            cluster.kill()


def opening(day: dt.date, series: int) -> Opening:
    """Every series has a basket of its own, and is published all day."""
    random = np.random.default_rng(7)
    listings = tuple(OpeningListing(name, (), "EUR", _PRICE, Decimal(1), _PRICE) for name in IDS)
    hours = instant(day), instant(day + dt.timedelta(1)) - CYCLE
    indices = []
    for number in range(series):
        code = f"S{number:05}"
        definition = {"code": code, "name": code, "family": "simulated", "weighting": {"scheme": "free_float"}}
        text = json.dumps(definition | {"base_date": "2020-01-02", "base_value": 1000})
        members = tuple(sorted(random.choice(LISTINGS, MEMBERS, replace=False).tolist()))
        shares = tuple(map(Decimal, random.integers(10**6, 10**9, MEMBERS).tolist()))
        divisor, zero = sum(shares) * _PRICE / _LEVEL, Decimal(0)
        indices.append(OpeningIndex(text, members, shares, divisor, (Level(code, _LEVEL),), 1, zero, zero, *hours))
    return Opening(day, listings, tuple(indices), DEFAULT_CHECKS)


class Market:
    """Each listing wanders from a price of its own, in steps of a cent, and stays within its price band."""

    def __init__(self) -> None:
        self._random = np.random.default_rng(11)
        self._cents = self._random.integers(4_500, 5_500, LISTINGS)
        self.count = 0

    def trades(self, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Listings, prices in cents, and trade ids."""
        self._cents = np.maximum(self._cents + self._random.integers(-1, 2, LISTINGS), 100)
        listings = self._random.integers(0, LISTINGS, count)
        self.count += count
        cents = self._cents[listings] + self._random.integers(-3, 4, count)
        return listings, cents, np.arange(self.count - count, self.count) + 1

    def records(self, times: list[int]) -> list[bytes]:
        """One trade to a record."""
        columns = (column.tolist() for column in self.trades(len(times)))
        return [
            live_pb2.Tick(
                trade=live_pb2.Trade(id=IDS[listing], time=time, price=f"{cents / 100:.2f}", trade_id=trade_id)
            ).SerializeToString()
            for time, listing, cents, trade_id in zip(times, *columns, strict=True)
        ]


async def produce(producer: AIOKafkaProducer, topic: str, values: Iterable[bytes]) -> None:
    batch = producer.create_batch()
    for value in values:
        if batch.append(key=None, value=value, timestamp=None) is None:
            await producer.send_batch(batch, topic, partition=0)
            batch = producer.create_batch()
            batch.append(key=None, value=value, timestamp=None)
    await producer.send_batch(batch, topic, partition=0)


def check(log: Log, opened: Opening, levels: dict[int, dict[str, str]]) -> None:
    """Work the levels of each instant out again from the topic, a trade at a time and in fractions."""
    cents = dict.fromkeys(IDS, 5000)
    waiting: list[tuple[int, str, int]] = []
    unchecked = sorted(levels)
    for record in log.read(topics.TICKS):
        tick = live_pb2.Tick.FromString(record.value)
        if tick.HasField("trade"):
            waiting.append((tick.trade.time, tick.trade.id, int(tick.trade.price.replace(".", ""))))
        elif tick.HasField("batch"):
            batch, names = tick.batch, list(tick.batch.ids)
            listings = [names[place] for place in np.frombuffer(batch.listings, "<u4").tolist()]
            times, prices = (np.frombuffer(column, "<i8").tolist() for column in (batch.times, batch.prices))
            waiting += zip(times, listings, prices, strict=True)
        while unchecked and unchecked[0] <= tick.mark.time:
            due = unchecked.pop(0)
            cents |= {name: price for time, name, price in waiting if time <= due}
            waiting = [trade for trade in waiting if trade[0] > due]
            for index in opened.indices:
                value = sum(int(q) * cents[IDS[n]] for n, q in zip(index.members, index.weighted_shares, strict=True))
                expected = int(value / Fraction(index.divisor) + Fraction(1, 2))
                if (found := levels[due].get(index.previous[0].series)) != f"{expected // 100}.{expected % 100:02}":
                    raise SystemExit(f"{index.previous[0].series} at {due}: {found}, and not {expected / 100}")
    if unchecked or not levels:
        raise SystemExit("levels went out that no mark called for, or none did")
