"""Levels that are calculated while no trades come."""

import signal
import threading

from indexledger.sessions.verification import verify_session
from tests.live.market import EVE, Floor, at, brief, everyone, mark, trade


def test_levels_are_indicative_while_the_feed_is_away(tmp_path):
    floor = Floor(tmp_path, now=at("08:00"), fx=f"date,currency,rate\n{EVE},USD,1")
    floor.send(*everyone("09:00:00"), trade("09:00:00.001", "A", 401), trade("09:00:40", "EUR/USD", 1))
    floor.wait_until("09:00:45")
    assert floor.progress.remarks[0].startswith("no trade has come since 09:00:00, so levels are indicative")
    # A company that is in no index shows as well as any that the feed is there.
    floor.send(trade("09:00:50", "OTHER", 1))
    floor.wait_until("09:01:00")
    assert [each.split()[1] for each in brief(floor.levels())] == [
        "opening",
        "live",
        "indicative",
        "indicative",
        "live",
    ]
    assert not floor.progress.remarks


def test_no_index_opens_on_frozen_prices(tmp_path):
    floor = Floor(tmp_path, "PX1", "FRENPF", now=at("08:00"))
    floor.send(*everyone("09:00:00")[:4], trade("09:05:20", "A", 402))
    floor.wait_until("09:05:30")
    assert brief(floor.levels())[-3:] == [
        "05:00 pre_opening 1000.00",
        "05:15 pre_opening 1000.00",
        "05:30 opening 1002.00",
    ]
    assert brief(floor.levels("FRENPF"))[:2] == ["00:00 opening 1000.00", "00:15 indicative 1000.00"]


def test_a_backlog_that_comes_before_the_mark_gives_live_levels(tmp_path):
    floor = Floor(tmp_path, now=at("08:00"))
    floor.send(*everyone("09:00:00"), trade("09:00:10", "A", 401), trade("09:00:25", "A", 402), mark("09:00:30"))
    assert brief(floor.levels())[1:] == ["00:15 live 1001.00", "00:30 live 1002.00"]


def test_a_session_that_the_clock_does_not_run_may_be_sparse(tmp_path):
    floor = Floor(tmp_path)
    floor.send(*everyone("09:00:00"), mark("10:00:00"))
    assert {status for _, status, *_ in floor.levels()} == {"opening", "live"}


def test_a_paused_broker(broker, kafka_log, kafka_url, tmp_path):
    """The calculator's clock runs on for 50 seconds while it waits for the broker, and the feed loses those trades."""
    floor = Floor(tmp_path, log=kafka_log, now=at("08:00"))
    floor.send(*everyone("09:00:00"), trade("09:00:14", "A", 401))
    floor.wait_until("09:00:15")
    (process,) = broker.brokers
    process.signal(signal.SIGSTOP)
    try:
        floor.now = at("09:00:30")
        calculator = threading.Thread(target=floor.host.pump)
        calculator.start()
        calculator.join(2)
        assert calculator.is_alive()
        floor.now = at("09:01:05")
    finally:
        process.signal(signal.SIGCONT)
    calculator.join()
    floor.wait_until("09:01:05")
    floor.send(trade("09:00:20", "A", 405), trade("09:01:10", "A", 412))
    floor.wait_until("09:01:15")
    assert brief(floor.levels())[1:] == [
        "00:15 live 1001.00",
        "00:30 indicative 1001.00",
        "00:45 indicative 1001.00",
        "01:00 indicative 1001.00",
        "01:15 live 1012.00",
    ]
    assert verify_session(kafka_log, floor.progress.date).differing == 0
