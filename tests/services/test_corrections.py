"""Changes to what the journal already holds."""

import pytest

from indexledger.eventlog import topics
from indexledger.eventlog.chain import LedgerReader
from indexledger.eventlog.sqlite import SqliteLog
from tests.support.cases import EFFECTIVE, FRI, MON, THU, TUE, WED, action, held, steady
from tests.support.feeds import SMALLEST_INDEX, grid

WEEK = grid(f"date A B X\n{MON} 10 30 1\n{TUE} 11 30 1\n{WED} 12 33 1\n{THU} 13 36 1\n{FRI} 14 30 1")
DIVIDEND = action("dividend", "A", WED, amount=1)
FEED = {
    "prices": WEEK,
    "actions": [DIVIDEND],
    "constituents": held("PX1", A=100, B=100),
    "withholding": "country,rate\n*,0.25",
}
PX1 = ("--index", "PX1", "--no-reviews")


def with_close(id, date, close):
    return [row | {"close": close} if (row["id"], row["date"]) == (id, date) else row for row in WEEK]


def ledger(store):
    log = SqliteLog(store)
    records = [record.value for record in log.read(topics.LEDGER)]
    log.close()
    return records


CORRECTIONS = {
    "close": ((), {"prices": with_close("A", TUE, 21)}, f"the row for A of {TUE} changes close from 11 to 21"),
    "dividend": ((), {"actions": [DIVIDEND | {"amount": 2}]}, "actions.csv, row 2: the row for dividend-A"),
    "ex-date moved out": ((), {"actions": [DIVIDEND | {"date": "2024-02-01"}]}, "changes date"),
    "late action": ((), {"actions": [DIVIDEND, action("split", "B", THU, new=2, old=1)]}, "actions.csv, row 3"),
    "tax": ((), {"withholding": "country,rate\n*,0.3"}, "changes rate from 0.25 to 0.3"),
    "composition": ((), {"constituents": held("PX1", A=100, B=101)}, "constituents.csv, row 2"),
    "start level": ((), {"start": f"date,series,level\n{MON},PX1,5"}, "start.csv, row 2"),
    "start day": (("--from", TUE), {}, f"PX1 is now run with --from {TUE}"),
    "holiday": ((), {"calendar": f"date,trading\n{TUE},no"}, "calendar.csv, row 2"),
    "withdrawn action": (("--replace",), {"actions": "action_id,id,type,date"}, "is withdrawn"),
    "withdrawn close": (("--replace",), {"prices": WEEK[:3] + WEEK[4:]}, f"the row for A of {TUE} is withdrawn"),
    "withdrawn last day": (("--replace",), {"prices": WEEK[:-3]}, f"the row for A of {FRI} is withdrawn"),
}


@pytest.mark.parametrize("case", CORRECTIONS)
def test_a_change_to_a_closed_day_is_refused_and_then_restated_to_the_fresh_result(desk, case):
    options, change, row = CORRECTIONS[case]
    first = desk.run(*PX1, **FEED)
    stored, published = desk.store.read_bytes(), ledger(desk.store)

    refused = desk.run(*PX1, *options, **FEED | change, status=2)
    assert row in refused.err
    assert "levels would move" in refused.err and "--restate" in refused.err
    assert desk.store.read_bytes() == stored

    restated = desk.run(*PX1, *options, "--restate", "vendor error", "--by", "desk", **FEED | change)
    assert restated.files() == desk.fresh(*PX1, *options, **FEED | change).files() != first.files()
    now = ledger(desk.store)
    assert now[: len(published)] == published
    reader = LedgerReader()
    marker = [reader.accept(record) for record in now][len(published)].decoded().body
    assert (marker.by, marker.reason) == ("desk", "vendor error")

    next_day = {"prices": steady("2024-01-15", "2024-01-15", A=15, B=31)}
    whole = FEED | change | {"prices": (FEED | change)["prices"] + next_day["prices"]}
    assert desk.run(*PX1, **next_day).files() == desk.fresh(*PX1, *options, **whole).files()


def test_the_preview_shows_the_levels_that_would_move(desk):
    desk.run(*PX1, **FEED)
    lines = [line.split() for line in desk.run(*PX1, actions=[DIVIDEND | {"amount": 2}], status=2).err.splitlines()]
    assert [WED, "PX1GR", "1150.0000", "->", "1175.0000", "+217.39", "bp"] in lines
    assert not [line for line in lines if line[1] == "PX1"]


def test_turning_reviews_off_is_a_change_to_closed_days(desk):
    feed = {
        "prices": steady(MON, EFFECTIVE, A=10, B=30),
        "indices": SMALLEST_INDEX.format(MON),
        "constituents": held("MYEW", A=1),
    }
    desk.run(**feed)
    assert "without reviews" in desk.run("--no-reviews", **feed, status=2).err
    assert desk.run("--no-reviews", "--restate", "why", **feed).files() == desk.fresh("--no-reviews", **feed).files()


@pytest.mark.parametrize(
    "change",
    [
        {"prices": with_close("X", TUE, 2)},
        {"instruments": "id,name\nA,Renamed"},
        {"actions": [DIVIDEND, action("dividend", "X", TUE, amount="0.1")]},
    ],
    ids=["a close of no member", "a name", "a dividend of no member"],
)
def test_a_late_row_that_no_closed_day_used_is_taken_without_a_restatement(desk, change):
    first = desk.run(*PX1, **FEED)
    later = desk.run(*PX1, **change)
    assert "Appended" in later.out and "Restated" not in later.out
    assert later.files() == first.files()


def test_an_absent_row_stands(desk):
    first = desk.run(*PX1, **FEED)
    assert desk.run(*PX1, prices=WEEK[:1], actions="action_id,id,type,date").head_hash == first.head_hash


@pytest.mark.parametrize(
    ("options", "actions", "level"),
    [((), [DIVIDEND | {"amount": 2}], 1175), (("--replace",), "action_id,id,type,date", 1125)],
)
def test_an_action_amended_or_cancelled_before_its_ex_date_simply_supersedes(desk, options, actions, level):
    desk.run(*PX1, "--to", TUE, **FEED)
    assert desk.run(*PX1, *options, actions=actions).levels[WED, "PX1GR"] == level


def test_tomorrows_spin_off_reaches_back_only_if_its_parent_must_leave_today(desk):
    desk.run(*PX1, "--to", TUE, **FEED)
    spin_off = action("spin_off", "B", WED, new=1, old=1, other_id="X", qualifies="no")
    desk.run(*PX1, "--to", TUE, actions=[spin_off])
    assert "--restate" in desk.run(*PX1, instruments=f"id,flags,from\nB,holding,{WED}", status=2).err


def test_a_composition_dated_ahead_does_not_move_the_start_day_in_silence(desk):
    feed = {"prices": WEEK, "indices": SMALLEST_INDEX.format(MON)}
    desk.run("--to", WED, **feed)
    feed["constituents"] = held("MYEW", THU, A=1)
    assert (
        f"MYEW would start on {THU}, not {MON}: to keep its start, give --from {MON}" in desk.run(**feed, status=2).err
    )
    assert desk.run("--from", MON, **feed).files() == desk.fresh("--from", MON, **feed).files()
