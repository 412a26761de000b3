"""What the simulation would meet only by luck, each set up on purpose."""

import datetime as dt
from decimal import Decimal
from itertools import cycle, takewhile

import pytest
from msgspec.structs import replace

from indexledger.eventlog import snapshots, topics
from indexledger.eventlog.api import Fenced
from indexledger.eventlog.chain import LedgerReader
from indexledger.host.service_names import SERVICES
from indexledger.methodology.calculation.group import Group
from indexledger.methodology.model.events import Close, Reached
from indexledger.reference_data import service as reference_data
from tests.faults.script import Submit
from tests.faults.world import AFTER_COMMIT, BEFORE_COMMIT


def before(steps, name):
    return list(takewhile(lambda step: step.name != name, steps.values()))


def events(world):
    reader = LedgerReader()
    return [reader.accept(record.value).decoded() for record in world.log.read(topics.LEDGER)]


def last_closes(world):
    return {event.index: str(event.date) for event in events(world) if isinstance(event.body, Close)}


def halts(world):
    reached = {event.family: event.body for event in events(world) if isinstance(event.body, Reached)}
    return {family: (str(body.halted_on), body.reason) for family, body in reached.items() if body.halted_on}


@pytest.fixture
def frequent_snapshots(monkeypatch):
    monkeypatch.setattr(snapshots, "EVERY_DAYS", 1)
    monkeypatch.setattr(reference_data, "_SNAPSHOT_ENTRIES", 1)


@pytest.mark.parametrize(("name", "commits"), [("calculator", 2), ("reference-data", 1)])
def test_a_writer_that_wakes_after_its_last_commit_leaves_no_false_snapshot(
    frequent_snapshots, world, steps, expected, name, commits
):
    launch, second, third, *rest = steps.values()
    world.play(launch)
    world.play(second, name)
    frozen = world[name]
    for _ in range(commits):
        frozen.run_until(AFTER_COMMIT)
    world.restart(name)
    world.settle()
    world.play(third)
    frozen.step()
    world.restart(name)
    for step in rest:
        world.play(step)
    assert world.outcome().differences(expected.outcome) == []


@pytest.mark.parametrize("name", SERVICES)
def test_a_writer_that_wakes_before_its_commit_is_fenced(world, steps, name):
    world.play(steps["launch"], name)
    frozen = world[name].run_until(BEFORE_COMMIT)
    world.restart(name)
    world.settle()
    with pytest.raises(Fenced):
        frozen.step()


def test_the_calculator_waits_for_a_review_that_is_due(world, steps, expected):
    earlier = before(steps, "close-2024-02-22")
    for step in earlier:
        world.play(step)
    # The cut-off of the March review is the 16th.
    world.play(steps["close-2024-02-22"], "review-engine")
    assert last_closes(world) == {"ALPHA": "2024-02-15", "READER": "2024-02-15"}
    world.restart("calculator")
    for step in list(steps.values())[len(earlier) + 1 :]:
        world.play(step, "review-engine")
    assert last_closes(world) == {"ALPHA": "2024-02-15", "READER": "2024-02-15"}
    world.settle()
    assert world.outcome().differences(expected.outcome) == []


def test_a_day_that_cannot_be_calculated_stops_its_family_and_its_reader_and_no_other(world, steps):
    for step in before(steps, "correct"):
        world.play(step)
    assert last_closes(world) == {"ALPHA": "2024-02-28", "READER": "2024-02-28", "LATE": "2024-03-05"}
    assert "reads the ALPHA family" in halts(world)["READER"][1]
    world.play(steps["correct"])
    assert (set(last_closes(world).values()), halts(world)) == ({"2024-03-05"}, {})


def test_a_fault_in_the_code_stops_its_family_and_its_reader_and_no_other(world, steps, monkeypatch, caplog):
    close_levels = Group.close_levels

    def faulty(group):
        if group.plan.family == "ALPHA" and group.prices.today == dt.date(2024, 2, 26):
            raise ZeroDivisionError
        close_levels(group)

    for step in before(steps, "close-2024-02-26"):
        world.play(step)
    monkeypatch.setattr(Group, "close_levels", faulty)
    world.play(steps["close-2024-02-26"])
    assert last_closes(world) == {"ALPHA": "2024-02-23", "READER": "2024-02-23", "LATE": "2024-02-26"}
    assert halts(world)["ALPHA"] == ("2024-02-26", "a fault in the calculation: ZeroDivisionError()")
    assert "the READER family has stopped on 2024-02-26" in caplog.text


@pytest.fixture
def drifted(world, steps, monkeypatch):
    """A calculator takes over whose ALPHA is a hundredth of a point off what was published."""
    for step in before(steps, "close-2024-02-26"):
        world.play(step)
    close_levels = Group.close_levels

    def drifting(group):
        if group.plan.family == "ALPHA" and group.prices.today == dt.date(2024, 2, 20):
            for index in group.indices.values():
                index.state.levels.divisor *= Decimal("1.00001")
        close_levels(group)

    monkeypatch.setattr(Group, "close_levels", drifting)
    world.restart("calculator")


def test_no_day_is_chained_to_a_close_that_no_longer_calculates(frequent_snapshots, drifted, world, steps):
    world.snapshots.held.clear()
    for name in ("close-2024-02-26", "close-2024-02-28"):
        world.play(steps[name])
        assert last_closes(world)["ALPHA"] == "2024-02-22"
        assert halts(world)["ALPHA"] == (
            "2024-02-23",
            "ALPHA no longer calculates to the close published for 2024-02-22: run an audit",
        )
        world.restart("calculator")
    assert last_closes(world)["LATE"] == "2024-02-28"


def test_a_restart_reads_no_more_of_a_long_history_than_of_a_short_one(frequent_snapshots, world, steps, monkeypatch):
    monkeypatch.setattr(reference_data, "RECEIPTS_KEPT", 4)
    monkeypatch.setattr("indexledger.corporate_actions.service._RECEIPTS_REMEMBERED", 4)
    monkeypatch.setattr("indexledger.corporate_actions.journal_view._SNAPSHOT_ENTRIES", 1)

    def read_to_restart_and_close(step):
        logs = {name: world.restart(name).log for name in SERVICES}
        world.play(step)
        return {name: log.records_read.total() for name, log in logs.items()}

    for step in before(steps, "close-2024-03-14"):
        world.play(step)
    short = read_to_restart_and_close(steps["close-2024-03-14"])
    ends = {topic: world.log.end(topic) for topic in (topics.JOURNAL, topics.LEDGER, topics.RECEIPTS)}
    # Closes that never changed would add warnings to the last day.
    days = cycle(steps[name].submission for name in ("close-2024-03-18", "close-2024-03-14"))
    dates = [date for days in range(1, 130) if (date := dt.date(2024, 3, 14) + dt.timedelta(days)).weekday() < 5]
    *between, last = (
        Submit(str(date), replace(day, closes=(replace(day.closes[0], date=date),)))
        for date, day in zip(dates, days, strict=False)
    )
    for step in between:
        world.play(step)
    long = read_to_restart_and_close(last)
    assert all(world.log.end(topic) > 3 * end for topic, end in ends.items())
    assert set(last_closes(world).values()) == {"2024-07-19"}
    assert {name: count for name, count in long.items() if count > short[name]} == {}
