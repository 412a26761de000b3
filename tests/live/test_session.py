"""A session as the calculator reads it from the ticks topic."""

import datetime as dt
import random
from decimal import Decimal

import pytest
from msgspec.structs import replace

from indexledger.calculator.live.messages import STREAM, Trade, opening_ticks, tick, trade_batch
from indexledger.calculator.live.service import LiveCalculator
from indexledger.calculator.service import Calculator
from indexledger.eventlog import topics
from indexledger.eventlog.api import Fenced
from indexledger.eventlog.messages import Request
from indexledger.host.embedded import EmbeddedHost
from indexledger.methodology.intraday import tape
from indexledger.methodology.intraday.trades import TickCounts
from indexledger.publisher.service import Publisher
from tests.live.market import (
    DAY,
    EVE,
    Floor,
    at,
    brief,
    cancel,
    confirmed,
    control,
    everyone,
    mark,
    prices,
    random_session,
    raw,
    run_until_killed,
    trade,
)
from tests.support.publishing import notices, publish

SPLIT = [{"action_id": 1, "id": "A", "type": "split", "date": DAY, "new": 2, "old": 1}]


@pytest.fixture
def floor(tmp_path):
    return Floor(tmp_path)


def test_the_order_of_the_topic_decides_what_is_late(floor):
    floor.send(*everyone("09:00:00"), trade("09:00:31", "E", 51), mark("09:00:00"), mark("09:00:15"))
    floor.send(trade("09:00:00", "A", 900), trade("09:00:14", "B", 310), mark("09:00:30"), mark("09:00:15"))
    floor.send(trade("09:00:40", "C", 105), trade("09:00:35", "C", 110), mark("09:00:45"))
    floor.send(trade("09:00:39", "C", 115), trade("09:00:50", "C", 1, day=EVE), mark("09:01:00"))
    assert [level for _, _, level, *_ in floor.levels()] == ["1000.00", "1000.00", "1010.00", "1016.00", "1016.00"]
    assert floor.progress.counts == TickCounts(accepted=10, late=1, outside=1)


def test_a_repeat_does_not_win_a_tie(floor):
    first, second = trade("09:00:00", "A", 401, 2**64 - 1), trade("09:00:00", "A", 402, 8)
    floor.send(first, second, first, trade("09:00:00", "B", 310, 8), mark("09:00:00"), first, mark("09:00:15"))
    assert brief(floor.levels()) == ["00:00 pre_opening 1012.00", "00:15 pre_opening 1012.00"]
    assert floor.progress.counts == TickCounts(accepted=3, repeated=2)


def test_nothing_malformed_stops_the_stream(floor):
    time, opening = at("09:00:00"), floor.calculators[0]._processor.session.opening
    (index,) = opening.indices
    forged = [
        {"members": (99,) * 5},
        {"definition": "{}"},
        {"divisor": Decimal(0)},
        {"previous": ()},
        {"closes": 2**63},
    ]
    bad = [
        raw(b"\xff\xff"),
        raw(b""),
        *(Trade("A", time, price) for price in ("", "0", "-1", "1e3", "NaN", "1,5", "9" * 19, "\u0661")),
        Trade("", time, "1"),
        Trade("A", 0, "1"),
        Trade("A", 2**64 - 1, "1"),
        replace(trade_batch(["A"], [0], [time], [1], [0], [0]), times=b"123"),
        mark("09:00:00", "2024-03-13"),
        cancel("A", 0),
        control("stop"),
        replace(control("suspend"), reason=" "),
        *(opening_ticks(STREAM, replace(opening, indices=(replace(index, **each),)))[0] for each in forged),
        # Only the first of these five is sound.
        trade_batch(["B"], [0, 1, 0, 0, 0], [time, time, -1, time, time], [3105, 1, 1, 0, 1], [1, 0, 0, 0, 19], []),
    ]
    floor.send(*bad, mark("09:00:00"))
    assert brief(floor.levels()) == ["00:00 pre_opening 1010.50"]
    assert [each.offset for each in floor.rejections] == list(range(1, len(bad) + 1))
    assert floor.progress.counts == TickCounts(accepted=1, malformed=len(bad) + 3)


