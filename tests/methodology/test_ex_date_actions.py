"""Actions that adjust the previous close. A is at 10 and B at 30, 100 shares each, so M = 4000 and d = 4."""

from decimal import Decimal
from fractions import Fraction as F

import pytest

from indexledger.methodology.versions import calculating_as
from tests.support.cases import MON, THU, TUE, WED, action, close_to, follow, held


def two_days(a_on_tuesday):
    return f"date A B\n{MON} 10 30\n{TUE} {a_on_tuesday} 30"


def test_the_price_level_is_the_value_over_the_divisor(desk):
    run = follow(desk, two_days(12), constituents=held("PX1", A=(100, 0.5, 0.8), B=100))
    assert run.series("PX1") == close_to([1000, F(1000 * (40 * 12 + 3000), 40 * 10 + 3000)])


@pytest.mark.parametrize(
    ("close", "published"), [("10.00019", "1000.00"), ("10.0002", "1000.01"), ("10.0006", "1000.02")]
)
def test_the_published_level_rounds_half_up(desk, close, published):
    rows = follow(desk, two_days(close)).rows("levels")
    assert next(row["level"] for row in rows if (row["date"], row["series"]) == (TUE, "PX1")) == published


def test_closes_of_many_decimals_and_huge_share_counts_stay_exact(desk):
    prices = f"date A B\n{MON} 16.600000381469727 9000000000.123456789\n{TUE} 16.700000762939453 9999999999.5"
    run = follow(desk, prices, constituents=held("PX1", A=30_000_000_000, B=70))
    monday = 30_000_000_000 * F("16.600000381469727") + 70 * F("9000000000.123456789")
    tuesday = 30_000_000_000 * F("16.700000762939453") + 70 * F("9999999999.5")
    assert abs(F(run.levels[TUE, "PX1"]) - 1000 * tuesday / monday) < F(1, 10**20)


@pytest.mark.parametrize(
    ("kind", "new", "old", "close", "shares"),
    [("split", 2, 1, 5, 200), ("split", 1, 4, 40, 25), ("bonus", 1, 4, 8, 125)],
)
def test_splits_and_bonus_issues_change_the_shares_and_leave_the_divisor(desk, kind, new, old, close, shares):
    run = follow(desk, two_days(close), action(kind, "A", TUE, new=new, old=old))
    assert run.composition("PX1") == {"A": shares, "B": 100}
    assert run.series("PX1") == [1000, 1000]
    assert run.divisors("PX1") == []


def test_a_special_dividend_moves_the_divisor_and_adds_no_xd(desk):
    run = follow(desk, two_days(8), action("special_dividend", "A", TUE, amount=2))
    (row,) = run.divisors("PX1")
    assert (row["date"], row["timing"], row["reason"], row["id"]) == (TUE, "before_open", "special_dividend", "A")
    assert (Decimal(row["old"]), Decimal(row["new"])) == (4, Decimal("3.8"))
    assert run.series("PX1") == run.series("PX1NR") == run.series("PX1GR") == [1000, 1000]


@pytest.mark.parametrize(
    ("terms", "fall_in_dollars"),
    [
        ({}, 2),
        ({"currency": "USD", "amount_eur": 9}, 2),
        ({"currency": "EUR"}, F(2) * F("1.2")),
        ({"currency": "GBP"}, F(2) / F("0.8") * F("1.2")),
        ({"currency": "GBP", "amount_eur": 3}, F(3) * F("1.2")),
    ],
)
def test_only_a_special_dividend_in_another_currency_goes_by_way_of_euros(desk, terms, fall_in_dollars):
    fx = f"date,currency,rate,ecb_rate\n{MON},USD,1.25,1.2\n{MON},GBP,0.9,0.8\n{TUE},USD,2,2"
    special = action("special_dividend", "A", TUE, amount=2, **terms)
    run = follow(desk, two_days(8), special, instruments="id,currency\nA,USD", fx=fx)
    assert run.divisor_ratios("PX1") == close_to([(3800 - 100 * fall_in_dollars / F("1.25")) / 3800])


