"""The calculator's own ledger for the simulated market, with one close restated."""

import csv
import datetime as dt
import gzip
from contextlib import closing
from decimal import Decimal

import pytest

from indexledger.cli.main import main
from indexledger.eventlog.sqlite import SqliteLog
from indexledger.projections import History
from indexledger.projections.projection import Projection
from indexledger.results.daily_files import write_daily_files
from indexledger.results.result_files import write_results
from tests.support.publishing import latest, notices, publish, updates
from tests.support.shared import shared

pytestmark = pytest.mark.slow
CORRECTED = "2008-02-20"


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, feed = tmp_path_factory.mktemp("market"), shared("conformance/feed")
    common = ["--store", str(folder / "store"), "--from", "2007-10-31"]
    assert main(["run", str(feed), *common, "--to", "2008-03-14", "--out", str(folder / "first")]) == 0
    with gzip.open(feed / "prices.csv.gz", "rt") as file:
        header = next(file)
        date, listing, _, *rest = next(line for line in file if line.startswith(f"{CORRECTED},FR0001,")).split(",")
    (folder / "fix").mkdir()
    (folder / "fix/prices.csv").write_text(header + ",".join([date, listing, "30", *rest]))
    fix = ["run", str(folder / "fix"), *common, "--to", "2008-06-30", "--restate", "wrong close"]
    assert main([*fix, "--out", str(folder / "now")]) == 0
    return folder


@pytest.fixture
def log(folder):
    with closing(SqliteLog(folder / "store")) as log:
        yield log


def test_a_consumers_table_equals_the_result_file(log, folder):
    publish(log)
    first, now = (
        {(row["date"], row["series"]): row["level"] for row in rows(folder / name / "levels.csv")}
        for name in ("first", "now")
    )
    sent = updates(log)
    closes = [(each.date, each.series) for each in sent if each.status == "closing"]
    assert sorted(closes) == sorted(now)
    assert {(each.date, each.series): each.level for each in sent} == now
    assert {series: each.level for series, each in latest(log).items()} == {
        series: level for (date, series), level in now.items() if date == "2008-06-30"
    }
    moves = {(move.date, move.series): (move.old, move.new) for each in notices(log) for move in each.restatement.moves}
    assert moves == {key: (level, now[key]) for key, level in first.items() if level != now[key]}
    assert (CORRECTED, "PX1") in moves


def test_the_first_publication_is_still_readable(log, folder, tmp_path):
    write_results(History.load(log).view(first_published=True), tmp_path, through=dt.date(2008, 3, 14))
    for name in ("levels.csv", "divisors.csv", "compositions.csv", "reviews.csv", "warnings.csv"):
        assert (tmp_path / name).read_bytes() == (folder / "first" / name).read_bytes(), name


def test_redis_answers_as_memory_does(log, redis_url, tmp_path):
    with closing(Projection(log, redis_url)) as projection:
        projection.sync()
        for name, history in (("redis", projection.history()), ("memory", History.load(log))):
            write_results(history, tmp_path / name)
            write_daily_files(history, tmp_path / name, through=dt.date(2008, 6, 19))
    redis, memory = (
        {path.relative_to(top): path.read_bytes() for path in top.rglob("*.csv")} for top in tmp_path.iterdir()
    )
    assert redis == memory
    assert len(redis) == 5 + 6 + 3


def test_compositions_add_up_to_the_values_that_the_calculator_recorded(log):
    history = History.load(log)
    for index in history.indices():
        recorded = {}
        for each in history.adjustments(index):
            recorded[each.date, "open" if each.body.timing == "before_open" else "after_close"] = each.body.value_after
        closes = {each.date: each.body.value for each in history.closes(index)}
        recorded |= {(date, "close"): closes[date] for date, _ in recorded}
        assert len(recorded) > 4
        for (date, moment), value in recorded.items():
            assert abs(history.composition(index, date, moment).value / value - 1) < Decimal("1e-25"), (
                index,
                date,
                moment,
            )