def test_an_operator_delays_suspends_and_marks(tmp_path):
    floor = Floor(tmp_path, "PX1", "FRENPF")
    floor.send(control("delay_opening"), *everyone("09:00:00"), mark("09:00:00"))
    floor.send(control("resume", "PX1"), mark("09:00:15"))
    floor.send(control("indicative", "PX1"), *confirmed("09:00:20", "A", 500, 2), mark("09:00:30"))
    floor.send(control("suspend", "PX1"), *confirmed("09:00:40", "A", 300, 5), mark("09:00:45"))
    assert "PX1 is interrupted by an operator: suspend" in floor.progress.remarks
    floor.send(
        control("resume", name="all"), control("suspend", "PX1"), *confirmed("09:00:50", "A", 401, 8), mark("09:01:00")
    )
    assert floor.levels() == [
        ("09:00:00", "pre_opening", "1000.00", "", ""),
        ("09:00:15", "opening", "1000.00", "1000.00", "1000.00"),
        ("09:00:30", "indicative", "1100.00", "1000.00", "1000.00"),
        ("09:01:00", "live", "1001.00", "1001.00", "1000.00"),
    ]
    assert [status for _, status, *_ in floor.levels("FRENPF")] == ["pre_opening"] * 4 + ["opening"]


@pytest.mark.parametrize(
    ("refused", "why"),
    [
        (control("suspend", "PX2"), "PX2 is not an index of this session"),
        (control("suspend", day=EVE), "the session is that of 2024-03-12"),
        (control("delay_opening"), "their opening is past"),
        (control("recalculate", "PX1"), "for every index"),
    ],
)
def test_a_control_that_cannot_apply_is_refused(floor, refused, why):
    floor.send(*everyone("09:00:00"), mark("09:00:00"), refused, mark("09:00:15"))
    assert why in floor.messages("answer")[0].refusal
    assert brief(floor.levels())[1] == "00:15 live 1000.00"


@pytest.mark.parametrize("kept", [tape._KEPT, 0])
def test_a_cancelled_trade_changes_published_levels_only_on_an_operators_word(floor, monkeypatch, kept):
    monkeypatch.setattr(tape, "_KEPT", kept)
    floor.send(*everyone("09:00:00"), trade("09:00:05", "A", 402, 2), mark("09:00:15"))
    floor.send(trade("09:00:20", "A", 470, 2**63 + 3), mark("09:00:45"))
    floor.send(cancel("A", 2**63 + 3), cancel("A", 2, EVE), mark("09:01:00"))
    published = floor.levels()
    assert [level for _, _, level, *_ in published] == ["1000.00", "1002.00", "1070.00", "1070.00", "1002.00"]
    assert published[-1][3] == "1070.00" and not floor.levels(kind="corrected")

    floor.send(control("recalculate"), mark("09:01:15"))
    assert brief(floor.levels(kind="corrected")) == ["00:30 live 1002.00", "00:45 live 1002.00"]
    assert floor.levels() == [*published, ("09:01:15", "live", "1002.00", "1002.00", "1000.00")]

    # Without A's first trade the index opens later, and from another opening price.
    floor.send(cancel("A", 1), control("recalculate", name="again"), mark("17:30:00"))
    assert brief(floor.levels(kind="corrected"))[2:] == ["00:00 pre_opening 1000.00", "00:15 opening 1002.00"]
    assert [level for _, _, level, *_ in floor.levels(kind="reference")] == ["1000.00", "1002.00", "1002.00"]


def test_an_action_that_comes_in_mid_session(floor):
    floor.send(*everyone("09:00:00"), *confirmed("09:00:00", "A", 201, 2), mark("09:00:00"))
    floor.submit(actions=SPLIT)
    floor.submit(actions=[SPLIT[0] | {"action_id": 2, "date": "2024-06-03"}])
    floor.send(mark("09:00:15"), control("recalculate"), mark("09:00:30"))
    assert brief(floor.levels()) == ["00:00 opening 801.00", "00:15 live 1002.00", "00:30 live 1002.00"]
    assert brief(floor.levels(kind="corrected")) == ["00:00 opening 1002.00"]
    assert floor.levels()[-1][4] == "1002.00"
    assert [[each.reason for each in preview.adjustments] for preview in floor.messages("preview")] == [[], ["split"]]


