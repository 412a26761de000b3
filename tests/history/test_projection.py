import socket
import stat
import time
from contextlib import closing
from pathlib import Path

import pytest

from indexledger.eventlog import topics
from indexledger.projections import NotFound, Unavailable
from indexledger.projections.projection import Projection
from indexledger.projections.redis_server import redis_at
from indexledger.projections.redis_source import RedisSource, connect
from indexledger.v1.public_pb2 import LevelUpdate
from tests.support import ledgers
from tests.support.ledgers import day, store
from tests.support.redis import flush

LEVELS = [100, 110, 120, 160, 160, 160, 200]


@pytest.fixture
def project(request, redis_url):
    def build(log):
        projection = Projection(log, redis_url)
        request.addfinalizer(projection.close)
        projection.sync()
        return projection

    return build


def levels(projection):
    return [each.level for each in projection.history().levels("IX")]


def put(projection, level, position):
    update = LevelUpdate(series="IX", level=level)
    projection.put_latest({"IX": update.SerializeToString()}, {"F": position})


def eventually(question):
    deadline = time.monotonic() + 20
    while True:
        try:
            return question()
        except Unavailable:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.02)


def commands(url):
    with connect(url) as client:
        return {name: each["calls"] for name, each in client.info("commandstats").items() if "info" not in name}


def test_an_empty_store_and_its_first_events(new_log, project):
    log = new_log()
    projection = project(log)
    assert projection.history().indices() == []
    store(log, ledgers.fresh())
    projection.sync()
    assert levels(projection) == LEVELS


def test_a_flush_in_mid_query_is_unavailable_and_then_mended(new_log, project, redis_url):
    projection = project(store(new_log(), ledgers.fresh()))
    put(projection, "200.00", 99)
    projection.sync()
    reading = projection.history().levels("IX")
    assert next(reading).level == 100
    flush(redis_url)
    for question in (lambda: list(reading), projection.history, lambda: projection.latest("IX")):
        with pytest.raises(Unavailable, match="being rebuilt"):
            question()
    projection.sync()
    assert (levels(projection), projection.latest("IX").level) == (LEVELS, "200.00")


def test_a_half_built_projection_answers_nothing(new_log, project, redis_url, monkeypatch):
    projection = project(store(new_log(), ledgers.restated()))
    put(projection, "200.00", 99)
    projection.sync()
    history, extended, answers = projection.history(), RedisSource.extended, []

    def asking(source, records):
        try:
            answers.append([each.level for each in history.levels("IX")])
        except Unavailable:
            answers.append(None if projection.trouble else "ready")
        if len(answers) == 10:
            flush(redis_url)
        return extended(source, records)

    monkeypatch.setattr("indexledger.projections.projection._BATCH_BYTES", 1)
    monkeypatch.setattr(RedisSource, "extended", asking)
    flush(redis_url)
    projection.sync()
    assert answers == [None] * (10 + len(ledgers.restated().records))
    assert levels(projection) == LEVELS


def test_an_older_dump_is_noticed(new_log, project, redis_url):
    ledger = ledgers.restated()
    log = store(new_log(), ledger, stop=ledger.before)
    projection = project(log)
    put(projection, "180.00", ledger.before)
    projection.sync()
    with connect(redis_url) as client:
        dumps = {key: client.dump(key) for key in client.scan_iter()}
        store(log, ledger, ledger.before)
        put(projection, "200.00", len(ledger.records))
        projection.sync()
        for key, dump in dumps.items():
            client.restore(key, 0, dump, replace=True)
    for question in (projection.history, lambda: projection.latest("IX")):
        with pytest.raises(Unavailable):
            question()
    projection.sync()
    assert (levels(projection), projection.latest("IX").level) == (LEVELS, "200.00")


def test_a_restart_carries_on_from_what_redis_holds(new_log, project, redis_url):
    log = store(new_log(), ledgers.fresh())
    project(log)
    written = commands(redis_url)["cmdstat_zadd"]
    assert levels(project(log)) == LEVELS
    assert commands(redis_url)["cmdstat_zadd"] == written


