"""A held day's life: what is said, what is published, and the two ways out."""

import datetime as dt
import gzip
import json

import pytest

from indexledger.eventlog.messages import Request, Submission
from indexledger.host.store import open_store
from indexledger.methodology.model.rows import Acceptance, CheckPolicy, Tables
from indexledger.methodology.versions import calculating_as
from indexledger.reference_data.admission import Admission
from tests.audit.forgery import Forgery
from tests.compatibility.write_store import STORES
from tests.support.cases import FRI, MON, THU, TUE, WED, action, definition, held, steady
from tests.support.feeds import Run, grid, indexledger
from tests.support.shared import shared

EQUAL = '[weighting]\nscheme = "equal"'
OPTIONS = ("--no-reviews", "--index", "ONE", "--index", "TWO")
# ONE holds 100 A and 100 B. TWO, a family of its own, holds only B.
FEED = {
    "indices": [definition(EQUAL, "ONE"), definition(EQUAL, "TWO")],
    "constituents": held("ONE", A=100, B=100) + held("TWO", B=100),
}


def week(a_on_wednesday="12"):
    return grid(f"date A B\n{MON} 10 30\n{TUE} 11 31\n{WED} {a_on_wednesday} 32\n{THU} 13 33")


def last_days(run):
    return {series: date for date, series in sorted(run.levels)}


def verdict(desk):
    return json.loads(indexledger("audit", "--store", desk.store, "--json").out)["verdict"]


def acceptances(desk):
    entries = Forgery(desk.store).journal
    return [(row.date, row.id, row.by, row.reason) for entry in entries for row in entry.rows.added.acceptances]


@pytest.fixture
def on_hold(desk):
    return desk.run(*OPTIONS, status=3, prices=week(1200), **FEED)


def test_a_hold_names_the_day_the_index_the_row_the_effect_and_the_ways_out(desk, on_hold):
    # With A at 11 the index is worth 4,300, and at 1,200 it is worth 123,200: 276,511.63 basis points more.
    assert on_hold.err.splitlines()[-4:] == [
        f"{WED} is held for ONE:",
        "  prices.csv, row 6: A: the price went from 11 to 1200, by a factor of 109.1. Is a split missing, or is the "
        "price in another unit, such as pence for pounds?",
        "    Effect: ONE +276,511.63 bp.",
        "The days before stand. To release a held day, run again with the corrected rows, or with --accept REASON if "
        "they are right.",
    ]
    assert last_days(on_hold) == {"ONE": TUE, "TWO": THU}
    assert max(event.date for event in Forgery(desk.store).ledger["ONE"]) == TUE
    assert verdict(desk) == "passed"


def test_the_effect_of_a_rate_and_of_a_dividend(desk):
    dividend = action("dividend", "B", TUE, amount=30)
    tables = {"instruments": "id,currency\nA,USD", "fx": f"date,currency,rate\n{MON},USD,1\n{TUE},USD,10"}
    run = desk.run(*OPTIONS, status=3, prices=week()[:4], actions=[dividend], **tables, **FEED)
    # ONE is worth 110 + 3,100 at the new rate and 1,100 + 3,100 at the old. The dividend pays 3,000.
    assert "fx.csv, row 3: USD: the rate went from 1 to 10" in run.err and "Effect: ONE -2,357.14 bp." in run.err
    assert "actions.csv, row 2: B:" in run.err and "Effect: ONE +9,345.79 bp; TWO +9,677.42 bp." in run.err


def test_later_days_stay_held_until_a_corrected_row_releases_them_without_a_restatement(desk, on_hold):
    friday = grid(f"date A B\n{FRI} 14 34")
    assert last_days(desk.run(*OPTIONS, status=3, prices=friday)) == {"ONE": TUE, "TWO": FRI}
    corrected = desk.run(*OPTIONS, prices=grid(f"date A\n{WED} 12"))
    assert corrected.files() == desk.fresh(*OPTIONS, prices=week() + friday, **FEED).files()
    assert "Restated" not in corrected.out and verdict(desk) == "passed"