def test_a_restated_close_moves_the_session(floor):
    floor.send(trade("09:00:00", "A", 400), mark("09:00:00"))
    floor.submit(Request(restate="a wrong close"), prices=prices(EVE, A=1400))
    floor.send(mark("09:00:15"))
    assert brief(floor.levels()) == ["00:00 pre_opening 1000.00", "00:15 pre_opening 500.00"]


def heard(log):
    """The notices that a consumer has of the day, if it follows the rule that a restatement voids them."""
    publish(log)
    standing = []
    for notice in notices(log):
        if notice.HasField("restatement"):
            standing = [each for each in standing if each.index != notice.index or each.date < notice.date]
        standing.append(notice)
    return [each for each in standing if each.date == DAY]


@pytest.fixture(params=["embedded", pytest.param("kafka", marks=pytest.mark.kafka)])
def either_floor(request, tmp_path):
    return Floor(
        tmp_path, "PX1", "FRENPF", log=request.getfixturevalue("kafka_log") if request.param == "kafka" else None
    )


def test_a_restatement_is_followed_by_a_new_preview(either_floor):
    floor = either_floor
    (before,) = [each for each in heard(floor.log) if each.index == "PX1"]
    floor.submit(Request(restate="a wrong close"), prices=prices(EVE, A=410))
    (after,) = [each for each in heard(floor.log) if each.index == "PX1"]
    assert any(each.HasField("restatement") for each in notices(floor.log))
    assert after.HasField("opening_preview") and after.sequence > before.sequence
    sent = len(floor.messages("preview"))
    floor.restart()
    floor.submit(actions=[SPLIT[0] | {"date": "2024-06-03"}])
    assert len(floor.messages("preview")) == sent


def test_the_new_preview_follows_the_restatement_even_if_its_topic_is_read_first(floor):
    publisher = Publisher()
    EmbeddedHost(floor.log, [publisher]).pump()
    start = floor.log.end(topics.INTRADAY)
    floor.submit(Request(restate="a wrong close"), prices=prices(EVE, A=410))
    for commit in publisher.handle(list(floor.log.read(topics.INTRADAY, start))):
        floor.log.append(commit)
    assert [each.WhichOneof("body") for each in heard(floor.log)] == ["opening_preview"]


def test_resume_announces_only_the_indices_that_were_interrupted(either_floor):
    floor = either_floor
    floor.send(control("suspend", "PX1"), control("resume"), control("resume", name="again"))
    announced = [(each.index, each.intervention.action) for each in heard(floor.log) if each.HasField("intervention")]
    assert announced == [("PX1", "suspend"), ("PX1", "resume")]
    assert not any(each.refusal for each in floor.messages("answer"))


def test_an_answer_too_large_for_kafka_is_not_attempted(kafka_log, tmp_path):
    floor = Floor(tmp_path, log=kafka_log)
    floor.send(replace(control("suspend"), indices=("X" * (9 << 20),)), mark("09:00:00"))
    assert [each.cause for each in floor.rejections] == ["a control is at most 100,000 bytes long"]
    assert len(floor.levels()) == 1


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("change", [{"divisor": Decimal("1e-400")}, {"net_xd": Decimal("1e400")}, {"days": 2**32 - 1}])
@pytest.mark.parametrize("day", [DAY, "2024-03-20"])
def test_another_writers_absurd_opening_is_replaced(floor, change, day):
    opening = floor.calculators[0]._processor.session.opening
    index = replace(opening.indices[0], opens=at("09:00", day), closes=at("17:30", day), **change)
    forged = replace(opening, date=dt.date.fromisoformat(day), indices=(index,))
    floor.send(*opening_ticks(STREAM, forged), mark("09:00:00", day))
    floor.send(mark("09:00:15"))
    assert brief(floor.levels())[-1] == "00:15 pre_opening 1000.00"
    assert all(len(level) < 17 for cycle in floor.messages("cycle") for level in cycle.levels)


