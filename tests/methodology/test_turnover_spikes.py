"""CAC family 8.3: a warning for a day with over half of a company's turnover. Each day's volume is otherwise 100."""

import pytest

from tests.support.cases import CUT_OFF, MON, decision, definition, steady
from tests.support.feeds import indexledger

SPIKE = "2024-01-22"
RULES = '[rank]\nby = ["turnover"]\n[weighting]\nscheme = "equal"'


def review(desk, volume, *options, start=MON, rules=RULES, **tables):
    """There are 29 other days up to the cut-off."""
    prices = steady(MON, CUT_OFF, volume=100, A=10, B=10)
    prices = [row | {"volume": volume} if (row["date"], row["id"]) == (SPIKE, "A") else row for row in prices]
    prices = [row | {"close": 10 + number % 3} if row["id"] == "B" else row for number, row in enumerate(prices)]
    return desk.run(*options, prices=prices, indices=definition(rules, base_date=start), **tables)


def spikes(run):
    return [(row["date"], row["index"], row["id"]) for row in run.rows("warnings") if row["kind"] == "turnover_spike"]


@pytest.mark.parametrize(("volume", "warns"), [(2900, False), (2901, True), ("2900.000000000001", True)])
def test_over_half_is_flagged(desk, volume, warns):
    assert spikes(review(desk, volume)) == [(CUT_OFF, "OWN", "A")] * warns


@pytest.mark.parametrize("start", [MON, CUT_OFF])
def test_run_names_the_day_and_the_decision_and_holds_nothing(desk, start):
    run = review(desk, 8700, "--checks", "strict", start=start, rules=RULES + "\n[checks]\nstale_days = 50")
    assert f"{SPIKE} has 75.0% of the turnover" in run.out + run.err
    assert f"decide ignore_turnover for A, dated {SPIKE}" in run.out + run.err
    assert (CUT_OFF, "OWN") in run.levels and indexledger("audit", "--store", run.store).status == 0


def test_the_decision_ends_the_warning(desk):
    assert spikes(review(desk, 8700, decisions=[decision("ignore_turnover", "A", SPIKE, "OWN")])) == []


def test_a_day_that_a_new_listing_leaves_out_is_not_flagged(desk):
    assert spikes(review(desk, 8700, instruments=f"id,listed_on\nA,{MON}")) == []


def test_an_index_that_reads_no_turnover_is_not_warned(desk):
    assert spikes(review(desk, 8700, rules='[weighting]\nscheme = "equal"')) == []
