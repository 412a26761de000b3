"""Two outsiders who watch a run from start to end: a Kafka consumer, and a user of the gRPC API."""

import threading
from collections import Counter, defaultdict
from contextlib import closing
from random import Random

from indexledger.client import ApiError, Client
from indexledger.eventlog import topics
from indexledger.eventlog.api import Record
from tests.faults.garbage import INPUTS, KEY

_OUTPUTS = (topics.JOURNAL, topics.REVIEWS, topics.LEDGER, topics.LEVELS, topics.NOTICES, topics.REJECTIONS)
# The last two are the client's own words for a server that was killed or frozen during a call.
_NO_ANSWER = ("UNAVAILABLE", "CANCELLED", "DEADLINE_EXCEEDED")


class _Witness:
    def __init__(self, rig):
        self.faults, self._rig, self._stopping = [], rig, threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self._thread.join(30)

    def _run(self):
        try:
            self._watch()
        except Exception as error:
            self.faults.append(f"the {type(self).__name__.lower()} broke down: {error!r}")


class Consumer(_Witness):
    """Keeps each record as it arrives, so the verdict also covers a record that was delivered and later lost."""

    def __init__(self, rig):
        super().__init__(rig)
        self.seen, self._positions = defaultdict(list), {}

    def has_seen(self, ends):
        return self.faults or all(self._positions.get(topic, 0) >= ends[topic] for topic in (*_OUTPUTS, *INPUTS))

    def _watch(self):
        names = {self._rig.partition(topic): topic for topic in (*_OUTPUTS, *INPUTS)}
        with closing(self._rig.consumer()) as consumer:
            consumer.assign(list(names))
            while not self._stopping.is_set():
                for partition, messages in consumer.poll(200).items():
                    topic = names[partition]
                    records = (Record(topic, each.offset, each.key.decode(), each.value) for each in messages)
                    self.seen[topic] += (each for each in records if topic in _OUTPUTS or each.key == KEY)
                for partition, topic in names.items():
                    self._positions[topic] = consumer.position(partition, timeout_ms=100) or 0


class Questioner(_Witness):
    """An answer is right if the undisturbed run could have given it, and it is no older than the one before."""

    def __init__(self, rig, expected):
        super().__init__(rig)
        self.answers = Counter()
        official, intraday = expected.outcome.official, expected.outcome.intraday
        self._histories = {
            series: [_standing(official[series][:count]) for count in counts]
            for series, counts in expected.published.items()
        }
        self._levels = {series: {*official[series], *intraday[series]} for series in official}
        self._newest = {}

    def _watch(self):
        # A few series, so that each is asked about often enough to be seen going back.
        random = Random(0)
        chosen = random.sample(sorted(self._histories), min(len(self._histories), 6))
        while not self._stopping.is_set():
            with Client(address := self._rig.grpc_address, token="", tls=False, timeout=5) as client:
                while address == self._rig.grpc_address and not self._stopping.wait(0.05):
                    status = self._ask(random.choice([self._history, self._latest]), client, random.choice(chosen))
                    self.answers[status] += 1
                    # A channel that has failed waits ever longer before it connects again.
                    if status in _NO_ANSWER:
                        break

    def _ask(self, question, client, series):
        subject = f"{question.__name__[1:]} of {series}"
        try:
            age = question(client, series)
        except ApiError as error:
            if error.status not in _NO_ANSWER and (error.status != "NOT_FOUND" or subject in self._newest):
                self.faults.append(f"the {subject} was answered with {error}")
            return error.status
        if age is None:
            self.faults.append(f"the {subject} was one that the undisturbed run never had")
        elif age < self._newest.setdefault(subject, age):
            self.faults.append(f"the {subject} went back from {self._newest[subject]} to {age}")
        else:
            self._newest[subject] = age
        return "answered"

    def _history(self, client, series):
        closes = [(str(each.date), str(each.level)) for each in client.levels(series)]
        histories = self._histories[series]
        return histories.index(closes) if closes in histories else None

    def _latest(self, client, series):
        level = client.latest(series)
        date, time = str(level.date), level.time.isoformat() if level.time else ""
        known = (date, time, level.status, str(level.level)) in self._levels[series]
        return (date, not time, time) if known else None

    def outdated(self):
        """The series whose history or latest level is not the final one."""
        with Client(self._rig.grpc_address, token="", tls=False) as client:
            try:
                return [series for series in self._histories if not self._is_final(client, series)]
            except ApiError as error:
                return [str(error)]

    def _is_final(self, client, series):
        histories, latest = self._histories[series], client.latest(series)
        last_close = (str(latest.date), str(latest.level))
        return (self._history(client, series), last_close) == (histories.index(histories[-1]), histories[-1][-1])


def _standing(updates):
    levels = {date: level for date, _, _, level in updates}
    return sorted((date, level) for date, level in levels.items() if level)
