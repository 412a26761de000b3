"""A wrong dividend, close and score in the simulated conformance market, each restated to the fresh result."""

import gzip
import shutil
from contextlib import closing

import pytest

from indexledger.eventlog.sqlite import SqliteLog
from indexledger.projections import History
from indexledger.results.result_files import write_results
from tests.audit.forgery import audited
from tests.support.feeds import RESULT_FILES, Run
from tests.support.shared import shared

pytestmark = pytest.mark.slow

OPTIONS = "--from", "2007-10-31"


def fresh_run(folder, last_day):
    (folder / "feed").mkdir()
    for path in shared("conformance/feed").glob("*.csv"):
        shutil.copyfile(path, folder / "feed" / path.name)
    with gzip.open(shared("conformance/feed/prices.csv.gz"), "rt") as prices:
        kept = [next(prices), *(line for line in prices if line[:10] <= last_day)]
    (folder / "feed/prices.csv").write_text("".join(kept))
    return Run(folder / "feed", folder / "store", folder / "out", *OPTIONS)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return fresh_run(tmp_path_factory.mktemp("whole"), "9999")


@pytest.fixture(scope="module")
def short(tmp_path_factory):
    """To just after the March review, which is the annual one of the CDP indices."""
    return fresh_run(tmp_path_factory.mktemp("short"), "2008-03-25")


@pytest.mark.parametrize(
    ("span", "file", "right", "wrong", "series", "first_moved"),
    [
        ("short", "actions.csv", "dividend,2008-03-13,2.2848,", "dividend,2008-03-13,22.848,", "PX1GR", "2008-03-13"),
        ("short", "prices.csv", "2008-02-13,FR0001,25.376,", "2008-02-13,FR0001,23.576,", "PX1", "2008-02-13"),
        # With an A it is selected in February, which shows from the first close after the review.
        ("whole", "scores.csv", "2008-02-01,US0536,A-,", "2008-02-01,US0536,A,", "WLENP", "2008-03-25"),
    ],
    ids=["dividend", "close", "score"],
)
def test_a_wrong_input_is_restated_to_the_fresh_result(
    request, tmp_path, span, file, right, wrong, series, first_moved
):
    fresh = request.getfixturevalue(span)
    feed, store = shutil.copytree(fresh.feed, tmp_path / "feed"), tmp_path / "store"
    text = (feed / file).read_text()
    assert text.count(right) == 1
    (feed / file).write_text(text.replace(right, wrong))
    first = Run(feed, store, tmp_path / "first", *OPTIONS)
    assert (
        min(day for day, code in first.levels if code == series and first.levels[day, code] != fresh.levels[day, code])
        == first_moved
    )

    before = store.read_bytes()
    refused = Run(fresh.feed, store, tmp_path / "refused", *OPTIONS)
    old, new = first.levels[first_moved, series], fresh.levels[first_moved, series]
    assert refused.status == 2 and store.read_bytes() == before
    assert f"{first_moved} {series} {old:.4f} -> {new:.4f}" in " ".join(refused.err.split())

    restated = Run(fresh.feed, store, tmp_path / "restated", *OPTIONS, "--restate", "a slip", "--by", "ops")
    assert restated.status == 0 and restated.files() == fresh.files()
    assert restated.rows("reviews") == fresh.rows("reviews")

    with closing(SqliteLog(store)) as log:
        history = History.load(log).view(first_published=True)
    write_results(history, tmp_path / "as-first", history.indices(), None)
    assert {name: (tmp_path / "as-first" / name).read_bytes() for name in RESULT_FILES} == first.files()

    report = audited(store, "--head", first.head_hash)
    assert (report["status"], report["verdict"], report["head_hash"]) == (0, "passed", restated.head_hash)
    assert [(each["by"], each["reason"]) for each in report["restatements"]] == [("ops", "a slip")]
