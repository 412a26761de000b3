"""The preview of a review. Company n has the n-th largest close, unless a test moves it."""

import json
import random
import sqlite3
from contextlib import closing

import pytest

from indexledger.methodology.calculation.engine import Calculation
from tests.live import market, test_early_close
from tests.methodology.test_tiers import name, review, span
from tests.support.cases import CUT_OFF, EFFECTIVE, MON, TUE, WED, action, decision, definition, held
from tests.support.feeds import indexledger

EQUAL = '[weighting]\nscheme = "equal"\n'
BUFFERED = definition(f"{EQUAL}[select]\ncount = 4\nbuffer = [3, 6]\n")


def closes(day, order):
    """The first of `order` is the largest."""
    return [{"date": day, "id": id, "close": 100 - place} for place, id in enumerate(order)]


def start(desk, *options, indices=BUFFERED, later=(), **tables):
    """OWN starts with A, B, C and D."""
    shares = [{"date": MON, "id": id, "shares": 1000} for id in "ABCDEFGHIJ"]
    return desk.run(*options, indices=indices, prices=[*closes(MON, "ABCDEFGHIJ"), *later], shares=shares, **tables)


def ask(desk, code="OWN", *options):
    return indexledger("preview", "review", code, "--store", desk.store, *options)


def preview(desk, code="OWN", *options):
    answer = ask(desk, code, "--json", *options)
    assert answer.status == 0, answer.err
    data = json.loads(answer.out)
    return data | {"by_id": {each["id"]: each for each in data["companies"]}}


def ids(data, *changes):
    return "".join(sorted(each["id"] for each in data["companies"] if each["change"] in changes))


def test_members_keep_their_priority_and_each_company_has_its_own_boundary(desk):
    start(desk, later=closes(TUE, "AEFBCGDHIJ"))
    data = preview(desk)
    assert (data["date"], data["kind"], data["review"]["cut_off"]) == (TUE, "quarterly", CUT_OFF)
    # A and E are ahead of the zone. B and C take its two places before F does.
    assert [(x["id"], x["change"], x["rank"], x["boundary"], x["distance"]) for x in data["companies"]] == [
        ("A", "stays", 1, 5, 4),  # At 5, E and F are ahead of the zone, and B and C come first in it.
        ("E", "enters", 2, 3, 1),
        ("F", "stays_out", 3, 2, 1),
        ("B", "stays", 4, 7, 3),
        ("C", "stays", 5, 7, 2),
        ("G", "stays_out", 6, 2, 4),
        ("D", "leaves", 7, 5, 2),  # At 6 it would be in the zone, but behind B and C.
        ("H", "stays_out", 8, 2, 6),
        ("I", "stays_out", 9, 2, 7),
        ("J", "stays_out", 10, 2, 8),
    ]
    assert [" ".join(line.split()) for line in ask(desk, "own", "--near", "1").out.splitlines()] == [
        f"OWN, if {TUE} were the cut-off: 1 would enter, 1 would leave and 3 would stay.",
        f"It assumes the quarterly review that has its cut-off on {CUT_OFF} and takes effect on {EFFECTIVE}.",
        "",
        "rank id outcome boundary distance reason",
        "2 E enters 3 1 ranked ahead of the buffer zone",
        "3 F stays out 2 1 ranked too low",
        "7 D leaves 5 2 ranked too low",
        "",
        "The boundary is the nearest rank at which the company would get the other outcome.",
        "7 more would not move, and have no boundary within a distance of 1. --all lists them.",
    ]


def test_on_a_cut_off_day_it_equals_the_review_of_tiers_and_unions(desk, tmp_path):
    before = {"PX1": span(1, 40) - {3} | {49}, "CN20": span(41, 60) - {49} | {3}}
    tables = {"decisions": [decision("exclude", name(7), "2024-02-01", "CACT")]}
    whole = review(desk, tables=tables, **before)["run"]
    codes = ("PX1", "CN20", "CACLG", "CACMS")
    desk.store = tmp_path / "at-cut-off"
    assert indexledger("run", whole.feed, "--store", desk.store, "--index", "PX1", "--to", CUT_OFF).status == 0
    previews = {code: preview(desk, code) for code in codes}
    held_review = {id: (row["rank"], row["reason"]) for id, row in whole.candidates(CUT_OFF).items()}
    for code, data in previews.items():
        assert {id: (str(each["rank"] or ""), each["reason"]) for id, each in data["by_id"].items()} == held_review
        assert ids(data, "enters", "stays") == "".join(sorted(whole.composition(code, EFFECTIVE)))
    assert (ids(previews["PX1"], "enters"), ids(previews["PX1"], "leaves")) == ("C003C041", "C007C049")
    # Company 7 is ranked but barred, so each zone ends one rank later: that of the CAC 40 at 46, the next at 66.
    boundary = {code: {n: data["by_id"][name(n)]["boundary"] for n in (7, 20, 58)} for code, data in previews.items()}
    # The members in the zone of the CAC 40 leave one place, which goes to any outsider that passes company 41.
    assert boundary["PX1"] == {7: None, 20: 47, 58: 41}
    assert boundary["CACLG"] == {7: None, 20: 67, 58: 67}
    assert boundary["CN20"][58] == 67
    assert "42 C042 stays out 41 1 out CN20 ranked ahead of the buffer zone" in " ".join(ask(desk, "PX1").out.split())


