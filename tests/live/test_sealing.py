"""Sessions are sealed once, whatever happens to the calculators, and replay from their seals."""

import datetime as dt
import random
import threading
from contextlib import closing
from unittest.mock import patch

import pytest
from kafka import KafkaAdminClient

from deploy.processes import wait_for
from indexledger.audit.archive import copy_to_file
from indexledger.audit.seals import check_seals
from indexledger.calculator.live import seal_chain, sealer
from indexledger.calculator.live.messages import tick
from indexledger.calculator.live.progress import latest_progress
from indexledger.eventlog import topics
from indexledger.eventlog.api import LogError, Outgoing
from indexledger.eventlog.chain import unseal
from indexledger.eventlog.messages import Request
from indexledger.eventlog.seal_heads import latest_seal_heads, seal_hash
from indexledger.eventlog.sqlite import SqliteLog
from indexledger.sessions.verification import verify_session
from tests.live.market import (
    DAY,
    Floor,
    everyone,
    expire,
    mark,
    prices,
    random_session,
    raw,
    run_until_killed,
    trade,
)
from tests.live.sealing import eager_seals, holds_each_record_once, seals_of  # noqa: F401
from tests.support.feeds import indexledger
from tests.support.notices import dividend

BOTH, TWO = ("PX1", "WLENP"), [("cac",), ("cdp-world",)]
NEXT = "2024-03-13"
DATE = dt.date.fromisoformat(DAY)


def level_count(floor):
    return sum(len(cycle.series) for cycle in floor.messages("cycle"))


def passes(log, levels):
    report = check_seals(log)
    assert (report.findings, report.notes, report.levels) == ([], [], levels)
    return True


def test_a_session_is_sealed_when_it_ends_and_not_at_each_level(tmp_path):
    floor = Floor(tmp_path)
    opened = floor.log.end(topics.SESSION_SEALS)
    floor.send(*everyone("09:00:00"), mark("09:00:15"))
    assert floor.log.end(topics.SESSION_SEALS) == opened
    report = check_seals(floor.log)
    assert report.findings == []
    assert report.notes == [f"{level_count(floor)} live levels of {DAY} are not sealed yet, and were not replayed."]
    floor.send(mark("17:30:00"))
    assert holds_each_record_once(floor.log) and passes(floor.log, level_count(floor))


@pytest.mark.parametrize("seed", range(3))
def test_kills_divisions_and_mergers_seal_each_record_once(tmp_path, monkeypatch, eager_seals, seed):  # noqa: F811
    floor, dice = Floor(tmp_path, *BOTH, shares=TWO if seed % 2 else [()]), random.Random(seed)
    monkeypatch.setattr("indexledger.calculator.live.service._COMMIT_BYTES", 1)
    monkeypatch.setattr(sealer, "STRETCH_BYTES", 500)
    ticks, kills = [each if isinstance(each, tuple) else tick(each) for each in random_session(seed)], 0
    for start in range(0, len(ticks), 30):
        floor.log.send(ticks[start : start + 30])
        kills += sum(run_until_killed(floor.log, each, dice, 0.15) for each in dice.choices([(), *TWO], k=2))
        assert check_seals(floor.log).findings == []
    floor.restart(*TWO)
    floor.submit(Request(close=True), prices=prices(DAY))
    floor.send(*everyone("09:00:00", NEXT), mark("09:00:15", NEXT))
    floor.host.pump()
    assert kills > 3 and holds_each_record_once(floor.log) and passes(floor.log, level_count(floor))


def test_a_calculator_that_stands_by_takes_over_when_the_chain_stops(tmp_path, eager_seals):  # noqa: F811
    first = Floor(tmp_path, *BOTH, shares=TWO[:1], path=tmp_path / "store")
    second = first.another_process()
    second.restart(TWO[1])
    second.send(*everyone("09:00:00"), mark("09:00:00"))
    sealed = first.log.end(topics.SESSION_SEALS)
    first.log.send([tick(mark("09:00:15"))])
    for commit in first.calculators[0].handle(list(first.log.read(topics.TICKS, 1))):
        first.log.append(commit)
    assert first.log.end(topics.SESSION_SEALS) == sealed
    for _ in range(2):
        assert list(first.calculators[0].idle()) == []
    assert holds_each_record_once(first.log)


