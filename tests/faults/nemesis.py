"""Plays a history on the real stack, and injects faults as a seed decides."""

import signal
import time
from collections import Counter, defaultdict
from contextlib import closing, contextmanager
from random import Random

import redis

from deploy.stack import SERVICES
from indexledger.calculator.live.progress import latest_progress
from indexledger.eventlog import topics
from indexledger.eventlog.chain import unseal
from indexledger.eventlog.codec import decode
from indexledger.eventlog.messages import JournalEntry
from indexledger.eventlog.reading import last_record
from indexledger.host.probe import probe
from tests.faults import script
from tests.faults.garbage import INPUTS, garbage
from tests.faults.rig import last_error

# A topic that each service commits to.
_OUTPUT = {
    "reference-data": topics.RECEIPTS,
    "corporate-actions": topics.ACTION_POSITIONS,
    "review-engine": topics.REVIEWS,
    "calculator": topics.LEDGER,
    "publisher": topics.PUBLISHER_POSITION,
}
# Its one partition's leader coordinates every transaction.
TRANSACTIONS = "__transaction_state"
_QUIET_SECONDS = 1.5
_FENCED_SECONDS = 30
_COMMIT_SECONDS = 60


class Nemesis:
    def __init__(self, rig, questioner, seed, outage_seconds):
        self._outage_seconds = outage_seconds
        self.rig, self.random, self._questioner = rig, Random(seed), questioner
        self.done, self.faults = Counter(), []
        self._started, self._sent = time.monotonic(), []

    def say(self, text):
        print(f"{time.monotonic() - self._started:6.1f} s  {text}", flush=True)

    def run(self, steps, kills):
        """A fault that finds no suitable moment is tried again at the next step that closes days."""
        closing_steps = [number for number, step in enumerate(steps[:-1]) if number and _closes_days(step)]
        due = [self.freeze_calculator, self.freeze_publisher, self.restart_broker, self.kill_leader, self.stop_redis]
        due += [self.lose_commit_answer, self.partition_and_replace, self.partition_leader, self.kill_two_brokers]
        self.random.shuffle(due)
        planned = set(self.random.sample(closing_steps[:-3], len(due)))
        victims, ordinary = defaultdict(list), [number for number in range(len(steps)) if number not in planned]
        for place, name in enumerate(SERVICES):
            share = len(range(place, kills, len(SERVICES)))
            for number in self.random.sample(ordinary * -(-share // len(ordinary)), share):
                victims[number].append(name)
        flushes, owed = self.random.sample(range(2, len(steps)), 4), 0
        for number, step in enumerate(steps):
            self._await_turn(step)
            self._pester(everything=number in (0, len(steps) - 1))
            if number in flushes:
                self.flush_redis()
            owed += number in planned
            if owed and number in closing_steps:
                if due[0](step):
                    owed, due = owed - 1, due[1:]
                self._kill(victims[number])
            else:
                self._kill_during(step, victims[number])
            self._await_landing(step)
        self.faults += [f"no moment was found for {fault.__name__}" for fault in due]
        for step in self._sent:
            self._repeat(step)

    def _await_turn(self, step):
        def is_there():
            head = decode(JournalEntry, unseal(last_record(self.rig.log, topics.JOURNAL).value).content).position
            sessions = latest_progress(self.rig.log)
            return any(
                each.journal_position == head if step.after == script.OPENING else each.over for each in sessions
            )

        if step.after:
            self.rig.wait(is_there, f"the session's {step.after}", every=0.2)

    def _send(self, step):
        self.say(step.name)
        self._receipts_from = self.rig.wait(lambda: [self.rig.log.end(topics.RECEIPTS)], "Kafka")[0]
        self.rig.send(step.records())

    def _await_landing(self, step):
        self.rig.wait(lambda: step.has_landed(self.rig.log, self._receipts_from), f"an answer to {step.name}")
        if isinstance(step, script.Ticks):
            self._repeat(step)
        else:
            self._sent.append(step)

    def _repeat(self, step):
        self.rig.send(step.records())
        self.done["repeated inputs"] += 1

    def _pester(self, everything):
        for topic in INPUTS if everything else self.random.sample(INPUTS, 2):
            self.rig.send([garbage(topic, self.random)])
            self.done["malformed records"] += 1
        if self._sent and self.random.random() < 0.3:
            self._repeat(self.random.choice(self._sent))

    def _kill_during(self, step, victims):
        # Most kills hit a running service, and some hit one that is still recovering from the last kill.
        for name in victims:
            if self.random.random() < 0.8:
                self.rig.await_running(name)
        self._send(step)
        self._kill(victims)

    def _kill(self, victims):
        rig = self.rig
        for name in victims:
            at_work = rig.is_running(name)
            aimed, pause = self.random.random() < 0.6, self.random.expovariate(4)
            caught = (
                aimed and at_work and rig.wait(lambda name=name: rig.is_in_a_commit(_OUTPUT[name]), "a commit", 1.5, 0)
            )
            time.sleep(0 if aimed and at_work else pause)
            rig.wait(lambda name=name: rig.kill(name), f"{name} to be running")
            self.done[f"SIGKILLs of {name}"] += 1
            moment = "on sight of an open transaction" if caught else "while running" if at_work else "while starting"
            self.done[f"SIGKILLs {moment}"] += 1
            self.say(f"  killed {name} {moment}")

    def freeze_calculator(self, step):
        return self._freeze("calculator", step)

    def freeze_publisher(self, step):
        return self._freeze("publisher", step)

    def _freeze(self, name, step):
        """The frozen service wakes to inputs that its successor has already handled."""
        self.settle()
        self.rig.signal(name, signal.SIGSTOP)
        frozen = self.rig.replace(name)
        self.say(f"froze the {name}, and started a second")
        self._send(step)
        self.settle()
        frozen.signal(signal.SIGCONT)
        self._await_end(frozen, f"woken {name}")
        self.done[f"{name} frozen, replaced and woken"] += 1
        return True

    def _await_end(self, replaced, label):
        if self.rig.wait(lambda: replaced.pid is None, f"the {label} to end", _FENCED_SECONDS):
            self.say(f"  the {label} ended: {last_error(replaced)}")
        else:
            self.faults.append(f"the {label} carried on, although it had been replaced")
            replaced.kill()

    @contextmanager
    def _outage(self, name):
        """The services have caught up before it, and must catch up again by themselves after it."""
        self.settle()
        self.rig.outage = name
        yield
        self.rig.heal()
        self.settle()
        self.rig.outage = ""

    def _cut_at_commit(self, name, step, delivered):
        """False if the service made no commit."""
        route = self.rig.routes[name]
        route.cut_at_next_commit(delivered)
        self._send(step)
        return self.rig.wait(lambda: route.unreachable, "a commit", _COMMIT_SECONDS)

    def lose_commit_answer(self, step):
        """Kafka carries out a commit, and the service is cut off before it hears so."""
        name = self.random.choice(["reference-data", "calculator", "publisher"])
        with self._outage("a partition"):
            if not self._cut_at_commit(name, step, delivered=True):
                return False
            self.say(f"  cut {name} off between a commit and its answer, for {self._outage_seconds} s")
            time.sleep(self._outage_seconds)
        self.done["service partitioned before a commit's answer"] += 1
        return True

    def partition_and_replace(self, step):
        """The calculator's request to commit arrives only after a successor has done the same work."""
        with self._outage("a partition"):
            if not self._cut_at_commit("calculator", step, delivered=False):
                return False
            isolated = self.rig.replace("calculator")
            self.say("  cut the calculator off in mid-commit, and started a second")
            self.settle()
            self.rig.heal()
            self._await_end(isolated, "partitioned calculator")
        self.done["calculator partitioned, replaced and reconnected"] += 1
        return True

    def partition_leader(self, step):
        """No service reaches the ledger's leader. The other brokers do, so they elect no new one."""
        rig = self.rig
        with self._outage("a partition"):
            leader = rig.leader(ledger := rig.partition(topics.LEDGER).topic)
            for route in rig.routes.values():
                route.cut(rig.cluster.brokers.index(leader))
            written = rig.wait(lambda: [rig.log.end(topics.LEDGER)], "Kafka")
            self._send(step)
            self.say(f"  cut every service off from {leader.name}, the ledger's leader, for {self._outage_seconds} s")
            time.sleep(self._outage_seconds)
            if rig.wait(lambda: [rig.log.end(topics.LEDGER)], "Kafka") != written and leader is rig.leader(ledger):
                self.faults.append("the ledger was written across the partition, so the proxy was bypassed")
        self.done["services partitioned from the ledger's leader"] += 1
        return True

    def kill_two_brokers(self, step):
        """They die with a transaction open. The one that is left can neither commit nor elect a leader."""
        rig, victims = self.rig, self.random.sample(self.rig.cluster.brokers, 2)
        with self._outage("the loss of two brokers"):
            if not self._cut_at_commit("calculator", step, delivered=False):
                return False
            for broker in victims:
                broker.kill()
            rig.heal()
            self.say(f"  killed {victims[0].name} and {victims[1].name} in mid-commit, for {self._outage_seconds} s")
            time.sleep(self._outage_seconds)
            rig.restart_brokers()
        self.done["two brokers killed"] += 1
        return True

    def restart_broker(self, step):
        """The calculator is held with a transaction open on the ledger, whose coordinator then dies under it."""
        rig = self.rig
        self.settle()
        leader = rig.leader(TRANSACTIONS)

        def is_held():
            # The calculator runs for less than a commit at a time. While it is stopped, Kafka handles what it has sent.
            rig.signal("calculator", signal.SIGSTOP)
            try:
                if held := all(time.sleep(pause) or rig.is_in_a_commit(topics.LEDGER) for pause in (0.02, 0.3)):
                    leader.kill()
                return held
            finally:
                rig.signal("calculator", signal.SIGCONT)

        self._send(step)
        if not rig.wait(is_held, "a commit", 20, 0.003):
            return False
        self.say(f"  killed {leader.name} in mid-commit, and started it again")
        rig.restart_brokers()
        self.done["broker restarted in mid-commit"] += 1
        return True

    def kill_leader(self, step):
        """The step is carried through by the two brokers that are left."""
        leader = self.rig.leader(self.rig.partition(topics.LEDGER).topic)
        self._send(step)
        leader.kill()
        self.say(f"  killed {leader.name}, the ledger's leader")
        self.settle()
        self.rig.restart_brokers()
        self.done["leader killed"] += 1
        return True

    def flush_redis(self):
        with closing(redis.Redis.from_url(self.rig.stack.redis.url)) as client:
            client.flushall()
        self.say("flushed Redis")
        self.done["Redis flushed"] += 1

    def stop_redis(self, step):
        rig, answers = self.rig, self._questioner.answers
        self.settle()
        published = rig.wait(lambda: rig.log.end(topics.LEVELS), "the first levels")
        rig.stack.redis.kill()
        self.say("stopped Redis")
        self._send(step)
        rig.wait(lambda: rig.log.end(topics.LEVELS) > published, "levels to be published without Redis")
        refused = answers["UNAVAILABLE"]
        rig.wait(lambda: answers["UNAVAILABLE"] > refused + 5, "queries to say UNAVAILABLE")
        rig.stack.redis.launch()
        self.done["Redis stopped"] += 1
        return True

    def settle(self):
        """Wait until every service is ready and has handled all there is. Returns the ends of the topics."""
        rig = self.rig

        def ends():
            return {topic: rig.log.end(topic, 5) for topic in topics.ALL}

        def quiet():
            before = ends()
            # Longer than a service takes to look at the ends of its inputs.
            time.sleep(_QUIET_SECONDS)
            healths = [probe(process.address) for process in rig.serving.values()]
            idle = all(each.ready and not each.waiting and not any(each.lag.values()) for each in healths)
            return idle and ends() == before and before

        return rig.wait(quiet, "the services to catch up")


def _closes_days(step):
    """Whether the step is sure to publish levels."""
    return step.name.startswith("close-")
