"""Ruling 42, on worked cases and on seeded markets."""

import datetime as dt
import random
from decimal import Decimal
from fractions import Fraction as F
from itertools import pairwise

import pytest

from indexledger.definitions.loader import read_definitions
from tests.audit.forgery import audited
from tests.explain.asking import moved, text
from tests.series.market import EVERY_KIND, FRI, MON, OPTIONS, THU, TUE, WIPED_OUT, by_day, index, tables
from tests.support.cases import action, close_to, held, trading_days
from tests.support.feeds import Desk, Run, indexledger, read_csv
from tests.support.shared import shared
from tests.verify.market import verified


@pytest.fixture(scope="module")
def worked(tmp_path_factory):
    return Desk(tmp_path_factory.mktemp("worked")).run(*OPTIONS, **tables())


def warnings(run):
    return {(row["date"], row["kind"], row["id"]) for row in run.rows("warnings")}


def test_every_kind_over_a_weekend_with_a_dividend(worked):
    gross = F(990 + 20, 1040)
    assert worked.series("USD") == close_to([1000, F("1081.6"), 990 * F("1.235") / F("1.25")])
    assert worked.series("USDGR") == close_to([1000, F("1081.6"), F("1081.6") * gross * F("0.95")])
    assert worked.series("DEC") == close_to([1000, F("1039.9"), F("1039.9") * gross - F("0.3")])
    assert worked.series("LEV") == close_to([1000, F("1079.9"), F("1079.9") * (2 * gross - 1 - F("0.0006"))])
    assert worked.series("SHORT") == close_to([1000, F("880.4"), F("880.4") * (1 + F(150, 1040) + F("0.0024"))])
    assert worked.series("DIV") == [0, 0, 20]
    assert [row["level"] for row in worked.rows("levels") if row["series"] == "DIV"] == ["0.00", "0.00", "20.00"]
    assert warnings(worked) == set()


def test_each_kind_is_explained(worked):
    assert moved(worked, "USD", FRI) == {"A price": 40, "conversion": 41.6}
    assert moved(worked, "USDGR") == {"A price": -52, "A dividend": 20.8, "conversion": -52.52}
    assert moved(worked, "DEC", FRI) == {"A price": 40, "fee": -0.1}
    assert moved(worked, "LEV", FRI) == {"A price": 80, "financing": -0.1}
    assert moved(worked, "SHORT", FRI) == {"A price": -120, "financing": 0.4}
    assert (moved(worked, "DIV", FRI), moved(worked, "DIV")) == ({}, {"A dividend": 20})
    assert "One EUR went from 1.3 to 1.235 USD." in text(worked, "level", "USD")
    assert "counts -3 times, and EUR interest of 7.2% a year runs for 3 days." in text(worked, "level", "SHORT")
    assert f"from 0.00 on {FRI}: +20.0000 points. dividends reinvested" in text(worked, "level", "DIV")
    assert "+0.0000 points." in text(worked, "level", "DIV", FRI)


def test_a_decrement_is_taken_after_conversion_and_leverage_before_it(desk):
    series = {code: f'{EVERY_KIND[code]}\ncurrency = "USD"' for code in ("DEC", "LEV")}
    run = desk.run(*OPTIONS, **tables(series=series))
    assert [run.levels[FRI, code] for code in series] == close_to([F("1081.5"), F("1079.9") * F("1.04")])


def test_a_series_that_reaches_zero_ends_and_stops_nothing_else(desk):
    series = EVERY_KIND | {"DEC": 'kind = "decrement"\nfollows = "price"\npoints = 365\nbase_value = 2'}
    desk.run(*OPTIONS, "--to", FRI, **tables(WIPED_OUT, series))
    run = desk.run(*OPTIONS, **tables(WIPED_OUT, series))
    assert (run.series("SHORT"), run.series("DEC")) == ([1000, 0], close_to([2, F("1.8"), 0]))
    assert run.series("OWN") == [1000, 1400, 1200, 1100] and len(run.series("LEV")) == 4
    assert {each for each in warnings(run) if each[1] == "series_ended"} == {
        (FRI, "series_ended", "SHORT"),
        (MON, "series_ended", "DEC"),
    }
    assert moved(run, "SHORT", FRI) == {"A price": -1200, "financing": 0.4, "floor": 199.6}
    assert f"it ended at zero on {FRI}" in indexledger("explain", "level", "SHORT", TUE, "--store", run.store).err
    assert audited(run.store)["verdict"] == "passed" and verified(run.store)


def test_a_series_that_has_ended_needs_no_more_rates(desk):
    series = {"SHORT": f'{EVERY_KIND["SHORT"]}\ncurrency = "USD"'}
    rates = {"interest": by_day("EUR", {THU: "0"}), "fx": by_day("USD", {THU: 1, FRI: 1})}
    run = desk.run(*OPTIONS, **tables(WIPED_OUT, series, **rates))
    assert not {kind for _, kind, _ in warnings(run)} & {"stale_rate", "stale_interest_rate"}


