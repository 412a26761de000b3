"""The five real services in one thread, each stopping before and after every commit so that another may go next."""

from collections import Counter
from contextlib import closing, contextmanager
from functools import cache
from itertools import islice
from typing import NamedTuple

from indexledger.calculator.live.messages import STREAM as LIVE_STREAM
from indexledger.definitions.calendar import market_calendar, shipped_calendar
from indexledger.eventlog import topics
from indexledger.eventlog.api import Fenced, Record
from indexledger.eventlog.sqlite import SqliteLog
from indexledger.host.service_names import SERVICES
from indexledger.host.wiring import build_service
from indexledger.publisher.service import Publisher
from tests.faults import script
from tests.faults.held_days import HeldDays
from tests.faults.sabotage import replacing
from tests.faults.verdict import Outcome, official_series

BEFORE_COMMIT, AFTER_COMMIT, BETWEEN_FETCHES, IDLE = "before a commit", "after a commit", "between fetches", "idle"


@cache
def _calendar(year, market=None):
    return [row for row in (market_calendar(market) if market else shipped_calendar()) if row.date.year == year]


def lean_store(year):
    """Every start of a service loads the calendars of 90 years and the shipped indices. A small market uses neither."""
    return {
        "indexledger.reference_data.market_calendars.shipped_calendar": lambda: _calendar(year),
        "indexledger.reference_data.market_calendars.market_calendar": lambda market: iter(_calendar(year, market)),
        "indexledger.reference_data.admission.shipped_definitions": tuple,
    }


class Connection:
    """One process's view of a store in memory, with claims of its own. Offsets skip, as they do on Kafka."""

    def __init__(self, world):
        self._log = log = SqliteLog(None)
        log._connection = world.store._connect(create=True)
        self._world = world
        self.records_read = Counter()

    def claim(self, stream):
        self._log.claim(stream)
        self._world.claimants[stream] = self

    def append(self, commit):
        # Calculators that divide a session claim their predecessor's stream, and never write to it. That fences it on
        # Kafka. The embedded log fences only by a write, and there the predecessor has to be stopped.
        if commit.stream.startswith(LIVE_STREAM) and self._world.claimants[commit.stream] is not self:
            raise Fenced(f"another process has claimed {commit.stream}")
        self._log.append(commit)
        self._world.ends.update(record.topic for record in commit.records)
        self._world.held_days.see(commit)

    def send(self, records):
        self._log.send(records)
        self._world.ends.update(record.topic for record in records)

    def read(self, topic, start=0, wait=0):
        for record in self._log.read(topic, -(-start // 2)) if start < self.end(topic) - 1 else ():
            self.records_read[topic] += 1
            yield Record(topic, 2 * record.offset, record.key, record.value)

    def end(self, topic):
        return 2 * self._world.ends[topic]


class Snapshots:
    """With every one that was ever saved, to bring back a stale one."""

    def __init__(self):
        self.held, self.saved = {}, []

    def load_snapshot(self, name):
        return self.held.get(name)

    def save_snapshot(self, name, value):
        self.held[name] = value
        self.saved.append((name, value))


class Process:
    """`step` runs it to its next stop. To kill it, or to freeze it, is not to call that."""

    def __init__(self, world, name, families=()):
        self.name, self.families, self.at = name, families, BETWEEN_FETCHES
        self.log = Connection(world)
        self._stops = self._run(world.build(name, families), world)

    def step(self):
        self.at = next(self._stops)
        return self.at

    def run_until(self, stop=IDLE):
        while self.step() != stop:
            assert self.at != IDLE, f"{self.name} never got to be {stop}"
        return self

    def _run(self, service, world):
        positions = dict(service.recover(self.log))
        while True:
            batch = []
            for topic, size in world.fetch([each for each in positions if positions[each] < self.log.end(each) - 1]):
                batch += islice(self.log.read(topic, positions[topic]), size)
                positions[topic] = batch[-1].offset + 1
            busy = bool(batch)
            for commits in ([service.handle(batch)] if batch else []) + [getattr(service, "idle", tuple)()]:
                for commit in commits:
                    busy = True
                    yield BEFORE_COMMIT
                    self.log.append(commit)
                    yield AFTER_COMMIT
            yield BETWEEN_FETCHES if busy else IDLE


class World:
    """Nothing goes wrong in this one."""

    levels_to_a_commit, clock = 5000, None

    def __init__(self):
        self.store, self.snapshots = SqliteLog(None), Snapshots()
        self.ends, self.claimants, self.held_days = Counter(), {}, HeldDays(())
        self.log = Connection(self)
        self.processes = [Process(self, name) for name in SERVICES]

    @classmethod
    @contextmanager
    def opened(cls, *arguments, lean=False):
        # The input topics outlive a process, as they do on Kafka.
        replacements = {"indexledger.eventlog.topics.TRANSIENT": ()} | (lean_store(2024) if lean else {})
        with replacing(replacements), closing((world := cls(*arguments)).store):
            yield world

    def build(self, name, families):
        if name == "publisher":
            return Publisher(commit_size=self.levels_to_a_commit)
        return build_service(name, self.snapshots, families=families, live=True, clock=self.clock)

    def fetch(self, unread):
        """The topics of the next batch, and how many records of each."""
        return [(topic, None) for topic in unread]

    def __getitem__(self, name):
        return next(process for process in self.processes if process.name == name)

    def restart(self, name):
        self.processes[self.processes.index(self[name])] = successor = Process(self, name)
        return successor

    def settle(self, *but):
        while {process.step() for process in self.processes if process.name not in but} != {IDLE}:
            pass

    def play(self, step, *but):
        self.log.send(step.records())
        self.settle(*but)

    def outcome(self):
        outcome = Outcome(self.log.read)
        outcome.faults += self.held_days.faults
        return outcome


class Undisturbed(NamedTuple):
    steps: list
    outcome: Outcome
    # By series, how many official updates it had after each step.
    published: dict[str, list[int]]
    lean: bool


def undisturbed(steps, lean=False):
    """`lean` leaves out work that the small market does not need. Real services would then give other hashes."""
    played, published, marked_every = [], {}, 160 if lean else 20
    with World.opened(lean=lean) as world:
        world.held_days = HeldDays(steps)
        official, offset = Counter(), 0
        for planned in steps:
            for step in script.live_session(world.log, marked_every) if planned == script.LIVE_SESSION else [planned]:
                world.play(step)
                played.append(step)
                official.update(official_series(world.log.read(topics.LEVELS, offset)))
                offset = world.log.end(topics.LEVELS)
                for series, count in official.items():
                    published.setdefault(series, []).append(count)
        return Undisturbed(played, world.outcome(), published, lean)
