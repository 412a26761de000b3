"""The services run one day after another from the calendar, on a clock that the test sets."""

import datetime as dt

import pytest

from indexledger.eventlog import topics
from indexledger.eventlog.messages import Request
from indexledger.projections import History
from tests.live.market import DAY, EVE, Floor, at, everyone, prices, trade

NEXT = "2024-03-13"


def last_close(floor, code="PX1"):
    level = next(History.load(floor.log).levels(code, reverse=True))
    return str(level.date), str(level.level)


def test_day_after_day_over_easter(tmp_path):
    floor = Floor(tmp_path, eve="2024-03-27", now=at("20:00", "2024-03-27"))
    for day, close in (("2024-03-28", 410), ("2024-04-02", 420)):
        floor.wait_until("08:59:59.900", day)
        assert floor.calculators[0].idle_in == pytest.approx(0.1) and not floor.levels(day=day)
        floor.send(*everyone("09:00:00", day))
        floor.wait_until("09:00:00", day)
        assert floor.levels(day=day) == [("09:00:00", "opening", "1000.00", "1000.00", "1000.00")]
        floor.submit(prices=prices(day, A=close))
        floor.wait_until("17:29:59", day)
        assert last_close(floor)[0] < day
        floor.wait_until("17:30:00", day)
        assert last_close(floor) == (day, f"{600 + close}.00") and len(floor.levels(day=day)) == 2041
        floor.restart()


def test_a_day_waits_for_its_closes_and_says_why(tmp_path):
    floor = Floor(
        tmp_path,
        "WLENP",
        now=at("08:00"),
        instruments="id,currency,market\nE,USD,XNYS",
        fx=f"date,currency,rate\n{EVE},USD,1",
    )
    floor.send(*everyone("09:00:00")[:4])
    floor.wait_until("21:00")

    def waits_for():
        return floor.progress.remarks[0].removeprefix(f"{DAY} waits for ").partition(":")[0]

    assert waits_for() == "its closes"
    floor.submit(prices=prices(DAY, D=None, E=None))
    assert waits_for() == "the closes of XNYS"
    floor.submit(prices=prices(DAY, D=None))
    assert waits_for() == "the closes of D, which traded; the rates of USD"

    # The next morning has no levels until then, but its trades count.
    floor.send(trade("09:30:00", "A", 450, day=NEXT), trade("10:00:01", "B", 300, day=NEXT))
    floor.wait_until("10:00:01", NEXT)
    floor.restart()
    floor.submit(prices=prices(DAY), fx=f"date,currency,rate\n{DAY},USD,1")
    floor.restart()
    floor.wait_until("10:00:15", NEXT)
    assert last_close(floor, "WLENP") == (DAY, "1000.00")
    assert [each[:3] for each in floor.levels("WLENP", day=NEXT)] == [("10:00:15", "opening", "1050.00")]


def test_a_whole_day_in_pre_opening(tmp_path):
    floor = Floor(tmp_path, "C20EX", now=at("08:00"))
    floor.send(trade("10:00:00", "A", 407))
    floor.wait_until("17:30")
    assert {status for _, status, *_ in floor.levels("C20EX")} == {"pre_opening"}
    assert "decide close_at_level with the value 1007.00" in floor.progress.remarks[-1]
    decision = f"date,index,decision,value,by,reason\n{DAY},C20EX,close_at_level,1007.00,operator,never opened"
    floor.submit(prices=prices(DAY, A=420), decisions=decision)
    assert last_close(floor, "C20EX") == (DAY, "1007.00")


@pytest.mark.parametrize("now", [at("17:30:01"), at("10:00", NEXT), at("10:00", "2026-01-05")])
def test_old_data_is_left_alone(tmp_path, now):
    feed = {"closes": prices(DAY), "to": dt.date.fromisoformat(EVE)}
    floor, plain = Floor(tmp_path / "clock", now=now, **feed), Floor(tmp_path / "none", **feed)
    floor.wait_until("23:00", "2026-01-05")
    assert last_close(floor)[0] == EVE and not floor.messages("cycle")
    for each in (floor, plain):
        each.submit(Request(close=True))
    assert History.load(floor.log).head_hash == History.load(plain.log).head_hash


@pytest.mark.parametrize(("back_on", "closed"), [("2024-03-14", NEXT), ("2024-04-15", EVE)])
def test_a_short_stop_is_caught_up_and_a_long_one_is_history(tmp_path, back_on, closed):
    floor = Floor(tmp_path, now=at("08:00"))
    floor.now = at("08:00", back_on)
    floor.restart()
    floor.submit(prices=prices(DAY) + prices(NEXT))
    for _ in range(2):
        floor.wait_until("08:00", back_on)
    assert last_close(floor)[0] == closed and not floor.levels(day=NEXT)


def test_the_end_of_the_calendar_is_announced_and_opens_nothing(tmp_path):
    floor = Floor(tmp_path, eve="2060-12-30")
    assert "the trading calendar ends on 2060-12-31" in floor.progress.remarks[0]
    floor.submit(Request(close=True), prices=prices("2060-12-31"))
    assert floor.progress.remarks[0] == "2061-01-03 cannot be opened: the trading calendar ends on 2060-12-31"
    assert {str(preview.date) for preview in floor.messages("preview")} == {"2060-12-31"}


def test_a_trade_with_a_mistyped_date_is_not_gone_back_for(tmp_path):
    floor = Floor(tmp_path)
    floor.send(trade("10:00", "A", 400, day="2024-04-12"), trade("10:00", "A", 400, day="2024-03-14"))
    floor.submit(Request(close=True), prices=prices(DAY))
    assert list(floor.calculators[0]._processor.intake.early) == [dt.date(2024, 3, 14)]


def test_two_calculators_ask_for_one_close(tmp_path):
    floor = Floor(
        tmp_path,
        "PX1",
        "WLENP",
        now=at("08:00"),
        shares=[("cac",), ("cdp-world",)],
        closes=prices(DAY),
        to=dt.date.fromisoformat(EVE),
    )
    floor.wait_until("17:30")
    assert (last_close(floor)[0], last_close(floor, "WLENP")[0]) == (DAY, EVE)
    floor.wait_until("21:00")
    assert last_close(floor)[0] == last_close(floor, "WLENP")[0] == DAY
    assert (len(floor.levels()), len(floor.levels("WLENP"))) == (2041, 2881)
    # The first day, the close of Paris, and that of all.
    assert [record.key for record in floor.log.read(topics.JOURNAL)].count("close_days") == 3