def test_a_restatement_brings_an_ended_series_back(desk):
    desk.run(*OPTIONS, **tables(WIPED_OUT))
    corrected = tables(WIPED_OUT | {FRI: 104})
    run = desk.run(*OPTIONS, "--restate", "a wrong close", **corrected)
    assert run.levels == desk.fresh(*OPTIONS, **corrected).levels and len(run.series("SHORT")) == 4
    verified(run.store)


@pytest.mark.parametrize("holiday", [False, True])
def test_dividend_points_return_to_zero_after_decembers_third_friday(desk, holiday):
    days = [day for day in trading_days("2023-12-12", "2023-12-19") if not (holiday and day == "2023-12-15")]
    more = {
        "actions": [action("dividend", "A", day, amount=1) for day in days[1:]],
        "start": "date,series,level\n2023-12-12,DIV,7",
        "calendar": "date,market,trading\n2023-12-15,XPAR,no" if holiday else [],
    }
    run = desk.run(*OPTIONS, **tables(dict.fromkeys(days, 100), {"DIV": EVERY_KIND["DIV"]}, **more))
    assert run.series("DIV") == ([7, 17, 27, 10, 20] if holiday else [7, 17, 27, 37, 10, 20])
    assert moved(run, "DIV", "2023-12-18") == {"A dividend": 10, "reset": -27 if holiday else -37}
    verified(run.store)


@pytest.mark.parametrize(
    ("table", "says"),
    [
        ("interest", f"interest.csv has no rate for EUR on or before {THU}, which the series LEV needs"),
        ("fx", f"fx.csv has no rate for USD on or before {THU}, which the series USD needs"),
    ],
)
def test_a_missing_rate_stops_the_day_until_it_is_given(desk, worked, table, says):
    assert says in desk.run(*OPTIONS, status=3, **tables(**{table: []})).err
    assert desk.run(*OPTIONS, "--restate", "the rates came late", **tables()).levels == worked.levels


def test_a_carried_rate_is_a_warning(desk):
    run = desk.run(*OPTIONS, **tables(fx=by_day("USD", {FRI: 1, "2024-01-31": 1}), interest=by_day("EUR", {THU: 0})))
    assert warnings(run) == {
        (THU, "stale_rate", "USD"),
        (MON, "stale_rate", "USD"),
        (MON, "stale_interest_rate", "EUR"),
    }


@pytest.mark.parametrize(
    ("checks", "changes", "says"),
    [
        ("strict", {"fx": by_day("USD", {THU: 1, FRI: 1})}, f"there is no rate since {FRI}"),
        ("strict", {"interest": by_day("EUR", {"2024-01-25": "0.04"})}, "no interest rate since 2024-01-25"),
        ("warn", {"fx": by_day("USD", {THU: 1, FRI: 1, MON: 100})}, "OWN +990,000.00 bp"),
    ],
)
def test_a_doubtful_rate_holds_the_day(desk, checks, changes, says):
    run = desk.run(*OPTIONS, "--checks", checks, status=3, **tables(**changes))
    assert says in run.err and max(run.levels)[0] == FRI


@pytest.mark.parametrize(
    ("terms", "says"),
    [
        ('kind = "price"', "the index itself is the price series"),
        ('kind = "price"\ncurrency = "EUR"', "the index itself is the price series"),
        ('kind = "net"\ncurrency = "GBX"', "give GBP"),
        ('kind = "net"\npoints = 5', "a net series takes no `points`"),
        (f"{EVERY_KIND['DEC']}\nrate = 0.05", "needs `follows` and either `rate` or `points`"),
        ('kind = "leverage"\nfactor = 2', "needs `follows` and `factor`"),
        ('kind = "leverage"\nfollows = "net"\nfactor = 0', "factor: Input should not be 0"),
        ('kind = "leverage"\nfollows = "dividend_points"\nfactor = 2', "follows: Input should be 'price', 'net' or"),
        (f"{EVERY_KIND['LEV']}\ndays_in_year = 252", "takes no `days_in_year`"),
        ('kind = "dividend_points"\nbase_value = 100', "takes no `base_value`"),
        ('kind = "dividend_points"\ncurrency = "USD"', "takes no `currency`"),
    ],
)
def test_terms_that_do_not_fit_the_kind_are_refused(terms, says):
    _, [problem] = read_definitions({"own.toml": index({"S": terms})})
    assert says in str(problem)


