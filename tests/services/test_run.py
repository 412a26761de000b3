"""The contract of `indexledger run`: what it appends, what it refuses, and what it starts."""

import os
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from tests.support.cases import EFFECTIVE, FRI, MON, THU, TUE, WED, action, definition, held, steady
from tests.support.feeds import SMALLEST_INDEX, Run, grid, indexledger, write_feed

INDEX = SMALLEST_INDEX.format(MON)
WEEK = grid(f"date A B\n{MON} 10 30\n{TUE} 11 30\n{WED} 12 33\n{THU} 6 36\n{FRI} 7 30")
SPLIT = action("split", "A", THU, new=2, old=1)


def test_a_second_run_appends_nothing(desk):
    first = desk.run(prices=WEEK, actions=[SPLIT], indices=INDEX)
    stored = desk.store.read_bytes()
    second = desk.run("--by", "someone else", prices=WEEK[::-1] + WEEK, actions=[SPLIT], indices=INDEX)
    assert "appended nothing" in second.out
    assert (desk.store.read_bytes(), second.files(), second.head_hash) == (stored, first.files(), first.head_hash)


@pytest.mark.parametrize("rest", [WEEK, WEEK[6:]], ids=["a longer feed", "the new rows alone"])
def test_a_later_run_carries_on(desk, rest):
    desk.run(prices=WEEK[:6], indices=INDEX)
    assert (
        desk.run(prices=rest, actions=[SPLIT]).files()
        == desk.fresh(prices=WEEK, actions=[SPLIT], indices=INDEX).files()
    )


def test_to_stops_early_and_later_rows_wait_in_the_journal(desk):
    assert len(desk.run("--to", WED, prices=WEEK, actions=[SPLIT], indices=INDEX).series("MYEW")) == 3
    assert (
        desk.run(withholding="country,rate\n*,0").files()
        == desk.fresh(prices=WEEK, actions=[SPLIT], indices=INDEX).files()
    )
    assert len(desk.run("--to", TUE, prices=WEEK).series("MYEW")) == 2


def test_a_day_after_the_last_prices_waits_and_says_why(desk):
    run = desk.run("--to", FRI, prices=WEEK[:6], indices=INDEX, status=3)
    assert f"{THU} waits for its closes" in run.err
    assert len(run.series("MYEW")) == 3


def test_the_spelling_of_a_number_does_not_change_the_head_hash(desk):
    padded = [row | {"close": f"{row['close']}.000"} for row in WEEK]
    one = desk.fresh(prices=WEEK, actions=[SPLIT], indices=INDEX)
    assert desk.fresh(prices=padded, actions=[SPLIT | {"new": "2.0"}], indices=INDEX).head_hash == one.head_hash
    assert desk.fresh(prices=WEEK, actions=[SPLIT | {"new": 3}], indices=INDEX).head_hash != one.head_hash


def test_every_problem_is_listed_with_its_place_and_nothing_is_stored(desk):
    run = desk.run(
        prices=f"date,id,close\n{MON},A,10\n{TUE},A,ten\n2024-13-01,A,10\n{WED},A,-1",
        actions=[action("split", "A", TUE, new=2), action("dividend", "Q", TUE, amount=1)],
        constituents=held("NOPE", A=1) + held("PX1", R=1),
        indices=INDEX,
        status=2,
    )
    places = [line.split(": ")[0] for line in run.err.splitlines()]
    assert set(places) >= {
        "prices.csv, row 3, column close",
        "prices.csv, row 4, column date",
        "prices.csv, row 5, column close",
        "actions.csv, row 2, column old",
        "actions.csv, row 3, column id",
        "constituents.csv, row 2, column index",
        "constituents.csv, row 3, column id",
    }
    assert sorted(path.name for path in desk.folder.iterdir()) == ["feed1"]


def test_a_refused_feed_leaves_a_store_byte_for_byte_as_it_was(desk):
    desk.run(prices=WEEK[:4], indices=INDEX)
    stored = desk.store.read_bytes()
    desk.run(prices=WEEK, actions=[action("dividend", "Q", THU, amount=1)], status=2)
    desk.run("--dry-run", prices=WEEK)
    assert desk.store.read_bytes() == stored


def test_by_default_it_starts_what_it_can_and_names_what_the_others_lack(desk):
    run = desk.run("--from", MON, prices=WEEK, indices=INDEX)
    (line,) = (line for line in run.err.splitlines() if " cannot start: " in line)
    assert line.startswith("16 shipped indices cannot start: C20EX, CACLG,") and "revenues.csv, scores.csv" in line
    checked = indexledger("check", run.feed, "--from", MON).out
    lines = dict(line.strip().split(" cannot start: ") for line in checked.splitlines() if " cannot start: " in line)
    assert ({series for _, series in run.levels}, len(lines)) == ({"MYEW"}, 16)
    assert lines["PX1"] == "its review needs shares.csv, volumes in prices.csv"
    assert "revenues.csv" in lines["C20EX"]
    assert "scores.csv" in lines["WLENP"] and "EUROPE500" in lines["WLENP"]


def test_a_tier_for_which_no_company_is_left_does_not_stop_the_others(desk):
    run = desk.run(
        "--from", MON, prices=steady(MON, TUE, volume=100, A=10, B=10), shares=f"date,id,shares\n{MON},A,10\n{MON},B,10"
    )
    assert f"CN20 cannot start: no company is selected for it on {MON}" in run.err
    assert {row["index"] for row in run.rows("compositions")} == {"PX1", "CACLG", "PX4", "CACT"}


