"""What the audit and `restate` make of results of release 0.1.0 that calculation version 2 corrects."""

import gzip
import json

import pytest

from tests.compatibility.write_faulty_stores import FEEDS, FOLDER, LAST
from tests.support.cases import CUT_OFF, close_to, steady
from tests.support.feeds import Desk, indexledger

HEADS = json.loads((FOLDER / "heads.json").read_text())


def opened(name, folder):
    desk = Desk(folder)
    desk.store.write_bytes(gzip.decompress((FOLDER / f"{name}.gz").read_bytes()))
    return desk


def audit(desk, name):
    return json.loads(indexledger("audit", "--store", desk.store, "--json", "--head", HEADS[name]).out)


# A's rise of 25% makes each index 1125. Its last rise of 20% adds a tenth at equal weights, and nothing if it has left.
@pytest.mark.parametrize(
    ("name", "correction", "first_day", "level"),
    [
        ("skipped_review", "a review was skipped while another was pending (ruling 39)", "2024-02-19", 1237.5),
        (
            "kept_within",
            "a company revised out of an index stayed in those kept within it (ruling 38)",
            "2024-03-11",
            1125,
        ),
        ("changed_months", "a review took the wrong decisions after a change of its months", CUT_OFF, 1125),
    ],
)
def test_only_the_correction_that_applies_is_named_and_restating_gives_the_fresh_result(
    tmp_path, name, correction, first_day, level
):
    desk = opened(name, tmp_path)
    report = audit(desk, name)
    assert (report["verdict"], report["findings"]) == ("to_restate", [])
    affected = [{"family": "OWN", "index": "OWN", "date": first_day}]
    assert report["to_restate"] == {"corrections": [correction], "affected": affected}

    assert indexledger("restate", "--store", desk.store, "--by", "committee").status == 0
    run = desk.run(**FEEDS[name])
    assert run.files() == desk.fresh(**FEEDS[name]).files()
    assert run.levels[LAST, "OWN"] == close_to(level)
    assert audit(desk, name)["verdict"] == "passed"


def test_new_reasons_and_warnings_ask_for_no_restatement(tmp_path):
    name = "wording_only"
    desk = opened(name, tmp_path)
    assert audit(desk, name)["verdict"] == "passed"
    old, fresh = desk.run(prices=steady("2024-03-19", "2024-03-19", A=12, B=10)), desk.fresh(**FEEDS[name])
    assert audit(desk, name)["verdict"] == "passed"
    assert old.candidates(CUT_OFF)["B"]["reason"] == "eligible"
    assert fresh.candidates(CUT_OFF)["B"]["reason"].startswith("it leaves OWN: ranked 2, and others filled")
    assert "turnover_spike" in {row["kind"] for row in fresh.rows("warnings")}
