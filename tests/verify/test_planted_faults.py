"""The audit runs the calculator's own code again, so it passes a wrong formula. The checker must not."""

from decimal import Decimal

import pytest
from msgspec.structs import replace

from indexledger.methodology.actions import removals
from indexledger.methodology.calculation import basket, group, series, series_rates
from indexledger.methodology.calculation.levels import Levels
from indexledger.methodology.model import currencies
from indexledger.methodology.model.prices import Prices
from tests.audit.forgery import audited
from tests.series import market as strategy
from tests.support.cases import FRI, MON, THU, TUE, WED
from tests.verify import market
from tests.verify.market import MON2, TUE2, differences


def level_slightly_high(right, definition, previous, level, xd, period):
    return right(definition, previous, level * Decimal("1.000000000000000001"), xd, period)


def capping_left_out(right, holding):
    return right(replace(holding, capping=Decimal(1)))


def divisor_never_moves(right, levels, *values):
    levels.divisor = right(levels, *values)
    return levels.divisor


def half_the_flow(right, *arguments):
    """The event's own figures then still satisfy d' = d x M after / M before."""
    change = right(*arguments)
    return change and replace(change, flow=change.flow / 2)


def split_left_out(right, portfolio, effect, *others):
    return None if effect.action.type == "split" else right(portfolio, effect, *others)


def set_price_ignored(right, holding, departure, *others):
    return right(holding, replace(departure, price=None), *others)


def delisting_left_out(right, *arguments):
    return {listing: each for listing, each in right(*arguments).items() if listing != "U"}


def net_reinvests_gross(right, dividends, divisor):
    points = right(dividends, divisor)
    return points | {"net": points["gross"]}


def fee_by_trading_days(right, definition, previous, level, xd, period):
    return right(definition, previous, level, xd, replace(period, days=1))


def wednesday_not_taken(right, prices, closes):
    if str(closes.date) != WED:
        right(prices, closes)


def dividend_doubled(right, *arguments):
    paid = right(*arguments)
    return replace(paid, amount=2 * paid.amount)


def dividends_left_out(right, *arguments):
    pass


def default_tax_for_all(right, facts, action):
    return Decimal("0.25")


def rates_swapped(right, facts, currency, day, ecb=False):
    return right(facts, currency, day, ecb=not ecb)


FAULTS = [
    (series, "levels", level_slightly_high, TUE, "the level of OWN is"),
    (basket, "_units", capping_left_out, MON, "the value after is"),
    (Levels, "_move_divisor", divisor_never_moves, FRI, "the new divisor is"),
    (group, "apply_effect", half_the_flow, FRI, "the value after is"),
    (group, "apply_effect", split_left_out, WED, "no adjustment was made for split"),
    (removals, "_remove", set_price_ignored, TUE2, "the value before is"),
    (removals, "exits", delisting_left_out, market.WED2, "OWN keeps U"),
    (series, "xd_adjustments", net_reinvests_gross, TUE, "the level of OWNN is"),
    (series, "levels", fee_by_trading_days, MON2, "the level of OWND is"),
    (Prices, "take", wednesday_not_taken, WED, "the price of C is 51, expected 52"),
    (currencies, "paid_to_index", dividend_doubled, TUE, f"gross of dividend dividend-A-{TUE} is 1, expected 0.5"),
    (Levels, "take_dividends", dividends_left_out, TUE, "the list of dividends is none"),
    (series, "_withholding", default_tax_for_all, THU, "net of dividend dividend-U"),
    (currencies, "rate", rates_swapped, MON, "the price of L in EUR is"),
]


@pytest.mark.parametrize(("owner", "name", "fault", "date", "found"), FAULTS, ids=[each[2].__name__ for each in FAULTS])
def test_a_wrong_formula_passes_the_audit_and_fails_verify(desk, monkeypatch, owner, name, fault, date, found):
    right = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments, **named: fault(right, *arguments, **named))
    desk.run(*market.OPTIONS, **market.tables())
    assert audited(desk.store)["verdict"] == "passed"
    assert f"OWN on {date}: {found}" in differences(desk.store)[0]


def interest_by_365_days(right, definition, previous, level, xd, period):
    return right(definition, previous, level, xd, replace(period, interest=period.interest * 360 / 365))


def conversion_upside_down(right, definition, previous, level, xd, period):
    inverse = {currency: 1 / growth for currency, growth in period.conversions.items()}
    return right(definition, previous, level, xd, replace(period, conversions=inverse))


def points_as_a_rate(right, definition, previous, level, xd, period):
    levels = right(definition, previous, level, xd, period)
    return levels | {"DEC": levels["DEC"] - (previous["DEC"] / 1000 - 1) * period.days / 10}


def points_never_add_up(right, definition, previous, level, xd, period):
    return right(definition, previous | {"DIV": Decimal(0)}, level, xd, period)


def interest_of_today(right, definition, previous, facts, since):
    return right(definition, previous, facts, facts.trading_days.after(since))


def rate_of_the_wrong_eve(right, every, currency, previous, facts, since, day):
    return right(every, currency, previous, facts, day, day)


def ended_series_published(right, levels, *arguments):
    return levels.closes, right(levels, *arguments)[1]


SERIES_FAULTS = [
    (series, "levels", interest_by_365_days, strategy.FRI, "the level of LEV is"),
    (series, "levels", conversion_upside_down, strategy.FRI, "the level of USD is"),
    (series, "levels", points_as_a_rate, strategy.MON, "the level of DEC is"),
    (series, "levels", points_never_add_up, strategy.TUE, "the level of DIV is"),
    (series_rates, "interest_rate", interest_of_today, strategy.FRI, "the interest rate is 0.072, expected 0.036"),
    (series_rates, "conversions", rate_of_the_wrong_eve, strategy.FRI, "the series' previous rate of USD is 1.3"),
    (Levels, "_stop_at_zero", ended_series_published, strategy.MON, "the list of series is"),
]


@pytest.mark.parametrize(
    ("owner", "name", "fault", "date", "found"), SERIES_FAULTS, ids=[each[2].__name__ for each in SERIES_FAULTS]
)
def test_a_wrong_formula_of_a_strategy_series_fails_verify(desk, monkeypatch, owner, name, fault, date, found):
    right = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: fault(right, *arguments))
    desk.run(*strategy.OPTIONS, **strategy.tables(strategy.WIPED_OUT))
    assert f"OWN on {date}: {found}" in differences(desk.store)[0]
