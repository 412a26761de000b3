"""Worked cases of the schemes that are not in the rule books, of tilts, and of limits (ruling 43)."""

import json
from fractions import Fraction

import pytest

from indexledger.definitions.loader import read_definitions
from tests.support.cases import CUT_OFF, EFFECTIVE, MON, TUE, action, close_to, definition, steady
from tests.support.feeds import indexledger


def own(scheme, *settings):
    return definition("\n".join(["[weighting]", f'scheme = "{scheme}"', *settings]))


def column(name, date=MON, **values):
    return [{"date": date, "id": id, name: value} for id, value in values.items()]


def listed(name, **values):
    return [{"id": id, name: value} for id, value in values.items()]


def start(desk, indices, shares, status=0, **tables):
    prices = steady(MON, TUE, **dict.fromkeys(shares, 10))
    feed = {"indices": indices, "prices": prices, "shares": column("shares", **shares)} | tables
    return desk.run("--index", "OWN", status=status, **feed)


def weights(run, date=MON):
    return run.composition("OWN", date, "weight")


def explained(desk, listing, *options):
    done = indexledger("explain", "review", "OWN", listing, "--store", desk.store, *options)
    assert done.status == 0, done.err
    return " ".join(done.out.split())


def breaches(run):
    return [row["message"] for row in run.rows("warnings") if row["kind"] == "weight_above_cap"]


def test_market_cap_leaves_the_free_float_out(desk):
    shares = [each | {"free_float": 0.2} for each in column("shares", A=600)] + column("shares", B=300, C=100)
    run = desk.run(indices=own("market_cap", "cap = 0.5"), prices=steady(MON, TUE, A=10, B=10, C=10), shares=shares)
    assert weights(run) == close_to({"A": 0.5, "B": 0.375, "C": 0.125})
    assert set(run.composition("OWN", MON, "free_float").values()) == {1}
    assert "would weigh 60.0000%. It is bound by the cap of 50% on each listing." in explained(desk, "A")


def test_data_weights_take_the_cut_offs_values_at_the_weighting_days_closes_and_are_capped_each_time(desk):
    """The values of the cut-off give 70%, 20% and 10%, which the cap makes a half, a third and a sixth."""
    data = column("y", A=1, B=1, C=1) + column("y", CUT_OFF, A=7, B=2) + column("y", "2024-03-01", B=900)
    prices = steady(MON, CUT_OFF, A=10, B=10, C=10) + steady("2024-03-01", EFFECTIVE, A=13, B=7, C=10)
    run = desk.run(indices=own("data", 'by = "data.y"', "cap = 0.5"), prices=prices, data=data)
    assert weights(run, EFFECTIVE) == close_to({"A": 0.5, "B": Fraction(1, 3), "C": Fraction(1, 6)})
    text = explained(desk, "B")
    assert "is 33.3333%: members are weighted in proportion to data.y. Its data.y is 2." in text
    assert "would weigh 20.0000%. No limit binds it." in text
    assert indexledger("audit", "--store", desk.store).status == 0


def test_a_company_spun_off_after_the_cut_off_takes_its_value_of_the_weighting_day(desk):
    run = desk.run(
        indices=own("data", 'by = "data.y"'),
        prices=steady(MON, CUT_OFF, A=10) + steady("2024-03-01", EFFECTIVE, A=8, N=2),
        data=column("y", A=3) + column("y", "2024-03-01", N=1),
        actions=[action("spin_off", "A", "2024-03-01", new=1, old=1, other_id="N", price=2)],
    )
    assert weights(run, EFFECTIVE) == close_to({"A": 0.75, "N": 0.25})


@pytest.mark.parametrize(("scheme", "weight"), [("free_float", 0.6), ("equal", Fraction(1, 3))])
def test_a_tilt_multiplies_the_weights_and_is_not_applied_twice(desk, scheme, weight):
    prices = steady(MON, EFFECTIVE, A=10, B=10)
    run = start(desk, own(scheme, 'tilt = "data.t"'), {"A": 300, "B": 100}, data=column("t", A=2, B=4), prices=prices)
    assert weights(run) == weights(run, EFFECTIVE) == close_to({"A": weight, "B": 1 - Fraction(str(weight))})


