"""Zero levels, a series that has ended and a series' currency, wherever results go out."""

import datetime as dt
from contextlib import closing

import polars as pl
import pytest

from indexledger.client import Client
from indexledger.eventlog.sqlite import SqliteLog
from indexledger.research import BacktestWarning, backtest
from tests.audit.forgery import audited
from tests.explain.asking import text
from tests.report.conftest import browser, visit  # noqa: F401
from tests.series.market import FRI, MON, OPTIONS, THU, TUE, WIPED_OUT, tables
from tests.support import publishing
from tests.support.api import eventually, served
from tests.support.feeds import Desk, indexledger, read_csv
from tests.support.reports import packed


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return Desk(tmp_path_factory.mktemp("published")).run(*OPTIONS, **tables(WIPED_OUT))


@pytest.fixture(scope="module")
def report(run):
    answer = indexledger("report", "--store", run.store, "--out", run.folder / "report.html")
    assert answer.status == 0, answer.err
    return run.folder / "report.html"


def test_result_files(run):
    rows = [(row["date"], row["level"], row["unrounded"]) for row in run.rows("levels") if row["series"] == "SHORT"]
    assert rows == [(THU, "1000.00", "1000.0000000000"), (FRI, "0.00", "0.0000000000")]
    last = {row["series"]: row["level"] for row in read_csv(next(run.folder.rglob(f"{TUE}/close_index.csv")))}
    assert "SHORT" not in last and last["DIV"] == "20.00"


def test_a_file_of_levels_with_zeros_can_be_compared(run, tmp_path):
    assert indexledger("compare", "--store", run.store, "--official", run.folder / "levels.csv").status == 0
    (tmp_path / "official.csv").write_text(f"date,series,level\n{MON},DIV,0")
    status, out, _ = indexledger("compare", "--store", run.store, "--official", tmp_path / "official.csv")
    assert status == 1 and f"DIV is first beyond 1 bp on {MON}" in out


def test_topics(desk):
    store = desk.run(*OPTIONS, **tables(WIPED_OUT)).store
    with closing(SqliteLog(store)) as log:
        publishing.publish(log)
        short = [(each.date, each.status, each.level) for each in publishing.updates(log) if each.series == "SHORT"]
        ended = [each for each in publishing.notices(log) if each.HasField("series_ended")]
    assert short == [(THU, "closing", "1000.00"), (FRI, "closing", "0.00")]
    assert [(each.date, each.index, each.series_ended.series) for each in ended] == [(FRI, "OWN", "SHORT")]
    assert audited(store)["verdict"] == "passed"


def test_grpc_and_the_client(run):
    with served(run.store) as address, Client(address) as client:
        [index] = eventually(client.indices)
        assert {each.code for each in index.series if each.currency == "USD"} == {"USD", "USDGR"}
        assert {each.currency for each in index.series} == {"EUR", "USD"} and not index.ended
        assert {each.code: each.ended_on for each in index.series if each.ended_on} == {"SHORT": dt.date(2024, 2, 2)}
        assert [each.level for each in client.levels("DIV")] == [0, 0, 20, 20]
        latest = client.latest("SHORT")
        assert (str(latest.date), latest.level, latest.status) == (FRI, 0, "closing")


def test_the_report_gives_dividend_points_no_return(report):
    [index] = next(part for part in packed(report).values() if "indices" in part)["indices"]
    series = {each["code"]: each for each in index["series"]}
    assert set(series["DIV"]["performance"].values()) == {None}
    assert (series["SHORT"]["date"], series["SHORT"]["performance"]["since_start"]) == (FRI, -1)


@pytest.mark.slow
def test_the_page_marks_currencies_and_ended_series(report, visit):  # noqa: F811
    page = visit(report)
    page.get_by_label("All 7 series").check()
    rows = [" ".join(row.split()) for row in page.locator("tr.opens").all_text_contents()]
    assert rows[1].startswith("USD USD USD") and rows[5].startswith("SHORT SHORT EUR Ended at zero 0.00")
    page.locator("tr.opens").first.click()
    page.wait_for_selector(".levels .trace")
    assert not page.get_by_label("DIV", exact=True).is_checked() and page.get_by_label("LEV", exact=True).is_checked()


def test_a_back_test_gives_dividend_points_no_return(run):
    frames = {name: pl.read_csv(run.feed / f"{name}.csv") for name in ("prices", "actions", "fx", "interest")}
    with pytest.warns(BacktestWarning, match="SHORT: the series has reached zero"):
        result = backtest(tables()["indices"], **frames)
    rows = {row["series"]: row for row in result.statistics().iter_rows(named=True)}
    assert (rows["DIV"]["level"], rows["DIV"]["drawdown"], rows["SHORT"]["drawdown"]) == (20, None, -1)


@pytest.mark.slow
def test_amounts_of_a_dollar_index_are_shown_in_dollars(desk, visit):  # noqa: F811
    more = {"instruments": "id,currency\nA,USD", "shares": f"date,id,shares\n{THU},A,1000", "constituents": []}
    feed = tables(series={}, head='currency = "USD"', **more)
    run = desk.run("--index", "OWN", **(feed | {"indices": feed["indices"].replace("equal", "free_float")}))
    assert "free float cap USD 100,000" in text(run, "review", "OWN", "A")
    assert indexledger("report", "--store", run.store, "--out", run.folder / "report.html").status == 0
    shown = visit(run.folder / "report.html", "#index/OWN").text_content("#view")
    assert "Price, USD" in shown and "Calculated in USD." in shown and "€" not in shown
