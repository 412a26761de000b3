"""Plays a history through the real services on the embedded log, under faults drawn from a seed.

The same seed gives the same run.
"""

import argparse
import gc
import logging
import sys
import time
import traceback
from collections import Counter
from random import Random

from indexledger.eventlog import topics
from indexledger.eventlog.api import Fenced
from tests.faults import script
from tests.faults.garbage import INPUTS, garbage
from tests.faults.held_days import HeldDays
from tests.faults.sabotage import SAFEGUARDS, replacing
from tests.faults.world import AFTER_COMMIT, BEFORE_COMMIT, IDLE, Process, World, undisturbed

_MOST_TURNS = 200_000


class Stuck(Exception):
    """The services have nothing left to do, or never finish, and a step has not landed."""


class Simulation(World):
    def __init__(self, random, is_small):
        super().__init__()
        self.random, self.faults = random, Counter()
        self.levels_to_a_commit = random.choice([20 if is_small else 700, 5000])
        self._rate = random.choice([0.03, 0.08, 0.15])
        self._frozen, self._sent, self._turns = [], [], 0

    def fetch(self, unread):
        chosen = self.random.sample(unread, self.random.randint(1, len(unread))) if unread else []
        return [(topic, self.random.choice([1, 2, 5, 30, None])) for topic in chosen]

    def run(self, steps):
        self.held_days = HeldDays(steps)
        for step in steps:
            if step.after:
                self.settle()
            elif self.random.random() < 0.15:
                self._share_out()
            start = self.log.end(topics.RECEIPTS)
            self._send(step.records())
            self._work_until(lambda step=step, start=start: step.has_landed(self.log, start))
            if not isinstance(step, script.Ticks):
                self._sent.append(step)
            # Some services are now behind, by a little or by several steps.
            for _ in range(self.random.choice([0, 5, 50])):
                self._turn(self.random.choice(self.processes))
        for step in self._sent:
            self._repeat(step)
        self.settle()

    def settle(self):
        self._work_until(None)

    def _work_until(self, done):
        idle = set()
        while not (done and done()):
            if busy := [process for process in self.processes if process not in idle]:
                process = self.random.choice(busy)
                idle = idle | {process} if self._turn(process) == IDLE else set()
            elif self._frozen:
                self._wake()
                idle = set()
            elif done:
                raise Stuck("every service is idle, and a step has had no answer")
            else:
                return

    def _send(self, records):
        """Record by record, with other things going on, and now and then from the start again."""
        for number, record in enumerate(records):
            self.log.send([record])
            if self.random.random() < 0.05:
                self.faults["repeated record"] += 1
                self.log.send(records[: number + 1])
            if self.random.random() < 0.1:
                topic = self.random.choice(INPUTS)
                self.faults[f"garbage on {topic}"] += 1
                self.log.send([garbage(topic, self.random)])
            if self._sent and self.random.random() < 0.05:
                self._repeat(self.random.choice(self._sent))
            self._turn(self.random.choice(self.processes))

    def _repeat(self, step):
        self.faults["repeated step"] += 1
        self.log.send(step.records())

    def _turn(self, process):
        self._turns += 1
        if self._turns > _MOST_TURNS:
            raise Stuck(f"the services are still busy after {_MOST_TURNS} turns")
        try:
            at = process.step()
        except Fenced:
            # On the embedded log, the first of two claimants to write is the one that stays.
            self._replace(process)
            return None
        if at != IDLE and self.random.random() < self._rate:
            if at in (BEFORE_COMMIT, AFTER_COMMIT) and self.random.random() < 0.3:
                self.faults[f"freeze {at}"] += 1
                self._frozen.append(process)
            else:
                self.faults[f"crash {at}"] += 1
                self.faults[f"crash of {process.name}"] += 1
            self._spoil_a_snapshot()
            self._replace(process)
        if self._frozen and self.random.random() < 0.02:
            self._wake()
            return None
        return at

    def _replace(self, process):
        self.processes[self.processes.index(process)] = Process(self, process.name, process.families)

    def _wake(self):
        process = self._frozen.pop(self.random.randrange(len(self._frozen)))
        try:
            for _ in range(20):
                process.step()
        except Fenced:
            self.faults["fenced on waking"] += 1

    def _spoil_a_snapshot(self):
        if self.snapshots.saved and self.random.random() < 0.3:
            name, value = self.random.choice(self.snapshots.saved)
            place = self.random.randrange(len(value))
            flipped = value[:place] + bytes([value[place] ^ 1]) + value[place + 1 :]
            ways = [("lost", None), ("stale", value), ("damaged", value[:place]), ("damaged", flipped)]
            way, self.snapshots.held[name] = self.random.choice(ways)
            self.faults[f"{way} snapshot"] += 1

    def _share_out(self):
        """Kill the calculators wherever they are, and start two in the place of one, or one in the place of two."""
        others = [process for process in self.processes if process.name != "calculator"]
        shares = [()]
        if len(self.processes) - len(others) == 1:
            families = self.random.sample(self.families, len(self.families))
            cut = self.random.randrange(1, len(families))
            shares = [tuple(families[:cut]), tuple(families[cut:])]
        self.faults["divided" if len(shares) > 1 else "merged"] += 1
        self.processes = others + [Process(self, "calculator", share) for share in shares]


