"""Each exchange rate, free float factor and capping factor in the rules for actions, where none of them is one.

B is at 30 euros with 100 shares. A is worth 10 euros a share. A euro is 2 dollars, or half a pound.
"""

import datetime as dt
from fractions import Fraction as F

import pytest

from indexledger.cli.stored_results import stored_results
from tests.support.cases import FRI, MON, THU, TUE, WED, action, close_to, definition, follow, held, steady

FX = f"date,currency,rate\n{MON},USD,2\n{MON},GBP,0.5"
A_IN_DOLLARS = {"instruments": "id,currency\nA,USD", "fx": FX}
# Q x F x f is 40 for A, so M = 3400.
FACTORS = held("PX1", A=(100, 0.5, 0.8), B=100)


def bid(**terms):
    return action("takeover", "A", TUE, new=1, old=2, other_id="X", **terms)


@pytest.mark.parametrize(("dollars", "in_shares"), [(10, True), ("10.02", False)])
def test_the_share_bid_test_takes_the_cash_to_euros_at_the_rate_of_the_terms_date(desk, dollars, in_shares):
    prices = steady(MON, MON, A=10, B=30, X=30) + steady(TUE, FRI, A=10, B=30, X=20)
    offer = bid(amount=dollars, currency="USD", terms_date=MON)
    run = follow(desk, prices, offer, constituents=FACTORS, fx=f"{FX}\n{TUE},USD,4")
    # On Monday the shares are worth 15 euros and 10 dollars are 5, which is 75% in shares.
    assert run.composition("PX1") == ({"B": 100, "X": 50} if in_shares else {"B": 100})
    # On Wednesday the shares are worth 10 and the cash 2.5, so M before counts A at 40 x 12.5.
    assert run.divisor_ratios("PX1") == close_to([F(3400, 3500) if in_shares else F(3000, 3400)])


@pytest.mark.parametrize(("dollars", "members"), [(10, {"B", "X"}), ("10.02", {"B"})])
def test_cash_without_a_currency_is_in_that_of_the_target_and_the_acquirer_has_its_own(desk, dollars, members):
    prices, instruments = steady(MON, FRI, A=20, B=30, X=15), "id,currency\nA,USD\nX,GBP"
    run = follow(desk, prices, bid(amount=dollars, qualifies="yes"), instruments=instruments, fx=FX)
    # Half a share at 15 pounds is 15 euros.
    assert set(run.composition("PX1")) == members


def test_an_acquirer_without_a_price_is_estimated_net_of_the_cash_and_in_its_own_currency(desk):
    prices = steady(MON, WED, A=10) + steady(MON, FRI, B=30) + steady(FRI, FRI, X=40)
    run = follow(desk, prices, bid(amount=1, qualifies="yes"), instruments="id,currency\nX,USD", fx=FX)
    # X enters with 50 shares at (10 - 1) x 2 = 18 euros, so d = 3.9. On Friday it trades at 20 euros.
    assert run.series("PX1") == close_to([1000, 1000, 1000, 1000, 4000 / F("3.9")])


def test_a_removal_at_a_set_price_counts_the_factors_and_the_rate(desk):
    removal = action("delisting", "A", TUE, price=8)
    run = follow(desk, steady(MON, WED, A=20, B=30), removal, constituents=FACTORS, **A_IN_DOLLARS)
    # M before counts A at 40 x 4 euros.
    assert run.divisor_ratios("PX1") == close_to([F(3000, 3160)])
    assert run.series("PX1") == close_to([1000, 1000, 3160 / F("3.4")])


def test_a_special_dividend_counts_the_factors_and_the_rate(desk):
    prices, special = f"date A B\n{MON} 20 30\n{TUE} 16 30", action("special_dividend", "A", TUE, amount=4)
    run = follow(desk, prices, special, constituents=FACTORS, **A_IN_DOLLARS)
    assert run.divisor_ratios("PX1") == close_to([F(3400 - 40 * 2, 3400)])
    assert run.series("PX1") == close_to([1000, 1000])


