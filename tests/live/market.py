"""A CAC 40 of five companies at 1,000, in which each euro of a price is one point, and a session on it."""

import copy
import datetime as dt
import random
from contextlib import closing, suppress
from unittest.mock import patch

from kafka import KafkaAdminClient, TopicPartition
from msgspec.structs import replace

from indexledger.calculator.live.messages import (
    STREAM,
    ClockMark,
    Intraday,
    OperatorControl,
    SessionProgress,
    Trade,
    TradeCancellation,
    tick,
)
from indexledger.calculator.live.service import LiveCalculator
from indexledger.calculator.service import Calculator
from indexledger.corporate_actions.service import CorporateActions
from indexledger.eventlog import parts, topics
from indexledger.eventlog.api import Outgoing
from indexledger.eventlog.codec import decode
from indexledger.eventlog.messages import Receipt, Rejection, Request, Submission
from indexledger.eventlog.sqlite import SqliteLog
from indexledger.feed.folder import read_feed
from indexledger.host.embedded import EmbeddedHost
from indexledger.methodology.model.time_zones import time_zone
from indexledger.reference_data.service import ReferenceData
from indexledger.review_engine.service import ReviewEngine
from tests.support.feeds import write_feed

EVE, DAY = "2024-03-11", "2024-03-12"
CLOSES = {"A": 400, "B": 300, "C": 100, "D": 150, "E": 50}


def prices(day, **changed):
    return [{"date": day, "id": id, "close": close} for id, close in (CLOSES | changed).items() if close]


def brief(levels):
    return [f"{clock[3:]} {status} {level}" for clock, status, level, *_ in levels]


def market(*indices, eve=EVE, closes=(), **tables):
    indices = indices or ("PX1",)
    return {
        "prices": [*prices(eve), *closes],
        "constituents": [{"date": eve, "index": index, "id": id, "shares": 1000} for index in indices for id in CLOSES],
        "withholding": "country,rate\n*,0.25",
    } | tables


def options(*indices):
    return ["--no-reviews", *(word for index in indices or ("PX1",) for word in ("--index", index))]


def at(clock, day=DAY):
    moment = dt.datetime.fromisoformat(f"{day}T{clock}").replace(tzinfo=time_zone("Europe/Paris"))
    return int(moment.replace(microsecond=0).timestamp()) * 10**9 + moment.microsecond * 1000


def trade(clock, id, price, trade_id=0, day=DAY):
    return Trade(id, at(clock, day), str(price), trade_id)


def confirmed(clock, id, price, trade_id=1, day=DAY):
    """As many trades at one price as get it through the price band."""
    return [trade(clock, id, price, trade_id + n, day) for n in range(3)]


def everyone(clock, day=DAY):
    return [trade(clock, id, close, 1, day) for id, close in CLOSES.items()]


def mark(clock, day=DAY):
    return ClockMark(at(clock, day))


def cancel(id, trade_id, day=DAY):
    return TradeCancellation(id, trade_id, dt.date.fromisoformat(day))


def control(action, *indices, day=DAY, name="", **more):
    return OperatorControl(name or action, dt.date.fromisoformat(day), action, indices, "operator", "a test", **more)


def raw(value):
    return Outgoing(topics.TICKS, "", value)


def random_session(seed):
    dice, ticks = random.Random(seed), []
    for step in range(12):
        now = at("09:00:00") + step * 15 * 10**9
        for number in range(step * 10, step * 10 + 10):
            id = dice.choice(list(CLOSES))
            time, price = now + dice.randint(-35, 10) * 10**9, CLOSES[id] + dice.randint(-9, 9)
            price *= dice.choice([1, 1, 10])
            ticks += [Trade(id, time, str(price), number + 1)] * dice.choice([1, 1, 2])
        earlier = dice.choice([each for each in ticks if isinstance(each, Trade)])
        action = dice.choice(["suspend", "indicative", "resume", "resume", "recalculate"])
        ticks += [cancel(earlier.id, earlier.trade_id), control(action, name=str(step)), raw(b"\xff")]
        ticks.append(replace(mark("09:00:00"), time=now))
    wrong = [
        control("resume"),
        *confirmed("09:02:59", "A", 400, 900),
        trade("09:03:00", "A", 380, 999),
        mark("09:03:00"),
        cancel("A", 999),
    ]
    return [*ticks, *wrong, control("recalculate"), mark("09:03:15")]


