"""Ruling 40 in a live session: each index has its own market's hours, and its own currency."""

import pytest

from indexledger.projections import History
from tests.live.market import DAY, EVE, Floor, at, everyone, mark, prices, trade
from tests.support.cases import definition, held

INSTRUMENTS = "id,currency,market\nN,USD,XNYS\nT,JPY,XTKS\nZ,NZD,XNZE"
CLOSES = {"N": 200, "T": 4000, "Z": 5}
MARKETS = {"NYC": ("USD", "XNYS"), "TYO": ("JPY", "XTKS"), "AKL": ("NZD", "XNZE")}


def new_floor(folder, members, eve=EVE, rules="", **options):
    indices = [
        definition(f'[weighting]\nscheme = "equal"\n{rules}', code, eve, f'currency = "{currency}"\ncalendar = "{mic}"')
        for code, (currency, mic) in MARKETS.items()
    ]
    closes = [{"date": eve, "id": id, "close": close} for id, close in CLOSES.items()]
    tables = {"closes": closes, "indices": indices, "instruments": INSTRUMENTS}
    constituents = [row for code, own in members.items() for row in held(code, eve, **own)]
    return Floor(folder, *members, path=folder / "store", eve=eve, constituents=constituents, **tables, **options)


def first_and_last(floor, series, day=DAY):
    levels = floor.levels(series, day=day)
    return levels[0][0], levels[-1][0]


def test_each_index_has_the_hours_of_its_market(tmp_path):
    members = {"PX1": {"A": 1}, "NYC": {"N": 1}, "TYO": {"T": 1}, "AKL": {"Z": 1}}
    floor = new_floor(tmp_path, members, rules="[publication]\ninterval_seconds = 900")
    floor.send(trade("01:10", "T", 4040), mark("01:15"), trade("14:40", "N", 210), mark("23:59"))
    # In Paris time. New York is on summer time already, and Auckland opened before the session's midnight.
    assert first_and_last(floor, "TYO") == ("01:00:00", "07:30:00")
    assert first_and_last(floor, "PX1") == ("09:00:00", "17:30:00")
    assert first_and_last(floor, "NYC") == ("14:30:00", "21:00:00")
    assert first_and_last(floor, "AKL") == ("00:00:00", "04:45:00")
    assert [floor.levels(code)[-1][2] for code in ("TYO", "NYC")] == ["1010.00", "1050.00"]


def test_a_given_opening_time_is_local(tmp_path):
    floor = new_floor(tmp_path, {"NYC": {"N": 1}}, rules="[publication]\nopens = 10:00:00\ninterval_seconds = 900")
    floor.send(mark("23:59"))
    assert first_and_last(floor, "NYC") == ("15:00:00", "21:00:00")


@pytest.mark.parametrize("restarted_with", [[()], [("NYC",), ("cac",)]], ids=["one calculator", "two"])
def test_both_rates_of_a_cross_move_a_live_level(tmp_path, restarted_with):
    fx = f"date,currency,rate\n{EVE},USD,1.25\n{EVE},JPY,160"
    # Each member is worth 1,000 dollars, or 800 euros.
    members = {"A": 2, "N": 5, "T": 32}
    floor = new_floor(tmp_path, {"NYC": members, "PX1": members}, fx=fx)
    floor.send(trade("14:30:01", "EUR/USD", "1.28"), mark("14:30:15"))
    floor.restart(*restarted_with)
    floor.send(trade("14:30:16", "EUR/JPY", "163.84"), mark("14:30:30"))
    # (1024 + 1000 + 1024) / 3, and then the yen falls as the dollar did.
    assert [level for _, _, level, *_ in floor.levels("NYC")] == ["1000.00", "1016.00", "1008.00"]
    # (800 + 781.25 + 800) / 2.4, and then (800 + 781.25 + 781.25) / 2.4.
    assert [level for _, _, level, *_ in floor.levels("PX1")[-3:]] == ["1000.00", "992.19", "984.38"]


def last_days(floor):
    history = History.load(floor.log)
    return {code: str(next(history.levels(code, reverse=True)).date) for code in history.indices()}


def test_tokyo_closes_by_itself_before_paris_opens(tmp_path):
    floor = new_floor(tmp_path, {"PX1": {"A": 1}, "TYO": {"T": 1}}, now=at("00:30"))
    floor.submit(prices=[{"date": DAY, "id": "T", "close": 4100}])
    floor.wait_until("07:29:59")
    assert last_days(floor) == {"PX1": EVE, "TYO": EVE}
    floor.wait_until("07:30:00")
    assert last_days(floor) == {"PX1": EVE, "TYO": DAY}
    floor.send(*everyone("09:00:00"))
    floor.submit(prices=prices(DAY, A=410))
    floor.wait_until("17:30:00")
    assert last_days(floor) == {"PX1": DAY, "TYO": DAY}


def test_a_market_that_is_shut_has_no_session_and_keeps_no_other_waiting(tmp_path):
    eve, day = "2024-04-30", "2024-05-01"
    floor = new_floor(tmp_path, {"PX1": {"A": 1}, "TYO": {"T": 1}}, eve, now=at("00:30", day))
    floor.submit(prices=[{"date": day, "id": id, "close": close} for id, close in CLOSES.items()])
    floor.wait_until("08:30:00", day)
    assert floor.levels("PX1", day=day) == [] and first_and_last(floor, "TYO", day) == ("02:00:00", "08:30:00")
    assert last_days(floor) == {"PX1": eve, "TYO": day}
    floor.wait_until("09:00:00", "2024-05-02")
    assert first_and_last(floor, "PX1", "2024-05-02") == ("09:00:00", "09:00:00")
