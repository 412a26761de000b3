"""Eligibility, turnover and velocity (rulings 21 and 23 to 25). Every listing has 1000 shares unless a test says so."""

from fractions import Fraction as F

import pytest

from tests.support.cases import CUT_OFF, MON, action, close_to, decision, held, trading_days

WINDOW = trading_days("2023-01-09", MON)
FIRST, MIDDLE = WINDOW[0], WINDOW[100]


def trades(*rows):
    """Each is (id, date, volume), at a close of 10 unless a fourth item gives it."""
    return [
        {"date": date, "id": id, "close": close[0] if close else 10, "volume": volume}
        for id, date, volume, *close in rows
    ]


def review(desk, prices, day=MON, start=MON, shares=(), **tables):
    """The outcomes of the review on `day`. Z is there to keep the index from being empty."""
    prices = prices + trades(("Z", MON, 1000), ("Z", day, 1000))
    rows = {("2022-01-03", row["id"]): (1000, 1) for row in prices} | dict(shares)
    listed = [
        {"date": date, "id": id, "shares": each[0], "free_float": each[1]} for (date, id), each in rows.items() if each
    ]
    return desk.run("--index", "CACT", "--from", start, prices=prices, shares=listed, **tables).candidates(day)


@pytest.mark.parametrize(
    ("instrument", "reason"),
    [
        ("XPAR,EUR,", ""),
        ("XAMS,EUR,french_presence", ""),
        ("XPAR,USD,", "quoted in USD"),
        *(
            (f"XPAR,EUR,{flag}", f"flagged {flag}")
            for flag in ("holding", "recovery_box", "penalty_bench", "auction_only", "derivative")
        ),
    ],
)
def test_exclusions(desk, instrument, reason):
    outcome = review(desk, trades(("A", MON, 500)), instruments=f"id,market,currency,flags\nA,{instrument}")["A"]
    assert outcome["selected_for"] == ("" if reason else "PX1")
    assert reason in outcome["reason"]


def test_another_market_a_missing_share_count_an_estimate_and_a_delisting_each_keep_a_listing_out(desk):
    outcomes = review(
        desk,
        trades(("A", MON, 500), ("B", MON, 500), ("P", MIDDLE, 500), ("D", MIDDLE, 500)),
        shares={("2022-01-03", "B"): None, ("2022-01-03", "N"): (1000, 1)},
        instruments="id,market\nA,XAMS\nN,XPAR",
        actions=[action("spin_off", "P", MON, new=1, old=1, other_id="N", price=1), action("delisting", "D", MIDDLE)],
    )
    assert {id for id, outcome in outcomes.items() if outcome["selected_for"]} == {"P", "Z"}
    assert "no number of shares" in outcomes["B"]["reason"]
    assert "only an estimate" in outcomes["N"]["reason"]


def test_volumes_whose_sum_is_beyond_64_bits_do_not_wrap(desk):
    outcome = review(desk, trades(("A", MIDDLE, 9 * 10**18), ("A", MON, 9 * 10**18)))["A"]
    assert (outcome["velocity"], outcome["turnover"]) == (18 * 10**15, 18 * 10**19)


@pytest.mark.parametrize("companies", ["A,C\nB,C", "A,\nB,A"])
def test_the_line_with_most_turnover_is_kept_before_the_velocity_test(desk, companies):
    outcomes = review(desk, trades(("A", MON, 100, 1000), ("B", MON, 900)), instruments=f"id,company\n{companies}")
    assert (outcomes["A"]["reason"], outcomes["B"]["reason"]) == (
        "its velocity is under 20%",
        "A is the company's more active line",
    )


@pytest.mark.parametrize(("free_float", "needed"), [(1, 200), (0.5, 100), (0.25, 50), (0.1, 50), (0, 50)])
def test_annual_velocity_is_twenty_percent_of_a_free_float_of_at_least_a_quarter(desk, free_float, needed):
    volumes = {"UNDER": needed - 1, "AT": needed, "OVER": needed + 1}
    shares = {("2022-01-03", id): (1000, free_float) for id in volumes}
    outcomes = review(desk, trades(*((id, MON, volume) for id, volume in volumes.items())), shares=shares)
    assert [bool(outcomes[id]["selected_for"]) for id in volumes] == [False, True, True]


def test_quarterly_velocity_is_thirty_percent_and_ten_for_a_member_of_the_all_tradable(desk):
    volumes = {"IN99": 99, "IN100": 100, "OUT299": 299, "OUT300": 300}
    current = held("PX1", Z=1000) + held("CACS", IN99=1000, OUT299=1000) + held("CACT", Z=1000, IN99=1000, IN100=1000)
    prices = trades(*((id, MON, 0) for id in volumes), *((id, CUT_OFF, volume) for id, volume in volumes.items()))
    outcomes = review(desk, prices, CUT_OFF, constituents=current)
    assert [bool(outcomes[id]["selected_for"]) for id in volumes] == [False, True, False, True]


def test_the_window_is_the_trading_days_after_the_same_date_a_year_earlier(desk):
    prices = trades(("A", "2023-01-06", 1), ("A", FIRST, 20), ("A", "2023-05-01", 4000), ("A", MON, 300))
    outcome = review(desk, prices)["A"]
    assert (outcome["turnover"], outcome["velocity"]) == (3200, close_to(0.32))


