"""The series of ruling 42 during the day. The index closed at 1,000 on the Friday, and opens with a dividend."""

import datetime as dt

from indexledger.calculator.live import closing
from tests.live.market import Floor, control, mark, trade
from tests.series.market import EVERY_KIND, FRI, MON, THU, TUE, WIPED_OUT, by_day, tables


def floor_on(folder, closes, **changes):
    return Floor(folder, "OWN", **tables(closes, **changes))


def latest(floor, day=MON):
    cycle = [each for each in floor.messages("cycle") if str(each.date) == day][-1]
    return dict(zip(cycle.series, cycle.levels, strict=True))


def test_every_kind_goes_out_live_and_follows_the_live_rate(tmp_path):
    floor = floor_on(tmp_path, {FRI: 100})
    floor.send(trade("09:00:00", "A", 103, day=MON), mark("09:00:00", MON))
    unconverted = {"OWN": "1030.00", "DEC": "1049.70", "LEV": "1099.40", "SHORT": "912.40", "DIV": "20.00"}
    assert latest(floor) == unconverted | {"USD": "1030.00", "USDGR": "1050.00"}
    floor.send(trade("09:00:10", "EUR/USD", "1.326", day=MON), mark("09:00:15", MON))
    assert latest(floor) == unconverted | {"USD": "1050.60", "USDGR": "1071.00"}
    # 1,030 x 1.30065 / 1.3 is exactly 1,030.515, which only the official arithmetic rounds safely.
    floor.send(trade("09:00:20", "EUR/USD", "1.30065", day=MON), mark("09:00:30", MON))
    assert (latest(floor)["USD"], latest(floor)["USDGR"]) == ("1030.52", "1050.53")


def test_a_wild_rate_of_a_series_is_set_aside_until_it_is_confirmed(tmp_path):
    floor = floor_on(tmp_path, {FRI: 100})
    floor.send(trade("09:00:00", "EUR/USD", "2.6", day=MON), mark("09:00:00", MON))
    assert latest(floor)["USD"] == "1000.00"
    floor.send(control("confirm", day=MON, id="EUR/USD", price="2.6"), mark("09:00:15", MON))
    assert latest(floor)["USD"] == "2000.00" and floor.messages("answer")[-1].indices == ("OWN",)


def test_a_live_level_stops_at_zero_and_only_a_close_ends_the_series(tmp_path):
    floor = floor_on(tmp_path, {FRI: 100}, series={"SHORT": EVERY_KIND["SHORT"].replace("-3", "-10")})
    for clock, price in (("09:00:00", 115), ("09:00:15", 105)):
        floor.send(trade(clock, "A", price, day=MON), mark(clock, MON))
    assert [each[2] for each in floor.levels("SHORT", day=MON)] == ["0.00", "506.60"]


def test_a_series_that_has_ended_has_no_live_level(tmp_path):
    floor = floor_on(tmp_path, {day: close for day, close in WIPED_OUT.items() if day < TUE})
    floor.send(mark("09:00:00", TUE))
    assert set(latest(floor, TUE)) == {"OWN", *EVERY_KIND} - {"SHORT"}


def test_an_index_does_not_open_without_its_interest_rate(tmp_path):
    floor = floor_on(tmp_path, {THU: 100}, interest=by_day("EUR", {FRI: "0.04"}))
    floor.send(mark("09:00:00", FRI))
    assert floor.messages("cycle") == [] and floor.rejections == []


def test_series_of_a_dollar_index_follow_both_live_rates(tmp_path):
    series = {code: f'kind = "price"\ncurrency = "{code}"' for code in ("EUR", "GBP")} | {"LEV": EVERY_KIND["LEV"]}
    feed = {
        "instruments": "id,currency\nA,USD",
        "fx": by_day("USD", {FRI: "1.25"}) + by_day("GBP", {FRI: "0.8"}),
        "interest": by_day("USD", {FRI: "0.036"}),
    }
    floor = floor_on(tmp_path, {FRI: 100}, series=series, head='currency = "USD"', **feed)
    rates = trade("09:00:00", "EUR/USD", "1.28", day=MON), trade("09:00:00", "EUR/GBP", "0.816", day=MON)
    floor.send(*rates, mark("09:00:00", MON))
    # A dollar goes from 0.8 to 0.78125 euros, and from 0.64 to 0.6375 pounds.
    assert latest(floor) == {"OWN": "1000.00", "EUR": "976.56", "GBP": "996.09", "LEV": "1039.70"}


def test_the_automatic_close_waits_for_the_rate_of_a_series(tmp_path):
    floor = floor_on(tmp_path, {THU: 100}, fx=by_day("USD", {THU: "1.25"}))
    floor.submit(prices=[{"date": FRI, "id": "A", "close": 101}])
    facts = floor.calculators[0]._calculator.journal.facts
    assert list(closing.missing(facts, dt.date.fromisoformat(FRI), (), ())) == ["the rates of USD"]