def test_while_a_review_is_pending_it_selects_afresh_and_shows_what_is_pending(desk):
    start(desk, later=closes(CUT_OFF, "AEBCFGDHIJ") + closes("2024-02-19", "AFBCEGDHIJ"))
    data = preview(desk)
    assert (data["pending"], data["review"]["cut_off"], ids(data, "enters")) == (True, CUT_OFF, "F")
    assert "".join(sorted(id for id, each in data["by_id"].items() if each["in_pending"])) == "ABCE"
    assert f"The review of {CUT_OFF} is pending until {EFFECTIVE}" in data["notes"][1]


def test_decisions_count_until_their_review_has_taken_effect(desk):
    start(desk, later=closes(TUE, "ABCDEFGHIJ"), decisions=[decision("exclude", "A", TUE, "OWN")])
    assert ids(preview(desk), "leaves") == "A"
    desk.run(prices=closes(EFFECTIVE, "ABCDEFGHIJ"))
    data = preview(desk)
    assert (ids(data, "enters"), data["review"]["effective"], data["pending"]) == ("A", "2024-06-21", False)


def test_the_kind_can_be_chosen(desk):
    refilled = definition(f'{EQUAL}[select]\ncount = 4\n[review]\nquarterly = "refill"\n')
    start(desk, indices=refilled, later=closes(WED, "JIHGFEDCBA"), actions=[action("delisting", "A", TUE)])
    quarterly, annual = preview(desk), preview(desk, "OWN", "--kind", "annual")
    assert (ids(quarterly, "enters"), ids(quarterly, "leaves")) == ("E", "")
    assert (ids(annual, "enters"), ids(annual, "leaves"), annual["review"]["cut_off"]) == ("GHIJ", "BCD", "2024-08-23")


@pytest.mark.parametrize(("months", "selected", "note"), [("3", "AE", "a preview of"), ("6", "AB", "present members")])
def test_an_index_that_reads_another_sees_its_review_only_if_that_is_due(desk, months, selected, note):
    parent = f"{BUFFERED}[review]\nmonths = [{months}]\nannual_month = {months}\n"
    reader = definition(f'{EQUAL}[select]\ncount = 2\n[[universe]]\nindex = "OWN"\n', "TWO")
    start(desk, indices=[parent, reader], later=closes(TUE, "AEFBCGDHIJ"))
    data = preview(desk, "TWO")
    assert ids(data, "enters", "stays") == selected
    assert note in data["notes"][-1]
    assert "".join(desk.run(prices=closes(EFFECTIVE, "AEFBCGDHIJ")).composition("TWO", EFFECTIVE)) == selected


def test_it_starts_from_the_snapshot_under_todays_definition_and_writes_nothing(desk, monkeypatch):
    changed = f"{BUFFERED}[[changes]]\nfrom = 2024-02-01\nselect.count = 5\n"
    start(desk, indices=changed, later=closes("2024-02-12", "AEFBCGDHIJ"))
    stored, closed, close_day = desk.store.read_bytes(), [], Calculation.close_day
    monkeypatch.setattr(Calculation, "close_day", lambda self: closed.append(self.next_day) or close_day(self))
    from_snapshot = preview(desk)
    assert (closed, ids(from_snapshot, "enters"), desk.store.read_bytes() == stored) == ([], "EF", True)
    with closing(sqlite3.connect(desk.store)) as connection, connection:
        connection.execute("DELETE FROM snapshots")
    assert preview(desk) == from_snapshot
    assert len(closed) == 26


def test_a_snapshot_from_before_a_restatement_is_not_used(desk):
    start(desk, later=closes("2024-02-12", "AEFBCGDHIJ"))
    with closing(sqlite3.connect(desk.store)) as connection:
        old = connection.execute("SELECT name, value FROM snapshots").fetchall()
    desk.run("--restate", "wrong closes", prices=closes("2024-02-12", "AJFBCGDHIE"))
    with closing(sqlite3.connect(desk.store)) as connection, connection:
        connection.executemany("REPLACE INTO snapshots VALUES (?, ?)", old)
    assert ids(preview(desk), "enters") == "J"


