"""The decoder of many records at once, against protobuf's own."""

import random

import numpy as np
import pytest

from indexledger.calculator.live import intake
from indexledger.calculator.live.intake import Intake
from indexledger.calculator.live.plain_trades import plain_trades
from indexledger.eventlog.api import Record
from indexledger.v1.live_pb2 import Tick

NAMES = ["A", "FR0000120271", "EUR/USD", "Société", "A\0", "L" * 40, "L" * 41, "L" * 150, ""]
PRICES = ["1", "0.25", "158.420", "9" * 18, "0", "1e3", "1\0", ""]


def records(seed, damaged):
    dice = random.Random(seed)
    for _ in range(3000):
        odd = dice.random() < damaged
        name, price = dice.choice(NAMES if odd else NAMES[:4]), dice.choice(PRICES if odd else PRICES[:3])
        trade_id, time = dice.getrandbits(dice.choice([0, 7, 8, 14, 35, 63, 64])), dice.randint(1, 1002 if odd else 999)
        value = bytearray(
            Tick(trade={"id": name, "time": time, "price": price, "trade_id": trade_id}).SerializeToString()
        )
        if dice.random() < damaged:
            place = dice.randrange(len(value))
            value[place : place + dice.choice([0, 1, 1, 99])] = dice.randbytes(dice.choice([0, 1, 1]))
        yield bytes(value)


def test_what_is_called_plain_reads_as_protobuf_reads_it():
    values = list(records(1, 0.5))
    columns = plain_trades(values)
    assert 500 < columns.plain.sum() < 2500
    for place in np.flatnonzero(columns.plain):
        name, price = columns.ids[place], columns.prices[place]
        if (name + price).isascii():
            trade = Tick.FromString(values[place]).trade
            found = (
                name.decode(),
                int(columns.times[place]) % 2**64,
                price.decode(),
                int(columns.trade_ids[place]) % 2**64,
            )
            assert found == (trade.id, trade.time, trade.price, trade.trade_id)


def test_a_librarys_trades_are_plain():
    assert plain_trades(list(records(1, 0))).plain.all()


@pytest.mark.parametrize("damaged", [0.005, 0.05, 0.5])
def test_the_tape_is_the_same_either_way(monkeypatch, damaged):
    def outcome(worth_vectors):
        monkeypatch.setattr(intake, "_MIN_VECTOR_RECORDS", worth_vectors)
        subject, added = Intake(), []
        subject.span, subject.tape.add = (1, 1000), added.append
        subject.tape.name("A", ["FR0000120271"])
        given = (Record("", offset, "", value) for offset, value in enumerate(records(2, damaged)))
        others = [(record.offset, str(other)) for record, other in subject.ingest(given)]
        return others, np.concatenate(added, axis=1).tolist(), subject.tape.counts, subject.tape.slots

    assert outcome(2) == outcome(10**9)
