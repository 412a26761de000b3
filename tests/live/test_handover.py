"""A calculator carries on in mid-session: from a checkpoint, from other calculators, or after ticks have expired."""

import datetime as dt
import random
from contextlib import closing

import pytest
from msgspec.structs import replace

from indexledger.calculator.live import checkpoints
from indexledger.calculator.live.handover import take_over
from indexledger.calculator.live.messages import STREAM, intraday, stream_of, tick
from indexledger.calculator.live.progress import latest_progress
from indexledger.calculator.live.service import LiveCalculator
from indexledger.calculator.service import Calculator
from indexledger.eventlog import topics
from indexledger.eventlog.api import Fenced
from indexledger.eventlog.kafka.log import KafkaLog
from indexledger.eventlog.messages import Request
from indexledger.eventlog.snapshots import SnapshotFolder
from indexledger.host.embedded import EmbeddedHost
from indexledger.sessions.verification import verify_session
from tests.live.market import (
    DAY,
    Floor,
    brief,
    cancel,
    control,
    everyone,
    expire,
    mark,
    prices,
    random_session,
    run_until_killed,
    trade,
)
from tests.support.feeds import indexledger

ONE, TWO = [()], [("cac",), ("cdp-world",)]
BOTH = ("PX1", "WLENP")
DATE = dt.date.fromisoformat(DAY)


@pytest.fixture
def eager_checkpoints(monkeypatch, tmp_path):
    monkeypatch.setattr(checkpoints, "EVERY", 0)
    monkeypatch.setattr(checkpoints, "MIN_BYTES", 0)
    monkeypatch.setattr(checkpoints, "MIN_SECONDS", 0)
    return SnapshotFolder(tmp_path / "checkpoints")


def told(floor):
    """All that the public hears of each index."""
    kinds = ("regular", "reference", "corrected")
    answers, previews = floor.messages("answer"), floor.messages("preview")
    return [
        (
            [floor.levels(code, kind) for kind in kinds],
            [each.control for each in answers if code in each.indices],
            [each for each in previews if each.index == code],
        )
        for code in BOTH
    ]


def starts_at(floor):
    return LiveCalculator(Calculator(), snapshot_store=floor.checkpoints).recover(floor.log)[topics.TICKS]


@pytest.mark.parametrize("seed", range(3))
def test_a_restart_from_a_checkpoint_after_every_record_changes_nothing(tmp_path, eager_checkpoints, seed):
    calm, restarted = Floor(tmp_path / "a", *BOTH), Floor(tmp_path / "b", *BOTH, checkpoints=eager_checkpoints)
    calm.send(*random_session(seed))
    for each in random_session(seed):
        restarted.log.send([each if isinstance(each, tuple) else tick(each)])
        service = LiveCalculator(Calculator(), snapshot_store=eager_checkpoints)
        start = service.recover(restarted.log)[topics.TICKS]
        (record,) = restarted.log.read(topics.TICKS, start)
        for commit in service.handle([record]):
            restarted.log.append(commit)
    assert told(restarted) == told(calm)
    assert (restarted.progress.counts, restarted.rejections) == (calm.progress.counts, calm.rejections)


def test_a_checkpoint_is_taken_every_five_minutes_and_serves_only_its_session(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoints, "MIN_BYTES", 0)
    monkeypatch.setattr(checkpoints, "MIN_SECONDS", 0)
    floor = Floor(tmp_path, checkpoints=SnapshotFolder(tmp_path / "checkpoints"))
    floor.send(*everyone("09:00:00"), mark("09:00:00"))
    floor.send(mark("09:04:45"))
    assert starts_at(floor) == 7
    floor.send(mark("09:05:00"))
    assert starts_at(floor) == 9
    (file,) = (tmp_path / "checkpoints").iterdir()
    saved = file.read_bytes()
    file.write_bytes(saved[:-1])
    assert starts_at(floor) == 0
    floor.submit(Request(close=True), prices=prices(DAY))
    file.write_bytes(saved)
    floor.restart()
    floor.send(mark("09:00:00", "2024-03-13"))
    assert len(floor.levels(day="2024-03-13")) == 1


