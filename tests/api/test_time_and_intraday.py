"""Answers as of a time, a day's intraday levels, the next open, and checkpoints."""

import datetime as dt
from contextlib import closing
from decimal import Decimal

import pytest
from msgspec.structs import replace

from indexledger.client import ApiError, Client, Queries
from indexledger.eventlog import topics
from indexledger.eventlog.api import Outgoing
from indexledger.eventlog.chain import unseal
from indexledger.eventlog.codec import encode
from indexledger.eventlog.sqlite import SqliteLog
from indexledger.methodology.model.events import BEFORE_OPEN
from indexledger.publisher.api.routing import DirectCalls
from indexledger.v1 import api_pb2 as pb
from indexledger.v1 import ledger_pb2
from indexledger.v1 import live_pb2 as live
from tests.publisher.test_intraday import cycle, preview, send
from tests.support import ledgers
from tests.support.api import eventually, fails, served
from tests.support.cases import steady
from tests.support.feeds import SMALLEST_INDEX, Desk, indexledger
from tests.support.logs import new_log  # noqa: F401
from tests.support.signing import new_key

# When the story's five Reached events were written. The fourth ends the restatement of the 6th and the 7th.
WRITTEN = ("04T18:00", "05T18:00", "07T18:00", "08T08:30", "12T18:00")


def at(time):
    return f"2024-03-{time}+01:00"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    ledger, times = ledgers.restated(), iter(WRITTEN)
    for place, (family, record) in enumerate(ledger.records):
        sealed = unseal(record)
        if ledger_pb2.LedgerEvent.FromString(sealed.content).HasField("reached"):
            unix_ms = int(dt.datetime.fromisoformat(at(next(times))).timestamp()) * 1000
            ledger.records[place] = family, encode(replace(sealed, recorded_unix_ms=unix_ms))
    path = tmp_path_factory.mktemp("timed") / "store"
    with closing(SqliteLog(path)) as log:
        send(
            ledgers.store(log, ledger),
            cycle(5, "09:00:00", "101.00"),
            cycle(6, "09:00:00", "111.00"),
            cycle(5, "09:00:15", "102.00"),
            cycle(5, "09:00:15", "55.00", series=["IXGR"]),
            cycle(5, "09:00:15", "100.50", "reference_confirmed", "reference"),
            cycle(5, "09:00:30", "103.00"),
            cycle(5, "09:00:15", "102.50", kind="corrected"),
        )
    return path


@pytest.fixture(scope="module", params=["server", "store"])
def source(request, path):
    if request.param == "server":
        with served(path) as address, Client(address) as client:
            yield client
    else:
        with closing(SqliteLog(path)) as log:
            yield Queries(DirectCalls(log))


@pytest.mark.parametrize(
    ("time", "date", "status", "level"),
    [
        ("04T18:00", 4, "closing", "100"),
        ("05T08:59", 4, "closing", "100"),
        ("05T09:00:20", 5, "live", "102"),
        ("05T17:59:59.999", 5, "live", "103"),
        ("05T18:05", 5, "closing", "110"),
        ("08T08:29", 7, "closing", "180"),
        ("08T08:30", 7, "restated", "160"),
        ("31T00:00", 12, "closing", "200"),
    ],
)
def test_what_was_published_at_a_time(source, time, date, status, level):
    found = source.view(known_at=at(time)).latest("IX")
    assert (found.date.day, found.status, found.level) == (date, status, Decimal(level))


def test_any_query_takes_a_time_in_any_zone_and_a_wrong_time_is_refused(source):
    before = source.view(known_at=dt.datetime(2024, 3, 8, 7, 29, tzinfo=dt.UTC)).levels("IX")
    assert [each.level for each in before] == [100, 110, 135, 180]
    assert before.ledger_position == {"F": ledgers.restated().before}
    with fails("OUT_OF_RANGE", "nothing had been written"):
        source.view(known_at=at("04T17:59")).levels("IX")
    for wrong in (dt.datetime(2024, 3, 8), "2024-03-08", "soon", "0001-01-01T00:00+05:00"):
        with fails("INVALID_ARGUMENT", "not a time with an offset"):
            source.view(known_at=wrong).levels("IX")


def test_a_server_that_would_ignore_the_time_is_not_asked():
    def released(rpc, _):
        raise ApiError("UNIMPLEMENTED", f"{rpc} not found")

    with fails("UNIMPLEMENTED", "too old"):
        Queries(released).view(known_at=at("08T08:30"))


def test_a_days_levels_with_and_without_corrections(source):
    def told(queries, date="2024-03-05"):
        return [(str(each.level), each.corrected) for each in queries.intraday("The IX index", date)]

    first = [("101.00", False), ("102.00", False), ("100.50", False), ("103.00", False)]
    assert told(source) == [*first, ("102.50", True)]
    assert told(source.view(first_published=True)) == first
    assert told(source.view(known_at=at("05T09:00:15"))) == first[:3]
    assert told(source, "2024-03-04") == told(source, "9999-12-31") == []
    with fails("INVALID_ARGUMENT", "give the trading day"):
        source.intraday("IX", "")


