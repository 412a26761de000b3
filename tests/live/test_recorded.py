"""ticks.csv to intraday.csv, with levels worked out on paper from rulings 35 and 36."""

import datetime as dt
from decimal import ROUND_HALF_UP, Decimal

import pytest

from indexledger.simulation import write_market
from tests.live.market import DAY, EVE, market, options, prices
from tests.support.feeds import SMALLEST_INDEX, Desk, Run, grid, read_csv, write_feed


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


def ticks(text, day=DAY):
    rows = (line.split() for line in text.split(";"))
    return [
        dict(zip(("time", "id", "price", "trade_id"), (f"{day}T{time}", *rest), strict=False)) for time, *rest in rows
    ]


def confirmed(text, day=DAY):
    """Each trade three times, which gets it through the price band."""
    return [row | {"trade_id": n} for row in ticks(text, day) for n in "123"]


def shown(run, series="PX1", name="intraday"):
    return {row["time"][11:19]: f"{row['level']} {row['status']}" for row in run.rows(name) if row["series"] == series}


def text(run):
    return (run.folder / "intraday.csv").read_text()


def test_a_whole_day(desk):
    trades = ticks(
        "08:59:00 A 410; 09:00:15 B 350; 09:00:15.000000001 B 301; 09:00:20 C 102; 09:00:20 C 101; 09:00:40 D 151;"
        "09:00:50 E 51; 12:00:00 A 390; 17:30:00 A 405; 17:30:01 A 999"
    )
    run = desk.run(*options(), **market(closes=prices(DAY, A=420), ticks=trades[::-1][:5] + trades[:5]))
    rows = [row for row in run.rows("intraday") if row["series"] == "PX1"]
    assert [(row["time"], row["level"], row["status"], row["high"], row["low"]) for row in rows[:5] + rows[-3:]] == [
        ("2024-03-12T09:00:00+01:00", "1010.00", "pre_opening", "", ""),
        ("2024-03-12T09:00:15+01:00", "1060.00", "pre_opening", "", ""),
        ("2024-03-12T09:00:30+01:00", "1012.00", "pre_opening", "", ""),
        ("2024-03-12T09:00:45+01:00", "1013.00", "pre_opening", "", ""),
        ("2024-03-12T09:01:00+01:00", "1014.00", "opening", "1014.00", "1014.00"),
        ("2024-03-12T17:29:45+01:00", "994.00", "live", "1014.00", "994.00"),
        ("2024-03-12T17:30:00+01:00", "1009.00", "live", "1014.00", "994.00"),
        ("2024-03-12T17:30:15+01:00", "1020.00", "closing", "1020.00", "994.00"),
    ]
    assert len(rows) == 8.5 * 240 + 2
    # From the first trades: 410 + 350 + 102 + 151 + 51, which is above the high and does not become it.
    assert shown(run, name="reference_levels") == {
        "09:01:00": "1064.00 reference_preliminary",
        "17:30:00": "1064.00 reference_confirmed",
    }


@pytest.mark.parametrize(
    ("trades", "opens"),
    [
        ("09:00:01 A 400; 09:00:01 B 300; 09:00:01 C 100", "09:05:00"),
        # Exactly 80% at the previous close, and far less at today's prices.
        ("09:00:01 A 40; 09:00:01 B 30; 09:20:01 C 10", "09:20:15"),
        # 75%, whatever they trade at.
        ("09:00:01 A 4000; 09:00:01 B 3000; 09:00:01 E 500", None),
    ],
)
def test_the_opening_after_five_minutes(desk, trades, opens):
    run = desk.run(*options(), **market(ticks=confirmed(trades)))
    levels = shown(run)
    assert ("decide close_at_level with the value 7750.00" in run.err) == (opens is None)
    assert [time for time, level in levels.items() if level.endswith(" opening")] == ([opens] if opens else [])
    assert all(level.endswith("pre_opening") == (time < (opens or "24")) for time, level in levels.items())


@pytest.mark.parametrize(("close", "status"), [("200", "opening"), ("200.000000000000001", "pre_opening")])
def test_no_float_decides_the_eighty_percent(desk, close, status):
    feed = market(
        prices=prices(EVE, D=close, E=None),
        actions=[{"action_id": 1, "id": "C", "type": "split", "date": DAY, "new": 3, "old": 1}],
        ticks=ticks("09:00:01 A 400; 09:00:01 B 300; 09:00:01 C 33"),
    )
    feed["constituents"].pop()
    assert shown(desk.run(*options(), **feed))["09:05:00"] == f"999.00 {status}"


def test_exact_ties_round_up(desk):
    thousandths = range(5, 2000, 10)
    start = dt.datetime.fromisoformat(f"{DAY}T09:00")
    times = [start + dt.timedelta(seconds=15 * n) for n in range(len(thousandths) + 1)]
    closes = [*(400 + Decimal(each) / 1000 for each in thousandths), "400.004999999999999"]
    trades = [{"time": time.isoformat(), "id": "A", "price": close} for time, close in zip(times, closes, strict=True)]
    levels = [level.split()[0] for level in shown(desk.run(*options(), **market(ticks=trades))).values()]
    assert levels[: len(times)] == [*(f"{1000 + Decimal(each + 5) / 1000:.2f}" for each in thousandths), "1000.00"]


