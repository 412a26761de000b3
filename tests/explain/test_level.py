"""What moved a level. Unless a test says otherwise: 100 shares each of A at 10 and B at 30, so the divisor is 4."""

from tests.explain.asking import data, moved, text
from tests.support.cases import FRI, MON, TUE, WED, action, decision, definition, follow, held, steady

PRICES = f"""date A B
             {MON} 10 30
             {TUE} 11 28
             {WED} 11 29"""


def test_prices_largest_first(desk):
    run = follow(desk, PRICES)
    assert list(moved(run, "PX1", TUE).items()) == [("B price", -50), ("A price", 25)]
    assert moved(run, "PX1") == {"B price": 25}
    said = text(run, "level", "CAC 40", TUE, "--top", "1")
    assert said.startswith(f"PX1 (CAC 40) closed at 975.00 on {TUE}, from 1000.00 on {MON}: -25.0000 points (-2.50%).")
    assert "B 71.79% 30.0000 28.0000 EUR -50.0000 1 more 28.21% +25.0000" in said


def test_dividends_and_the_scale_of_a_return_series(desk):
    start = f"date,series,level\n{MON},PX1,1000\n{MON},PX1NR,2000\n{MON},PX1GR,3000"
    run = follow(desk, PRICES, action("dividend", "B", TUE, amount=2), start=start)
    assert moved(run, "PX1", TUE) == {"A price": 25, "B price": -50}
    assert moved(run, "PX1NR", TUE) == {"A price": 50, "B price": -100, "B dividend": 75}
    assert moved(run, "PX1GR", TUE) == {"A price": 75, "B price": -150, "B dividend": 150}


def test_a_decrement_over_a_weekend(desk):
    rules = '[weighting]\nscheme = "equal"\n[[series]]\ncode = "DEC"\nname = "DEC"\nkind = "decrement"\n'
    index = definition(rules + 'follows = "price"\nrate = 0.0365', base_date=FRI)
    prices = f"date A B\n{FRI} 10 30\n2024-01-15 11 30"
    run = follow(desk, prices, constituents=held("OWN", FRI, A=100, B=100), indices=index)
    assert moved(run, "DEC") == {"A price": 25, "fee": -0.3}


def test_currency_apart_from_price(desk):
    # B is 60 dollars, or 30 euros; then 66 dollars, which is 33 euros at the old rate and 26.40 at the new.
    fx = f"date,currency,rate\n{MON},USD,2\n{TUE},USD,2.5"
    run = follow(desk, f"date A B\n{MON} 10 60\n{TUE} 10 66", instruments="id,currency\nB,USD", fx=fx)
    assert moved(run, "PX1") == {"B price": 75, "B currency": -165}


def test_a_currency_new_to_the_index_is_said_to_be_counted_under_price(desk):
    fx = f"date,currency,rate\n{MON},USD,2\n{WED},USD,2.5"
    members = held("PX1", A=400) + held("PX1", TUE, A=100, B=100)
    prices = f"date A B\n{MON} 10 60\n{TUE} 10 60\n{WED} 10 60"
    run = follow(desk, prices, constituents=members, instruments="id,currency\nB,USD", fx=fx)
    assert moved(run, "PX1") == {"B price": -150} and "USD is new to the index" in text(run, "level", "PX1")


def test_actions_before_the_open_move_nothing(desk):
    # The special dividend takes the divisor to 3.2.
    actions = action("split", "A", TUE, new=2, old=1), action("special_dividend", "B", TUE, amount=8)
    run = follow(desk, f"date A B\n{MON} 10 30\n{TUE} 5 23", *actions)
    assert moved(run, "PX1") == {"B price": 31.25}
    first = data(run, "level", "PX1")["contributions"][0]
    assert (first["previous_price"], first["actions"]) == ("22", [f"special_dividend special_dividend-B-{TUE}"])


def test_a_spin_off_without_an_estimate(desk):
    run = follow(
        desk, f"date A B N\n{MON} 10 30 -\n{TUE} 10 24 5", action("spin_off", "B", TUE, new=1, old=1, other_id="N")
    )
    assert moved(run, "PX1") == {"B price": -150, "N price": 125}


def test_a_spin_off_of_shares_in_another_member(desk):
    # A is worth 1,000 and gets the 800 that B gives up; it closes at 2,000.
    spin_off = action("spin_off", "B", TUE, new=1, old=1, other_id="A", price=8)
    assert moved(follow(desk, f"date A B\n{MON} 10 30\n{TUE} 10 20", spin_off), "PX1") == {
        "A price": 50,
        "B price": -50,
    }


def test_a_removal_at_a_set_price_shows_the_next_day(desk):
    # A leaves at 4, not 11: 700 euros on a divisor of 4. That leaves a level of 800, on a divisor of 3.5.
    run = follow(desk, f"date A B\n{MON} 10 30\n{TUE} 11 28\n{WED} 11 35", action("delisting", "A", TUE, price=4))
    assert moved(run, "PX1", TUE) == {"A price": 25, "B price": -50}
    assert moved(run, "PX1", WED) == {"A removal": -175, "B price": 200}


def test_a_share_bid_above_the_last_close(desk):
    bid = action("takeover", "A", MON, other_id="B", new=1, old=2)
    assert moved(follow(desk, PRICES, bid), "PX1", WED) == {"A removal": 75, "B price": 37.5}


def test_a_level_set_by_decision_and_its_undoing(desk):
    run = follow(desk, PRICES, decisions=[decision("close_at_level", "", TUE, value="980")])
    assert moved(run, "PX1GR", TUE) == {"A price": 25, "B price": -50, "decision": 5}
    assert moved(run, "PX1", WED) == {"B price": 25, "decision": -5}
    assert "by committee: minuted" in text(run, "level", "PX1", TUE)


def test_both_time_axes(desk):
    def run(*options, b):
        prices = steady(MON, MON, A=10, B=30) + steady(TUE, TUE, A=10, B=b) + steady(WED, WED, A=10, B=33)
        return desk.run(
            "--no-reviews", "--index", "PX1", *options, prices=prices, constituents=held("PX1", A=100, B=100)
        )

    run("--to", TUE, b=34)
    before = data(
        restated := run("--restate", "a wrong close", "--by", "ops", b=32), "level", "PX1", TUE, "--first-published"
    )
    assert moved(restated, "PX1", TUE) == {"B price": 50}
    assert moved(restated, "PX1", TUE, "--first-published") == {"B price": 100}
    assert moved(restated, "PX1", "--known-at", before["sequence"]) == {"B price": 100}
    # Wednesday went out chained to the restated Tuesday.
    assert moved(restated, "PX1", WED, "--first-published") == {"B price": 25, "restatement": -50}
    assert f"PX1 was restated from {TUE} by ops" in text(restated, "level", "PX1", TUE)
    assert "restated" not in text(restated, "level", "PX1", WED)
