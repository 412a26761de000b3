"""One listing under several names."""

from tests.support.cases import MON, THU, TUE, WED, action, held
from tests.support.feeds import grid

OLD, NEW = "FR0000120271", "FR0014000MR3"
PX1 = ("--index", "FR0003500008", "--no-reviews")
TAX = "country,rate\n*,0"


def test_a_ticker_in_one_file_and_its_isin_in_another_are_one_listing(desk):
    run = desk.run(
        *PX1,
        instruments=f"id,isin\nA,{OLD}",
        prices=grid(f"date {OLD} B\n{MON} 10 30\n{TUE} 5 30"),
        constituents=held(".CAC40", A=100, B=100),
        actions=[action("split", OLD, TUE, new=2, old=1)],
    )
    assert (run.composition("PX1"), run.series("PX1")) == ({"A": 200, "B": 100}, [1000, 1000])


def test_a_change_of_isin_and_ticker_keeps_the_history_and_applies_no_action_twice(desk):
    feed = {"instruments": f"id,isin\nA,{OLD}", "constituents": held("PX1", A=100), "withholding": TAX}
    desk.run(*PX1, prices=grid(f"date A\n{MON} 10\n{TUE} 10"), actions=[action("dividend", OLD, THU, amount=1)], **feed)
    run = desk.run(
        *PX1,
        instruments=f"id,isin,aliases,from\nA,{NEW},Z,{WED}",
        prices=grid(f"date {NEW} Z\n{WED} 11 11\n{THU} - 12"),
        actions=[action("dividend", NEW, THU, amount=1), action("dividend", "Z", THU, amount=1)],
    )
    assert run.series("PX1GR") == [1000, 1000, 1100, 1300]
    assert run.err.count("applies once") == 2


def test_two_names_of_one_listing_must_agree(desk):
    run = desk.run(
        *PX1,
        instruments=f"id,isin\nA,{OLD}",
        prices=grid(f"date A {OLD}\n{MON} 10 11"),
        shares=f"date,id,shares\n{MON},A,1\n{MON},{OLD},2",
        constituents=held("PX1", A=1),
        status=2,
    )
    assert f"A has different rows for {MON} under two of its names" in run.err
    assert "shares.csv, row 3: it differs from shares.csv, row 2" in run.err


def test_an_isin_of_two_listings_is_refused_only_where_it_is_used(desk):
    feed = {
        "instruments": f"id,isin\nA,{OLD}\nB,{OLD}",
        "prices": grid(f"date A B\n{MON} 10 11"),
        "constituents": held("PX1", A=1),
    }
    desk.run(*PX1, **feed)
    assert f"{OLD} stands for A and B" in desk.run(*PX1, prices=grid(f"date {OLD}\n{TUE} 10"), status=2).err


def test_an_id_with_a_history_cannot_become_an_alias(desk):
    desk.run(*PX1, prices=grid(f"date {OLD}\n{MON} 10"), constituents=held("PX1", **{OLD: 1}))
    assert f"keep {OLD} as the id" in desk.run(*PX1, instruments=f"id,isin\nA,{OLD}", status=2).err