def test_pounds_come_off_a_price_in_pence(desk):
    special = action("special_dividend", "A", TUE, amount="0.02", currency="GBP")
    run = follow(desk, two_days(8), special, instruments="id,currency\nA,GBp", fx=f"date,currency,rate\n{MON},GBP,0.5")
    assert run.divisor_ratios("PX1") == close_to([F(3016, 3020)])


@pytest.mark.parametrize(
    ("index", "terms", "shares"),
    [
        ("PX1", {"new": 399, "old": 1000}, F("139.9")),
        ("PX1", {"new": 2, "old": 5}, 100),
        ("PX1", {"new": 401, "old": 1000}, 100),
        ("PX1", {"new": 1, "old": 4, "fungible": "no"}, 100),
        ("PX1", {"new": 1, "old": 4, "amount": 1}, 100),
        ("C20EX", {"new": 1, "old": 4}, 100),
        ("EZENP", {"new": 1, "old": 4}, 100),
    ],
)
def test_rights_add_shares_only_in_the_cac_family_under_two_for_five_and_fungible(desk, index, terms, shares):
    run = follow(desk, two_days("-"), action("rights", "A", TUE, price=5, **terms), index=index)
    r = F(terms["new"], terms["old"])
    ex_rights = (10 + r * (5 + terms.get("amount", 0))) / (1 + r)
    assert run.composition(index)["A"] == close_to(shares)
    assert run.divisor_ratios(index) == close_to([(shares * ex_rights + 3000) / 4000])
    assert run.series(index) == close_to([1000, 1000])


@pytest.mark.parametrize(
    ("price", "disadvantage", "adjusted"), [("9.99", "", True), (10, "", False), (9, 1, False), (11, "", False)]
)
def test_only_rights_of_positive_value_count(desk, price, disadvantage, adjusted):
    run = follow(desk, two_days(10), action("rights", "A", TUE, new=1, old=4, price=price, amount=disadvantage))
    assert len(run.divisors("PX1")) == adjusted
    assert run.composition("PX1")["A"] == (125 if adjusted else 100)


@pytest.mark.parametrize(
    ("new", "old", "price", "close", "ex_rights"),
    [(3, 10, "29.50", "42.06", "39.16"), (2, 13, "6.35", "8.864", "8.53")],
    ids=["Alstom 2020", "EDF 2022"],
)
def test_published_rights_issues(desk, new, old, price, close, ex_rights):
    rights = action("rights", "A", TUE, new=new, old=old, price=price)
    run = follow(desk, f"date A B\n{MON} {close} 1\n{TUE} - 1", rights, constituents=held("C20EX", A=1))
    assert round(Decimal(close) * run.divisor_ratios("C20EX")[0], 2) == Decimal(ex_rights)


def test_other_rights_lower_the_close_by_their_amount(desk):
    run = follow(desk, two_days("9.5"), action("other_rights", "A", TUE, amount="0.5"))
    assert run.divisor_ratios("PX1") == close_to([F(3950, 4000)])
    assert run.series("PX1") == close_to([1000, 1000])


@pytest.mark.parametrize("index", ["PX1", "C20EX", "EZENP"])
@pytest.mark.parametrize(("offer", "adjusted"), [("12.49", False), ("12.5", False), ("12.51", True)])
def test_a_tender_counts_when_its_premium_is_over_five_percent_of_the_penultimate_close(desk, index, offer, adjusted):
    prices = f"date A B\n{MON} 10 30\n{TUE} 12 30\n{WED} - 30"
    run = follow(desk, prices, action("tender", "A", WED, percent=20, price=offer), index=index)
    assert run.composition(index)["A"] == (80 if adjusted else 100)
    assert run.divisor_ratios(index) == close_to([(4200 - 20 * F(offer)) / 4200] if adjusted else [])
    assert run.series(index) == close_to([1000, 1050, 1050])


def test_the_penultimate_close_of_a_tender_is_adjusted_for_a_split_since(desk):
    prices = f"date A B\n{MON} 10 30\n{TUE} 5 30\n{WED} - 30"
    run = follow(
        desk, prices, action("split", "A", TUE, new=2, old=1), action("tender", "A", WED, percent=20, price="6.3")
    )
    assert run.composition("PX1")["A"] == 160


