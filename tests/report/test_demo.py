import shlex
import shutil

import pytest

from tests.support.feeds import RESULT_FILES, Run, indexledger, write_feed
from tests.support.reports import SMALL, packed

pytestmark = pytest.mark.slow


def test_it_runs_every_series_and_shows_what_can_go_wrong(demo):
    assert "16 indices, 56 series" in demo.out and "simulated" in demo.out
    overview = packed(demo.report)["overview"]
    assert overview["simulated"] and overview["audit"]["verdict"] == "passed"
    assert len(overview["restatements"]) == len(overview["decisions"]) == 1
    assert "stale_price" in {each["kind"] for each in overview["warnings"]}


def test_its_feed_gives_the_same_results_on_a_fresh_run(demo, tmp_path):
    fresh = Run(demo.folder / "feed", tmp_path / "store", tmp_path / "out")
    assert fresh.files() == {name: (demo.results / name).read_bytes() for name in RESULT_FILES}


def test_what_it_suggests_works_as_printed(demo):
    commands = [shlex.split(line) for line in demo.out.partition("Then try:")[2].splitlines() if "#" not in line]
    answers = [indexledger(*words[1:]) for words in commands if words]
    assert [answer.status for answer in answers] == [0] * 5
    assert "Simulated index committee" in " ".join(answers[0].out.split())


def test_a_second_run_appends_nothing_and_keeps_what_the_user_changed(demo, tmp_path):
    folder = shutil.copytree(demo.folder, tmp_path / "demo")
    own = [folder / "feed" / "prices.csv", folder / "results" / "notes.txt", folder / "notes.txt"]
    for path in own:
        path.write_text("mine")
    (folder / "feed" / "fx.csv").unlink()
    status, out, err = indexledger("demo", "--out", folder)
    assert status == 0
    assert out.partition("Open ")[0] == demo.out.partition("Open ")[0]
    assert [path.read_text() for path in own] == ["mine"] * 3
    assert "prices.csv has been changed" in err
    assert (folder / "feed" / "fx.csv").read_bytes() == (demo.folder / "feed" / "fx.csv").read_bytes()


@pytest.mark.parametrize("name", ["demo", "demo/report.html", "demo/feed/prices.csv", "demo/results/levels.csv"])
def test_it_writes_over_nothing_of_another_s(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / name).write_text("mine")
    status, _, err = indexledger("demo")
    assert status == 2 and "--out" in err
    assert {path: path.read_text() for path in tmp_path.rglob("*") if path.is_file()} == {tmp_path / name: "mine"}


def test_it_adds_nothing_to_a_store_with_another_s_data(demo, tmp_path):
    folder = shutil.copytree(demo.folder, tmp_path / "demo", ignore=shutil.ignore_patterns("store", "feed"))
    assert Run(write_feed(tmp_path / "feed", **SMALL), folder / "store", tmp_path / "out", "--by", "desk").status == 0
    status, _, err = indexledger("demo", "--out", folder)
    assert status == 2 and "holds data submitted by desk" in err
