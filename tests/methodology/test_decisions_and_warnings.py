"""Decisions outside a review, and the warnings on record with a day. A is at 10 and B at 30, 100 shares each."""

from fractions import Fraction as F

import pytest

from tests.support.cases import FRI, MON, THU, TUE, WED, action, close_to, decision, follow, held, steady

WEEK = steady(MON, FRI, A=10, B=30, X=20)


def warnings(run, kind):
    return [(row["date"], row["id"]) for row in run.rows("warnings") if row["kind"] == kind]


@pytest.mark.parametrize(("suspended", "value", "price"), [(False, "", 10), (True, "", 0), (True, 4, 4)])
def test_remove_takes_the_last_price_or_zero_for_a_suspended_company(desk, suspended, value, price):
    actions = [action("suspension", "A", TUE)] * suspended
    run = follow(desk, WEEK, *actions, decisions=[decision("remove", "A", WED, value=value)])
    assert run.series("PX1")[2:4] == close_to([1000, F(3000 + 100 * price, 4)])
    assert run.composition("PX1") == {"B": 100}


def test_a_removal_from_the_cac_family_is_one_from_the_exporters_too(desk):
    constituents = [row for code in ("PX1", "CACT", "C20EX", "EZENP") for row in held(code, A=100, B=100)]
    run = follow(desk, WEEK, constituents=constituents, decisions=[decision("remove", "A", WED)])
    assert [len(run.composition(code)) for code in ("PX1", "CACT", "C20EX", "EZENP")] == [1, 1, 1, 2]


def test_a_set_price_replaces_the_close_and_holds_until_the_next(desk):
    prices = f"date A B\n{MON} 10 30\n{TUE} 99 30\n{WED} - 30\n{THU} 10 30"
    assert follow(desk, prices, decisions=[decision("set_price", "A", TUE, "*", 6)]).series("PX1") == [
        1000,
        900,
        900,
        1000,
    ]


@pytest.mark.parametrize(
    ("treated", "treatment", "members"),
    [
        (action("takeover", "A", TUE, new=1, old=2, other_id="X"), "cash_bid", {"B": 100}),
        (action("takeover", "A", TUE, new=1, old=4, other_id="X", amount=5), "share_bid", {"B": 100, "X": 25}),
        (action("rights", "A", TUE, new=1, old=1, price=5), "new_shares", {"A": 200, "B": 100}),
        (action("rights", "A", TUE, new=1, old=4, price=5), "rights_only", {"A": 100, "B": 100}),
    ],
)
def test_a_special_treatment(desk, treated, treatment, members):
    assert (
        follow(desk, WEEK, treated, decisions=[decision("treat_as", "A", TUE, value=treatment)]).composition("PX1")
        == members
    )


def test_a_decision_can_make_the_last_pre_opening_level_the_close(desk):
    run = follow(desk, WEEK, index="C20EX", decisions=[decision("close_at_level", "", TUE, "C20EX", "990.5")])
    assert run.series("C20EX")[:3] == run.series("C2EXG")[:3] == close_to([1000, 990.5, 1000])


@pytest.mark.parametrize(
    ("row", "column", "cause"),
    [
        (decision("promote", "A", TUE), "decision", "not one of include"),
        (decision("remove", "", TUE), "id", "needs an id"),
        (decision("remove", "Q", TUE), "id", "Q is in neither"),
        (decision("remove", "A", TUE, "PX9"), "index", "no index or series is called PX9"),
        (decision("remove", "A", TUE, value="-1"), "value", "takes a price"),
        (decision("set_price", "A", TUE, value=5), "index", "write *"),
        (decision("set_price", "A", TUE, "*", 0), "value", "above zero"),
        (decision("keep_suspended", "A", TUE), "value", "the date of the reassessment"),
        (decision("keep_suspended", "A", TUE, value=TUE), "value", "after its own date"),
        (decision("include", "A", TUE, "CACT"), "index", "is a union"),
        (decision("treat_as", "A", TUE, value="cash_bid"), "date", "has no takeover"),
        (decision("remove", "A", TUE) | {"reason": ""}, "reason", ""),
        (decision("remove", "A", TUE) | {"by": ""}, "by", ""),
    ],
)
def test_a_decision_that_cannot_be_followed_is_refused(desk, row, column, cause):
    line = follow(desk, WEEK, decisions=[row], status=2).err.splitlines()[0]
    assert line.startswith(f"decisions.csv, row 2, column {column}: ")
    assert cause in line


