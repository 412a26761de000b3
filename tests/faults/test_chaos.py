"""A short `make chaos`: every kind of fault, on the small market."""

import pytest

from tests.faults.chaos import run
from tests.support.kafka import require_kafka


@pytest.mark.kafka
@pytest.mark.slow
def test_a_short_chaos_run(tmp_path, capsys):
    require_kafka()
    faults = run(tmp_path, seed=1, market="small", kills=5, seconds=280)
    told = capsys.readouterr().out
    assert faults == [], told
    # A commit outlives its broker: no writer waits out its timeout.
    assert "the outcome is unknown" not in told
