"""The tape's vectors against a loop that takes one trade at a time."""

import random

import numpy as np
import pytest

from indexledger.methodology.intraday import tape
from indexledger.methodology.intraday.tape import GRACE, Tape


@pytest.mark.parametrize("block", [1, 7, 1000])
@pytest.mark.parametrize("seed", range(5))
def test_first_and_last_trades(monkeypatch, seed, block):
    monkeypatch.setattr(tape, "_BLOCK", block)
    dice, subject = random.Random(seed), Tape()
    slots = [subject.slot(name) for name in "ABCDEF"]
    accepted, cancelled, late, repeated, clock = [], set(), 0, 0, 100 * GRACE
    subject.mark(clock)
    for _ in range(40):
        for _ in range(dice.randrange(4)):
            trades = [
                (
                    dice.choice(slots),
                    clock + dice.randint(-4, 6) * GRACE // 3,
                    dice.randint(1, 999),
                    0,
                    dice.randrange(30),
                )
                for _ in range(dice.randrange(12))
            ]
            subject.add(np.array(trades, np.int64).reshape(-1, 5).T)
            for trade in trades:
                slot, time, _, _, id = trade
                if time <= clock - GRACE:
                    late += 1
                elif id and any((slot, id) == (each[0], each[4]) and each[1] > clock - GRACE for each in accepted):
                    repeated += 1
                else:
                    accepted.append(trade)
            if dice.random() < 0.4 and (key := (dice.choice(slots), dice.randrange(1, 30))) not in cancelled:
                cancelled.add(key)
                subject.cancel(*key)
        clock += GRACE
        subject.mark(clock)
        subject.settle(clock)
        standing = [each for each in accepted if each[1] <= clock and (each[0], each[4]) not in cancelled]
        for slot in slots:
            own = sorted((each for each in standing if each[0] == slot), key=lambda each: each[1]) or [(0,) * 5]
            assert (tuple(subject.first[:, slot]), tuple(subject.last[:, slot])) == (own[0], own[-1])
    assert (subject.counts.accepted, subject.counts.late, subject.counts.repeated) == (len(accepted), late, repeated)
    assert late and repeated


def test_the_trades_kept_for_cancellations_do_not_grow_all_day(monkeypatch):
    monkeypatch.setattr(tape, "_KEPT", 0)
    subject = Tape()
    slot = subject.slot("A")
    for number in range(1, 1001):
        subject.add(np.array([[slot, number * GRACE, number, 0, number]], np.int64).T)
        subject.mark(number * GRACE)
        subject.settle(number * GRACE)
    assert len(subject.state().thinned) <= 100
    subject.cancel(slot, 1000)
    assert (subject.first[2, slot], subject.last[2, slot]) == (1, 999)