def test_velocity_divides_each_days_volume_by_that_days_shares(desk):
    prices = trades(("A", FIRST, 100), ("A", MIDDLE, 100), ("A", MON, 100))
    outcome = review(
        desk, prices, shares={(MON, "A"): (5000, 1)}, actions=[action("split", "A", MIDDLE, new=2, old=1)]
    )["A"]
    assert outcome["velocity"] == close_to(F(1, 10) + F(1, 20) + F(1, 50))


def test_days_before_the_first_shares_row_count_by_that_row(desk):
    shares = {("2022-01-03", "A"): None, (MON, "A"): (2000, 1)}
    outcome = review(
        desk,
        trades(("A", FIRST, 100), ("A", MON, 100)),
        shares=shares,
        actions=[action("split", "A", MIDDLE, new=2, old=1)],
    )["A"]
    assert outcome["velocity"] == close_to(F(1, 10) + F(1, 20))


def test_given_turnover_leads_and_numbers_of_many_decimals_count_exactly(desk):
    prices = trades(("A", FIRST, "0.5"), ("A", MIDDLE, 100, "1.0000000001"), ("A", WINDOW[101], 1), ("A", MON, 300))
    prices[2]["turnover"], prices[3]["turnover"] = "0.00001", 7000
    outcome = review(desk, prices)["A"]
    assert F(outcome["turnover"]) == 5 + F("100.00000001") + F("0.00001") + 7000
    assert outcome["velocity"] == close_to(0.4015)


def test_a_new_listing_drops_its_first_twenty_days_and_is_scaled_to_the_window(desk):
    prices = trades(("A", WINDOW[119], 9000), ("A", WINDOW[120], 300), ("OLD", FIRST, 300))
    outcomes = review(desk, prices, instruments=f"id,listed_on\nA,{MIDDLE}\nOLD,{FIRST}")
    scale = F(len(WINDOW), len(WINDOW) - 120)
    assert [outcomes["A"]["turnover"], outcomes["A"]["velocity"]] == close_to([3000 * scale, F(3, 10) * scale])
    assert outcomes["OLD"]["turnover"] == 3000


@pytest.mark.parametrize(("days", "eligible"), [(20, False), (21, True)])
def test_a_new_listing_with_no_day_left_is_not_eligible(desk, days, eligible):
    outcome = review(desk, trades(("A", MON, 900)), instruments=f"id,listed_on\nA,{WINDOW[-days]}")["A"]
    assert bool(outcome["selected_for"]) == eligible


@pytest.mark.parametrize("flags", ["", "holding"])
def test_a_spin_off_divides_the_parents_turnover_and_shares_its_velocity(desk, flags):
    prices = trades(("P", FIRST, 400), ("P", WINDOW[101], 100, 6), ("N", WINDOW[101], 50, 4))
    outcomes = review(
        desk,
        prices,
        shares={("2022-01-03", "N"): (500, 0.5)},
        instruments=f"id,listed_on,flags\nN,{MIDDLE},{flags}",
        actions=[action("spin_off", "P", MIDDLE, new=1, old=2, other_id="N")],
    )
    # 6000 against 2000 on the first day with a price.
    assert [outcomes["P"]["turnover"], outcomes["P"]["velocity"]] == close_to([3000 + 600, 0.5])
    if not flags:
        assert [outcomes["N"]["turnover"], outcomes["N"]["velocity"]] == close_to([1000 + 200, (0.4 + 0.1) / 0.5])


@pytest.mark.parametrize(("declared", "inherits"), [(MIDDLE, True), (WINDOW[101], False)])
def test_a_newly_listed_acquirer_has_its_targets_turnover_and_their_highest_velocity(desk, declared, inherits):
    prices = trades(("S", FIRST, 100), ("T", FIRST, 300), ("X", MIDDLE, 50), ("X", MON, 200))
    bids = [action("takeover", id, declared, new=1, old=1, other_id="X") for id in "ST"]
    outcome = review(desk, prices, instruments=f"id,listed_on\nX,{MIDDLE}", actions=bids)["X"]
    scale = F(len(WINDOW), len(WINDOW) - 120)
    assert [outcome["turnover"], outcome["velocity"]] == close_to(
        [6500, 0.55] if inherits else [2000 * scale, scale / 5]
    )


def test_a_decision_sets_a_days_trading_aside(desk):
    spike = [decision("ignore_turnover", "A", MIDDLE)]
    outcome = review(desk, trades(("A", MIDDLE, 9000), ("A", MON, 300)), decisions=spike)["A"]
    assert [outcome["turnover"], outcome["velocity"]] == close_to([3000, 0.3])


def test_the_order_is_by_the_sum_of_two_ranks_then_by_cap(desk):
    # Turnover ranks A, B, C, Z, D; cap ranks D, C, B, A, Z. The sums are 5, 5, 5, 9 and 6.
    prices = trades(("A", MON, 9000, 11), ("B", MON, 5000, 12), ("C", MON, 2000, 13), ("D", MON, 200, 14))
    outcomes = review(desk, prices)
    assert sorted(outcomes, key=lambda id: int(outcomes[id]["rank"])) == ["C", "B", "A", "D", "Z"]


def test_a_tie_still_open_goes_to_the_smaller_id(desk):
    outcomes = review(desk, trades(("B", MON, 1000), ("A", MON, 1000)))
    assert [outcomes[id]["rank"] for id in "ABZ"] == ["1", "2", "3"]