def test_an_unforeseen_fault_costs_one_instant_and_repeats_none(floor, monkeypatch):
    settle = tape.Tape.settle
    monkeypatch.setattr(tape.Tape, "settle", lambda self, time: 1 / (time - at("09:00:15")) and settle(self, time))
    floor.send(mark("09:00:30"), mark("09:00:45"))
    assert [each[0] for each in floor.levels()] == ["09:00:00", "09:00:30", "09:00:45"]
    assert "ZeroDivisionError" in floor.rejections[0].cause


def test_a_family_that_cannot_open_stops_alone(tmp_path):
    wrong = {"action_id": 1, "id": "E", "type": "special_dividend", "date": DAY, "amount": 50}
    members = [{"date": EVE, "index": index, "id": id, "shares": 1} for index, id in (("PX1", "A"), ("WLENP", "E"))]
    floor = Floor(tmp_path, "PX1", "WLENP", actions=[wrong], constituents=members)
    floor.send(mark("09:00:00"))
    assert floor.levels() and not floor.levels("WLENP")
    assert "cdp-world has no levels from 2024-03-12: special_dividend 1 of E" in floor.progress.remarks[0]
    floor.submit(actions=[wrong | {"amount": 5}])
    floor.send(mark("09:00:15"))
    assert brief(floor.levels("WLENP")) == ["00:15 opening 1000.00"]


def test_a_suspended_company_holds_up_no_reference_level(tmp_path):
    floor = Floor(tmp_path, actions=[{"action_id": 1, "id": "E", "type": "suspension", "date": DAY}])
    floor.send(*everyone("09:00:00")[:4], mark("09:00:00"))
    assert brief(floor.levels()) == ["00:00 pre_opening 1000.00"]
    assert brief(floor.levels(kind="reference")) == ["00:00 reference_preliminary 1000.00"]


def outputs(floor):
    return floor.messages("cycle"), floor.messages("answer"), floor.messages("preview"), floor.progress.counts


@pytest.mark.parametrize("seed", range(3))
def test_restarts_and_batching_change_nothing(tmp_path, seed, monkeypatch):
    ticks, dice = random_session(seed), random.Random(seed)
    calm, killed, batched = (Floor(tmp_path / name) for name in ("calm", "killed", "batched"))
    calm.send(*ticks)
    assert calm.levels(kind="corrected") and calm.progress.counts.late and calm.progress.counts.repeated
    assert calm.progress.counts.set_aside

    def as_batch(each):
        return trade_batch([each.id], [0], [each.time], [int(each.price) * 10], [1], [each.trade_id])

    for each in ticks:
        batched.send(as_batch(each) if isinstance(each, Trade) and dice.random() < 0.5 else each)

    # A commit for each output, so that a kill also falls between two that answer one record.
    monkeypatch.setattr("indexledger.calculator.live.service._COMMIT_BYTES", 1)
    killed.log.send([each if isinstance(each, tuple) else tick(each) for each in ticks])
    assert next(kills for kills in range(100) if not run_until_killed(killed.log, (), dice, 0.3)) > 3
    assert outputs(killed) == outputs(batched) == outputs(calm)
    assert killed.rejections == calm.rejections


def test_a_restart_reads_no_earlier_session(floor):
    floor.send(*everyone("09:00:00"), mark("09:00:00"))
    end = floor.log.end(topics.TICKS)
    floor.submit(Request(close=True), prices=prices(DAY))
    assert LiveCalculator(Calculator()).recover(floor.log)[topics.TICKS] == end


def test_a_calculator_that_was_taken_over_publishes_nothing(tmp_path):
    floor = Floor(tmp_path, path=tmp_path / "store")
    successor = floor.another_process()
    successor.send(mark("09:00:00"))
    with pytest.raises(Fenced):
        floor.host.pump()
    assert len(floor.levels()) == 1


def test_two_calculators_divide_the_families(tmp_path):
    one = Floor(tmp_path / "one", "PX1", "WLENP")
    two = Floor(tmp_path / "two", "PX1", "WLENP", shares=[("cac",), ("cdp-world",)])
    for floor in (one, two):
        floor.send(*random_session(1))
    for series in ("PX1", "WLENP"):
        assert two.levels(series) == one.levels(series) != []
