"""`indexledger live` and `indexledger watch`, on an embedded store and on the real stack."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from urllib.request import urlopen

import pytest

from indexledger.calculator.live.messages import LevelCycle, intraday, tick
from indexledger.eventlog import topics
from indexledger.eventlog.kafka.log import KafkaLog
from indexledger.v1.public_pb2 import LevelUpdate
from tests.live.market import DAY, Floor, everyone, expire, mark, market, options, prices, trade
from tests.support.api import eventually
from tests.support.feeds import Desk, Run, indexledger


def test_real_data_is_not_played_on_unasked(tmp_path):
    desk = Desk(tmp_path)
    desk.run(*options(), **market())
    stored = desk.store.read_bytes()
    answer = indexledger("live", "play", "--store", desk.store)
    assert (answer.status, desk.store.read_bytes()) == (2, stored) and "--force" in answer.err

    assert f"Closed {DAY}" in indexledger("live", "play", "--store", desk.store, "--force", "--speed", 1e9).out
    assert "replays exactly: 2,043 cycles" in indexledger("live", "replay", DAY, "--store", desk.store).out


def test_a_replay_finds_a_level_that_the_ticks_do_not_give(tmp_path):
    floor = Floor(tmp_path, path=tmp_path / "store")
    floor.send(*everyone("09:00:00"), mark("09:00:15"))
    assert "The session of 2024-03-12 is at 09:00:15" in indexledger("live", "status", "--store", floor.log.path).out
    last = floor.messages("cycle")[-1]
    floor.log.send([intraday(LevelCycle(last.date, last.time, "regular", *[("PX1",)] * 4, ("1.00",), ("",), ("",)))])
    assert indexledger("live", "replay", DAY, "--store", floor.log.path).status == 1


def test_an_operator_sees_and_confirms_what_is_set_aside(tmp_path):
    floor = Floor(tmp_path, path=tmp_path / "store")
    floor.send(trade("09:00:00", "A", 280), mark("09:00:00"))

    def live(*words):
        with ThreadPoolExecutor(1) as apart:
            answer = apart.submit(indexledger, "live", *words, "--store", floor.log.path)
            while not wait([answer], 0.02).done:
                floor.host.pump()
        return answer.result()

    shown = live("status").out
    assert "1 set aside, 0 confirmed, 1 awaiting confirmation" in shown and "A at 280 is set aside" in shown
    assert "no trade of B near 280" in live("confirm", "B", "280", "--reason", "a profit warning").err
    assert live("confirm", "A", "280", "--reason", "a profit warning", "--by", "desk").out == f"confirm on {DAY}: PX1\n"
    kept = floor.messages("answer")[-1].control
    assert (kept.by, kept.reason) == ("desk", "a profit warning")
    floor.send(mark("09:00:15"))
    assert floor.levels()[-1][2] == "880.00" and live("replay", DAY).status == 0
    resumed = live("resume", "--index", "PX1", "--reason", "a test")
    assert (resumed.status, resumed.out) == (0, f"resume on {DAY}: no index was interrupted\n")


@pytest.mark.slow
def test_a_session_on_the_real_stack(stack, tmp_path):
    ticks = f"time,id,price\n{DAY}T09:00:20,A,401.005"
    embedded = Desk(tmp_path).run(*options(), **market(closes=prices(DAY), ticks=ticks))
    kafka = Run(embedded.feed, stack.url, tmp_path / "kafka", *options())
    assert kafka.head_hash == embedded.head_hash
    for name in ("intraday.csv", "reference_levels.csv"):
        assert (kafka.folder / name).read_bytes() == (embedded.folder / name).read_bytes()

    def live(*words):
        return indexledger("live", *words, "--store", stack.url)

    day = "2024-03-13"
    with closing(KafkaLog.open(stack.url)) as log:
        eventually(lambda: day in live("status").out)
        assert "PX2 is not an index" in live("suspend", "--index", "PX2", "--reason", "a test").err
        assert live("indicative", "--reason", "a test").out == f"indicative on {day}: PX1\n"
        play = [sys.executable, "-m", "indexledger", "live", "play", "--store", stack.url, "--force", "--speed", "8000"]
        with subprocess.Popen(play) as player:
            try:
                eventually(lambda: list(stack.home.rglob("session-" + "?" * 16)))
                stack["calculator"].kill()
                stack["calculator"].launch()
                assert player.wait(120) == 0
            finally:
                player.kill()

        def published():
            updates = (LevelUpdate.FromString(each.value) for each in log.read(topics.LEVELS) if each.key == "PX1")
            today = [update for update in updates if update.date == day]
            return today[-1].status == "closing" and today

        *during, close = eventually(published)
    quarter_minutes = [f"{9 + n // 240:02}:{n // 4 % 60:02}:{n % 4 * 15:02}" for n in range(2041)]
    assert [(each.time[11:19], each.status) for each in during] == [(time, "indicative") for time in quarter_minutes]
    # The simulated closes are the last trades.
    assert close.level == during[-1].level != during[0].level
    assert live("replay", day).status == 0
    shown = eventually(
        lambda: day in (out := indexledger("watch", "--once", "--server", stack.grpc_address).out) and out
    )
    assert f"{float(close.level):,.2f}" in shown and "closing" in shown

    eventually(lambda: "2024-03-14" in live("status").out)
    stack["calculator"].kill()
    with closing(KafkaLog.open(stack.url)) as log:
        expire(log, log.end(topics.TICKS))
        stack["calculator"].launch()
        eventually(lambda: "ticks of 2024-03-14 have expired" in live("status").out)
        log.send([tick(trade("09:00:00", "A", 40000, day="2024-03-14")), tick(mark("09:00:00", "2024-03-14"))])
    eventually(lambda: "A at 40000 is set aside" in indexledger("status", "--store", stack.url).out)
    with urlopen(f"http://{stack['calculator'].address}/metrics") as metrics:
        assert b'indexledger_session_ticks{outcome="awaiting_confirmation"} 1.0' in metrics.read()
