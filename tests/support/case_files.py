"""Cases kept as folders: an invented `feed`, and a case.toml with the outcome, worked out apart from the code."""

import re
import tomllib

import pytest

from tests.support.feeds import Run


def each_case(folder):
    """Runs a test once for each case, with the path of its case.toml."""
    return pytest.mark.parametrize("path", sorted(folder.glob("*/case.toml")), ids=lambda path: path.parent.name)


def check_case(path, scratch):
    case = tomllib.loads(path.read_text())
    assert case.keys() <= {"about", "args", "status", "says", "last_day", "no_level_on", "level", "weight"}
    run = Run(path.with_name("feed"), scratch / "store", scratch / "out", *case["args"])
    assert run.status == case["status"], run.err
    assert re.search(case.get("says", ""), run.out + run.err), run.err
    if "last_day" in case:
        assert max(run.levels)[0] == case["last_day"]
    for day in case.get("no_level_on", ()):
        assert day not in {date for date, _ in run.levels}
    for level in case.get("level", ()):
        assert float(run.levels[level["date"], level["series"]]) == pytest.approx(level["value"], abs=0.005)
    for weight in case.get("weight", ()):
        weights = {row["id"]: float(row["weight"]) for row in run.rows("compositions") if row["date"] == weight["date"]}
        assert weights.get(weight["id"], 0) == pytest.approx(weight["value"], abs=1e-6)
