"""The day that `make chaos` runs by the clock, here without Kafka and without faults."""

from indexledger.eventlog import topics
from tests.faults import clocked_day
from tests.faults.clocked_day import Wait
from tests.faults.shifted_clock import ShiftedClock
from tests.faults.world import World
from tests.live.market import at


def test_the_day_gives_the_levels_that_are_due_and_the_judge_finds_any_other(tmp_path, monkeypatch):
    clock = ShiftedClock(tmp_path / "clock")
    clock.run_to(clocked_day.START, 0)
    monkeypatch.setattr(World, "clock", clock)
    with World.opened(lean=True) as world:
        for step in clocked_day.steps():
            if isinstance(step, Wait):
                clock.run_to(at(step.until, step.day), 0)
                # The first round only sends the mark.
                world.settle()
                world.settle()
                assert clocked_day.differences(world.log.read(topics.LEVELS), step) == []
            else:
                world.play(step)
        levels = list(world.log.read(topics.LEVELS))
    # Two closes of each series, and its levels of one day and half an hour.
    assert len(levels) == 2 * 2 + (103 + 7) + (145 + 7)
    for wrong in (levels[:-1], levels[:50] + levels[51:], levels[:51] + levels[50:]):
        assert clocked_day.differences(wrong, step)