@pytest.mark.parametrize("seed", range(3))
def test_properties_of_a_seeded_market(desk, seed):
    dice, days = random.Random(seed), trading_days("2023-12-04", "2024-01-12")

    def walk(start, step):
        return {day: f"{(start := start * (1 + dice.uniform(-step, step))):.4f}" for day in days}

    k, fx, interest = dice.choice([-3, -1, 2, 4]), walk(1.1, 0.02), {day: dice.randint(-9, 50) / 1000 for day in days}
    series = EVERY_KIND | {
        "GR": 'kind = "gross"',
        "ONCE": 'kind = "leverage"\nfollows = "gross"\nfactor = 1',
        "LEV": f'kind = "leverage"\nfollows = "gross"\nfactor = {k}',
        "MIRROR": f'kind = "leverage"\nfollows = "gross"\nfactor = {2 - k or 3}',
    }
    feed = tables(
        dict.fromkeys(days, 1),
        series,
        prices=[{"date": day, "id": id, "close": close} for id in "AB" for day, close in walk(50, 0.04).items()],
        constituents=held("OWN", days[0], A=100, B=70),
        actions=[action("dividend", dice.choice("AB"), day, amount="0.4") for day in dice.sample(days[1:], 9)],
        fx=by_day("USD", fx),
        interest=by_day("EUR", interest),
    )
    run = desk.run(*OPTIONS, **feed)
    level = {key: F(value) for key, value in run.levels.items()}
    assert run.series("ONCE") == close_to(run.series("GR"))
    for converted, own in (("USD", "OWN"), ("USDGR", "GR")):
        assert run.series(converted) == close_to([level[day, own] * F(fx[day]) / F(fx[days[0]]) for day in days])
    for before, day in pairwise(days):
        growth = {code: level[day, code] / level[before, code] for code in ("OWN", "GR", "LEV", "MIRROR")}
        n = (dt.date.fromisoformat(day) - dt.date.fromisoformat(before)).days
        cash = 1 + F(str(interest[before])) * n / 360
        # A leveraged series' return above cash is its factor times that of the return it follows.
        assert run.levels[day, "LEV"] == close_to(level[before, "LEV"] * (cash + k * (growth["GR"] - cash)))
        assert run.levels[day, "MIRROR"] == close_to(
            level[before, "MIRROR"] * (cash + (2 - k or 3) * (growth["GR"] - cash))
        )
        assert run.levels[day, "DEC"] == close_to(level[before, "DEC"] * growth["GR"] - F(n, 10))
        carried = 0 if before == "2023-12-15" else level[before, "DIV"]
        assert run.levels[day, "DIV"] == close_to(carried + (growth["GR"] - growth["OWN"]) * level[before, "OWN"])
    for code in series:
        # This asserts that the effects add up exactly.
        moved(run, code, dice.choice(days[1:]))
    verified(run.store)
    for rows in ("prices", "actions", "fx", "interest"):
        dice.shuffle(feed[rows])
    reordered = feed | {"indices": index(dict(reversed(series.items())), days[0])}
    assert desk.fresh(*OPTIONS, **reordered).levels == run.levels


def test_euronexts_decrement_of_fifty_points_to_the_cent(tmp_path):
    folder = shared("data/sbf80-decrement-2024")
    run = Run(folder / "feed", tmp_path / "store", tmp_path / "out", "--index", "S80", "--no-reviews")
    ours = {(row["date"], row["series"]): Decimal(row["level"]) for row in run.rows("levels")}
    official = {(row["date"], row["series"]): Decimal(row["level"]) for row in read_csv(folder / "official.csv")}
    assert len(official) == 4 and {key: ours[key] for key in official} == official


def test_series_that_a_later_definition_adds_start_on_that_day(desk):
    later = index(EVERY_KIND).partition("[[series]]")
    change = f"[[changes]]\nfrom = {FRI}\n" + "".join(later[1:]).replace("[[series]]", "[[changes.series]]")
    run = desk.run(*OPTIONS, **tables(indices=index({}) + change, fx=by_day("USD", {FRI: "1.3", MON: "1.235"})))
    assert run.series("USD") == close_to([1000, 1000 * F(99, 104) * F("0.95")]) and run.series("DIV") == [0, 20]
    verified(run.store)


def test_an_overnight_rate_may_arrive_the_day_after_its_date(desk, worked):
    feed = tables()
    desk.run(*OPTIONS, "--to", FRI, **(feed | {"interest": feed["interest"][:1]}))
    assert desk.run(*OPTIONS, **feed).levels == worked.levels


def test_a_dollar_index_has_a_series_in_euros_and_is_financed_in_dollars(desk):
    series = {"EUR": 'kind = "price"\ncurrency = "EUR"', "LEV": EVERY_KIND["LEV"]}
    more = {"instruments": "id,currency\nA,USD", "interest": by_day("USD", {THU: "0.072"})}
    run = desk.run(*OPTIONS, **tables(series=series, head='currency = "USD"', **more))
    assert [run.levels[FRI, code] for code in series] == close_to([1000, F("1079.8")])
    assert moved(run, "EUR", FRI) == {"A price": 40, "conversion": -40}
    assert "new to the index" not in text(run, "level", "EUR", FRI)