def _small_sizes(random):
    """So that a short history has submissions in many parts, answers in many commits, and many snapshots."""
    return {
        "indexledger.eventlog.parts.CHUNK_BYTES": random.choice([2_000, 900_000]),
        "indexledger.calculator.service._COMMIT_BYTES": random.choice([1, 2_000, 4 << 20]),
        "indexledger.calculator.live.service._COMMIT_BYTES": random.choice([2_000, 4 << 20]),
        "indexledger.calculator.live.checkpoints.MIN_BYTES": random.choice([0, 100_000]),
        "indexledger.calculator.live.checkpoints.MIN_SECONDS": 0,
        "indexledger.review_engine.service._COMMIT_BYTES": random.choice([1, 1 << 20]),
        "indexledger.eventlog.snapshots.EVERY_DAYS": random.choice([1, 3, 20]),
        "indexledger.corporate_actions.journal_view._SNAPSHOT_ENTRIES": random.choice([1, 10]),
        "indexledger.reference_data.service._SNAPSHOT_ENTRIES": random.choice([1, 10]),
    }


def simulate(expected, seed, without=""):
    """How the run differs from the undisturbed one, and the count of each fault in it."""
    random = Random(seed)
    sizes, is_small = _small_sizes(random), len(expected.outcome.official) <= 10
    if not is_small:
        sizes = {name: size for name, size in sizes.items() if "BYTES" not in name}
    with (
        replacing(sizes | SAFEGUARDS.get(without, {})),
        Simulation.opened(random, is_small, lean=expected.lean) as simulation,
    ):
        simulation.families = sorted(filter(None, expected.outcome.notices))
        stopped = []
        try:
            simulation.run(expected.steps)
        except Exception as error:
            stopped = [f"a service cannot go on: {''.join(traceback.format_exception(error))}"]
        rejecters = 1 + 2 * simulation.faults["divided"]
        return stopped + simulation.outcome().differences(expected.outcome, rejecters), simulation.faults


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.faults.simulation", description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help="the first seed")
    parser.add_argument("--seeds", type=int, default=1, help="how many")
    parser.add_argument("--market", choices=script.MARKETS, default="small")
    parser.add_argument("--without", choices=SAFEGUARDS, help="take a safeguard out: the run must then fail")
    args = parser.parse_args()
    logging.disable()
    expected, failed = undisturbed(script.market(args.market), lean=args.market == "small"), []
    # The garbage collector need not go through the modules and the expected results again and again.
    gc.freeze()
    gc.set_threshold(50_000)
    for seed in range(args.seed, args.seed + args.seeds):
        print(f"seed {seed}: ", end="", flush=True)
        differences, faults = simulate(expected, seed, args.without)
        stops = sum(count for fault, count in faults.items() if fault.startswith(("crash of", "freeze")))
        print("\n  ".join([f"{'FAILED' if differences else 'passed'}, {stops} crashes and freezes", *differences[:5]]))
        failed += [seed] * bool(differences)
    print(f"{args.seeds} seeds in {time.process_time():.0f} s of processor time. Failed: {failed or 'none'}")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