def test_the_start_of_day_adjustments_are_in_the_first_level(desk):
    """Friday to Monday: a dividend of 8 on A, a special one of 100 on B, and a spin-off from C with no estimate."""
    monday = "2024-03-11"
    actions = f"""action_id,id,type,date,amount,new,old,other_id
        1,A,dividend,{monday},8,,,
        2,B,special_dividend,{monday},100,,,
        3,C,spin_off,{monday},,1,2,N"""
    trades = ticks(
        "09:01:00 A 392; 09:01:00 B 200; 09:01:00 C 91; 09:01:00 D 150; 09:01:00 E 50; 09:02:00 N 18", monday
    )
    feed = market("PX1", "FRENPF", eve="2024-03-08", actions=actions, instruments="id\nN", ticks=trades)
    run = desk.run(*options("PX1", "FRENPF"), **feed)
    # The divisor falls to 0.9 of itself, so XD is 8 / 0.9 gross and 6 / 0.9 net.
    assert [shown(run, series)["09:00:00"] for series in ("PX1", "PX1NR", "PX1GR", "FRENPF", "FREN4")] == [
        "1000.00 pre_opening",
        "1006.67 pre_opening",
        "1008.89 pre_opening",
        "1000.00 opening",
        "1008.56 opening",  # 1008.8889 - 1000 x 4% x 3 / 365
    ]
    assert (shown(run)["09:01:00"], shown(run)["09:02:00"]) == ("981.11 pre_opening", "991.11 opening")
    assert {row["series"] for row in run.rows("reference_levels")}.isdisjoint({"FRENPF"})


@pytest.mark.parametrize(
    ("eve", "day", "paris", "world"),
    [
        ("2024-03-07", "2024-03-08", "17:30:00+01:00", "22:00:00+01:00"),
        ("2024-03-11", "2024-03-12", "17:30:00+01:00", "21:00:00+01:00"),
        ("2024-10-28", "2024-10-29", "17:30:00+01:00", "21:00:00+01:00"),
        ("2024-07-02", "2024-07-03", "17:30:00+02:00", "19:00:00+02:00"),
        ("2024-07-03", "2024-07-04", "17:30:00+02:00", "17:30:00+02:00"),
        ("2024-12-30", "2024-12-31", "14:05:00+01:00", "22:00:00+01:00"),
    ],
)
def test_the_last_level(desk, eve, day, paris, world):
    run = desk.run(*options("PX1", "WLENP"), **market("PX1", "WLENP", eve=eve, ticks=ticks("10:00:00 A 1", day)))
    last = {row["series"]: row["time"][11:] for row in run.rows("intraday")}
    assert (last["PX1"], last["WLENP"]) == (paris, world)


def test_currencies_and_a_paris_holiday(desk):
    """D is in dollars and traded on 1 May; E is in pence. The day's own rates are for its close alone."""
    feed = market(
        "WLENP",
        eve="2024-04-30",
        prices=[*prices("2024-04-30", D=300, E=4000), {"date": "2024-05-01", "id": "D", "close": 320}],
        instruments="id,currency,isin\nD,USD,US0378331005\nE,GBX,",
        fx="date,currency,rate\n2024-04-30,USD,2\n2024-04-30,GBP,0.8\n2024-05-02,USD,9",
        ticks=confirmed("10:00:00 US0378331005 340; 11:00:00 EUR/USD 1.7; 12:00:00 EUR/GBP 0.5", "2024-05-02"),
    )
    levels = shown(desk.run(*options("WLENP"), **feed), "WLENP")
    assert [levels[f"{hour:02}:00:00"].split()[0] for hour in range(9, 13)] == [
        "1010.00",
        "1020.00",
        "1050.00",
        "1080.00",
    ]


def test_ticks_may_come_before_with_or_after_their_close(desk):
    trades, closes = (
        ticks("09:00:00 A 401 t1; 09:00:00 A 402 t2; 09:00:00 A 401 t1; 10:00:00 B 310"),
        prices(DAY, A=420),
    )
    together = desk.fresh(*options(), **market(closes=closes, ticks=trades))
    assert shown(together)["09:00:00"] == "1002.00 pre_opening"

    ahead = desk.run(*options(), **market(ticks=trades[:3]))
    assert "closing" not in text(ahead)
    desk.run(*options(), prices=closes)
    late = desk.run(*options(), ticks=trades[3:])
    stored = desk.store.read_bytes()
    again = [
        desk.run(*options(), **feed) for feed in ({"ticks": trades[:1]}, {"ticks": trades[3:]}, {"prices": closes})
    ]
    assert {text(run) for run in (late, *again)} == {text(together)}
    assert desk.store.read_bytes() == stored
    assert together.head_hash == desk.fresh(*options(), **market(closes=closes)).head_hash


