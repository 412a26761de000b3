"""Dividends and decrements. A is at 10 and B at 30, 100 shares each, so d = 4 and a euro on A is 25 points."""

from fractions import Fraction as F

import pytest

from tests.support.cases import FRI, MON, TUE, WED, action, close_to, follow, held

FLAT = f"date A B\n{MON} 10 30\n{TUE} 10 30\n{WED} 10 30"
DOLLARS = {"instruments": "id,currency\nA,USD", "fx": f"date,currency,rate,ecb_rate\n{MON},USD,1,1.25\n{TUE},USD,1,2"}


def test_a_dividend_is_reinvested_at_the_close_of_its_ex_date(desk):
    run = follow(desk, f"date A B\n{MON} 10 30\n{TUE} 9 30\n{WED} 12 30", action("dividend", "A", TUE, amount=1))
    assert run.series("PX1") == [1000, 975, 1050]
    assert run.series("PX1GR") == close_to([1000, 1000, F(1000 * 1050, 975)])
    assert run.series("PX1NR") == close_to([1000, 993.75, F("993.75") * F(1050, 975)])
    assert run.divisors("PX1") == []


def test_a_dividend_counts_by_free_float_and_capping(desk):
    run = follow(desk, FLAT, action("dividend", "A", TUE, amount=1), constituents=held("PX1", A=(500, 0.5, 0.4), B=100))
    assert run.levels[TUE, "PX1GR"] == 1025


@pytest.mark.parametrize(
    ("terms", "euros"), [({}, F(4, 5)), ({"amount_eur": "0.9"}, F(9, 10)), ({"currency": "EUR"}, 1)]
)
def test_a_foreign_dividend_takes_its_euro_option_or_the_ecb_rate_of_the_day_before(desk, terms, euros):
    run = follow(desk, FLAT, action("dividend", "A", TUE, amount=1, **terms), **DOLLARS)
    assert run.levels[TUE, "PX1GR"] == close_to(1000 + 25 * euros)


@pytest.mark.parametrize("column", ["rate", "ecb_rate"])
def test_either_rate_stands_in_for_the_other_and_holds_until_the_next(desk, column):
    fx = f"date,currency,{column}\n2024-01-02,USD,2"
    run = follow(desk, FLAT, action("dividend", "A", TUE, amount=1), instruments="id,currency\nA,USD", fx=fx)
    assert run.levels[TUE, "PX1GR"] == close_to(1000 + F(50, 3500) * 1000)


def test_a_missing_exchange_rate_stops_the_day(desk):
    run = follow(desk, FLAT, action("dividend", "A", TUE, amount=1, currency="CHF"), status=3)
    assert f"fx.csv has no rate for CHF on or before {MON}" in run.err


@pytest.mark.parametrize(("terms", "euros"), [({}, 2), ({"amount": "1.5"}, F(3, 2))])
def test_a_scrip_dividend_reinvests_its_cash_option_or_its_worth_and_changes_no_shares(desk, terms, euros):
    run = follow(desk, FLAT, action("scrip_dividend", "A", TUE, new=1, old=4, **terms))
    assert run.levels[TUE, "PX1GR"] == close_to(1000 + 25 * euros)
    assert run.levels[TUE, "PX1NR"] == close_to(1000 + 25 * euros * F(3, 4))
    assert (run.composition("PX1")["A"], run.divisors("PX1")) == (100, [])


@pytest.mark.parametrize(
    ("country", "ex_date", "kept"), [("FR", TUE, "0.7"), ("FR", WED, "0.72"), ("GB", TUE, 1), ("JP", TUE, "0.8")]
)
def test_tax_is_that_of_the_country_on_the_ex_date(desk, country, ex_date, kept):
    withholding = f"country,rate,from\nFR,0.3,\nFR,0.28,{WED}\nGB,0,\n*,0.2,"
    dividend = action("dividend", "A", ex_date, amount=1)
    run = follow(desk, FLAT, dividend, withholding=withholding, instruments=f"id,country\nA,{country}")
    assert run.levels[WED, "PX1NR"] == close_to(1000 + 25 * F(kept))


def test_a_missing_tax_rate_is_an_error_never_zero(desk):
    run = follow(desk, FLAT, action("dividend", "A", TUE, amount=1), withholding="country,rate\nDE,0.25", status=3)
    assert "withholding.csv has no rate for FR" in run.err
    assert run.series("PX1NR") == [1000]


def test_decrements_take_their_rate_for_each_calendar_day_from_net_and_from_gross(desk):
    prices = f"date A B\n{FRI} 10 30\n2024-01-15 10 30"
    run = follow(
        desk, prices, action("dividend", "A", "2024-01-15", amount=1), constituents=held("FRENPF", FRI, A=100, B=100)
    )
    assert run.series("FRENV") == close_to([1000, F("1018.75") - 1000 * F(5, 100) * F(3, 365)])
    assert run.series("FREN4") == close_to([1000, 1025 - 1000 * F(4, 100) * F(3, 365)])


def test_series_start_from_start_csv_and_the_others_from_the_base_value(desk):
    run = follow(
        desk, FLAT, action("dividend", "A", TUE, amount=1), start=f"date,series,level\n{MON},PX1,5000\n{MON},CACR,200"
    )
    assert [run.levels[TUE, series] for series in ("PX1", "PX1GR", "PX1NR")] == close_to([5000, 205, 1018.75])