def test_it_says_when_it_rests_on_a_day_that_is_held(desk):
    start(desk, later=[{"date": TUE, "id": "A", "close": 100_000}, *closes(TUE, "BCDEFGHIJ")], status=3)
    assert f"not published. The family has stopped on {TUE}: it is held" in preview(desk)["notes"][-1]


def test_it_says_why_there_is_no_preview(desk):
    yearly = definition(f"{EQUAL}[review]\nmonths = [9]\n", "YEAR")
    scored = definition(f'{EQUAL}[select]\ncount = 1\n[rank]\nby = ["export_share"]\n', "SCORED")
    options = ("--no-reviews", "--index", "YEAR", "--index", "SCORED")
    start(desk, *options, indices=[yearly, scored, BUFFERED], constituents=held("YEAR", A=1) + held("SCORED", A=1))
    for arguments, why in {
        ("NONE",): "there is no index 'NONE'; the indices that have been started are SCORED, YEAR",
        ("OWN",): "OWN has not been started",
        ("YEAR", "--kind", "quarterly"): "the definition of YEAR schedules no quarterly review",
        ("SCORED",): f"a review of SCORED on {MON} would stop: ",
    }.items():
        answer = ask(desk, *arguments)
        assert (answer.status, answer.out) == (2, "") and why in answer.err, answer.err
    assert "will not be held" in preview(desk, "YEAR")["notes"][1]


def two_tiers(order, top, second):
    """Ruling 26 for two tiers of three, each with a buffer zone from 2 to 4."""
    tiers, priority = [], set()
    for members in (top, second):
        priority |= set(members)
        tiers.append([order[0], *sorted(order[1:4], key=lambda id: id not in priority)[:2]])
        order = [id for id in order if id not in tiers[-1]]
    return {"OWN": tiers[0], "NEXT": tiers[1], "BOTH": tiers[0] + tiers[1]}


@pytest.mark.parametrize("seed", range(4))
def test_each_boundary_is_the_nearest_rank_that_changes_the_outcome(desk, seed):
    order = random.Random(seed).sample("ABCDEFGHIJ", 10)
    tier, family = f"{EQUAL}[select]\ncount = 3\nbuffer = [2, 4]\n", 'family = "own"'
    rules = {"OWN": tier, "NEXT": f'{tier}below = "OWN"', "BOTH": f'{EQUAL}[select]\nunion = ["OWN", "NEXT"]'}
    start(desk, indices=[definition(text, code, head=family) for code, text in rules.items()], later=closes(TUE, order))
    for code in rules:
        companies = preview(desk, code)["by_id"]
        for rank, id in enumerate(order, 1):
            others = [each for each in order if each != id]
            inside = {
                at: id in two_tiers([*others[: at - 1], id, *others[at - 1 :]], "ABC", "DEF")[code]
                for at in span(1, 10)
            }
            assert (companies[id]["change"] in ("enters", "stays")) == inside[rank]
            assert companies[id]["distance"] == min(abs(at - rank) for at in inside if inside[at] != inside[rank])


def test_each_index_is_previewed_at_its_own_last_close_and_in_its_own_currency(desk):
    new_york = definition(f"{EQUAL}[select]\ncount = 1\n", "USA", head='currency = "USD"\ncalendar = "XNYS"')
    friday, new_york_holiday = "2024-01-12", "2024-01-15"
    later = closes(friday, "BACDEFGHIJ") + closes(new_york_holiday, "JBACDEFGHI")
    start(desk, indices=[BUFFERED, new_york], later=later, fx=f"date,currency,rate\n{MON},USD,1.25")
    previews = (preview(desk, code) for code in ("OWN", "USA"))
    assert [
        (each["date"], each["currency"], ids(each, "enters"), each["by_id"]["C"]["figures"][-1]) for each in previews
    ] == [
        (new_york_holiday, "EUR", "J", {"name": "free_float_cap", "value": "97000"}),
        (friday, "USD", "B", {"name": "free_float_cap", "value": "122500"}),
    ]


def test_a_family_that_has_closed_before_the_others_is_previewed_at_that_close(desk):
    floor = test_early_close.new_floor(desk.folder)
    floor.submit(prices=market.prices(market.DAY))
    floor.wait_until("17:30:00")
    assert preview(desk, "PX1")["date"] == market.DAY
    # This market has no universe for WLENP, so only the refusal shows its day.
    assert f"a review of WLENP on {market.EVE} would stop" in ask(desk, "WLENP").err
