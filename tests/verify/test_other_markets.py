"""Rulings 40 and 41: the checker follows an index's own currency, calendar and price weights."""

import pytest

from indexledger.methodology.calculation import group
from indexledger.methodology.model import currencies
from indexledger.methodology.model.weighting_rules import Weighting
from tests.audit.forgery import Forgery
from tests.series.market import EVERY_KIND
from tests.support.cases import MON, THU, TUE, WED, action, definition, held
from tests.support.feeds import grid
from tests.verify import market
from tests.verify.market import MON2, TUE2, counts, differences, verified

# New York is shut on the second Monday, when prices are dated and actions go ex. Tokyo is shut on the first.
HEADS = {
    "dollars in New York": 'currency = "USD"\ncalendar = "XNYS"',
    "pounds in London": 'currency = "GBP"\ncalendar = "XLON"',
    "euros in Tokyo": 'calendar = "XTKS"',
}
SERIES = "".join(
    f'[[series]]\ncode = "{code}"\nname = "{code}"\n{terms}\n'.replace("USD", "CHF")
    for code, terms in EVERY_KIND.items()
)


def tables(head, scheme="equal"):
    """The whole market of actions and decisions, for OWN on another basis and for a euro index beside it."""
    feed = market.tables()
    rules = market.RULES.replace('"equal"', f'"{scheme}"') + SERIES
    feed["indices"] = [
        definition(rules, head=f'family = "own"\n{head}'),
        definition('[weighting]\nscheme = "equal"', "PARIS", head='family = "paris"'),
    ]
    start = TUE if "XTKS" in head else MON
    feed["constituents"] = [row | {"date": start} for row in feed["constituents"]] + held("PARIS", A=10, U=10)
    feed["actions"].append(action("dividend", "L", WED, amount=9, amount_eur="0.11"))
    feed["fx"] += f"\n{MON},CHF,0.93,0.94\n{THU},CHF,0.95,0.96"
    feed["interest"] = f"date,currency,rate\n{MON},EUR,0.04\n{MON},USD,0.053\n{MON},GBP,0.051"
    return feed


@pytest.mark.parametrize("head", HEADS.values(), ids=HEADS)
def test_indices_in_other_currencies_and_on_other_calendars(desk, head):
    run = desk.run(*market.OPTIONS, "--index", "PARIS", **tables(head))
    assert ((MON2, "OWN") in run.levels) == ("XNYS" not in head) and (MON2, "PARIS") in run.levels
    assert counts(verified(run.store))["levels"] == len(run.levels)


def test_a_dollar_index_of_dollar_prices_needs_no_rate(desk):
    feed = {
        "indices": definition(market.RULES, head=HEADS["dollars in New York"]),
        "prices": grid(f"date A\n{MON} 10\n{TUE} 11\n{WED} 9"),
        "instruments": "id,currency\nA,USD",
        "withholding": "country,rate\n*,0.25",
        "actions": [
            action("dividend", "A", TUE, amount=1, amount_eur=5),
            action("special_dividend", "A", WED, amount=1),
        ],
    }
    verified(desk.run("--index", "OWN", **feed).store)


def test_a_rate_per_euro_taken_for_the_cross_rate_is_found(desk, monkeypatch):
    monkeypatch.setattr(currencies, "rate", currencies.per_euro)
    desk.run(*market.OPTIONS, "--to", TUE, **tables(HEADS["dollars in New York"]))
    assert f"OWN on {MON}: the price of A in USD is 10, expected 11" in differences(desk.store)[0]


def test_a_close_on_a_holiday_of_the_indexs_own_market_is_found(desk):
    forgery = Forgery(desk.run(*market.OPTIONS, **tables(HEADS["dollars in New York"])).store)
    forgery.event("own", "close", TUE2).date = MON2
    assert any("it is dated on no trading day" in each for each in differences(forgery.rechain().save()))


def test_a_price_weighted_index_through_every_action(desk):
    run = desk.run(*market.OPTIONS, **price_weighted())
    assert set(run.composition("OWN").values()) == {1} and "X" in run.composition("OWN")
    assert counts(verified(run.store))["levels"] == len(run.levels)


def test_a_price_weighted_index_whose_shares_follow_a_split_is_found(desk, monkeypatch):
    right = group.apply_effect

    def by_shares(portfolio, effect, rules, *others):
        equal = rules.model_copy(update={"weighting": Weighting(scheme="equal")})
        return right(portfolio, effect, equal, *others)

    monkeypatch.setattr(group, "apply_effect", by_shares)
    desk.run(*market.OPTIONS, **price_weighted())
    assert f"OWN on {WED}: Q of B is 3, expected 1" in differences(desk.store)[0]


def price_weighted():
    return tables(HEADS["dollars in New York"], "price")