@pytest.mark.parametrize(
    ("options", "tables", "message"),
    [
        (["--index", "PX2"], {}, "no index or series is called PX2; did you mean PX"),
        (["--index", "PX1"], {}, "PX1 cannot start: its start day is 1987-12-30"),
        (["--index", "PX1", "--from", MON, "--no-reviews"], {}, "it needs a composition in constituents.csv"),
        (
            ["--index", "PX1"],
            {"constituents": held("PX1", A=1), "prices": steady(MON, EFFECTIVE, A=1)},
            "(--no-reviews follows",
        ),
        (
            ["--no-reviews"],
            {"constituents": held("PX1", A=1, N=1), "instruments": "id\nN"},
            "N, in constituents.csv for 2024-01-08, has no price",
        ),
        (
            ["--no-reviews"],
            {"constituents": held("PX1", A=1), "start": f"date,series,level\n{MON},PX1,5\n{TUE},PX1GR,5"},
            "start.csv dates PX1GR",
        ),
        ([], {"prices": [], "shares": f"date,id,shares\n{MON},A,1"}, "needs prices.csv"),
    ],
)
def test_an_index_that_cannot_start_is_refused(desk, options, tables, message):
    assert message in desk.run(*options, **{"prices": WEEK, **tables}, status=2).err


def test_an_index_added_later_is_back_filled_and_restates_nothing(desk):
    given = {"prices": WEEK, "constituents": held("PX1", A=1) + held("CN20", TUE, B=1), "indices": INDEX}
    desk.run("--index", "PX1", "--no-reviews", **given)
    assert desk.run("--no-reviews", **given).files() == desk.fresh("--no-reviews", **given).files()
    later = desk.run("--index", "MYEW", **given)
    assert later.files() == desk.fresh("--index", "MYEW", **given).files()


def test_a_fault_stops_its_family_and_those_that_read_it_and_no_other(desk):
    constituents = held("PX1", A=1) + held("C20EX", B=1) + held("EZENP", B=1)
    run = desk.run(
        "--no-reviews",
        prices=WEEK,
        constituents=constituents,
        actions=[action("special_dividend", "A", WED, amount=50)],
        status=3,
    )
    assert [len(run.series(code)) for code in ("PX1", "C20EX", "EZENP")] == [2, 2, 5]
    assert f"{WED} cannot be calculated for C20EX: it reads the cac family, which has stopped" in run.err
    assert "appended nothing" in desk.run("--no-reviews", prices=WEEK, status=3).out


def test_a_store_may_be_a_folder(tmp_path):
    feed = write_feed(tmp_path / "feed", prices=WEEK, indices=definition('[weighting]\nscheme = "equal"'))
    assert Run(feed, tmp_path, tmp_path / "out").status == 0
    assert "appended nothing" in Run(feed, tmp_path / "indexledger.db", tmp_path / "out").out


@pytest.mark.parametrize(
    ("store", "message"),
    [("feed/prices.csv", "is not an indexledger store"), ("redis://x", "a store is a local path or")],
)
def test_what_is_not_a_store_is_left_alone(tmp_path, monkeypatch, store, message):
    monkeypatch.chdir(tmp_path)
    before = (write_feed("feed", prices=WEEK, indices=INDEX) / "prices.csv").read_bytes()
    answer = indexledger("run", "feed", "--store", store, "--out", "out")
    assert (answer.status, (tmp_path / "feed/prices.csv").read_bytes()) == (2, before)
    assert message in answer.err


@pytest.mark.parametrize(
    ("arguments", "unused"),
    [
        (["--help"], "faust grpc kafka numpy pandas polars pydantic redis"),
        (["run", "feed", "--store", "s", "--out", "o"], "faust grpc kafka pandas redis"),
    ],
)
def test_a_command_imports_only_what_it_uses(tmp_path, arguments, unused):
    write_feed(tmp_path / "feed", prices=WEEK, indices=INDEX)
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "indexledger", *arguments],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "argparse" in imported
    assert imported.isdisjoint(unused.split())


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name")
def test_bytes_that_are_no_text_are_refused_in_an_author_and_do_no_harm_in_a_path(tmp_path):
    write_feed(tmp_path / "feed", prices=WEEK, indices=INDEX)

    def run(*options):
        command = [sys.executable, "-m", "indexledger", "run", "feed", "--index", "MYEW", "--store", "s", *options]
        return subprocess.run(
            command, cwd=tmp_path, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "utf-8"}
        )

    refused = run("--by", b"a\xff")
    assert (refused.returncode, refused.stderr.endswith(b"--by: it is not UTF-8\n")) == (2, True)
    assert not (tmp_path / "s").exists()
    assert run("--out", b"o\xff").returncode == 0
    assert (tmp_path / os.fsdecode(b"o\xff") / "levels.csv").exists()


def test_a_run_on_a_broken_chain_stops_with_a_message(desk):
    desk.run(prices=WEEK[:4], indices=INDEX)
    with closing(sqlite3.connect(desk.store)) as connection, connection:
        connection.execute("DELETE FROM records WHERE topic = 'indexledger.journal' AND offset = 2")
    assert "journal entry 3 is missing: 4 follows 2: the store is damaged" in desk.run(prices=WEEK, status=2).err


def test_a_feed_that_is_taken_but_whose_files_cannot_be_written_is_not_called_refused(desk):
    (desk.folder / "out1/levels.csv").mkdir(parents=True)
    assert "the same command carries on" in desk.run(prices=WEEK, indices=INDEX, status=3).err
    assert "appended nothing" in desk.run(prices=WEEK).out
