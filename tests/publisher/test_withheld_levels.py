"""Release 0.1.0 accepted levels of 1e32, which have no room for two decimals in 34 digits."""

import json
from contextlib import closing

import pytest

from indexledger.client import Client
from indexledger.eventlog import topics
from indexledger.eventlog.codec import decode
from indexledger.eventlog.messages import Rejection
from indexledger.eventlog.sqlite import SqliteLog
from indexledger.methodology.model import events as ev
from indexledger.projections import History
from indexledger.results.result_files import write_results
from tests.support import ledgers
from tests.support.api import eventually, fails, served
from tests.support.feeds import indexledger
from tests.support.ledgers import close, day, store
from tests.support.publishing import latest, notices, publish, updates

HUGE = 10**32


def ledger_with_a_huge_level(restated=False):
    """IX closes at 100, 1e32 and 120, and the restatement makes the second 110. Another family closes after that."""
    ledger = ledgers.Ledger()
    ledgers.start(ledger)
    ledger.add(5, "IX", close("IX", HUGE, 10, [HUGE - 40, 20]))
    ledger.add(6, "IX", close("IX", 120, 10, [80, 20]))
    ledger.reach(6)
    ledgers.start(ledger, "OTHER", "G")
    ledger.reach(4, "G")
    ledger.unrestated = len(ledger.records)
    if restated:
        ledger.add(5, "IX", ev.Restated("ops", "wrong price"))
        ledger.add(5, "IX", close("IX", 110, 10, [70, 20]))
        ledger.add(6, "IX", close("IX", 120, 10, [80, 20]))
        ledger.reach(6)
    return ledger


def price_levels(log):
    return [(each.series, each.date[-1], each.status, each.level) for each in updates(log) if each.series == each.index]


def check_the_publisher_gets_past_it(log):
    ledger = ledger_with_a_huge_level(restated=True)
    publish(store(log, ledger, stop=ledger.unrestated))
    before = [
        ("IX", "4", "closing", "100.00"),
        ("IX", "5", "withdrawn", ""),
        ("IX", "6", "closing", "120.00"),
        ("OTHER", "4", "closing", "100.00"),
    ]
    assert price_levels(log) == before
    causes = [decode(Rejection, record.value).cause for record in log.read(topics.REJECTIONS)]
    assert [cause.partition(" is withheld")[0] for cause in causes] == [
        "the close of IX on 2024-03-05",
        "the close of IXGR on 2024-03-05",
    ]
    publish(store(log, ledger, ledger.unrestated))
    assert price_levels(log) == [*before, ("IX", "5", "closing", "110.00")]
    move = notices(log)[-1].restatement.moves[0]
    assert (move.date, move.old, float(move.new)) == ("2024-03-05", "", 110)


def test_the_publisher_withholds_it_and_publishes_the_restated_level(new_log):
    check_the_publisher_gets_past_it(new_log())


def test_the_same_on_kafka(kafka_log):
    check_the_publisher_gets_past_it(kafka_log)


def test_a_level_restated_to_a_huge_one_is_withdrawn_once_and_the_latest_goes_back(new_log):
    ledger, log = ledger_with_a_huge_level(), new_log()
    ledger.add(6, "IX", ev.Restated("ops", "a second mistake"))
    ledger.add(6, "IX", close("IX", HUGE, 10, [80, 20]))
    ledger.reach(6)
    publish(store(log, ledger))
    assert price_levels(log)[4:] == [("IX", "6", "withdrawn", "")]
    assert (latest(log)["IX"].date, latest(log)["IX"].level) == ("2024-03-04", "100.00")
    assert len(list(log.read(topics.REJECTIONS))) == 4


def test_a_reason_that_nearly_fills_a_record_does_not_stop_the_publisher(kafka_log):
    ledger = ledger_with_a_huge_level()
    for letter in "ab":
        ledger.add(6, "IX", ev.Restated("ops", letter * 9_000_000))
    ledger.add(6, "IX", close("IX", 130, 10, [90, 20]))
    ledger.reach(6)
    publish(store(kafka_log, ledger))
    assert price_levels(kafka_log)[-1] == ("IX", "6", "restated", "130.00")


@pytest.fixture
def log(tmp_path):
    with closing(SqliteLog(tmp_path / "store")) as log:
        yield store(log, ledger_with_a_huge_level())


def test_queries_leave_it_out_and_say_so(log, caplog):
    with served(log.path) as address, Client(address) as client:
        levels = client.levels("IX")
        assert ([each.level for each in levels], levels.withheld_dates) == ([100, 120], [day(5)])
        assert client.latest("OTHER").level == 100
        with fails("NOT_FOUND", "too many digits"):
            client.explain("level", "IX", day(5))
        ledger = ledger_with_a_huge_level(restated=True)
        store(log, ledger, ledger.unrestated)
        eventually(lambda: [each.level for each in client.levels("IX")] == [100, 110, 120])
        assert client.levels("IX").withheld_dates == []
    assert "the close of IX on 2024-03-05 is withheld" in caplog.text


def test_commands_and_files_get_past_it(log, tmp_path):
    answer = indexledger("query", "levels", "IX", "--store", log.path, "--format", "json")
    assert [row["level"] for row in json.loads(answer.out)["rows"]] == ["100.00", "120.00"]
    assert "2024-03-05 is withheld" in answer.err
    explained = indexledger("explain", "level", "IX", "--store", log.path)
    assert explained.status == 2 and "too many digits" in explained.err
    assert indexledger("report", "--store", log.path, "--no-audit", "--out", tmp_path / "page.html").status == 0
    warnings = write_results(History.load(log), tmp_path)
    assert warnings[0].startswith("the close of IX on 2024-03-05 is withheld")
    assert len(warnings) == (tmp_path / "levels.csv").read_text().count(",withheld,")
    assert f"2024-03-05,IX,withheld,{HUGE}.0000000000\n" in (tmp_path / "levels.csv").read_text()
