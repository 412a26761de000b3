"""Small invented feeds with wrong input. Each case.toml gives the right outcome, worked out apart from the code."""

import re
import tomllib
from pathlib import Path

import pytest

from tests.support.feeds import Run

CASES = sorted(Path(__file__).parent.glob("cases/*/case.toml"))


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.parent.name)
def test_case(path, tmp_path):
    case = tomllib.loads(path.read_text())
    run = Run(path.with_name("feed"), tmp_path / "store", tmp_path / "out", *case["args"])
    assert run.status == case["status"], run.err
    assert re.search(case.get("says", ""), run.out + run.err), run.err
    if "last_day" in case:
        assert max(run.levels)[0] == case["last_day"]
    for level in case.get("level", ()):
        assert float(run.levels[level["date"], level["series"]]) == pytest.approx(level["value"], abs=0.005)
