"""Trades outside the price band. In the market of these tests, each euro of a price is one point of the index."""

import random
from fractions import Fraction

import numpy as np
import pytest
from msgspec.structs import replace

from indexledger.calculator.live.messages import STREAM, opening_ticks, tick
from indexledger.calculator.live.tick_processor import TickProcessor
from indexledger.eventlog import topics
from indexledger.eventlog.api import Record
from indexledger.methodology.intraday import tape
from indexledger.methodology.intraday.price_band import Band
from indexledger.methodology.intraday.tape import GRACE, Tape
from indexledger.methodology.intraday.trades import TickCounts
from tests.live.market import DAY, EVE, Floor, brief, cancel, confirmed, control, everyone, mark, trade
from tests.support.publishing import notices, publish, updates


@pytest.fixture
def floor(tmp_path):
    return Floor(tmp_path)


def levels(floor, series="PX1"):
    return [level for _, _, level, *_ in floor.levels(series)]


def test_a_wrong_price_is_set_aside_until_the_listing_trades_again(floor):
    floor.send(*everyone("09:00:00"), trade("09:00:05", "A", 40000), mark("09:00:15"))
    assert floor.levels()[-1] == ("09:00:15", "live", "1000.00", "1000.00", "1000.00")
    assert floor.progress.counts == TickCounts(accepted=5, set_aside=1, awaiting_confirmation=1)
    assert floor.progress.remarks[0].startswith("A at 40000 is set aside")
    floor.send(trade("09:00:20", "A", 401), mark("09:00:30"))
    assert (levels(floor)[-1], floor.progress.remarks) == ("1001.00", ())
    assert floor.progress.counts == TickCounts(accepted=6, set_aside=1)


def test_a_real_gap_at_the_open_gets_through_at_its_third_trade(floor):
    gap = [trade(f"09:00:{second:02}", "A", price) for second, price in ((0, 280), (10, 281), (20, 279))]
    floor.send(*everyone("09:00:00")[1:], *gap, mark("09:00:30"))
    assert brief(floor.levels()) == ["00:00 pre_opening 1000.00", "00:15 pre_opening 1000.00", "00:30 opening 879.00"]
    assert brief(floor.levels(kind="reference")) == ["00:30 reference_preliminary 880.00"]
    assert floor.progress.counts == TickCounts(accepted=7, set_aside=3, confirmed=3)


@pytest.mark.parametrize(
    ("prices", "level"),
    [
        ("480", "1080.00"),
        ("480.000000000000001", "1000.00"),
        ("320", "920.00"),
        ("319.999999999999999", "1000.00"),
        # The band follows the last accepted price.
        ("480 576 691.2", "1291.20"),
        # These do not confirm each other.
        ("4000 40 4000 40", "1000.00"),
        ("4000 4000 401 4000", "1001.00"),
    ],
)
def test_what_is_accepted(floor, prices, level):
    floor.send(*(trade("09:00:00", "A", price, n) for n, price in enumerate(prices.split(), 1)), mark("09:00:00"))
    assert levels(floor) == [level]


def test_neither_copies_of_a_trade_nor_a_cancelled_one_confirm_it(floor):
    floor.send(*[trade("09:00:00", "A", 4000)] * 3, *confirmed("09:00:00", "B", 3000)[:2], mark("09:00:00"))
    floor.send(cancel("B", 1), trade("09:00:05", "B", 3000, 3), mark("09:00:15"))
    assert levels(floor) == ["1000.00", "1000.00"]


def test_a_rate_has_a_narrower_band(tmp_path):
    floor = Floor(tmp_path, "WLENP", instruments="id,currency\nA,USD", fx=f"date,currency,rate\n{EVE},USD,1")
    floor.send(trade("09:00:00", "EUR/USD", "0.9"), trade("09:00:10", "EUR/USD", "0.96"), mark("09:00:15"))
    floor.send(trade("09:00:20", "EUR/USD", "0.8"), mark("09:00:30"))
    floor.send(control("confirm", id="EUR/USD", price="0.8"), mark("09:00:45"))
    assert levels(floor, "WLENP") == ["1000.00", "1016.67", "1016.67", "1100.00"]


