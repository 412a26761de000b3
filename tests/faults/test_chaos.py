"""A short `make chaos`: every kind of fault, on the small market."""

import pytest

from tests.faults.chaos import run
from tests.support.kafka import require_kafka


@pytest.mark.kafka
@pytest.mark.slow
def test_a_short_chaos_run(tmp_path, capsys):
    require_kafka()
    faults = run(tmp_path, seed=1, market="small", kills=5, seconds=400, outage=1)
    told = capsys.readouterr().out
    assert faults == [], told
    # A commit outlives the loss of one broker. Only a partition or the loss of two may make a writer time out.
    timed_out = [line for line in told.splitlines() if "the outcome is unknown" in line]
    assert [line for line in timed_out if "ended under" not in line and "partitioned calculator" not in line] == []
