import datetime as dt
import sqlite3
from contextlib import closing

import pytest

from indexledger.report.performance import performance
from tests.support.feeds import SMALLEST_INDEX, Desk, grid, indexledger, read_csv
from tests.support.reports import SMALL, packed


def report(desk, *options, status=0):
    answer = indexledger("report", "--store", desk.store, "--out", desk.folder / "report.html", *options)
    assert answer.status == status, answer.err
    return packed(desk.folder / "report.html")


def test_levels_divisor_and_weights_of_a_small_index(tmp_path):
    desk = Desk(tmp_path)
    run = desk.run(**SMALL)
    data = report(desk)
    overview, part = data["overview"], data["part-0"]
    assert (overview["head_hash"], overview["audit"]["verdict"]) == (run.head_hash, "passed")
    assert not overview["simulated"]
    assert part["levels"] == {"MYEW": [1000, 1050, 1100, 1210]}
    assert [each["new"] for each in part["adjustments"]] == ["1000000", "909090.909091"]
    assert [(member[0], member[5]) for member in part["compositions"][0]["members"]] == [
        ("A", 0.545455),
        ("B", 0.454545),
    ]
    assert part["last_move"] == {"points": 110, "up": [[110, "B"]], "down": []}


def test_a_restatement_shows_the_levels_that_moved(tmp_path):
    desk = Desk(tmp_path)
    desk.run(**SMALL)
    desk.run("--restate", "a wrong close", "--by", "desk", prices=grid("date A\n2024-01-09 11.5"))
    (restated,) = report(desk)["overview"]["restatements"]
    assert (restated["date"], restated["by"], restated["reason"]) == ("2024-01-09", "desk", "a wrong close")
    assert restated["indices"]["MYEW"]["largest"] == [
        ["2024-01-09", "MYEW", "1050.00", "1075.00", pytest.approx(238.095238)]
    ]


def reviewed(folder, through, *options, status=0, **tables):
    """NEWCOMER has its first price before the cut-off of 16 February; that review is announced on 7 March."""
    prices = grid("date A B\n2024-02-01 10 20") + grid(f"date A B NEWCOMER\n2024-02-12 10 20 5\n{through} 10 20 5")
    desk = Desk(folder)
    desk.run(*options, status=status, indices=SMALLEST_INDEX.format("2024-02-01"), prices=prices, **tables)
    return desk


def test_a_review_stays_out_of_the_file_until_it_is_announced(tmp_path):
    desk = reviewed(tmp_path, "2024-03-06")
    assert "NEWCOMER" not in str(report(desk))
    (review,) = report(desk, "--unannounced")["part-0"]["reviews"]
    assert (review["status"], [each["id"] for each in review["entries"]]) == ("confidential", ["NEWCOMER"])
    desk.run(prices=grid("date A\n2024-03-07 10"))
    (review,) = report(desk)["part-0"]["reviews"]
    assert (review["status"], [each["id"] for each in review["entries"]]) == ("announced", ["NEWCOMER"])


@pytest.mark.parametrize(("day", "withheld"), [("2024-02-14", False), ("2024-02-20", True)])
def test_the_reason_for_a_halt_is_withheld_only_during_a_confidential_review(tmp_path, day, withheld):
    ruin = [{"action_id": "RUIN", "id": "A", "type": "special_dividend", "date": day, "amount": 99}]
    desk = reviewed(tmp_path, "2024-03-06", status=3, actions=ruin)
    (family,) = report(desk)["overview"]["families"]
    assert family["halted_on"] == day
    assert ("RUIN" not in family["reason"]) == withheld
    assert "RUIN" in report(desk, "--unannounced")["overview"]["families"][0]["reason"]


def test_a_review_s_warning_or_hold_stays_out_of_the_file_and_a_carried_close_is_shown_once(tmp_path):
    """NEWCOMER last traded over five price dates before the cut-off of 16 February."""
    days = "\n".join(
        f"2024-02-{day:02} {10 + day / 100} {20 + day / 100}" for day in (1, 2, 5, 6, 7, 8, 9, *range(12, 17))
    )
    prices = grid(f"date A B\n{days}") + grid("date NEWCOMER\n2024-02-05 5")
    tables = {"indices": SMALLEST_INDEX.format("2024-02-01"), "prices": prices}
    held, warned = Desk(tmp_path / "held"), Desk(tmp_path / "warned")
    held.run("--checks", "strict", status=3, **tables)
    warned.run(**tables | {"prices": prices + grid("date A\n2024-02-19 10\n2024-02-20 11")})
    for desk in (held, warned):
        assert "NEWCOMER" not in str(report(desk))
        assert "a review adds it" in str(report(desk, "--unannounced")["overview"])
    warnings = [(each["date"], each["until"], each["id"]) for each in report(warned)["overview"]["warnings"]]
    assert warnings == [("2024-02-19", "2024-02-20", "B")]