@pytest.mark.parametrize("first", [ONE, TWO])
@pytest.mark.parametrize("seed", range(3))
def test_families_are_divided_and_merged_at_any_commit(tmp_path, monkeypatch, seed, first):
    """Every output is a commit, and calculators die after any. So they stop apart, and in the middle of a record."""
    ticks, dice = [*random_session(seed), mark("09:06:00")], random.Random(seed)
    if first == ONE:
        ticks.insert(0, control("suspend", "PX1", "MISSPELT", name="refused"))
    calm, moved = Floor(tmp_path / "a", *BOTH), Floor(tmp_path / "b", *BOTH, shares=first)
    calm.send(*ticks)
    monkeypatch.setattr("indexledger.calculator.live.service._COMMIT_BYTES", 1)
    moved.log.send([each if isinstance(each, tuple) else tick(each) for each in ticks])
    divisions = dice.choices([*ONE, *TWO, ("cac", "cdp-world")], k=12)
    assert sum(run_until_killed(moved.log, families, dice, 0.25) for families in divisions) > 3
    moved.restart(*TWO)
    moved.host.pump()
    assert told(moved) == told(calm)
    assert verify_session(moved.log, DATE).differing == 0


def test_a_merge_finds_a_predecessor_behind_the_report_of_one_that_was_catching_up(tmp_path):
    floor = Floor(tmp_path, *BOTH)
    today, first, second = floor.progress, *map(stream_of, TWO)
    catching_up = replace(today, writer=second, date=today.date - dt.timedelta(30), journal_position=0)
    floor.log.send(
        [intraday(each) for each in (replace(today, writer=first), catching_up, replace(today, writer=second))]
    )
    assert [(each.writer, each.date) for each in take_over(floor.log, STREAM)] == [(second, DATE), (first, DATE)]


def test_progress_of_the_first_release_is_taken_over(tmp_path):
    floor = Floor(tmp_path, *BOTH)
    floor.send(*everyone("09:00:00"), mark("09:00:15"))
    floor.log.send([intraday(replace(floor.progress, positions=()))])
    floor.restart(*TWO)
    floor.send(mark("09:00:30"))
    assert [len(floor.levels(code)) for code in BOTH] == [3, 3]


def test_a_division_on_kafka_fences_the_calculator_that_was_left_running(
    kafka_log, kafka_url, tmp_path, eager_checkpoints
):
    floor = Floor(tmp_path, *BOTH, log=kafka_log, checkpoints=eager_checkpoints)
    floor.send(*everyone("09:00:00"), trade("09:00:10", "A", 410, 2), mark("09:00:15"))
    with closing(KafkaLog.open(kafka_url)) as log:
        divided = EmbeddedHost(log, [LiveCalculator(Calculator(None, each), each) for each in TWO])
        with pytest.raises(Fenced):
            floor.send(trade("09:00:20", "B", 295), mark("09:00:30"))
        divided.pump()
        assert {each.writer for each in latest_progress(log)} == {f"{STREAM}.cac", f"{STREAM}.cdp-world"}
    log_end = kafka_log.end(topics.TICKS)
    assert log_end - 2 == starts_at(floor)
    floor.restart()
    floor.send(cancel("A", 2), mark("09:00:45"))
    for code in BOTH:
        assert floor.levels(code) == [
            ("09:00:00", "opening", "1000.00", "1000.00", "1000.00"),
            ("09:00:15", "live", "1010.00", "1010.00", "1000.00"),
            ("09:00:30", "live", "1005.00", "1010.00", "1000.00"),
            ("09:00:45", "live", "995.00", "1010.00", "995.00"),
        ]
    assert "replays exactly" in indexledger("live", "replay", DAY, "--store", kafka_url).out


@pytest.mark.parametrize("left", [0, 3])
def test_a_session_whose_ticks_have_expired(kafka_log, kafka_url, tmp_path, left):
    floor = Floor(tmp_path, log=kafka_log)
    floor.send(*everyone("09:00:00"), mark("09:00:15"))
    expire(kafka_log, kafka_log.end(topics.TICKS) - left)
    replay = indexledger("live", "replay", DAY, "--store", kafka_url)
    assert replay.status == 2 and f"the ticks of {DAY} have expired" in replay.err
    if left:
        floor.send(control("recalculate"))
        assert "have expired" in floor.messages("answer")[0].refusal

    floor.restart()
    floor.host.pump()
    floor.send(*everyone("09:00:20"), mark("09:00:30"))
    assert [each[:5] for each in brief(floor.levels())] == ["00:00", "00:15", "00:30"]
    assert f"the earlier ticks of {DAY} have expired" in floor.progress.remarks[0]

    day = "2024-03-13"
    floor.submit(Request(close=True), prices=prices(DAY))
    floor.send(*everyone("09:00:00", day), mark("09:00:00", day))
    assert indexledger("live", "replay", day, "--store", kafka_url).status == 0