def test_the_terms_of_one_ex_date_are_per_share_held_at_the_previous_close(desk):
    actions = [
        action("split", "A", TUE, new=2, old=1),
        action("rights", "A", TUE, new=1, old=4, price=3),
        action("special_dividend", "A", TUE, amount=2),
        action("dividend", "A", TUE, amount=1),
    ]
    run = follow(desk, two_days("3.5"), *actions)
    # 10 less 2 is 8; (8 x 4 + 3) / 5 is 7, on 125 shares; then 3.5, on 250.
    assert [row["reason"] for row in run.divisors("PX1")] == ["special_dividend", "rights"]
    assert run.composition("PX1")["A"] == 250
    assert run.series("PX1GR") == close_to([1000, 1000 + 100 / F("3.875")])


def test_a_price_that_is_carried_is_adjusted_for_all_but_ordinary_dividends(desk):
    prices = f"date A B\n{MON} 10 30\n{TUE} - 30\n{WED} - 30\n{THU} 6 30"
    run = follow(desk, prices, action("split", "A", TUE, new=2, old=1), action("dividend", "A", WED, amount=1))
    assert run.series("PX1") == [1000, 1000, 1000, 1050]


@pytest.mark.parametrize(("ex_date", "holiday_close"), [("2024-05-01", 6), ("2024-05-02", 12)])
def test_a_price_of_a_paris_holiday_counts_and_is_adjusted_for_the_actions_since(desk, ex_date, holiday_close):
    prices = f"date A B\n2024-04-30 10 30\n2024-05-01 {holiday_close} -\n2024-05-02 - 30"
    run = follow(
        desk, prices, action("split", "A", ex_date, new=2, old=1), constituents=held("PX1", "2024-04-30", A=100, B=100)
    )
    assert {day: level for (day, series), level in run.levels.items() if series == "PX1"} == {
        "2024-04-30": 1000,
        "2024-05-02": 1050,
    }


def test_a_carried_price_keeps_its_value_when_the_quote_currency_changes(desk):
    prices = f"date A B\n{MON} 10 30\n{TUE} - 30\n{WED} 24 30"
    run = follow(desk, prices, instruments=f"id,currency,from\nA,USD,{TUE}", fx=f"date,currency,rate\n{MON},USD,2")
    assert run.series("PX1") == [1000, 1000, 1050]


@pytest.mark.parametrize("amount", [10, 11])
def test_an_adjusted_price_at_or_below_zero_stops_the_day_and_a_correction_carries_on(desk, amount):
    prices = f"date A B\n{MON} 10 30\n{TUE} 10 30\n{WED} 8 30"
    stopped = follow(desk, prices, action("special_dividend", "A", WED, amount=amount), status=3)
    assert f"{WED} cannot be calculated for PX1: special_dividend" in stopped.err
    assert stopped.series("PX1") == [1000, 1000]
    assert follow(desk, prices, action("special_dividend", "A", WED, amount=2)).series("PX1") == [1000, 1000, 1000]


def test_an_impossible_action_on_a_listing_outside_the_index_stops_nothing(desk):
    prices = f"date A B C\n{MON} 10 30 1\n{TUE} 10 30 -"
    assert follow(desk, prices, action("special_dividend", "C", TUE, amount=5)).series("PX1") == [1000, 1000]


@pytest.mark.parametrize(("version", "last"), [(2, 1000), (1, 1075)])
def test_a_price_carried_into_another_currency_and_back_keeps_its_value(desk, version, last):
    # Version 1 left B at its 33 dollars, and counted them as euros.
    prices = f"date A B\n{MON} 10 30\n{TUE} 10 -\n{WED} 10 -"
    instruments, fx = f"id,currency,from\nB,USD,{TUE}\nB,EUR,{WED}", f"date,currency,rate\n{MON},USD,1.1"
    with calculating_as(version):
        assert follow(desk, prices, instruments=instruments, fx=fx).series("PX1") == [1000, 1000, last]
