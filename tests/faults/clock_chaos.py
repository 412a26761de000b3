"""The part of `make chaos` in which the services run a day by their own clock, and close it by themselves."""

import sys
import time

from deploy.stack import SERVICES
from indexledger.eventlog import topics
from indexledger.settings import PREFIX
from tests.faults import clocked_day
from tests.faults.clocked_day import Wait
from tests.faults.nemesis import Nemesis
from tests.faults.rig import OutOfTime, Rig
from tests.faults.shifted_clock import ShiftedClock
from tests.faults.verdict import Outcome
from tests.faults.witnesses import Consumer
from tests.live.market import at

# The real time in which the clock goes through each stretch of the day.
_STRETCH_SECONDS = 10
_CLOCK_FILE = "clock"


class ClockedRig(Rig):
    def _add(self, name, label):
        process, clock = super()._add(name, label), str(self.stack.home / _CLOCK_FILE)
        process.settings[f"{PREFIX}LIVE_CLOCK"] = "true"
        process.command = [
            sys.executable,
            "-m",
            "tests.faults.shifted_clock",
            clock,
            self._without or "",
            "service",
            name,
        ]
        return process


class ClockNemesis(Nemesis):
    """Each stretch of the day has a fault, during which the clock goes on."""

    def __init__(self, rig, consumer, clock, seed, outage_seconds):
        super().__init__(rig, None, seed, outage_seconds)
        self._consumer, self._clock = consumer, clock

    def run_day(self, steps):
        in_session = [self.freeze_calculator, self.freeze_publisher, self.kill_two_brokers, self.kill_services]
        at_closes = [self.lose_commit_answer, self.partition_and_replace]
        for faults in (in_session, at_closes):
            self.random.shuffle(faults)
        due = iter([*in_session, at_closes[0], self.kill_leader, at_closes[1], self.kill_services])
        for step in steps:
            self._await_turn(step)
            self._pester(everything=False)
            if isinstance(step, Wait):
                if not (fault := next(due))(step):
                    self.faults.append(f"no moment was found for {fault.__name__}")
                self._judge(step)
            else:
                self._send(step)
                self._await_landing(step)

    def kill_services(self, step):
        self._send(step)
        time.sleep(self.random.uniform(0, _STRETCH_SECONDS))
        self._kill(["calculator", *self.random.sample(SERVICES, 2)])
        return True

    def _send(self, step):
        if isinstance(step, Wait):
            self.say(step.name)
            self._clock.run_to(at(step.until, step.day), _STRETCH_SECONDS)
        else:
            super()._send(step)

    def _judge(self, wait):
        """At 17:45 the consumer must have the close of PARIS, and not that of WORLD."""
        rig, seen, due = self.rig, self._consumer.seen, sum(map(len, clocked_day.levels_due(wait).values()))
        rig.wait(lambda: self._clock() == at(wait.until, wait.day), "the clock")
        # The services can look settled just before a mark is made, so a level that is missing gets more time.
        self.settle()
        rig.wait(lambda: len(seen[topics.LEVELS]) >= due, "the levels", 60)
        ends = self.settle()
        rig.wait(lambda: self._consumer.has_seen(ends), "the consumer to catch up")
        self.faults += clocked_day.differences(seen[topics.LEVELS], wait)


def run(home, seed, seconds, outage, without=""):
    """The reasons why the run fails; none if it passes."""
    home.mkdir(parents=True, exist_ok=True)
    clock = ShiftedClock(home / _CLOCK_FILE)
    clock.run_to(clocked_day.START, 0)
    print(f"seed {seed}, a day by the services' own clock", flush=True)
    with ClockedRig.running(home, time.monotonic() + seconds, without) as rig, Consumer(rig) as consumer:
        nemesis = ClockNemesis(rig, consumer, clock, seed, outage)
        try:
            nemesis.run_day(clocked_day.steps())
        except OutOfTime as error:
            nemesis.faults.append(str(error))
    outcome = Outcome(consumer.seen.__getitem__)
    counts = dict(sorted(nemesis.done.items()))
    counts |= {f"{kind} levels seen": outcome.count(kind) for kind in ("official", "intraday")}
    print(*(f"{count:8,}  {what}" for what, count in counts.items()), sep="\n")
    # Set against itself, an outcome shows its broken chains, its gaps and its misjudged records.
    return [*nemesis.faults, *consumer.faults, *outcome.differences(outcome)]