def test_levels_go_on_while_seals_cannot_be_written(tmp_path, eager_seals):  # noqa: F811
    floor = Floor(tmp_path)

    def append(commit):
        if commit.stream == seal_chain.SEAL_STREAM:
            raise LogError("no room")
        SqliteLog.append(floor.log, commit)

    with patch.object(floor.log, "append", append):
        floor.send(*everyone("09:00:00"), mark("09:00:00"))
        floor.send(mark("09:00:15"))
    assert len(floor.levels()) == 2 and "sessions are not being sealed: no room" in floor.progress.remarks
    for _ in range(3):
        floor.host.pump()
    assert holds_each_record_once(floor.log) and "no room" not in "".join(floor.progress.remarks)


def test_on_kafka_no_level_waits_for_a_seal(kafka_log, tmp_path, monkeypatch):
    floor, released, append = Floor(tmp_path, log=kafka_log), threading.Event(), kafka_log.append

    def held_up(commit):
        if commit.stream == seal_chain.SEAL_STREAM:
            released.wait(120)
        append(commit)

    def all_is_sealed():
        floor.host.pump()
        return check_seals(kafka_log).levels == level_count(floor)

    monkeypatch.setattr(kafka_log, "append", held_up)
    monkeypatch.setattr(sealer, "EVERY_SECONDS", 0)
    monkeypatch.setattr(sealer, "_MOST_BYTES_HELD", 1)
    floor.send(*everyone("09:00:00"), mark("09:00:00"))
    floor.send(trade("09:00:10", "A", 410, 2), mark("09:00:15"))
    assert len(floor.levels()) == 2 and check_seals(kafka_log).levels == 0
    released.set()
    assert wait_for(all_is_sealed, 120) and holds_each_record_once(kafka_log)


def test_a_tick_that_is_too_large_for_one_seal_takes_several(tmp_path, monkeypatch, eager_seals):  # noqa: F811
    monkeypatch.setattr(seal_chain, "_DATA_BYTES", 1000)
    floor = Floor(tmp_path)
    floor.send(raw(random.Random(1).randbytes(5000)), raw(b""), *everyone("09:00:00"), mark("09:00:00"))
    assert max(len(each.body.data) for each in seals_of(floor.log)) == 1000
    assert holds_each_record_once(floor.log) and passes(floor.log, level_count(floor))


def test_what_the_first_release_left_unsealed_is_a_note(tmp_path, monkeypatch, eager_seals):  # noqa: F811
    with monkeypatch.context() as first_release:
        first_release.setattr(sealer, "may_write", lambda *_: False)
        floor = Floor(tmp_path, *BOTH, path=tmp_path / "store", shares=TWO)
        # The first trade of the next day comes before its opening.
        floor.send(*everyone("09:00:00"), mark("09:00:00"), trade("09:00:00", "A", 410, day=NEXT))
        floor.submit(Request(close=True), prices=prices(DAY))
        floor.send(mark("09:00:00", NEXT))
    assert "python -m deploy.acls" in latest_progress(floor.log)[0].remarks[0]
    unsealed = level_count(floor)
    note = f"{unsealed} live levels of 2 sessions from {DAY} to {NEXT} are not sealed with their ticks: release 0.1.0"
    assert check_seals(floor.log).notes[0].startswith(note)

    floor.restart(())
    floor.send(mark("09:00:30", NEXT))
    report = check_seals(floor.log)
    assert (report.findings, report.levels) == ([], level_count(floor) - unsealed)
    assert floor.levels(day=NEXT)[-1][2] == "1010.00" and report.notes[0].startswith(note)
    assert indexledger("export", tmp_path / "copy.db", "--store", floor.log.path).status == 0
    with closing(SqliteLog(tmp_path / "copy.db")) as copy:
        copied = check_seals(copy)
    assert (copied.findings, copied.levels) == ([], report.levels) and "not all sealed" in copied.notes[-1]