def test_another_store_and_a_copy_that_grew_apart_keep_their_own_answers(new_log, project):
    ours, theirs = ledgers.fresh(), ledgers.fresh("11")
    other = project(store(new_log(), theirs))
    logs = [store(new_log(), ours, stop=3) for _ in range(2)]
    one, copy = (project(log) for log in logs)
    store(logs[0], ours, 3)
    store(logs[1], theirs, 3)
    for projection in (one, copy, other, one):
        projection.sync()
    assert [levels(each)[2] for each in (one, copy, other, project(logs[0]), project(logs[1]))] == [
        120,
        135,
        135,
        120,
        135,
    ]


def test_a_stale_publisher_cannot_move_the_projection_back(new_log, project, redis_url):
    ledger = ledgers.restated()
    log = store(new_log(), ledger, stop=4)
    stale = project(log)
    with connect(redis_url) as client:
        (key,) = client.keys("*:ledger:*")
        frozen = RedisSource.current(client, key.decode())
        store(log, ledger, 4, ledger.before)
        in_hand = list(log.read(topics.LEDGER, frozen.state.next_offset))
        store(log, ledger, ledger.before)
        live = project(log)
        put(live, "200.00", 99)
        live.sync()
        assert frozen.extended(in_hand) is None
    put(stale, "180.00", ledger.before)
    stale.sync()
    assert (levels(live), levels(stale), live.latest("IX").level) == (LEVELS, LEVELS, "200.00")


def test_the_latest_level_waits_for_the_publisher_and_costs_one_command(new_log, project, redis_url):
    ledger = ledgers.fresh()
    projection = project(store(new_log(), ledger))
    put(projection, "100.00", 4)
    projection.sync()
    with pytest.raises(Unavailable, match="catching up"):
        projection.latest("IX")
    assert "catching up" in projection.trouble
    put(projection, "200.00", len(ledger.records))
    projection.sync()
    assert (projection.latest("the ix index").level, projection.trouble) == ("200.00", "")
    with connect(redis_url) as client:
        client.config_resetstat()
        projection.latest("IX")
        projection.latest("The IX index")
        assert client.info("commandstats").keys() == {"cmdstat_hmget", "cmdstat_config|resetstat"}
        assert client.info("commandstats")["cmdstat_hmget"]["calls"] == 2
    for code in ("NOPE", "#version", "IXGR"):
        with pytest.raises(NotFound):
            projection.latest(code)


def test_a_few_days_cost_no_more_after_a_long_history(new_log, project, redis_url):
    ledger = ledgers.fresh()
    for number in range(2000):
        ledger.add(day(13).fromordinal(day(13).toordinal() + number), "IX", ledgers.close("IX", 1, 18, [54, 60]))
    ledger.reach(day(13).replace(year=2030))
    history = project(store(new_log(), ledger)).history()
    with connect(redis_url) as client:
        client.config_resetstat()
        assert len(list(history.levels("IX", day(5), day(7)))) == 3
        assert history.composition("IX").divisor == 18
        assert client.info("stats")["total_net_output_bytes"] < sum(map(len, ledger.values)) / 20


def test_a_damaged_ledger_stops_the_answers(new_log, project):
    ledger = ledgers.restated()
    log = store(new_log(), ledger, stop=4)
    projection = project(log)
    store(log, ledger, 5)
    for question in (projection.sync, projection.history):
        with pytest.raises(Unavailable, match="damaged: F ledger event 5 is missing"):
            question()


def test_it_rebuilds_by_itself_when_redis_comes_back(new_log):
    with closing(socket.create_server(("127.0.0.1", 0))) as probe:
        port = probe.getsockname()[1]
    with Projection(store(new_log(), ledgers.fresh()), f"redis://127.0.0.1:{port}") as projection:
        put(projection, "200.00", 99)
        for _ in range(2):
            with pytest.raises(Unavailable):
                projection.history()
            with redis_at(None, port):
                assert eventually(lambda: levels(projection)) == LEVELS
                assert eventually(lambda: projection.latest("IX").level) == "200.00"


def test_our_own_server_is_closed_to_other_users(redis_url):
    with connect(redis_url) as client:
        settings = client.config_get("port", "unixsocket")
    assert settings["port"] == "0"
    assert stat.S_IMODE(Path(settings["unixsocket"]).parent.stat().st_mode) == 0o700