def test_accepting_journals_each_hold_with_its_author_and_reason(desk, on_hold):
    run = desk.run(*OPTIONS, "--accept", "A squeeze", "--by", "desk", prices=week(1200))
    assert run.levels[WED, "ONE"] == 30800 and last_days(run) == {"ONE": THU, "TWO": THU}
    assert acceptances(desk) == [(WED, "A", "desk", "A squeeze"), (THU, "A", "desk", "A squeeze")]
    assert all(row["message"].endswith("(accepted by desk: A squeeze)") for row in run.rows("warnings"))
    assert verdict(desk) == "passed"
    assert "appended nothing" in desk.run(*OPTIONS, "--accept", "Again", prices=week(1200)).out


def test_an_acceptance_covers_neither_a_later_day_nor_another_value(desk, on_hold):
    desk.run(*OPTIONS, "--accept", "A squeeze", "--to", WED, prices=week(1200))
    assert f"{THU} is held" in desk.run(*OPTIONS, status=3, prices=week(1200)).err
    refused = desk.run(*OPTIONS, status=2, prices=week(1300))
    assert f"{WED} would be held: the price went from 11 to 1300" in refused.err


def test_accepting_for_one_index_leaves_another_family_held(desk):
    indices = {**FEED, "constituents": held("ONE", A=100) + held("TWO", B=100)}
    prices = grid(f"date A B\n{MON} 10 30\n{TUE} 1000 3000")
    desk.run(*OPTIONS, status=3, prices=prices, **indices)
    desk.run("--no-reviews", "--index", "ONE", "--accept", "real", prices=prices)
    assert last_days(desk.run(*OPTIONS, status=3, prices=prices)) == {"ONE": TUE, "TWO": MON}


def test_a_family_that_reads_a_held_one_is_held_with_it(desk):
    reader = definition(f'{EQUAL}\n[review]\nkeep_within = "ONE"', "TWO")
    run = desk.run(*OPTIONS, status=3, prices=week(1200), **FEED | {"indices": [FEED["indices"][0], reader]})
    assert f"{WED} is held for ONE, TWO:" in run.err and last_days(run) == {"ONE": TUE, "TWO": TUE}


def test_strict_stands_until_it_is_changed_and_never_holds_a_published_day(desk):
    desk.run(*OPTIONS, prices=week(20), **FEED)
    assert last_days(desk.run(*OPTIONS, "--checks", "strict", prices=week(20))) == {"ONE": THU, "TWO": THU}
    # Nor does a restatement of an earlier day bring the old warnings up as holds.
    restated = desk.run(*OPTIONS, "--restate", "vendor error", prices=grid(f"date A\n{TUE} 10.5"))
    assert last_days(restated) == {"ONE": THU, "TWO": THU}
    friday = grid(f"date A B\n{FRI} 26 34")
    assert f"{FRI} is held" in desk.run(*OPTIONS, status=3, prices=friday).err
    assert last_days(desk.run(*OPTIONS, "--checks", "warn", prices=friday)) == {"ONE": FRI, "TWO": FRI}
    assert verdict(desk) == "passed"


def test_a_wild_close_that_release_0_1_0_published_stands_and_a_new_one_is_held(desk, monkeypatch):
    with monkeypatch.context() as release, calculating_as(1):
        release.setattr(Admission, "_set_checks", lambda self: None)
        old = desk.run(*OPTIONS, prices=week(1200), **FEED)
    assert json.loads(indexledger("audit", "--store", desk.store, "--json", "--head", old.head_hash).out)["passed"]
    run = desk.run(*OPTIONS, status=3, prices=grid(f"date A B\n{FRI} 1300 34"))
    assert last_days(run) == {"ONE": THU, "TWO": FRI} and run.levels[WED, "ONE"] == 30800
    assert [row[2] for row in acceptances(desk)] == ["", ""] and verdict(desk) == "passed"


def test_the_released_store_holds_a_wrong_close(desk):
    desk.store.write_bytes(gzip.decompress((STORES / "0.1.0/store.gz").read_bytes()))
    run = desk.run("--index", "PX1", status=3, prices=steady("2024-03-19", "2024-03-19", A=2100))
    assert "2024-03-19 is held for PX1" in run.err and verdict(desk) == "passed"


