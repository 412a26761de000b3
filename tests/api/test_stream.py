"""The level stream."""

import datetime as dt
import threading
from contextlib import ExitStack, closing
from itertools import islice

import grpc
import pytest

from deploy.processes import free_ports
from indexledger.client import Client, to_frame
from indexledger.eventlog import topics
from indexledger.eventlog.api import Outgoing
from indexledger.eventlog.sqlite import SqliteLog
from indexledger.publisher.api import limits, stream
from indexledger.v1 import api_pb2 as pb
from indexledger.v1.api_pb2_grpc import IndexServiceStub
from indexledger.v1.live_pb2 import Intraday, LevelCycle
from tests.support import ledgers
from tests.support.api import eventually, fails, served, status_of

LEDGER = ledgers.restated()


def take(levels, count):
    return [(each.sequence, each.date.day, each.status, each.level) for each in islice(levels, count)]


@pytest.fixture
def log(tmp_path):
    """A store with the eight levels from before the restatement."""
    with closing(SqliteLog(tmp_path / "store")) as log:
        yield ledgers.store(log, LEDGER, stop=LEDGER.before)


def test_it_resumes_after_any_sequence_number_and_filters_by_any_code(story):
    for after in (0, 1, 9, 17):
        assert [each.sequence for each in islice(story.stream(after=after), 18 - after)] == list(range(after + 1, 19))
    expected = [(8, 7, "closing", 180), (10, 6, "restated", 120), (12, 7, "restated", 160)]
    assert take(story.stream("qs00ix", after=7), 3) == expected


def test_without_a_sequence_number_it_starts_at_the_call_and_follows_another_writer(log):
    with served(log.path) as address, Client(address) as client:
        levels = client.stream("IX")
        ledgers.store(log, LEDGER, LEDGER.before)
        assert take(levels, 2) == [(9, 6, "restated", 120), (11, 7, "restated", 160)]


def test_a_level_during_the_day_is_streamed_and_is_the_latest(log):
    columns = {"families": ["F"], "indices": ["IX"], "series": ["IX"], "statuses": ["live"], "levels": ["181.50"]}
    time = "2024-03-08T09:00:15+01:00"
    cycle = LevelCycle(date="2024-03-08", time=time, kind="regular", highs=["182.00"], lows=["179.00"], **columns)
    with served(log.path) as address, Client(address) as client:
        levels = client.stream()
        log.send([Outgoing(topics.INTRADAY, "cycle", Intraday(cycle=cycle).SerializeToString())])
        streamed = next(levels)
        latest = eventually(lambda: (found := client.latest("IX")).time and found)
    for level in (streamed, latest):
        assert (level.time.isoformat(), str(level.level), level.high, level.sequence) == (time, "181.50", 182, 9)
    assert latest.ledger_position == {"F": LEDGER.before}
    assert to_frame([latest], "pandas")["time"][0] == to_frame([latest])["time"][0] == latest.time


def test_the_client_carries_on_across_a_restart_of_the_server(log):
    (port,) = free_ports(1)
    with Client(f"127.0.0.1:{port}") as client:
        with served(log.path, grpc_port=port):
            levels, impatient = client.stream(after=0), client.stream(patience=0)
            seen = take(levels, 5)
        with fails("UNAVAILABLE"):
            next(impatient)
        ledgers.store(log, LEDGER, LEDGER.before)
        with served(log.path, grpc_port=port):
            seen += take(levels, 13)
    assert [each[0] for each in seen] == list(range(1, 19))


def test_a_server_that_numbers_other_levels_is_noticed(log, tmp_path):
    (port,) = free_ports(1)
    with closing(SqliteLog(tmp_path / "other")) as other, Client(f"127.0.0.1:{port}") as client:
        ledgers.store(other, ledgers.fresh())
        with served(log.path, grpc_port=port):
            levels = client.stream()
        with served(other.path, grpc_port=port), fails("OUT_OF_RANGE", "level 8 is not the one that you were sent"):
            next(levels)


def test_a_subscriber_that_reads_nothing_harms_no_other_and_loses_nothing(log, monkeypatch):
    monkeypatch.setattr(stream, "_RECENT", 100)
    ledger, days = ledgers.restated(), 2000
    for number in range(days):
        ledger.add(ledgers.day(13) + dt.timedelta(number), "IX", ledgers.close("IX", 200, 18, [54, 48]))
    ledger.reach(ledgers.day(12) + dt.timedelta(days))
    expected = list(range(9, 19 + 2 * days))
    sent = []
    respond = stream._response
    monkeypatch.setattr(
        stream, "_response", lambda *given, **more: sent.append(threading.get_ident()) or respond(*given, **more)
    )
    monkeypatch.setattr(stream, "_BATCH", 50)
    small_window = [("grpc.http2.lookahead_bytes", 1024), ("grpc.http2.bdp_probe", 0)]
    with served(log.path) as address, Client(address) as client, grpc.insecure_channel(address, small_window) as slow:
        stalled = IndexServiceStub(slow).StreamLevels(pb.StreamLevelsRequest())
        assert next(stalled).sequence == 8
        levels = client.stream()
        ledgers.store(log, ledger, ledger.before)
        assert [each.sequence for each in islice(levels, len(expected))] == expected
        assert sent.count(sent[0]) < sent.count(sent[1]) / 2, "the first subscriber was not held up"
        late = (each.sequence for response in stalled for each in response.levels)
        assert list(islice(late, len(expected))) == expected


def test_subscribers_are_limited_and_queries_go_on(log):
    with served(log.path) as address, Client(address) as client, ExitStack() as others:
        crowd = others.enter_context(Client(address))
        held = [crowd.stream() for _ in range(limits.SUBSCRIBERS)]
        with fails("RESOURCE_EXHAUSTED", "limit of 100 subscribers"):
            client.stream()
        assert client.latest("IX").level == 180
        others.close()
        assert list(held[0]) == []
        eventually(lambda: status_of(client.stream) == "OK")
