"""CAC family 8.1 and ruling 22."""

import pytest

from tests.support.cases import MON, action, close_to, steady


def started(desk, shares=f"{MON},A,100,0.9", stakes=(), actions=()):
    register = [
        dict(
            zip(
                ("date", "id", "holder", "kind", "percent", "board_seat", "concert"),
                [MON, "A", f"H{number}", *stake.split(",")],
                strict=False,
            )
        )
        for number, stake in enumerate(stakes)
    ]
    return desk.run(
        *("--index", "PX1", "--from", MON),
        prices=steady("2023-12-01", MON, volume=1000, A=10, B=10),
        shares=f"date,id,shares,free_float\n{shares}\n{MON},B,100,1",
        holdings=register,
        actions=list(actions),
    )


@pytest.mark.parametrize(
    ("stakes", "factor"),
    [
        (["other,4.99"], 1),
        (["other,5"], 0.95),
        (["other,4", "other,4"], 1),
        (["fund,30"], 1),
        (["fund,30,yes"], 0.7),
        (["fund,4.99,yes"], 1),
        (["insider,2.5", "insider,2.49"], 1),
        (["insider,2.5", "insider,2.5"], 0.95),
        (["treasury,3", "treasury,2"], 0.95),
        (["treasury,3", "insider,3"], 1),
        (["other,3,,pact", "fund,2,,pact"], 0.95),
        (["other,3,,pact", "other,3,,another"], 1),
        # An insider in a concert group counts there only, which leaves both groups under 5%.
        (["insider,3,,pact", "insider,3"], 1),
        (["insider,3,,pact", "other,7,,pact", "insider,3"], 0.9),
        (["other,27.5"], 0.75),
        (["other,27.51"], 0.7),
        (["other,98"], 0),
    ],
)
def test_the_register_leads_and_blocks_of_five_percent_are_not_free_float(desk, stakes, factor):
    assert started(desk, stakes=stakes).composition("PX1", column="free_float")["A"] == close_to(factor)


@pytest.mark.parametrize(("given", "factor"), [("0.8249", 0.8), ("0.825", 0.85), ("", 1)])
def test_without_a_register_the_figure_of_shares_csv_is_rounded_half_up(desk, given, factor):
    assert started(desk, f"{MON},A,100,{given}").composition("PX1", column="free_float")["A"] == close_to(factor)


def test_a_shares_row_without_a_free_float_keeps_the_last_one_and_no_later_row_is_read(desk):
    run = started(desk, f"2023-12-01,A,100,0.4\n{MON},A,200,\n2024-01-09,A,900,0.9")
    assert (run.composition("PX1")["A"], run.composition("PX1", column="free_float")["A"]) == (200, close_to(0.4))


def test_shares_listed_follow_the_splits_and_bonus_issues_after_their_row(desk):
    actions = [
        action("split", "A", "2023-12-05", new=10, old=1),
        action("split", "A", "2023-12-06", new=2, old=1),
        action("rights", "A", "2023-12-07", new=1, old=4, price=1),
        action("bonus", "A", MON, new=1, old=2),
        action("split", "A", "2024-01-09", new=7, old=1),
    ]
    assert started(desk, "2023-12-05,A,100,1", actions=actions).composition("PX1")["A"] == 300
