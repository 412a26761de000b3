"""Ruling 40: an index has a currency and a calendar of its own, and one store holds indices of several."""

import json
import shutil
from decimal import Decimal
from fractions import Fraction

import pytest

from indexledger.methodology.model.errors import BrokenInvariant
from indexledger.methodology.model.market_hours import MARKET_HOURS
from indexledger.methodology.model.money import Money
from indexledger.methodology.model.time_zones import time_zone
from scripts import generate_calendar
from tests.support.cases import action, close_to, decision, definition, follow, held
from tests.support.feeds import Desk, Run, grid, indexledger, read_csv, write_feed
from tests.support.shared import shared

# Paris is shut on 1 May, Tokyo on 3 and 6 May, and New York on 27 May.
START = "2024-04-30"
EQUAL = '[weighting]\nscheme = "equal"\n'
GROSS = '[[series]]\ncode = "{0}GR"\nname = "gross"\nkind = "gross"\n'
INSTRUMENTS = "id,currency,market\nP,EUR,XPAR\nN,USD,XNYS\nT,JPY,XTKS\nL,GBX,XLON"
PRICES = """
    date       P   N   T
    2024-04-30 100 200 4000
    2024-05-01 -   202 4040
    2024-05-02 102 204 4080
    2024-05-03 103 206 -
    2024-05-06 104 208 -
    2024-05-07 105 210 4200
"""


def index(code, currency, calendar, rules=EQUAL, start=START):
    head = f'currency = "{currency}"\ncalendar = "{calendar}"'
    return definition(rules + GROSS.format(code), code, start, head)


THREE = [index("PAR", "EUR", "XPAR"), index("NYC", "USD", "XNYS"), index("TYO", "JPY", "XTKS")]
MEMBERS = held("PAR", START, P=10) + held("NYC", START, N=10) + held("TYO", START, T=10)
EXPECTED = {
    "PAR": {"04-30": 1000, "05-02": 1020, "05-03": 1030, "05-06": 1040, "05-07": 1050},
    "NYC": {"04-30": 1000, "05-01": 1010, "05-02": 1020, "05-03": 1030, "05-06": 1040, "05-07": 1050},
    "TYO": {"04-30": 1000, "05-01": 1010, "05-02": 1020, "05-07": 1050},
}


def run(desk, prices, *actions, indices=THREE, members=MEMBERS, **tables):
    return follow(desk, prices, *actions, constituents=members, indices=indices, instruments=INSTRUMENTS, **tables)


def by_day(result, series):
    return {day[5:]: level for (day, code), level in result.levels.items() if code == series}


def verdict(desk):
    return json.loads(indexledger("audit", "--store", desk.store, "--json", "--strict").out)["verdict"]


def test_three_markets_in_one_store_each_have_their_own_days_and_need_no_rate(desk):
    result = run(desk, PRICES)
    assert {code: by_day(result, code) for code in EXPECTED} == EXPECTED
    assert result.rows("warnings") == [] and verdict(desk) == "passed"


def test_a_day_at_a_time_gives_the_same_levels(desk, monkeypatch):
    monkeypatch.setattr("indexledger.eventlog.snapshots.EVERY_DAYS", 1)
    rows = grid(PRICES)
    for day in sorted({row["date"] for row in rows}):
        result = run(desk, [row for row in rows if row["date"] == day])
    assert {code: by_day(result, code) for code in EXPECTED} == EXPECTED
    assert verdict(desk) == "passed"


def test_an_index_on_another_calendar_can_join_a_running_store(desk):
    run(desk, PRICES, members=held("PAR", START, P=10), indices=THREE[:1])
    result = run(desk, PRICES)
    assert {code: by_day(result, code) for code in EXPECTED} == EXPECTED
    assert verdict(desk) == "passed"


def test_a_store_closes_only_the_days_of_its_own_indices(desk):
    result = run(desk, PRICES.rpartition("2024-05-07")[0], members=held("TYO", START, T=10), indices=THREE[2:])
    assert "Levels of 2024-05-02" in result.out


def test_a_cross_rate_is_the_quotient_of_the_rates_against_the_euro(desk):
    fx = "date,currency,rate\n2024-04-30,USD,1.25\n2024-04-30,JPY,160\n2024-05-01,USD,1.28\n2024-05-01,JPY,161"
    result = run(desk, PRICES.partition("2024-05-02")[0], members=held("NYC", START, P=4, N=2, T=16), fx=fx)
    before = 4 * 100 * Fraction("1.25") + 2 * 200 + 16 * 4000 * Fraction("1.25") / 160
    after = 4 * 100 * Fraction("1.28") + 2 * 202 + 16 * 4040 * Fraction("1.28") / 161
    assert result.series("NYC") == close_to([1000, 1000 * after / before])
    assert result.composition("NYC", START, "weight") == pytest.approx(
        {"P": Decimal(5) / 14, "N": Decimal(4) / 14, "T": Decimal(5) / 14}, abs=Decimal("1e-6")
    )


