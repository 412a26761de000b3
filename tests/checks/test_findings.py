"""Each check at its threshold and on both sides, under both policies. PX1 holds 100 A at 10 and 100 B at 30."""

from pathlib import Path

import pytest

from tests.support.cases import FRI, MON, THU, TUE, WED, action, decision, definition, follow, held
from tests.support.feeds import Desk, Run, grid

QUIET, WARNING, STRICT, HELD = (None, 0, 0), (True, 0, 0), (True, 0, 3), (True, 3, 3)
DOLLARS = "id,currency\nA,USD"


def outcome(tmp_path, kind, prices, *actions, index="PX1", **tables):
    """Whether the kind is found, and the exit statuses at warn and at strict."""
    tables = {"withholding": "country,rate\n*,0.25", "constituents": held(index, A=100, B=100), **tables}
    runs = [
        Desk(tmp_path / policy).run(
            *("--no-reviews", "--index", index, "--checks", policy),
            status=None,
            prices=grid(prices),
            actions=list(actions),
            **tables,
        )
        for policy in ("warn", "strict")
    ]
    lenient = runs[0]
    if lenient.status:
        lenient = Desk(tmp_path / "accepted").run(
            "--no-reviews", "--index", index, "--accept", "real", prices=grid(prices), actions=list(actions), **tables
        )
    found = {row["kind"] for row in lenient.rows("warnings")}
    assert found <= {kind}
    return bool(found) or None, *(run.status for run in runs)


@pytest.mark.parametrize(
    ("close", "expected"),
    [(7, QUIET), ("6.99", STRICT), ("499.99", STRICT), (500, HELD), ("0.2001", STRICT), ("0.2", HELD)],
)
def test_a_move(tmp_path, close, expected):
    assert outcome(tmp_path, "large_move", f"date A B\n{MON} 10 30\n{TUE} {close} 31") == expected


@pytest.mark.parametrize(("close", "expected"), [("0.1", QUIET), ("10.1", HELD)])
def test_a_move_is_measured_after_the_day_s_actions(tmp_path, close, expected):
    split = action("split", "A", TUE, new=100, old=1)
    assert outcome(tmp_path, "action_not_in_prices", f"date A B\n{MON} 10 30\n{TUE} {close} 31", split) == expected


def test_a_new_quote_currency_is_no_move(tmp_path):
    tables = {"instruments": f"id,currency,from\nA,GBX,{TUE}", "fx": f"date,currency,rate\n{TUE},GBP,0.8"}
    assert outcome(tmp_path, "", f"date A B\n{MON} 10 30\n{TUE} 800 31", **tables) == QUIET


def test_a_listing_outside_the_index_is_not_checked(tmp_path):
    assert outcome(tmp_path, "", f"date A B X\n{MON} 10 30 1\n{TUE} 11 31 900\n{WED} 12 32 -") == QUIET


def test_the_close_at_which_a_listing_enters_is_checked(tmp_path):
    constituents = held("PX1", A=100, B=100) + held("PX1", TUE, A=100, X=100)
    prices = f"date A B X\n{MON} 10 30 1\n{TUE} 11 31 100"
    assert outcome(tmp_path, "large_move", prices, constituents=constituents) == HELD


def test_the_thresholds_are_settings_of_the_index(tmp_path):
    own = definition('[weighting]\nscheme = "equal"\n[checks]\nlarge_move = 0.05\nextreme_move = 1.1')
    for close, expected in (("9.5", QUIET), ("9.49", STRICT), (11, HELD)):
        prices = f"date A B\n{MON} 10 30\n{TUE} {close} 31"
        assert outcome(tmp_path / str(close), "large_move", prices, index="OWN", indices=own) == expected


@pytest.mark.parametrize(
    ("rate", "expected"),
    [("1.1", QUIET), ("1.101", STRICT), ("0.9", QUIET), ("0.899", STRICT), ("4.99", STRICT), (5, HELD), ("0.2", HELD)],
)
def test_a_rate_s_move(tmp_path, rate, expected):
    fx, prices = f"date,currency,rate\n{MON},USD,1\n{TUE},USD,{rate}", f"date A B\n{MON} 10 30\n{TUE} 11 31"
    assert outcome(tmp_path, "large_rate_move", prices, instruments=DOLLARS, fx=fx) == expected


@pytest.mark.parametrize(("listing", "expected"), [("A", STRICT), ("X", QUIET)])
def test_a_missing_rate_of_a_member(tmp_path, listing, expected):
    tables = {"instruments": f"id,currency\n{listing},USD", "fx": f"date,currency,rate\n{MON},USD,1"}
    assert outcome(tmp_path, "stale_rate", f"date A B X\n{MON} 10 30 1\n{TUE} 11 31 1.1", **tables) == expected


@pytest.mark.parametrize(
    ("rates", "kind", "expected"),
    [
        (f"{MON},USD,1.1", "", QUIET),
        ("2021-01-08,USD,1.1", "stale_rate", STRICT),
        (f"2024-01-05,USD,1.1\n{MON},USD,110", "large_rate_move", HELD),
    ],
)
def test_the_rate_that_converts_a_dividend(tmp_path, rates, kind, expected):
    dividend, fx = action("dividend", "A", TUE, amount=1, currency="USD"), f"date,currency,ecb_rate\n{rates}"
    assert outcome(tmp_path, kind, f"date A B\n{MON} 10 30\n{TUE} 9 31", dividend, fx=fx) == expected


@pytest.mark.parametrize(("amount", "expected"), [("2.5", QUIET), ("2.51", STRICT), ("9.99", STRICT), (10, HELD)])
def test_a_dividend(tmp_path, amount, expected):
    dividend = action("dividend", "A", TUE, amount=amount)
    assert outcome(tmp_path, "large_dividend", f"date A B\n{MON} 10 30\n{TUE} 9 31", dividend) == expected


