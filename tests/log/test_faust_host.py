"""The Faust host, as a process on a real broker."""

import signal

from deploy.processes import wait_for
from indexledger.eventlog import topics
from indexledger.eventlog.api import Commit, Outgoing
from tests.log.clients import open_transaction, producer
from tests.log.workers import echoed, tell


def test_it_hands_over_committed_records_only_and_leaves_no_trace(kafka_log, launch, tmp_path):
    with open_transaction(kafka_log, "source", topics.TICKS, b"aborted") as source:
        source.abort_transaction()
    kafka_log.claim("source")
    large = bytes(16 << 20)
    kafka_log.append(Commit("source", [Outgoing(topics.TICKS, "", value) for value in (b"first", large)]))
    with producer(kafka_log) as stranger:
        stranger.send(kafka_log.cluster.topic(topics.TICKS), key=b"\xff", value=None).get(30)
    worker = launch().ready()
    # Ready means caught up, so there is nothing to wait for.
    assert [record.value for record in kafka_log.read(topics.INTRADAY)] == [b"first", large, b""]

    tell(kafka_log, b"reject", b"idle 3")
    assert echoed(kafka_log, 3, topics.NOTICES) == [b"idle"] * 3
    assert worker.metric("indexledger_rejections_total") == 1
    assert worker.metric("indexledger_records_read_total", topic=topics.TICKS) == 5
    assert worker.metric("indexledger_cycle_seconds_count") >= 4
    assert worker.metric("indexledger_ready") == 1

    worker.stop()
    assert worker.exit_status() == 0
    warnings = [
        (line["message"], line.get("cause")) for line in worker.lines() if line["level"] in ("warning", "error")
    ]
    assert [warning for warning in warnings if warning[1]] == [("rejected a record", "told to")]
    assert worker.lines()[-1]["message"] == "stopped"
    assert not list((tmp_path / "cwd").iterdir())


def test_a_slow_handler_shows_as_lag_and_sigterm_lets_it_commit(kafka_log, launch):
    worker = launch().ready()
    tell(kafka_log, b"sleep 3")
    assert wait_for(lambda: "sleeping" in worker.log.read_text(), 60)
    backlog = [b"%d" % n + bytes(500_000) for n in range(40)]
    tell(kafka_log, *backlog)
    assert wait_for(lambda: worker.metric("indexledger_lag_offsets", topic=topics.TICKS) == 41, 60)
    worker.signal(signal.SIGTERM)
    assert worker.exit_status() == 0
    assert echoed(kafka_log, 1) == [b"sleep 3"]

    worker.launch().ready()
    assert echoed(kafka_log, 41) == [b"sleep 3", *backlog]
    assert worker.metric("indexledger_lag_offsets", topic=topics.TICKS) == 0


def test_after_sigkill_it_resumes_from_its_own_output(kafka_log, launch):
    values = [b"%d" % n for n in range(30)]
    tell(kafka_log, *values[:10])
    worker = launch().ready()
    tell(kafka_log, *values[10:20])
    worker.kill()
    tell(kafka_log, *values[20:])
    worker.launch().ready()
    assert echoed(kafka_log, 30) == values


def test_a_second_instance_takes_over_from_a_frozen_one_which_then_ends(kafka_log, launch):
    tell(kafka_log, b"before")
    first = launch().ready()
    first.signal(signal.SIGSTOP)
    second = launch().ready()
    tell(kafka_log, b"during")
    assert echoed(kafka_log, 2) == [b"before", b"during"]
    first.signal(signal.SIGCONT)
    assert first.exit_status() == 1
    assert first.lines()[-1]["error"] == "Fenced"
    tell(kafka_log, b"after")
    assert echoed(kafka_log, 3) == [b"before", b"during", b"after"]
    assert second.pid


def test_instances_with_different_streams_each_read_everything(kafka_log, launch):
    for worker in [launch("a"), launch("b")]:
        worker.ready()
    tell(kafka_log, b"x", b"y")
    echoed(kafka_log, 4)
    assert sorted(record.key for record in kafka_log.read(topics.INTRADAY)) == ["a 0", "a 1", "b 0", "b 1"]


def test_an_error_ends_the_process_loses_no_event_and_shows_no_secret(kafka_log, launch):
    tell(kafka_log, b"raise", b"next")
    worker = launch()
    assert worker.exit_status(60) == 1
    assert not list(kafka_log.read(topics.INTRADAY))
    last = worker.lines()[-1]
    assert (last["error"], last["message"]) == ("ZeroDivisionError", "told to, at redis://:***@127.0.0.1:1")
    assert "echo_service.py" in last["traceback"]
    assert "p4ss" not in worker.log.read_text()


def test_a_position_beyond_the_end_of_an_input_is_refused(kafka_log, launch):
    kafka_log.send([Outgoing(topics.INTRADAY, "a 99", b"")])
    worker = launch()
    assert worker.exit_status(60) == 1
    assert worker.lines()[-1]["message"] == "echo has read indexledger.ticks to offset 100, but it ends at 0"