def test_pages_of_a_day_in_a_long_history_and_of_one_that_grows(new_log):  # noqa: F811
    log = ledgers.store(new_log(), ledgers.fresh())
    send(log, *(cycle(date, f"09:00:0{step}", f"{date}.0{step}") for date in range(1, 32) for step in range(3)))
    log.send([Outgoing(topics.INTRADAY, "cycle", b"\xff")])
    call, request = DirectCalls(log), pb.ListIntradayLevelsRequest(code="IX", date="2024-03-15", page_size=2)
    first = call("ListIntradayLevels", request)
    request.page_token = first.next_page_token
    second = DirectCalls(log)("ListIntradayLevels", request)
    assert [[each.level for each in page.levels] for page in (first, second)] == [["15.00", "15.01"], ["15.02"]]
    assert not second.next_page_token
    request.date = "2024-03-16"
    with fails("INVALID_ARGUMENT", "other fields"):
        call("ListIntradayLevels", request)
    assert len(Queries(call).intraday("IX", "2024-03-31")) == 3
    send(log, cycle(31, "09:00:15", "31.15"))
    assert len(Queries(call).intraday("IX", "2024-03-31")) == 4


def test_the_command_line(path):
    def query(*words):
        return indexledger("query", *words, "--store", path)

    assert ",closing,180.00," in query("latest", "IX", "--known-at", at("08T08:29"), "--format", "csv").out
    assert query("latest", "--known-at", at("08T08:29"), "--known-at", "F=1").status == 2
    assert query("intraday", "IX", "2024-03-06", "--format", "csv").out.splitlines() == [
        "time,status,level,high,low,corrected,date,series",
        "2024-03-06T09:00:00+01:00,live,111.00,999.00,1.00,no,2024-03-06,IX",
    ]
    assert "only while a signing key is configured" in query("checkpoint").err


def test_the_next_open_follows_the_calculators_latest_preview(new_log):  # noqa: F811
    def split(divisor):
        change = ledgers.adjustment(BEFORE_OPEN, "split", divisor, divisor, {"A": (80, 27)}, ["A"])
        adjustments = [ledger_pb2.Adjustment.FromString(encode(change))]
        return live.Intraday(preview=live.OpeningPreview(index="IX", date="2024-03-13", adjustments=adjustments))

    log = ledgers.store(new_log(), ledgers.fresh())
    queries = Queries(DirectCalls(log))

    def opening(date=None):
        found = queries.composition("IX", date, "next_open")
        return found.date.day, found.moment, found.divisor, [(each.shares, each.price) for each in found.members]

    assert opening("2024-03-05") == (6, "open", 9, [(20, 35), (20, Decimal("14.5"))])
    send(log, preview(12))
    with fails("NOT_FOUND", "not been calculated yet"):
        opening()
    send(log, preview(13))
    assert opening() == (13, "open", 18, [(40, 54), (30, 48)])
    send(log, split(16))
    with fails("UNAVAILABLE", "after a restatement"):
        opening()
    send(log, split(18))
    assert opening() == (13, "open", 18, [(80, 27), (30, 48)])


def test_a_served_store_calculates_its_next_open_and_signs_each_close(tmp_path):
    desk, pair = Desk(tmp_path), new_key(tmp_path)
    prices = steady("2024-03-07", "2024-03-08", A=10, B=20)
    run = desk.run("--index", "MYEW", indices=SMALLEST_INDEX.format("2024-03-07"), prices=prices)
    with served(desk.store, signing_key_file=pair.private) as address, Client(address) as client:
        closed, before = client.composition("MYEW"), client.composition("MYEW", moment="next_open")
        assert (str(before.date), before.members) == ("2024-03-11", closed.members)
        client.submit("split", {"actions.csv": "action_id,id,type,date,new,old\ns,A,split,2024-03-11,2,1\n"})
        after = client.composition("MYEW", moment="next_open")
        assert (after.members[0].shares, after.members[0].price) == (2 * closed.members[0].shares, 5)
        with fails("NOT_FOUND", "not in this view"):
            client.view(first_published=True).composition("MYEW", moment="next_open")

        first = client.checkpoint()
        assert (first.sequence, first.key_id) == (1, pair.key.id) and f"results {run.head_hash}\n" in first.text
        client.submit("monday", {"prices.csv": "date,id,close\n2024-03-11,A,5\n2024-03-11,B,21\n"}, close=True)
        eventually(lambda: client.checkpoint().date == dt.date(2024, 3, 11))
        assert client.checkpoint("2024-03-10") == first