@pytest.mark.parametrize("setting", [("data", 'by = "data.y"'), ("equal", 'tilt = "data.y"')])
def test_a_value_that_is_missing_or_not_above_zero_stops_the_review(desk, setting):
    run = start(desk, own(*setting), dict.fromkeys("ABCD", 1), None, data=column("y", A=1, B=0, C=-2))
    assert run.status and "needs a number above zero in data.y" in run.err
    assert "B has 0, C has -2, D has none" in run.err


def test_a_member_without_a_group_stops_the_review(desk):
    rules = own("equal", "group_caps = { data.sector = 0.9 }")
    run = start(desk, rules, {"A": 1, "B": 1}, None, data=column("sector", A="oil"))
    assert run.status and "needs a value in data.sector for weighting.group_caps, but B has none" in run.err


def test_a_companys_lines_are_capped_together(desk):
    rules, companies = own("free_float", "cap = 0.4", 'cap_by = "company"'), listed("company", A="One", B="One", C="")
    run = start(desk, rules, {"A": 45, "B": 15, "C": 20, "D": 10, "E": 10}, instruments=companies)
    assert weights(run) == close_to({"A": 0.3, "B": 0.1, "C": 0.3, "D": 0.15, "E": 0.15})
    answer = json.loads(explained(desk, "B", "--json"))["weight"]
    assert answer["limits"] == ["the cap of 40% on each company, which holds One to 40%"]


def test_too_few_companies_for_the_cap_get_equal_weights_and_a_warning(desk):
    rules, companies = own("free_float", "cap = 0.3", 'cap_by = "company"'), listed("company", A="One", B="One", C="")
    run = start(desk, rules, {"A": 30, "B": 10, "C": 5, "D": 1}, instruments=companies)
    third = Fraction(1, 3)
    assert weights(run) == close_to({"A": 0.25, "B": third / 4, "C": third, "D": third})
    assert len(breaches(run)) == 3 and "cannot be met" in breaches(run)[0]


COUNTRIES = listed("country", A="FR", B="FR", C="FR", D="DE", E="DE", F="IT")
SIX = {"A": 50, "B": 15, "C": 5, "D": 12, "E": 8, "F": 10}


def test_a_cap_and_a_group_cap_hold_together(desk):
    """France gets 50%: A its 30%, and B and C the other 20% as 3 to 1. The rest share 50% as 12 to 8 to 10."""
    run = start(desk, own("free_float", "cap = 0.3", "group_caps = { country = 0.5 }"), SIX, instruments=COUNTRIES)
    assert weights(run) == close_to(
        {"A": 0.3, "B": 0.15, "C": 0.05, "D": 0.2, "E": Fraction(2, 15), "F": Fraction(1, 6)}
    )
    assert "holds A to 30%" in (text := explained(desk, "A")) and "holds FR to 50%" in text
    assert not breaches(run)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["group_caps = { country = 0.3 }"], "each value of country, its 6 members can weigh only 90% in all"),
        (["cap = 0.2", "group_caps = { country = 0.38 }"], "20% on each listing together with the cap of 38% on"),
        (["ucits = true"], "under the 5/10/40 rule, its 6 members can weigh only 60% in all"),
    ],
)
def test_limits_that_cannot_all_hold_stop_the_review(desk, settings, words):
    run = start(desk, own("free_float", *settings), SIX, None, instruments=COUNTRIES)
    assert run.status and "the limits of OWN cannot all hold" in run.err and words in run.err


def test_ucits_holds_the_smallest_of_the_large_companies_to_five_percent(desk):
    """At 10% each the five would weigh 50%. E goes to 5%, and the twenty small ones share the other 55%."""
    small = {f"S{number}": 10 for number in range(20)}
    run = start(desk, own("free_float", "ucits = true"), {"A": 300, "B": 200, "C": 150, "D": 120, "E": 110} | small)
    assert weights(run) == close_to(dict.fromkeys("ABCD", 0.1) | {"E": 0.05} | dict.fromkeys(small, 0.0275))
    assert "the 5/10/40 rule, which holds E to 5%" in explained(desk, "E")