def test_a_cluster_without_the_later_topics_runs_and_is_audited_and_exported(kafka_log, tmp_path, eager_seals):  # noqa: F811
    """The log is as it opens for a user who may not create those topics."""
    missing = [topics.SESSION_SEALS, topics.NOTICE_SEALS, topics.CHECKPOINTS]
    with closing(KafkaAdminClient(**kafka_log.cluster.client_options())) as admin:
        admin.delete_topics([kafka_log.cluster.topic(topic) for topic in missing])
    for topic in missing:
        del kafka_log.topic_states[topic]
    floor = Floor(tmp_path, log=kafka_log)
    floor.send(Outgoing(topics.ISO_NOTICES, "", dividend()), *everyone("09:00:00"), mark("09:00:00"))
    report = check_seals(kafka_log)
    assert (report.findings, latest_seal_heads(kafka_log), len(floor.levels())) == ([], {}, 1)
    assert [note.partition(" are not sealed")[0] for note in report.notes] == [
        f"{level_count(floor)} live levels of {DAY}",
        "1 records of ISO messages",
    ]
    assert copy_to_file(kafka_log, tmp_path / "copy.db")[topics.NOTICE_STATUS] == 1


def test_an_imported_store_replays_its_sessions_and_seals_new_ones(tmp_path, eager_seals):  # noqa: F811
    floor = Floor(tmp_path, path=tmp_path / "store")
    floor.send(*random_session(1))
    floor.submit(Request(close=True), prices=prices(DAY))
    levels, cycles = level_count(floor), len(floor.messages("cycle"))
    assert indexledger("import", floor.log.path, "--store", tmp_path / "restored.db").status == 0
    floor.log = SqliteLog(tmp_path / "restored.db")
    assert passes(floor.log, levels)
    floor.restart()
    floor.host.pump()
    floor.send(*everyone("09:00:00", NEXT), mark("09:00:15", NEXT))
    assert level_count(floor) and passes(floor.log, levels + level_count(floor))
    replay = indexledger("live", "replay", DAY, "--store", floor.log.path)
    assert (replay.status, replay.out) == (0, f"{DAY} replays exactly: {cycles} cycles of levels, from its seals.\n")


def test_seals_change_no_result(tmp_path, eager_seals):  # noqa: F811
    def ledger(name, *ticks):
        floor = Floor(tmp_path / name)
        floor.send(*ticks)
        floor.submit(Request(close=True), prices=prices(DAY))
        return [unseal(record.value).hash for record in floor.log.read(topics.LEDGER)]

    assert ledger("quiet") == ledger("live", *random_session(1))


def test_on_kafka_seals_outlive_their_ticks_and_start_again_after_a_loss(kafka_log, tmp_path, monkeypatch, eager_seals):  # noqa: F811
    floor = Floor(tmp_path, log=kafka_log)
    floor.send(*everyone("09:00:00"), mark("09:00:15"))
    sealed = level_count(floor)
    with monkeypatch.context() as killed_before_sealing:
        killed_before_sealing.setattr(sealer.SessionSealer, "seal_if_due", lambda *_: None)
        floor.send(mark("09:00:30"))
    lost = level_count(floor) - sealed
    expire(kafka_log, kafka_log.end(topics.TICKS))
    outcome = verify_session(kafka_log, DATE)
    assert (outcome.from_seals, outcome.differing, outcome.unsealed) == (True, 0, lost)

    floor.restart()
    floor.host.pump()
    floor.send(*everyone("09:00:40"), mark("09:00:45"))
    report = check_seals(kafka_log)
    assert (report.findings, report.levels) == ([], level_count(floor) - lost)
    assert report.notes[0].startswith(f"{lost} live levels of {DAY} are not sealed")

    # On Kafka the offsets run ahead of the numbers.
    hashes = [unseal(record.value).hash for record in kafka_log.read(topics.SESSION_SEALS)]
    kafka_log.send([Outgoing(topics.SESSION_SEALS, "", b"no seal")])
    assert latest_seal_heads(kafka_log) == {"sessions": (len(hashes), hashes[-1])}
    found = [seal_hash(kafka_log, "sessions", number) for number in range(len(hashes) + 2)]
    assert found == [None, *hashes, None] and seal_hash(kafka_log, "notices", 1) is None