@pytest.mark.parametrize(("close", "expected"), [(11, STRICT), ("10.67", STRICT), ("10.66", QUIET), (10, QUIET)])
def test_a_small_bonus_issue_that_the_closes_do_not_show(tmp_path, close, expected):
    bonus = action("bonus", "A", TUE, new=1, old=10)
    assert outcome(tmp_path, "action_not_in_prices", f"date A B\n{MON} 11 30\n{TUE} {close} 31", bonus) == expected


def test_a_duplicate(tmp_path):
    first = action("dividend", "A", TUE, amount=1)
    prices = f"date A B\n{MON} 10 30\n{TUE} 9 31"
    assert outcome(tmp_path, "duplicate_action", prices, first, first | {"action_id": "again"}) == STRICT


@pytest.mark.parametrize(
    ("kind", "expected", "tables"),
    [
        ("stale_price", STRICT, {}),
        ("", QUIET, {"actions": [action("suspension", "A", TUE)]}),
        ("", QUIET, {"decisions": [decision("set_price", "A", TUE, "*", 9)]}),
        ("missing_market", STRICT, {"instruments": "id,market\nA,XNYS"}),
        ("", QUIET, {"instruments": "id,market\nA,XNYS", "calendar": f"date,market,trading\n{TUE},XNYS,no"}),
        # No calendar knows this market, so it may have been shut.
        ("missing_market", WARNING, {"instruments": "id,market\nA,ZZZZ"}),
    ],
)
def test_a_missing_close(tmp_path, kind, expected, tables):
    tables = dict(tables)
    actions = tables.pop("actions", [])
    assert outcome(tmp_path, kind, f"date A B\n{MON} 10 30\n{TUE} - 31", *actions, **tables) == expected


def test_a_day_without_any_close(tmp_path):
    assert outcome(tmp_path, "missing_day", f"date A B\n{MON} 10 30\n{WED} 11 31") == STRICT


@pytest.mark.parametrize(("closes", "expected"), [("10 30", STRICT), ("10 30.01", QUIET)])
def test_a_day_s_closes_sent_again(tmp_path, closes, expected):
    assert outcome(tmp_path, "repeated_closes", f"date A B\n{MON} 10 30\n{TUE} {closes}") == expected


def test_one_market_s_closes_sent_again(tmp_path):
    instruments = "id,market\n" + "\n".join(f"{id},XNYS" for id in "AVWXY")
    prices = f"date A V W X Y B\n{MON} 10 1 2 3 4 30\n{TUE} 10 1 2 3 4 31"
    assert outcome(tmp_path, "repeated_closes", prices, instruments=instruments) == STRICT


def test_one_cause_is_one_row_with_its_days_and_indices(desk):
    prices = f"date A B\n{MON} 10 30\n{TUE} - 31\n{WED} - 32\n{THU} 10 33\n{FRI} - 34"
    run = follow(desk, prices, constituents=held("PX1", A=1, B=1) + held("C20EX", A=1, B=1))
    assert [(row["date"], row["until"], row["id"], row["indices"]) for row in run.rows("warnings")] == [
        (TUE, WED, "A", "C20EX PX1"),
        (FRI, FRI, "A", "C20EX PX1"),
    ]
    assert f"warning: {TUE} to {WED} A: there is no close since {MON}, so that one is used [C20EX, PX1]" in run.err


@pytest.mark.parametrize("case", ["mistyped-id-joins-the-index", "cap-not-applied-at-quarterly-review"])
def test_a_doubtful_review_is_held_at_strict(tmp_path, case):
    feed = Path(__file__).parent / "cases" / case / "feed"
    run = Run(feed, tmp_path / "store", tmp_path / "out", "--index", "MYEW", "--checks", "strict")
    day, words = ("2024-02-16", "a review adds it") if "id" in case.split("-") else ("2024-03-13", "above the cap")
    assert run.status == 3 and f"{day} is held for MYEW" in run.err and words in run.err


def test_a_level_too_large_to_publish_stops_the_day_even_if_it_is_accepted(desk):
    tables = {"prices": grid(f"date A\n{MON} 0.000001\n{TUE} 1000000"), "constituents": held("PX1", A=1)}
    run = desk.run("--no-reviews", "--index", "PX1", "--accept", "real", status=3, **tables)
    assert "a level must stay below 1E+15" in run.err and max(run.levels)[0] == MON


@pytest.mark.parametrize(("price", "expected"), [("5.5", QUIET), (5, STRICT)])
def test_other_actions_must_be_larger_to_be_missed(tmp_path, price, expected):
    # One new share for four at 5.5 takes 9% off the price of 10, and at 5 it takes 10%.
    rights = action("rights", "A", TUE, new=1, old=4, price=price)
    assert outcome(tmp_path, "action_not_in_prices", f"date A B\n{MON} 10 30\n{TUE} 10 31", rights) == expected


@pytest.mark.parametrize(("listing", "found"), [("A", []), ("X", [(WED, "idle_decision", "X")])])
def test_a_decision_to_remove_a_listing_that_no_review_has_selected(desk, listing, found):
    prices = grid(f"date A B X\n{MON} 10 30 -\n{TUE} 11 31 5\n{WED} 12 32 6")
    own, removal = definition('[weighting]\nscheme = "equal"'), decision("remove", listing, WED, "OWN")
    run = desk.run("--index", "OWN", prices=prices, indices=own, decisions=[removal])
    assert [(row["date"], row["kind"], row["id"]) for row in run.rows("warnings")] == found
