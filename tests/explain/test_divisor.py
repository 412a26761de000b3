"""Why a divisor changed, and the command's refusals."""

import datetime as dt
from contextlib import closing

import pytest

from indexledger.eventlog.sqlite import SqliteLog
from indexledger.explain import explain_adjustments, explain_divisor
from indexledger.projections import History
from tests.audit.forgery import Forgery
from tests.explain.asking import data, text
from tests.support.cases import FRI, MON, THU, TUE, WED, action, decision, follow, steady
from tests.support.feeds import Desk, indexledger


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    actions = (
        action("rights", "A", TUE, new=1, old=4, price=5),
        action("split", "B", WED, new=3, old=1),
        action("takeover", "A", WED, other_id="C", new=1, old=5, amount=1),
    )
    prices = steady(MON, MON, A=10, B=30, C=40) + steady(TUE, TUE, A=9, B=30, C=40) + steady(WED, FRI, A=9, B=10, C=40)
    instruments = "id,name,isin\nA,Alpha,FR0000120271\nB,Beta,\nC,Beta,"
    return follow(Desk(tmp_path_factory.mktemp("divisor")), prices, *actions, instruments=instruments)


def test_the_action_the_paragraph_and_the_formula_with_its_numbers(run):
    (step,) = data(run, "divisor", "PX1", TUE)["steps"]
    (cause,) = step["causes"]
    assert (cause["reference"], cause["rule"]) == (f"rights-A-{TUE}", "CAC family 6.6; ruling 11")
    assert cause["lines"] == [
        "P' = (P + r x S) / (1 + r) = (10 + 0.25 x 5) / (1 + 0.25) = 9",
        "Q' = Q x (1 + r) = 100 x (1 + 0.25) = 125",
        "M' - M = (Q' x P' - Q x P) x F x f / rate = (125 x 9 - 100 x 10) x 1 x 1 / 1 = 125",
    ]
    assert step["line"] == "d' = d x M' / M = 4 x 4125 / 4000 = 4.125"
    said = text(run, "divisor", "PX1GR", TUE)
    assert "goes from 4 to 4.125 (+3.1250%)" in said and "rights of A (Alpha)" in said


def test_by_default_the_last_change(run):
    answer = data(run, "divisor", "PX1")
    (step,) = answer["steps"]
    assert (answer["date"], answer["previous_change"], step["added"], step["removed"]) == (THU, TUE, ["C"], ["A"])
    assert step["causes"][0]["notes"] == ["a share bid by C"]
    assert step["causes"][0]["lines"][0].endswith("= 125 x 1 x (0.2 x 40 x (1 - 1) - 1 x 1) = -125")


def test_days_on_which_it_stays(run):
    assert "M stays at 4125, so the divisor stays" in text(run, "divisor", "PX1", WED)
    assert text(run, "divisor", "PX1", FRI).endswith(f"the divisor stays at 4. Previous change: {THU}.")
    assert "d = M / level = 4000 / 1000 = 4" in text(run, "divisor", "PX1", MON)


def test_all_adjustments_in_one_pass(run):
    with closing(SqliteLog(run.store)) as log:
        history = History.load(log)
    days = map(dt.date.fromisoformat, (MON, TUE, WED, THU))
    assert list(explain_adjustments(history, "PX1")) == [
        (day, *explain_divisor(history, "PX1", day).steps) for day in days
    ]


def test_a_removal_by_decision_names_its_author(desk):
    removed = follow(desk, steady(MON, WED, A=10, B=30), decisions=[decision("remove", "A", TUE, value="4")])
    said = text(removed, "divisor", "PX1")
    assert f"decision on A: remove 4, decided for {TUE} by committee: minuted" in said
    assert "-100 x 1 x 1 x 4 / 1 = -400" in said and "4 x 3000 / 3400" in said


@pytest.mark.parametrize(
    ("words", "why"),
    [
        (("divisor", "DAX"), "no series has the code 'DAX'; the indices of this store are PX1"),
        (("divisor", "PX1", "2024-02-01"), f"its last is that of {FRI}"),
        (("divisor", "PX1", "9999-12-31"), f"its last is that of {FRI}"),
        (("level", "PX1", "2024-01-05"), "no close on or before 2024-01-05"),
        (("level", "PX1", MON), f"starts on {MON}, at 1000.00"),
        (("level", "PX1", "--known-at", "999"), "has no position 999"),
        (("review", "PX1", "FR0000120271"), "PX1 has had no review"),
        (("review", "PX1", "alpah"), "did you mean A (Alpha)?"),
        (("review", "PX1", "beta"), "could be any of B, C"),
    ],
)
def test_a_question_without_an_answer(run, words, why):
    status, out, err = indexledger("explain", *words, "--store", run.store)
    assert (status, out) == (2, "") and why in err


def test_a_day_without_trading(desk):
    store = follow(desk, steady(MON, "2024-01-15", A=10, B=30)).store
    err = indexledger("explain", "level", "PX1", "2024-01-13", "--store", store).err
    assert f"2024-01-13 is not a trading day; the close before it is that of {FRI}" in err


def test_a_forged_level_is_not_explained_away(desk):
    forgery = Forgery(follow(desk, steady(MON, WED, A=10, B=30)).store)
    for level in forgery.event("cac", "close", WED).close.levels:
        level.unrounded = "1001"
    status, _, err = indexledger("explain", "level", "PX1", "--store", forgery.rechain().save())
    assert status == 1 and "does not follow from the day before" in err
