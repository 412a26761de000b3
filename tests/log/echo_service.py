"""A small service for the host's tests: it copies TICKS to INTRADAY, and obeys a few words on the way.

`python -m tests.log.echo_service STREAM` runs it.
"""

import sys
import time
from contextlib import nullcontext

from indexledger.eventlog import topics
from indexledger.eventlog.api import Commit, Outgoing
from indexledger.eventlog.codec import encode
from indexledger.eventlog.messages import Rejection
from indexledger.host.process import run_service
from indexledger.settings import Settings


class Echo:
    name = "echo"

    def __init__(self, stream):
        self.stream = stream
        self.idle_calls_to_report = 0
        self.busy = False

    def recover(self, log):
        log.claim(self.stream)
        own = [record.key.split() for record in log.read(topics.INTRADAY)]
        start = max((int(offset) + 1 for stream, offset in own if stream == self.stream), default=0)
        return {topics.TICKS: start, topics.ISO_NOTICES: 0}

    def handle(self, records):
        self.busy = True
        outputs = []
        for record in records:
            outputs += self._obey(record)
            outputs.append(Outgoing(topics.INTRADAY, f"{self.stream} {record.offset}", record.value))
        yield Commit(self.stream, outputs)
        self.busy = False

    def _obey(self, record):
        word, _, number = record.value.partition(b" ")
        if word == b"raise":
            raise ZeroDivisionError(f"told to, at {Settings.load().redis_url.get_secret_value()}")
        if word == b"sleep":
            print("sleeping", flush=True)
            time.sleep(float(number))
        if word == b"idle":
            self.idle_calls_to_report = int(number)
        if word == b"reject":
            return [Outgoing(topics.REJECTIONS, "", encode(Rejection("echo", record.topic, record.offset, "told to")))]
        return []

    def idle(self):
        assert not self.busy
        if self.idle_calls_to_report:
            self.idle_calls_to_report -= 1
            yield Commit(self.stream, [Outgoing(topics.NOTICES, "", b"idle")])


if __name__ == "__main__":
    sys.exit(run_service("echo", lambda: nullcontext(Echo(sys.argv[1])), Settings.load()))