def test_a_suspension_is_recalled_after_five_trading_days_and_at_its_reassessment(desk):
    prices = steady(MON, MON, A=10, C=5, D=5) + steady(MON, "2024-01-31", B=30)
    actions = [action("suspension", id, TUE) for id in "ACD"] + [action("resumption", "D", THU)]
    kept = [decision("keep_suspended", "C", THU, value="2024-01-25")]
    run = follow(desk, prices, *actions, constituents=held("PX1", A=1, B=1, C=1, D=1), decisions=kept)
    assert warnings(run, "suspension_reminder") == [("2024-01-16", "A"), ("2024-01-25", "C")]
    assert {id for _, id in warnings(run, "stale_price")} == {"B", "D"}


@pytest.mark.parametrize(
    ("close", "actions", "warned"),
    [
        (7, [], False),
        ("6.99", [], True),
        ("14.28", [], False),
        ("14.29", [], True),
        (499, [], True),
        (5, [action("split", "A", TUE, new=2, old=1)], False),
        (1, [action("split", "A", TUE, new=2, old=1)], True),
        (5, [action("dividend", "A", TUE, amount=4)], False),
        (5, [action("spin_off", "A", TUE, new=1, old=1, other_id="X")], False),
    ],
)
def test_a_large_move_that_no_action_explains(desk, close, actions, warned):
    run = follow(desk, f"date A B X\n{MON} 10 30 -\n{TUE} {close} 30 5", *actions)
    assert warnings(run, "large_move") == [(TUE, "A")] * warned
    assert (f"warning: {TUE} A: the price went from" in run.err) == warned


@pytest.mark.parametrize(("close", "warned"), [("10.1", True), ("5.1", False)])
def test_an_action_that_the_prices_do_not_reflect(desk, close, warned):
    run = follow(desk, f"date A B\n{MON} 10 30\n{TUE} {close} 30", action("split", "A", TUE, new=2, old=1))
    assert [row["kind"] for row in run.rows("warnings")] == ["action_not_in_prices"] * warned


def test_a_stale_price_but_not_one_of_a_market_that_is_shut_or_of_a_listing_outside(desk):
    prices = f"date A B U X\n{MON} 10 30 5 1\n{TUE} - 31 - -\n{WED} - 32 5 -\n{THU} - 33 6 -"
    prices += f"\n{FRI} - 34 5 -\n2024-01-15 - 35 6 -"
    shut = f"date,market,trading\n{TUE},XNYS,no"
    run = follow(desk, prices, constituents=held("PX1", A=1, B=1, U=1), instruments="id,market\nU,XNYS", calendar=shut)
    assert [(row["date"], row["until"], row["id"]) for row in run.rows("warnings")] == [(TUE, "2024-01-15", "A")]


@pytest.mark.parametrize(
    ("date", "amount", "warned"), [(TUE, 1, True), (THU, 1, True), (THU, 2, False), ("2024-01-17", 1, False)]
)
def test_a_likely_duplicate_action(desk, date, amount, warned):
    twin = action("dividend", "A", date, amount=amount) | {"action_id": "vendor-2"}
    run = follow(desk, steady(MON, "2024-01-17", A=10, B=30), action("dividend", "A", TUE, amount=1), twin)
    assert warnings(run, "duplicate_action") == [(date, "A")] * warned
