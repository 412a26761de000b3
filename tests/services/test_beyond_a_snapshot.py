"""What needs facts that a snapshot has left out gets them from the journal. Each store here is two years old."""

import pytest

from tests.support.cases import action, held, steady
from tests.support.feeds import SMALLEST_INDEX

FIRST, LAST, NEXT, AFTER = "2023-01-03", "2024-12-02", "2024-12-03", "2024-12-04"
OLD_DIVIDEND = action("dividend", "A", "2023-02-01", amount=1)
FEED = {
    "prices": steady(FIRST, "2023-01-31", A=10, B=30, X=30) + steady("2023-02-01", LAST, A=10, B=30, X=20),
    "shares": [{"date": date, "id": id, "shares": 100} for date in (FIRST, "2023-06-01") for id in "ABX"],
    "scores": [{"date": date, "id": "A", "climate": "A"} for date in (FIRST, "2023-06-01")],
    "members": [{"date": date, "universe": "EUROZONE300", "id": "A"} for date in (FIRST, "2023-06-01")],
    "actions": [OLD_DIVIDEND],
    "constituents": held("PX1", FIRST, A=100, B=100),
    "withholding": "country,rate\n*,0",
    "indices": SMALLEST_INDEX.format(FIRST),
}
PX1 = ("--index", "PX1", "--no-reviews")


@pytest.fixture(autouse=True)
def old_store(desk):
    return desk.run(*PX1, **FEED)


def test_an_index_can_be_started_in_the_past(desk):
    options = ("--index", "EZENP", "--from", FIRST)
    assert desk.run(*options, withholding=FEED["withholding"]).files() == desk.fresh(*options, **FEED).files()


def test_old_rows_given_again_are_known(desk, old_store):
    for table in ("actions", "shares", "prices"):
        assert desk.run(*PX1, **{table: FEED[table]}).head_hash == old_store.head_hash


def test_an_old_action_cannot_be_moved_ahead_in_silence(desk):
    assert "--restate" in desk.run(*PX1, actions=[OLD_DIVIDEND | {"date": NEXT}], status=2).err


def test_a_takeover_on_old_terms_is_judged_on_the_close_of_that_day(desk):
    bid = action("takeover", "A", NEXT, new=1, old=2, other_id="X", amount=5, terms_date="2023-01-31")
    run = desk.run(*PX1, actions=[bid], prices=steady(NEXT, AFTER, A=10, B=30, X=20))
    assert run.composition("PX1") == {"B": 100, "X": 50}
