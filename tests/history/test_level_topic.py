"""Finding a place in a topic whose offsets skip, as Kafka's do at each commit and after compaction."""

import pytest

from indexledger.eventlog.api import Record
from indexledger.projections.level_topic import last_values, offset_after
from indexledger.v1.public_pb2 import LevelUpdate


class Skipping:
    def __init__(self, records, end):
        self._records, self._end = records, end

    def read(self, topic, start=0):
        return (Record(topic, *record) for record in self._records if record[0] >= start)

    def end(self, topic):
        return self._end


@pytest.mark.parametrize(("after", "offset"), [(0, 0), (1, 3), (2, 4), (3, 10), (4, 41), (9, 41)])
def test_reading_resumes_just_past_the_last_level_that_was_seen(after, offset):
    levels = [(at, "IX", LevelUpdate(sequence=n).SerializeToString()) for n, at in enumerate((2, 3, 9, 40), 1)]
    assert offset_after(Skipping(levels, 45), after) == offset


def test_each_key_has_its_last_value_however_far_back():
    records = [(0, "A", b"old"), (1, "A", b"new"), *((at, "B", b"%d" % at) for at in range(100, 400, 3))]
    assert last_values(Skipping(records, 430), "latest", 2) == {"A": b"new", "B": b"397"}
    assert last_values(Skipping([], 0), "latest", 0) == {}
