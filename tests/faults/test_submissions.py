"""Every submission is answered, and judged once, whatever comes between its parts and whoever restarts."""

import datetime as dt
from decimal import Decimal

import pytest
from msgspec.structs import replace

from indexledger.eventlog import parts, topics
from indexledger.eventlog.codec import decode, encode
from indexledger.eventlog.kafka.cluster import MAX_RECORD_BYTES
from indexledger.eventlog.messages import Part, Problem, Receipt
from indexledger.eventlog.replica import JournalReplica
from indexledger.methodology.model.rows import Action, Instrument, MemberList, Tables
from indexledger.reference_data import sealing
from indexledger.reference_data import service as reference_data
from tests.faults.script import submit

DAY = dt.date(2024, 6, 3)
OUTPUTS = (topics.JOURNAL, topics.RECEIPTS, topics.REJECTIONS, topics.ACTION_POSITIONS)
HUGE = "x" * MAX_RECORD_BYTES


@pytest.fixture(autouse=True)
def launched(world, steps):
    world.play(steps["launch"])


@pytest.fixture
def short_memory(world, monkeypatch):
    monkeypatch.setattr(reference_data, "RECEIPTS_KEPT", 8)
    world.restart("reference-data")


def dividend(key, amount, listing="A"):
    return submit(key, tables=Tables(actions=(Action("d", listing, "dividend", DAY, Decimal(amount)),)))


def answers(world, step):
    """The causes of refusal in each of its receipts."""
    receipts = (decode(Receipt, each.value) for each in world.log.read(topics.RECEIPTS) if each.key == step.identifier)
    return [[problem.cause for problem in receipt.problems] for receipt in receipts]


def facts(world):
    journal = JournalReplica()
    for record in world.log.read(topics.JOURNAL):
        journal.take(record)
    return journal.facts


def amounts(world):
    return [action.amount for action in facts(world).actions if action.action_id == "d"]


def pass_time(world, count):
    for number in range(count):
        world.play(submit(f"nothing-{world.log.end(topics.RECEIPTS)}-{number}"))


@pytest.mark.parametrize("later", [0, 10], ids=["at once", "when its receipt is forgotten"])
@pytest.mark.parametrize("restart", [False, True])
def test_a_key_is_good_for_one_submission(short_memory, world, later, restart):
    first, other = dividend("key", 1), dividend("key", 3)
    world.play(first)
    world.play(dividend("amendment", 2))
    pass_time(world, later)
    if restart:
        world.restart("reference-data")
    end = world.log.end(topics.JOURNAL)
    world.play(first)
    world.play(other)
    assert answers(world, first) == [[], []]
    assert answers(world, other) == [["the key key has been used for another submission"]]
    assert (amounts(world), world.log.end(topics.JOURNAL)) == ([2], end)


@pytest.mark.parametrize("restart", [False, True])
def test_of_two_submissions_that_race_for_a_key_the_loser_is_told(world, restart):
    winner, loser = dividend("key", 1), dividend("key", 2)
    world.log.send([*winner.records(), loser.records()[0]])
    world.settle()
    if restart:
        world.restart("reference-data")
    world.log.send(loser.records()[1:])
    world.settle()
    assert answers(world, loser) == [["the key key has been used for another submission"]]
    assert amounts(world) == [1]


def test_a_restart_behind_a_half_sent_submission_does_not_accept_what_was_refused(short_memory, world):
    world.log.send(dividend("half", 1).records()[:1])
    early = dividend("early", 2, listing="NEW")
    world.play(early)
    world.play(submit("listing", tables=Tables(instruments=(Instrument("NEW"),))))
    pass_time(world, 10)
    world.restart("reference-data")
    world.settle()
    assert [bool(causes) for causes in answers(world, early)] == [True]
    assert amounts(world) == []


def test_a_half_sent_submission_is_refused_in_the_end_and_holds_no_restart_back(short_memory, world):
    half = dividend("half", 1)
    world.log.send(half.records()[:1])
    pass_time(world, 10)
    ((cause,),) = answers(world, half)
    assert "only some of its parts" in cause
    assert world.restart("reference-data").run_until().log.records_read[topics.SUBMISSIONS] == 0


def test_more_submissions_than_can_wait_for_the_corporate_action_service_are_each_answered(world, monkeypatch):
    monkeypatch.setattr(parts, "MAX_UNFINISHED", 4)
    queued = [dividend(f"queued-{amount}", amount) for amount in range(1, 6)]
    for step in queued:
        world.play(step, "corporate-actions")
    world.settle()
    assert [[bool(causes) for causes in answers(world, step)] for step in queued] == [[True]] + [[False]] * 4
    assert amounts(world) == [5]


def largest_record(world):
    return max(len(each.key) + len(each.value) for topic in OUTPUTS for each in world.log.read(topic))


@pytest.mark.parametrize(
    "content",
    [
        {"tables": Tables(members=(MemberList(DAY, "EUROPE500", (HUGE,)),))},
        {"problems": (Problem(HUGE[:20_000]),) * 1000},
    ],
    ids=["row", "problems"],
)
def test_what_kafka_could_not_carry_is_refused_and_does_not_stop_the_service(world, content):
    step = submit("huge", **content)
    world.play(step)
    assert [bool(causes) for causes in answers(world, step)] == [True]
    assert largest_record(world) < MAX_RECORD_BYTES
    world.play(dividend("next", 1))
    assert amounts(world) == [1]


@pytest.mark.parametrize("topic", [topics.SUBMISSIONS, topics.ACTIONS])
def test_an_id_too_long_to_answer_is_rejected(world, topic):
    (record,) = parts.section(topic, "", parts.ACTIONS, 1, submit("").submission)
    world.log.send([record._replace(value=encode(replace(decode(Part, record.value), submission=HUGE[1000:])))])
    world.settle()
    assert len(world.outcome().rejections) == 1
    assert largest_record(world) < 100_000


def test_rows_too_large_for_one_record_enter_in_several(world, monkeypatch):
    monkeypatch.setattr(sealing, "ENTRY_BYTES", 2000)
    ids = tuple(f"L{number:03}" for number in range(100))
    lists = tuple(MemberList(DAY + dt.timedelta(days), "EUROPE500", ids) for days in range(11))
    start = world.log.end(topics.JOURNAL)
    world.play(submit("lists", tables=Tables(members=lists)))
    assert tuple(facts(world).members) == lists
    assert max(len(record.value) for record in world.log.read(topics.JOURNAL, start)) <= 2000
