"""Right histories of every shape pass."""

import gzip

import pytest

from tests.audit.forgery import Forgery
from tests.compatibility.write_store import STORES
from tests.live.market import DAY, everyone, prices
from tests.live.test_early_close import new_floor, of_new_york
from tests.support.cases import FRI, MON, THU, TUE, WED, action, definition, follow, held, steady
from tests.support.feeds import Run, grid, indexledger
from tests.support.shared import shared
from tests.verify import market
from tests.verify.market import counts, verified


def test_it_counts_what_it_checks_and_what_it_trusts(made):
    report = verified(made.store)
    assert f"Head hash {made.head_hash}" in report
    expected = {
        "levels": 8 * 4,
        "levels that a decision sets": 1,
        # The start, six actions before the open, and the removals of two closes.
        "adjustments, each with its values and divisor": 9,
        "dividends, each with its rate and tax": 4,
        "prices that are adjusted": 1,
        "prices that are carried": 1,
        "prices that are decided": 1,
        "prices that are estimated": 1,
        "prices that are closes of the day": 6 * 3 + 7 * 4 + 5 - 4,
        "compositions that a start, a review or constituents.csv sets": 1,
        "findings on whether an acquirer replaces its target": 1,
    }
    assert {what: counts(report).get(what) for what in expected} == expected


def test_each_publication_is_checked_against_the_journal_of_its_time(desk):
    desk.run(*market.OPTIONS, "--to", FRI, **market.tables(dividend="0.7"))
    desk.run(*market.OPTIONS, "--restate", "a wrong dividend", **market.tables())
    desk.run(*market.OPTIONS, "--restate", "a wrong close", prices=[{"date": THU, "id": "C", "close": 44}])
    desk.run(*market.OPTIONS, "--restate", "a wrong first close", prices=[{"date": MON, "id": "C", "close": 49}])
    found = counts(verified(desk.store))
    assert (found["restatements of an index"], found["levels"]) == (3, 4 * (5 + 7 + 5 + 8))


def test_a_restatement_from_further_back_than_the_days_it_keeps(desk):
    follow(desk, steady(MON, "2024-02-15", A=10, B=20))
    desk.run("--no-reviews", "--index", "PX1", "--restate", "late", prices=steady(TUE, TUE, A=11))
    assert counts(verified(desk.store))["levels"] == 3 * (29 + 28)


def test_a_held_day_and_its_release(desk):
    follow(desk, f"date A B\n{MON} 10 30\n{TUE} 1100 31\n{WED} 12 32", status=3)
    assert counts(verified(desk.store))["levels"] == 3
    desk.run("--no-reviews", "--index", "PX1", prices=steady(TUE, TUE, A=11))
    assert counts(verified(desk.store))["levels"] == 9


def test_a_halt_leaves_the_other_family_to_go_on(desk):
    indices = [definition('[weighting]\nscheme = "equal"', code) for code in ("ONE", "TWO")]
    fault = action("tender", "A", WED, percent=50, price=40)
    constituents = held("ONE", A=1) + held("TWO", B=1)
    follow(desk, steady(MON, THU, A=10, B=20), fault, constituents=constituents, indices=indices, status=3)
    assert counts(verified(desk.store))["levels"] == 2 + 4


def test_a_family_that_closes_before_the_others(tmp_path):
    floor = new_floor(tmp_path)
    floor.send(*everyone("09:00:00"))
    floor.submit(prices=prices(DAY, A=410))
    floor.wait_until("17:30:00")
    assert Forgery(tmp_path / "store").journal[-1].close_days.early.families == ["cac"]
    early = counts(verified(tmp_path / "store"))["levels"]
    floor.wait_until("21:00")
    floor.submit(**of_new_york(DAY, 22))
    assert (early, counts(verified(tmp_path / "store"))["levels"]) == (2 * 3 + 4, 2 * 3 + 2 * 4)


def test_a_price_of_a_holiday_and_a_price_carried_into_another_currency(desk):
    follow(
        desk,
        grid("date A B\n2024-04-29 10 30\n2024-04-30 10 30\n2024-05-01 12 -\n2024-05-02 - -\n2024-05-03 6 33"),
        action("split", "A", "2024-05-02", new=2, old=1),
        constituents=held("PX1", "2024-04-29", A=100, B=100),
        instruments="id,currency,from\nB,EUR,\nB,USD,2024-05-02",
        fx="date,currency,rate\n2024-04-29,USD,1.1",
    )
    assert counts(verified(desk.store))["prices that are adjusted"] == 2


def test_an_index_that_ends(desk):
    index = definition('[weighting]\nscheme = "equal"', head=f"ends = {TUE}")
    follow(desk, steady(MON, THU, A=10, B=20), index="OWN", indices=index)
    assert counts(verified(desk.store))["levels"] == 2


@pytest.mark.parametrize(
    "packed", [STORES / "0.1.0/store.gz", *sorted(STORES.glob("0.1.0-faults/*.gz"))], ids=lambda path: path.stem
)
def test_a_store_of_the_first_release(packed, tmp_path):
    (tmp_path / "store").write_bytes(gzip.decompress(packed.read_bytes()))
    assert counts(verified(tmp_path / "store"))["levels"]


def test_a_store_with_both_versions_of_the_calculation(desk):
    desk.store.write_bytes(gzip.decompress((STORES / "0.1.0/store.gz").read_bytes()))
    desk.run("--index", "PX1", "--index", "OWN", prices=steady("2024-03-19", "2024-03-19", A=21))
    assert {event.calculation_version for event in Forgery(desk.store).ledger["cac"]} == {1, 2}
    verified(desk.store)


@pytest.mark.slow
def test_the_demo(tmp_path):
    assert indexledger("demo", "--out", tmp_path / "demo").status == 0
    assert counts(verified(tmp_path / "demo/store"))["restatements of an index"]


@pytest.mark.slow
def test_the_conformance_market(tmp_path):
    run = Run(shared("conformance") / "feed", tmp_path / "store", tmp_path / "out", "--from", "2007-10-31")
    assert counts(verified(run.store))["levels"] == len(run.levels)
