"""A store takes the shipped calendar of a market with its first instrument there."""

import datetime as dt
import json
from contextlib import closing

import pytest

from indexledger.definitions.calendar import SHARED_CALENDARS, market_calendar, other_markets
from indexledger.eventlog import topics
from indexledger.eventlog.replica import JournalReplica
from indexledger.eventlog.sqlite import SqliteLog
from indexledger.reference_data import market_calendars
from scripts import generate_calendar
from tests.support.cases import definition
from tests.support.feeds import grid, indexledger

# London was shut on Monday 6 May 2024, and open on the Tuesday.
FRIDAY, HOLIDAY, TUESDAY, WEDNESDAY = "2024-05-03", "2024-05-06", "2024-05-07", "2024-05-08"
FEED = {
    "indices": definition('[weighting]\nscheme = "equal"', base_date=FRIDAY),
    "instruments": "id,market\nA,XPAR\nL,XLON",
    "prices": grid(f"date A L\n{FRIDAY} 10 20\n{HOLIDAY} 11 -\n{TUESDAY} 12 -"),
}
NEXT_DAY = grid(f"date A L\n{WEDNESDAY} 13 21")


def run(desk, *options, **tables):
    return desk.run("--index", "OWN", *options, **tables)


def calendar(desk):
    journal = JournalReplica.restored(None)
    with closing(SqliteLog(desk.store)) as log:
        for record in log.read(topics.JOURNAL):
            journal.take(record)
    return {(row.market, str(row.date)): row.trading for row in journal.facts.calendar}


def markets(desk):
    return {market for market, _ in calendar(desk)}


def missing_market_days(run):
    return [row["date"] for row in run.rows("warnings") if "missing_market" in row.values()]


def test_only_a_day_on_which_the_market_was_open_is_missing(desk):
    assert missing_market_days(run(desk, **FEED)) == [TUESDAY]
    assert markets(desk) == {"XLON", "XNYS", "XPAR"}
    assert "appended nothing" in run(desk, **FEED).out


def test_the_users_rows_lead_even_if_they_came_first(desk):
    own = f"date,market,trading\n{HOLIDAY},XLON,yes\n{TUESDAY},XLON,no"
    run(desk, indices=FEED["indices"], prices=grid(f"date A\n{FRIDAY} 10"), calendar=own)
    run(desk, instruments=FEED["instruments"])
    rows = calendar(desk)
    assert [rows["XLON", day] for day in (HOLIDAY, TUESDAY, "2024-05-27")] == [True, False, False]


def test_replacing_the_calendar_keeps_the_shipped_rows(desk):
    own = f"date,market,trading\n{TUESDAY},XLON,no"
    run(desk, calendar=own, **FEED)
    before = calendar(desk)
    assert "appended nothing" in run(desk, "--replace", calendar=own, **FEED).out
    assert calendar(desk) == before


@pytest.mark.parametrize("checks", ["warn", "strict"])
def test_a_store_from_before_takes_them_with_its_next_change_and_restates_nothing(desk, monkeypatch, checks):
    with monkeypatch.context() as earlier:
        earlier.setattr(market_calendars, "other_markets", frozenset)
        first = run(desk, "--checks", checks, **FEED)
    assert "appended nothing" in run(desk, **FEED).out
    assert "XLON" not in markets(desk)
    later = run(desk, prices=NEXT_DAY)
    assert "XLON" in markets(desk)
    assert first.levels.items() < later.levels.items()
    assert json.loads(indexledger("audit", "--store", desk.store, "--json").out)["verdict"] == "passed"


@pytest.mark.parametrize(
    ("market", "day", "expected"),
    [
        ("XNAS", "2024-07-04", (False, "")),
        ("XASE", "2024-11-29", (True, "13:00")),
        ("XATH", "2024-03-25", (False, "")),
        ("XSAU", "2024-01-07", (True, "")),
        ("XSAU", "2024-01-05", (False, "")),
        ("XLON", "2024-12-24", (True, "12:30")),
    ],
)
def test_known_days(market, day, expected):
    rows = {row.date: (row.trading, row.closes) for row in market_calendar(market)}
    assert rows[dt.date.fromisoformat(day)] == expected


def test_every_market_of_the_library_is_shipped_and_in_order():
    assert other_markets() == {*generate_calendar.library_names(), *SHARED_CALENDARS} - {"XNYS", "XPAR"}
    for market in other_markets():
        dates = [row.date for row in market_calendar(market)]
        assert dates == sorted(set(dates))


@pytest.mark.parametrize("market", ["XATH", "XSAU"])
def test_a_shipped_file_is_what_the_script_writes(market):
    written = generate_calendar.by_year(generate_calendar.library_names()[market])
    assert (generate_calendar.FOLDER / f"{market}.txt").read_text() == written