@pytest.mark.parametrize(
    ("cap_at", "price", "expected", "warns"),
    [
        # N may have only what A leaves of France's 50%, which is 100 of 600.
        ("annual", 10, {"A": Fraction(1, 3), "N": Fraction(1, 6), "D": 0.25, "F": 0.25}, False),
        # A has risen above 50% by itself, so no cut of N can help.
        ("annual", 25, {"A": 0.5, "N": 0.2, "D": 0.15, "F": 0.15}, True),
        ("every_review", 25, {"A": Fraction(5, 14), "N": Fraction(1, 7), "D": 0.25, "F": 0.25}, False),
    ],
)
def test_a_quarterly_review_cuts_only_those_that_it_adds_unless_cap_at_says_otherwise(
    desk, cap_at, price, expected, warns
):
    run = start(
        desk,
        own("free_float", "group_caps = { country = 0.5 }", f'cap_at = "{cap_at}"'),
        {"A": 20, "N": 20, "D": 15, "F": 15},
        prices=steady(MON, MON, A=10, D=10, F=10) + steady(CUT_OFF, EFFECTIVE, A=price, N=10, D=10, F=10),
        instruments=listed("country", A="FR", N="FR", D="DE", F="IT"),
    )
    assert weights(run, EFFECTIVE) == close_to(expected)
    assert ["leaves FR at 70.00%" in each for each in breaches(run)] == [True] * warns


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (own("data"), "weighting: the data scheme needs `by`"),
        (own("equal", 'by = "data.y"'), "weighting: the equal scheme takes no `by`"),
        (own("data", 'by = "country"'), "weighting.by: country is text"),
        (own("equal", 'tilt = "yield"'), "weighting.tilt: Input should be"),
        (own("price", "cap = 0.1"), "weighting: the price scheme holds one share"),
        (own("price", 'tilt = "social"'), "weighting: the price scheme holds one share"),
        (own("equal", "cap = 0.1"), "weighting: `cap` needs the free_float or market_cap or data scheme"),
        (own("free_float", 'cap_by = "company"'), "weighting: `cap_by` has no `cap`"),
        (own("free_float", "group_caps = { country = 30 }"), "weighting.group_caps.country: Input should be less"),
        (own("free_float", "group_caps = { sector = 0.3 }"), "weighting.group_caps.sector: Input should be"),
        (own("equal", "ucits = true", 'cap_at = "annual"'), "weighting: each review sets these weights afresh"),
    ],
)
def test_a_weighting_that_makes_no_sense_is_refused(text, message):
    rows, [problem] = read_definitions({"own.toml": text})
    assert not rows and problem.cause.startswith(message)


def test_a_tier_cannot_take_free_floats_from_a_top_tier_that_has_none(desk):
    tiers = [
        definition('[weighting]\nscheme = "market_cap"\n[select]\ncount = 1', "TOP", head='family = "own"'),
        definition('[weighting]\nscheme = "free_float"\n[select]\nbelow = "TOP"', head='family = "own"'),
    ]
    run = start(desk, tiers, {"A": 2, "B": 1}, None)
    assert run.status and "OWN cannot take the shares and free floats" in run.err


def test_a_run_that_stops_between_the_cut_off_and_the_weighting_day_carries_on_to_the_same_results(desk):
    feed = {
        "indices": own("free_float", 'tilt = "free_float_cap"', "group_caps = { country = 0.5 }"),
        "prices": steady(MON, CUT_OFF, **dict.fromkeys(SIX, 10)) + steady("2024-03-01", EFFECTIVE, **SIX),
        "shares": column("shares", **SIX),
        "instruments": COUNTRIES,
    }
    desk.run("--to", "2024-03-01", **feed)
    assert desk.run(**feed).files() == desk.fresh(**feed).files()
    assert "Its free_float_cap is 500." in explained(desk, "A")
    assert indexledger("report", "--store", desk.store, "--out", desk.folder / "report.html").status == 0
    assert indexledger("verify", "--store", desk.store).status == 0