def test_a_dry_run_shows_levels_moves_warnings_and_tomorrow_s_divisors_and_writes_nothing(desk):
    desk.run(*OPTIONS, "--to", WED, prices=week()[:6], **FEED)
    before, special = desk.store.read_bytes(), action("special_dividend", "B", FRI, amount=3)
    run = desk.run(*OPTIONS, "--dry-run", prices=grid(f"date A B\n{THU} 20 33"), actions=[special])
    # ONE goes from 4,400 / 4 to 5,300 / 4, and its divisor to 4 x 5,000 / 5,300. TWO's goes to 3 x 30 / 33.
    assert [" ".join(line.split()) for line in run.out.splitlines()[:-1]] == [
        f"These levels would go out for {THU}:",
        "ONE 1325.00 +20.45% TWO 1100.00 +3.12%",
        "These divisors would change before the next open:",
        f"{FRI} before open ONE 4.000000 -> 3.773585 special_dividend B",
        f"{FRI} before open TWO 3.000000 -> 2.727273 special_dividend B",
    ]
    assert f"warning: {THU} A: the price went from 12 to 20" in run.err
    wrong = desk.run(*OPTIONS, "--dry-run", status=3, prices=grid(f"date A B\n{THU} 1300 33"))
    assert f"{THU} would be held for ONE:\n  prices.csv, row 2: A:" in wrong.err and "ONE" not in wrong.out
    assert desk.store.read_bytes() == before


def test_a_run_ends_with_its_last_day(desk):
    run = desk.run(*OPTIONS, prices=week(), **FEED)
    assert [" ".join(line.split()) for line in run.out.splitlines()[:2]] == [
        f"Levels of {THU}:",
        "ONE 1150.00 +4.55% TWO 1100.00 +3.12%",
    ]


@pytest.mark.parametrize(("now", "status"), [("2024-01-10T22:59:59", 2), ("2024-01-10T23:00:00", 0)])
def test_a_day_closes_only_once_it_has_begun_in_paris(desk, monkeypatch, now, status):
    instant = dt.datetime.fromisoformat(now).replace(tzinfo=dt.UTC)
    monkeypatch.setattr("time.time_ns", lambda: int(instant.timestamp()) * 10**9)
    run = desk.run(*OPTIONS, status=status, prices=week(), **FEED)
    if status:
        assert f"The first closes after today are dated {THU}, for A, B" in run.err and not desk.store.exists()
        assert last_days(desk.run(*OPTIONS, "--to", WED, prices=week(), **FEED))["ONE"] == WED
        assert last_days(desk.run(*OPTIONS, "--allow-future", prices=week()))["ONE"] == THU


@pytest.mark.parametrize(
    ("submission", "cause"),
    [
        (Submission("x", tables=Tables(checks=(CheckPolicy("warn"),))), "not by rows"),
        (Submission("x", tables=Tables(acceptances=(Acceptance(dt.date(2024, 1, 10), "a", "A", "1"),))), "not by rows"),
        (Submission("x", Request(replace=("acceptances",))), "no table acceptances"),
        (Submission("x", Request(checks="off")), "warn or strict"),
        (Submission("x", Request(accept=" ")), "needs a reason"),
        (Submission("x", Request(accept="x" * 1001)), "up to 1,000 characters"),
    ],
)
def test_a_hold_cannot_be_lifted_in_another_way(desk, on_hold, submission, cause):
    with open_store(str(desk.store)) as store:
        (problem,) = store.submit(submission).problems
    assert cause in problem.cause


def test_an_answer_too_large_for_a_record_refuses_the_submission(desk, on_hold, monkeypatch):
    monkeypatch.setattr("indexledger.reference_data.service.ENTRY_BYTES", 100)
    assert "ask for fewer days" in desk.run(*OPTIONS, "--accept", "real", status=2, prices=week(1200)).err
    assert acceptances(desk) == []


@pytest.mark.slow
def test_no_real_day_is_held_at_warn_and_three_real_falls_are_at_strict(desk):
    days, held_at_strict = 0, []
    for number, feed in enumerate(sorted(shared("data").glob("cac40-20*/feed"))):
        options = desk.folder / f"out{number}", "--index", "PX1", "--no-reviews"
        assert Run(feed, desk.folder / f"warn{number}", *options).status == 0
        strict = Run(feed, desk.folder / f"strict{number}", *options, "--checks", "strict", "--accept", "real")
        days += len(strict.series("PX1"))
        held_at_strict += [(row["date"], row["id"]) for row in strict.rows("warnings") if "accepted" in row["message"]]
    assert (days, held_at_strict) == (1095, [("2022-11-10", "TEP"), ("2023-10-05", "ALO"), ("2023-10-25", "WLN")])