def run_until_killed(log, families, dice, chance):
    """Start a calculator that may die after any commit. True if it did."""

    def append(commit):
        type(log).append(log, commit)
        if dice.random() < chance:
            raise KeyboardInterrupt

    with patch.object(log, "append", append), suppress(KeyboardInterrupt):
        EmbeddedHost(log, [LiveCalculator(Calculator(None, families), families)]).pump()
        return False
    return True


def expire(log, before):
    """As retention does, this moves the start of the topic."""
    with closing(KafkaAdminClient(**log.cluster.client_options())) as admin:
        admin.delete_records({TopicPartition(log.cluster.topic(topics.TICKS), 0): before})


class Floor:
    """The four calculating services on one log. With `now`, the calculator has a clock that the test sets."""

    def __init__(
        self,
        folder,
        *codes,
        now=None,
        shares=((),),
        to=None,
        path=None,
        log=None,
        checkpoints=None,
        reviews=False,
        **tables,
    ):
        self.checkpoints = checkpoints
        self.log, self.now, self._folder, self._shares, self._feeds = log or SqliteLog(path), now, folder, shares, 0
        self.restart()
        codes = codes or ("PX1",)
        self.submit(Request(True, to, True, codes, reviews=reviews), **market(*codes, **tables))

    def restart(self, *shares):
        self._shares = shares or self._shares
        clock = (lambda: self.now) if self.now else None
        self.calculators = [
            LiveCalculator(Calculator(None, each), each, clock, self.checkpoints) for each in self._shares
        ]
        self.host = EmbeddedHost(
            self.log,
            [
                CorporateActions(),
                ReferenceData(None, lambda: self.now or at("12:00", "2061-01-01")),
                ReviewEngine(),
                *self.calculators,
            ],
        )

    def another_process(self):
        other = copy.copy(self)
        other.log = SqliteLog(self.log.path)
        other.restart()
        return other

    def submit(self, request=Request(), **tables):  # noqa: B008 (frozen)
        self._feeds += 1
        feed = (
            read_feed(write_feed(self._folder / f"feed{self._feeds}", **tables)).submission if tables else Submission()
        )
        self.log.send(parts.records(str(self._feeds), replace(feed, by="test", request=request)))
        self.host.pump()
        answers = [record for record in self.log.read(topics.RECEIPTS) if record.key == str(self._feeds)]
        assert not decode(Receipt, answers[0].value).problems

    def send(self, *ticks):
        self.log.send([each if isinstance(each, tuple) else tick(each) for each in ticks])
        self.host.pump()

    def wait_until(self, clock, day=DAY):
        self.now = at(clock, day)
        self.host.pump()
        self.host.pump()

    def messages(self, key):
        return [decode(Intraday, each.value).body for each in self.log.read(topics.INTRADAY) if each.key == key]

    def levels(self, series="PX1", kind="regular", day=DAY):
        """The clock, status, level, high and low of each."""
        return [
            (cycle.time[11:19], *row)
            for cycle in self.messages("cycle")
            if (cycle.kind, str(cycle.date)) == (kind, day)
            for code, *row in zip(cycle.series, cycle.statuses, cycle.levels, cycle.highs, cycle.lows, strict=True)
            if code == series
        ]

    @property
    def progress(self) -> SessionProgress:
        return self.messages(STREAM)[-1]

    @property
    def rejections(self):
        return [decode(Rejection, record.value) for record in self.log.read(topics.REJECTIONS)]
