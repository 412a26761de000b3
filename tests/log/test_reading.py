"""Reading a topic from its end."""

from indexledger.eventlog.api import Record
from indexledger.eventlog.reading import backwards


class Expired:
    """A topic of which only two records are left, at very high offsets."""

    def __init__(self):
        self.reads = 0

    def end(self, topic):
        return 10**9

    def read(self, topic, start=0, wait=0):
        self.reads += 1
        return (Record(topic, offset, "", b"") for offset in (10**9 - 50_000, 10**9 - 1) if offset >= start)


def test_reading_backwards_passes_gaps_and_stops_at_the_oldest_record():
    log = Expired()
    assert [record.offset for record in backwards(log, "topic")] == [10**9 - 1, 10**9 - 50_000]
    assert log.reads < 50