def test_an_operator_confirms_the_price_that_was_shown_and_no_other(floor):
    floor.send(*everyone("09:00:00"), trade("09:00:00", "A", 280), trade("09:00:10", "A", 2800), mark("09:00:15"))
    floor.send(control("confirm", id="A", price="280"), control("confirm", name="no price", id="A"), mark("09:00:30"))
    floor.send(trade("09:00:40", "A", 281), mark("09:00:45"))
    floor.send(control("confirm", name="again", id="A", price="280"), mark("09:01:00"))
    assert levels(floor) == ["1000.00"] * 4 + ["881.00"]
    assert [(each.indices, each.refusal[:22]) for each in floor.messages("answer")] == [
        ((), "no trade of A near 280"),
        ((), "a confirmation needs a"),
        (("PX1",), ""),
    ]
    publish(floor.log)
    assert not [each for each in notices(floor.log) if each.HasField("intervention")]


def test_a_split_that_comes_late_moves_the_band(floor):
    floor.send(trade("09:00:00", "A", 201), mark("09:00:00"))
    floor.submit(actions=[{"action_id": 1, "id": "A", "type": "split", "date": DAY, "new": 2, "old": 1}])
    floor.send(mark("09:00:15"))
    assert levels(floor) == ["1000.00", "1002.00"]


def test_an_opening_of_the_first_release_has_no_checks(floor):
    opening = replace(floor.calculators[0]._processor.session.opening, checks=None)
    ticks = [*opening_ticks(STREAM, opening, clocked=True), tick(trade("09:00:00", "A", 4000)), tick(mark("09:05:00"))]
    ticks[1:1] = map(tick, everyone("09:00:00"))
    records = [Record(topics.TICKS, offset, "", each.value) for offset, each in enumerate(ticks)]
    *_, (_, last) = TickProcessor(lambda start: records[start:]).take(records)
    assert (last.levels[0], last.statuses[0]) == ("4600.00", "live")


def test_an_absurd_level_is_not_published_and_stops_no_other_index(tmp_path):
    members = [{"date": EVE, "index": index, "id": id, "shares": 1} for index, id in (("PX1", "A"), ("WLENP", "E"))]
    floor = Floor(tmp_path, "PX1", "WLENP", constituents=members)
    floor.send(*confirmed("09:00:00", "A", "9" * 18), *confirmed("09:00:00", "E", "0." + "0" * 17 + "1"))
    floor.send(mark("09:00:00"))
    assert "the level of PX1 is too large to publish" in floor.progress.remarks[0]
    floor.send(*confirmed("09:00:10", "A", 400, 4), *confirmed("09:00:10", "E", 50, 4), mark("09:00:15"))
    publish(floor.log)
    sent = [(each.series, each.level, each.high) for each in updates(floor.log) if each.time]
    assert [each for each in sent if each[0] in ("PX1", "WLENP")] == [
        ("WLENP", "0.00", "0.00"),
        ("PX1", "1000.00", "1000.00"),
        ("WLENP", "1000.00", "1000.00"),
    ]


@pytest.mark.parametrize("block", [1, 7, 1000])
@pytest.mark.parametrize("seed", range(5))
def test_the_vectors_against_a_loop_over_single_trades(monkeypatch, seed, block):
    monkeypatch.setattr(tape, "_BLOCK", block)
    dice, subject = random.Random(seed), Tape()
    slots = [subject.slot(name) for name in "ABCD"]
    subject.bands.define({slot: Band(Fraction(100), Fraction(1, 5)) for slot in slots}, 3)
    last, runs, set_aside = dict.fromkeys(slots, 100), {slot: [] for slot in slots}, 0
    for step in range(100, 200):
        times = dice.sample(range(step * GRACE + 1, (step + 1) * GRACE), dice.randrange(12))
        trades = [(dice.choice(slots), time, dice.choice([80, 96, 100, 100, 120, 121, 500]), 0, 0) for time in times]
        subject.add(np.array(trades, np.int64).reshape(-1, 5).T)
        subject.mark((step + 1) * GRACE)
        subject.settle((step + 1) * GRACE)
        for slot, _, price, _, _ in sorted(trades, key=lambda each: each[1]):
            if 5 * abs(price - last[slot]) > last[slot]:
                set_aside += 1
                continues = runs[slot] and 5 * abs(price - runs[slot][-1]) <= runs[slot][-1]
                runs[slot] = [*runs[slot], price] if continues else [price]
                if len(runs[slot]) < 3:
                    continue
            last[slot], runs[slot] = price, []
        assert [subject.last[2, slot] or 100 for slot in slots] == list(last.values())
        assert subject.counts.awaiting_confirmation == sum(map(bool, runs.values()))
    assert subject.counts.set_aside == set_aside > subject.counts.confirmed > 0