def test_an_adjustment_records_the_adjusted_price_in_euros(desk):
    prices, special = f"date A B\n{MON} 20 30\n{TUE} 10 30", action("special_dividend", "A", TUE, amount=4)
    run = follow(desk, prices, special, **A_IN_DOLLARS)
    with stored_results(str(run.store)) as (_, history):
        members = history.composition("PX1", dt.date.fromisoformat(TUE), "open").members
    assert {member.id: member.price for member in members} == {"A": 8, "B": 30}


def test_a_spun_off_company_that_is_a_member_grows_by_the_value_received_under_its_own_factors(desk):
    prices = f"date A B N\n{MON} 10 30 4\n{TUE} 8 30 4"
    members = held("PX1", A=(100, 0.5, 0.8), B=100, N=(100, 0.25, 0.4))
    run = follow(desk, prices, action("spin_off", "A", TUE, new=1, old=2, other_id="N", price=4), constituents=members)
    # The index receives 40 / 2 = 20 shares. With F x f = 0.1, that takes 200 more in Q.
    assert run.composition("PX1")["N"] == 300
    assert (run.series("PX1"), run.divisors("PX1")) == (close_to([1000, 1000]), [])


def test_an_estimate_goes_from_the_new_companys_currency_to_the_parents(desk):
    prices = f"date A B N\n{MON} 20 30 -\n{TUE} - 30 -\n{WED} - 30 3"
    spin_off = action("spin_off", "A", TUE, new=1, old=2, other_id="N", price=2)
    run = follow(desk, prices, spin_off, index="EZENP", instruments="id,currency\nA,USD\nN,GBP", fx=FX)
    # Two pounds are 8 dollars, so A falls to 16 dollars. On Wednesday the 50 shares of N gain 2 euros each.
    assert run.series("EZENP") == close_to([1000, 1000, 1025])


def test_a_dividend_disadvantage_is_taken_to_the_quote_currency(desk):
    rights = action("rights", "A", TUE, new=1, old=4, price=3, amount=4, currency="USD")
    run = follow(desk, f"date A B\n{MON} 10 30\n{TUE} - 30", rights, fx=FX)
    # S = 3 + 2, so the price becomes (4 x 10 + 5) / 5 = 9.
    assert run.divisor_ratios("PX1") == close_to([F(3900, 4000)])


def test_a_carried_price_goes_from_one_foreign_currency_to_another(desk):
    prices = f"date A B\n{MON} 20 30\n{TUE} - 30\n{WED} 6 30"
    run = follow(desk, prices, instruments=f"id,currency,from\nA,USD,\nA,GBP,{TUE}", fx=FX)
    assert run.series("PX1") == close_to([1000, 1000, 1050])


def test_supplied_weights_hold_whatever_the_factors_and_the_currency(desk):
    first = {"date": MON, "index": "PX1", "id": "A", "weight": 1, "free_float": 0.5, "capping": 0.8}
    members = [first, first | {"id": "B", "weight": 3, "free_float": 1, "capping": 1}]
    run = follow(desk, f"date A B\n{MON} 20 30\n{TUE} 24 30", constituents=members, **A_IN_DOLLARS)
    # A quarter of the index gains 20%.
    assert run.series("PX1") == close_to([1000, 1050])


@pytest.mark.parametrize(("threshold", "shares"), [("0.09", 80), ("0.1", 100)])
def test_an_index_applies_its_own_threshold_to_a_tender(desk, threshold, shares):
    own = definition(f'[weighting]\nscheme = "equal"\n[actions]\ntender_premium = {threshold}')
    # The premium is (15 - 10) x 0.2, which is 10% of the close.
    tender = action("tender", "A", WED, percent=20, price=15)
    run = follow(desk, steady(MON, THU, A=10, B=30), tender, index="OWN", indices=own)
    assert run.composition("OWN")["A"] == shares


def test_another_listings_split_does_not_change_the_premium_of_a_tender(desk):
    actions = action("split", "B", TUE, new=2, old=1), action("tender", "A", WED, percent=20, price=12)
    run = follow(desk, f"date A B\n{MON} 10 30\n{TUE} 10 15\n{WED} 10 15", *actions)
    assert run.composition("PX1") == {"A": 100, "B": 200}