def test_an_entry_that_an_action_brought_about_says_so(tmp_path):
    bid = {"action_id": "BID", "id": "NEWCOMER", "type": "takeover", "date": "2024-02-26", "new": 1, "old": 1}
    desk = Desk(tmp_path)
    prices = grid("date A B\n2024-02-01 10 20") + grid("date NEWCOMER\n2024-02-12 5")
    prices += grid("date A BUYER\n2024-02-22 10 5\n2024-03-15 10 5")
    desk.run(indices=SMALLEST_INDEX.format("2024-02-01"), prices=prices, actions=[bid | {"other_id": "BUYER"}])
    (review,) = report(desk)["part-0"]["reviews"]
    (entry,) = review["entries"]
    assert entry["id"] == "BUYER"
    assert "an action put it into the pending composition" in entry["reason"]


def test_a_failed_audit_is_on_the_page_and_in_the_status(tmp_path):
    desk = reviewed(tmp_path, "2024-03-06")
    with closing(sqlite3.connect(desk.store)) as database, database:
        database.execute("DELETE FROM records WHERE topic = 'indexledger.journal' AND key = 'closes'")
    audit = report(desk, status=1)["overview"]["audit"]
    assert audit["verdict"] == "failed" and "left out" in audit["findings"][0]
    assert "journal" in report(desk, "--unannounced", status=1)["overview"]["audit"]["findings"][0]
    assert report(desk, "--no-audit")["overview"]["audit"] is None


def test_the_page_replaces_nothing_but_a_page(tmp_path):
    desk = Desk(tmp_path)
    desk.run(**SMALL)
    before = desk.store.read_bytes()
    assert indexledger("report", "--store", desk.store, "--out", desk.store).status == 2
    assert desk.store.read_bytes() == before
    status, _, err = indexledger("report", "--store", tmp_path / "none", "--out", tmp_path / "r.html")
    assert status == 2 and "no store" in err and not (tmp_path / "r.html").exists()


def test_the_demo_s_page_agrees_with_its_result_files(demo):
    data = packed(demo.report)
    parts = {index["code"]: data[f"part-{place}"] for place, index in enumerate(data["overview"]["indices"])}
    levels = {
        (date, series): level
        for part in parts.values()
        for series, levels in part["levels"].items()
        for date, level in zip(part["dates"], levels, strict=True)
    }
    assert levels == {
        (row["date"], row["series"]): float(row["level"]) for row in read_csv(demo.results / "levels.csv")
    }
    changes = [(each["date"], code) for code, part in parts.items() for each in part["adjustments"] if each["change"]]
    assert sorted(changes) == sorted((row["date"], row["index"]) for row in read_csv(demo.results / "divisors.csv"))
    members = {(row["date"], row["index"], row["id"]) for row in read_csv(demo.results / "compositions.csv")}
    movers = [
        ((review["effective"], code, each["id"]) in members, side == "entries", bool(each["reason"]))
        for code, part in parts.items()
        for review in part["reviews"]
        for side in ("entries", "exits")
        for each in review[side]
        if review["status"] == "effective"
    ]
    assert set(movers) == {(True, True, True), (False, False, True)}


def test_performance_figures():
    found = performance(["2023-02-28", "2023-12-29", "2024-02-28", "2024-02-29"], [100, 125, 100, 110])
    figures = found.day, found.year_to_date, found.year, found.since_start, found.drawdown
    assert figures == pytest.approx((0.1, -0.12, 0.1, 0.1, -0.2))
    assert found.yearly == pytest.approx(0.099785, abs=1e-6)  # 1.1 ^ (365.25 / 366) - 1
    young = performance(["2024-01-08"], [1000])
    assert (young.day, young.year_to_date, young.year, young.yearly, young.volatility) == (None,) * 5
    # Twenty returns of plus and minus ln 1.01: the standard deviation is 0.0099503 x root(20 / 19).
    dates = [str(dt.date(2024, 1, day)) for day in range(1, 22)]
    assert performance(dates, [100, 101] * 10 + [100]).volatility == pytest.approx(0.16206, abs=1e-5)