def test_pence_need_no_rate_in_a_sterling_index(desk):
    prices = "date L\n2024-04-30 500\n2024-05-01 490"
    dividend = action("dividend", "L", "2024-05-01", amount="0.10", currency="GBP")
    result = run(desk, prices, dividend, indices=index("LON", "GBP", "XLON"), members=held("LON", START, L=1000))
    assert (result.series("LON"), result.series("LONGR")) == ([1000, 980], [1000, 1000])


def test_a_euro_option_counts_only_for_an_index_in_euros(desk):
    fx = "date,currency,rate\n2024-04-30,USD,2\n2024-05-01,USD,2\n2024-05-02,USD,2"
    dividend = action("dividend", "N", "2024-05-02", amount=4, amount_eur=3)
    members = held("PAR", START, N=1) + held("NYC", START, N=1)
    result = run(desk, PRICES.partition("2024-05-03")[0], dividend, members=members, fx=fx)
    assert result.levels["2024-05-02", "PARGR"] == close_to(1000 * (102 + 3) / 100)
    assert result.levels["2024-05-02", "NYCGR"] == close_to(1000 * (204 + 4) / 200)


def test_an_action_on_one_index_s_holiday_applies_on_its_next_day(desk):
    prices = "date N\n2024-04-30 200\n2024-05-01 101\n2024-05-02 102"
    fx = "date,currency,rate\n2024-04-30,USD,2\n2024-05-02,USD,2"
    split = action("split", "N", "2024-05-01", new=2, old=1)
    result = run(desk, prices, split, members=held("PAR", START, N=1) + held("NYC", START, N=1), fx=fx)
    assert by_day(result, "NYC") == {"04-30": 1000, "05-01": 1010, "05-02": 1020}
    assert by_day(result, "PAR") == {"04-30": 1000, "05-02": 1020}


def test_a_wrong_rate_of_the_index_s_own_currency_holds_it(desk):
    fx = "date,currency,rate\n2024-04-30,USD,1.25\n2024-05-01,USD,125"
    members = held("NYC", START, P=10) + held("TYO", START, T=10)
    result = run(desk, PRICES.partition("2024-05-02")[0], members=members, fx=fx, status=3)
    assert list(by_day(result, "NYC")) == ["04-30"] and list(by_day(result, "TYO")) == ["04-30", "05-01"]
    assert "the rate went from 1.25 to 125" in result.err


def test_a_rate_that_an_index_does_not_use_does_not_hold_it(desk):
    fx = "date,currency,rate\n2024-04-30,USD,1.25\n2024-05-01,USD,125"
    assert by_day(run(desk, PRICES, members=held("NYC", START, N=10), fx=fx), "NYC") == EXPECTED["NYC"]


def test_a_decision_dated_on_the_index_s_holiday_is_back_dated(desk):
    members = held("TYO", START, T=10) + held("NYC", START, N=10)
    run(desk, PRICES.partition("2024-05-03")[0], members=members)
    late = [decision("close_at_level", "", "2024-05-03", "TYO", "999")]
    assert "this changes closed days from 2024-05-02" in desk.run(decisions=late, status=2).err


def test_a_review_is_on_the_index_s_calendar(desk):
    # Good Friday of 2022 was the third Friday of April. Tokyo traded, and Paris did not.
    days = [f"2022-{month:02}-{day:02}" for month, last in ((3, 31), (4, 19)) for day in range(1, last + 1)]
    prices = [{"date": day, "id": "P", "close": 10 + number} for number, day in enumerate(days)]
    rules = EQUAL + "[review]\nmonths = [4]\nannual_month = 4\n"
    indices = [index(code, "EUR", market, rules, "2022-03-01") for code, market in (("PAR", "XPAR"), ("TYO", "XTKS"))]
    result = desk.run("--index", "PAR", "--index", "TYO", prices=prices, indices=indices)
    reviews = {row["index"]: row["date"] for row in result.rows("divisors") if row["reason"] == "review"}
    assert reviews == {"PAR": "2022-04-14", "TYO": "2022-04-15"}


def test_an_index_can_be_drawn_from_one_on_another_calendar(desk):
    drawn = index("TWO", "EUR", "XNYS", EQUAL + '[[universe]]\nindex = "PAR"\n', "2024-05-01")
    result = desk.run(
        "--index", "TWO", prices=grid("date P\n2024-04-30 100\n2024-05-02 102"), indices=[THREE[0], drawn]
    )
    assert by_day(result, "TWO") == {"05-01": 1000, "05-02": 1020}


def test_the_next_open_of_each_index_is_on_its_own_calendar(desk):
    split = action("split", "T", "2024-05-07", new=2, old=1)
    result = run(desk, PRICES.partition("2024-05-03")[0], split)
    rows = [row for path in (result.folder / "daily").rglob("open_constituents.csv") for row in read_csv(path)]
    assert {(row["date"], row["id"], Decimal(row["shares"])) for row in rows if row["date"] > "2024-05-02"} >= {
        ("2024-05-03", "N", 10),
        ("2024-05-07", "T", 20),
    }