def test_a_restatement_and_a_replacement(desk):
    desk.run(*options(), **market(ticks=confirmed("09:00:00 A 500; 09:00:00 B 400")))
    restated = desk.run(*options(), "--restate", "a wrong close", prices=prices(EVE, A=1400))
    assert shown(restated)["09:00:00"] == "600.00 pre_opening"
    assert (
        shown(desk.run(*options(), "--replace", ticks=confirmed("09:00:00 B 400")))["09:00:00"] == "1050.00 pre_opening"
    )
    withdrawn = desk.run(*options(), "--replace", ticks=ticks("09:00:00 B 400", "2024-03-16"))
    assert not withdrawn.rows("intraday")
    assert "the ticks of 2024-03-16 are not of a trading day" in withdrawn.err


def test_index_and_to_filter_it(desk):
    trades = [*ticks("10:00:00 A 401"), *ticks("10:00:00 A 402; 10:00:00 NOBODY 1", "2024-03-13")]
    both = desk.run(*options("PX1", "FRENPF"), **market("PX1", "FRENPF", closes=prices(DAY), ticks=trades))
    assert "the ticks of NOBODY name no one listing" in both.err
    part = desk.run(*options(), "--to", DAY, prices=prices(DAY))
    wanted = [row for row in both.rows("intraday") if row["series"].startswith("PX1") and row["time"].startswith(DAY)]
    assert [row for row in part.rows("intraday") if row["series"].startswith("PX1")] == wanted
    assert "FRENPF" in text(both) and "FRENPF" not in text(part)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("10:00:00 A -1", "row 2, column price"),
        ("10:00:00 A 1e30", "row 2, column price"),
        ("25:00:00 A 1", "row 2, column time"),
        ("10:00:00 A 1 t; 10:00:00 A 2 t", "row 3, column trade_id: trade t of A has another price in row 2"),
    ],
)
def test_a_bad_file_changes_nothing(desk, rows, message):
    desk.run(*options(), **market())
    stored = desk.store.read_bytes()
    assert f"ticks.csv, {message}" in desk.run(*options(), prices=prices(DAY), ticks=ticks(rows), status=2).err
    assert desk.store.read_bytes() == stored


def test_an_index_of_ones_own_hours(desk):
    own = SMALLEST_INDEX.format(EVE) + "\n[publication]\nopens = 10:00:00\ninterval_seconds = 3600"
    run = desk.run(indices=own, prices=grid(f"date A\n{EVE} 10\n{DAY} 12"), ticks=ticks("10:30:00 A 11"))
    levels = shown(run, "MYEW")
    assert list(levels) == [f"{hour}:00:00" for hour in range(10, 19)]
    assert [levels[time] for time in ("10:00:00", "17:00:00", "18:00:00")] == [
        "1000.00 opening",
        "1100.00 live",
        "1200.00 closing",
    ]


@pytest.mark.slow
def test_closing_prices_as_trades_give_the_official_close(tmp_path):
    """On all 56 series of a simulated market: after Easter, after a review, and on the day with most actions."""
    feed = tmp_path / "feed"
    start = write_market(feed, action_rate=10)
    actions = [row["date"] for row in read_csv(feed / "actions.csv") if row["type"] in ("spin_off", "rights", "split")]
    days = {"2023-04-11", "2023-03-20", max(sorted(day for day in actions if day > str(start)), key=actions.count)}
    trades = [(row["date"], row["id"], row["close"]) for row in read_csv(feed / "prices.csv")]
    trades += [(row["date"], f"EUR/{row['currency']}", row["rate"]) for row in read_csv(feed / "fx.csv")]
    write_feed(
        feed, ticks=[row for day, id, price in trades if day in days for row in confirmed(f"17:00 {id} {price}", day)]
    )
    run = Run(feed, tmp_path / "store", tmp_path / "out")
    assert run.status == 0, run.err
    rows = [line.split(",") for line in text(run).splitlines() if "T17:00:00" in line]
    assert len(rows) == 3 * 56
    for time, series, level, *_ in rows:
        assert level == str(run.levels[time[:10], series].quantize(Decimal("0.01"), ROUND_HALF_UP)), (time, series)


def test_the_price_band_and_what_run_says_of_it(desk):
    trades = ticks("10:00:00 A 4000; 10:01:00 A 401; 11:00:00 B 200; 11:01:00 B 201; 11:02:00 B 202")
    run = desk.run(*options(), **market(ticks=trades))
    levels = [shown(run)[f"{time}:00"].split()[0] for time in ("10:00", "10:01", "11:01", "11:02")]
    assert levels == ["1000.00", "1001.00", "1001.00", "903.00"]
    said = f"4 trades were set aside as outside the price band, of which 3 counted once confirmed; the rest, on {DAY}"
    assert said in run.err


def test_a_day_of_several_batches(desk):
    """The first batch ends among the trades of 10:00:00, of which the last in the file stands."""
    busy = [{"time": f"{DAY}T10:00:00", "id": "A", "price": 401 + n % 50, "trade_id": n} for n in range(30_000)]
    levels = shown(desk.run(*options(), **market(ticks=[*ticks("11:00:00 B 301"), *busy])))
    assert [levels[time][:7] for time in ("09:59:45", "10:00:00", "11:00:00")] == ["1000.00", "1050.00", "1051.00"]