@pytest.mark.parametrize(
    ("indices", "cause"),
    [
        ([index("NYC", "USD", "XNYZ")], "calendar: there is no calendar of XNYZ"),
        ([index("NYC", "GBX", "XLON")], "currency: GBX is for prices in pence"),
        ([index("NYC", "USD", "XNYS").replace("currency", 'family = "cac"\ncurrency')], "a family has one currency"),
        ([index("NYC", "USD", "XNYS", EQUAL + '[actions]\nfollows = "PX1"\n')], "PX1 has the calendar XPAR, not XNYS"),
        ([THREE[1] + '[[changes]]\nfrom = 2024-05-02\ncurrency = "EUR"'], "changes[1].currency: cannot change"),
    ],
)
def test_a_definition_that_cannot_work_is_refused(desk, indices, cause):
    assert cause in run(desk, PRICES, indices=indices, members=held("NYC", START, N=10), status=2).err


def test_a_default_that_the_feed_speaks_against_is_said(desk):
    tables = {"instruments": "id,currency,market\nN,USD,XNYS", "fx": f"date,currency,rate\n{START},USD,2"}
    indices = [definition(EQUAL, "OWN", START), index("SAID", "EUR", "XPAR")]
    said = desk.run(
        "--index", "OWN", "--index", "SAID", prices=grid(f"date N\n{START} 1"), indices=indices, **tables
    ).err
    assert "every listing is quoted in USD, but these indices give no `currency`, so theirs is EUR: OWN\n" in said
    assert "every listing is quoted on XNYS, but these indices give no `calendar`, so theirs is XPAR: OWN\n" in said


def test_prices_without_instruments_are_said_to_be_taken_as_euros(desk):
    tables = {"prices": grid(f"date N\n{START} 1"), "indices": THREE[1]}
    assert "quoted in EUR unless instruments.csv gives" in desk.run("--index", "NYC", status=2, **tables).err
    said = desk.run("--index", "NYC", fx=f"date,currency,rate\n{START},USD,2", **tables).err
    assert "every price is taken to be in EUR, and is converted for these indices: NYC" in said


def test_a_published_index_keeps_its_currency(desk):
    run(desk, PRICES)
    result = desk.run("--restate", "try", indices=index("NYC", "EUR", "XNYS"), status=2)
    assert "NYC has been published in USD on XNYS days" in result.err


def test_an_index_cannot_start_before_its_holidays_are_known(desk):
    old = index("TYO", "JPY", "XTKS", start="1996-12-02")
    result = run(desk, "date T\n1996-12-02 4000", indices=old, members=held("TYO", "1996-12-02", T=1), status=2)
    assert "the holidays of XTKS are known only from 1997" in result.err


def test_a_dollar_index_is_its_euro_twin_times_the_move_of_the_dollar(tmp_path):
    """On the simulated conformance market, through its reviews and every kind of action."""
    feed = shutil.copytree(shared("conformance/feed"), tmp_path / "feed", copy_function=shutil.copyfile)
    feed.chmod(0o755)
    # Only the euro index would take a euro option.
    write_feed(feed, actions=[row | {"amount_eur": ""} for row in read_csv(feed / "actions.csv")])
    (feed / "indices").mkdir(exist_ok=True)
    start, rules = "2007-01-02", '[select]\ncount = 150\n[weighting]\nscheme = "free_float"\ncap = 0.05\n'
    for code, currency in (("INEUR", "EUR"), ("INUSD", "USD")):
        (feed / f"indices/{code}.toml").write_text(index(code, currency, "XPAR", rules, start))
    result = Run(feed, Desk(tmp_path).store, tmp_path / "out", "--index", "INEUR", "--index", "INUSD")
    assert result.status == 0, result.err
    rates = {row["date"]: Decimal(row["rate"]) for row in read_csv(feed / "fx.csv") if row["currency"] == "USD"}
    days = [day for day, series in result.levels if series == "INEUR" and day in rates]
    assert len(days) > 200 and len({row["reason"] for row in result.divisors("INUSD")}) > 5
    expected = [result.levels[day, "INEUR"] * rates[day] / rates[start] for day in days]
    assert [result.levels[day, "INUSD"] for day in days] == pytest.approx(expected, rel=Decimal("1e-20"))


def test_an_amount_refuses_to_be_used_in_another_currency():
    assert Money(Decimal(2), "USD").of("USD") == 2
    with pytest.raises(BrokenInvariant, match="an amount in USD is used as one in EUR"):
        Money(Decimal(2), "USD").of("EUR")


def test_queries_name_the_currency_and_the_calendar(desk):
    run(desk, PRICES)
    index = json.loads(indexledger("query", "index", "TYO", "--store", desk.store, "--format", "json").out)["index"]
    assert (index["currency"], index["calendar"]) == ("JPY", "XTKS")


@pytest.mark.slow
def test_the_table_of_hours_is_the_library_s_and_every_zone_is_known():
    assert generate_calendar.HOURS.read_text() == generate_calendar.hours()
    assert all(time_zone(each.zone) and each.opens < each.closes for each in MARKET_HOURS.values())
