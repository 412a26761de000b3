"""Why a company is in or out. The index takes the four largest; A to D start in it, and E and F overtake C and D."""

import pytest

from tests.explain.asking import data, text
from tests.support.cases import CUT_OFF, EFFECTIVE, action, decision, definition, steady
from tests.support.feeds import Desk

START = "2024-02-12"
RULES = '[[universe]]\nmarkets = ["XPAR"]\n[select]\ncount = 4\n[weighting]\nscheme = "free_float"'
TABLES = {
    "indices": definition(RULES, base_date=START),
    "prices": steady(START, "2024-02-14", A=90, B=80, C=70, D=60, E=50, F=40, G=30, H=20, X=99)
    + steady("2024-02-15", "2024-03-22", A=90, B=80, C=70, D=60, E=75, F=72, G=30, H=20, X=99),
    "shares": [{"date": START, "id": id, "shares": 1000, "free_float": 1} for id in "ABCDEFGHX"],
    "instruments": "id,market\nX,XNYS",
    "actions": [
        action("takeover", "F", "2024-03-07", other_id="H", new=4, old=1),
        action("delisting", "B", "2024-02-20"),
        action("delisting", "A", "2024-03-19"),
    ],
    "decisions": [decision("exclude", "E", "2024-03-01", "OWN"), decision("include", "G", "2024-03-01", "OWN")],
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return Desk(tmp_path_factory.mktemp("review")).run("--index", "OWN", **TABLES)


def test_the_outcome_is_the_composition_that_took_effect(run):
    included = {id for id in "ABCDEFGHX" if data(run, "review", "OWN", id, EFFECTIVE)["included"]}
    assert included == set(run.composition("OWN", EFFECTIVE)) == {"A", "G", "H"}


def test_ranked_too_low_beside_the_last_one_in(run):
    said = text(run, "review", "OWN", "c")
    assert said.startswith(f"C leaves OWN (OWN) at the quarterly review of {EFFECTIVE}.")
    assert "not selected: ranked too low rank 5 of 8 the rule: OWN takes the 4 best, by free float cap" in said
    assert "C last in: F rank 5 4" in said and "free float cap EUR 70,000 EUR 72,000" in said


def test_a_date_chooses_the_review(run):
    assert text(run, "review", "OWN", "C", "2024-02-15").startswith(f"C enters OWN (OWN) at the selection of {START}.")
    assert data(run, "review", "OWN", "C", CUT_OFF)["dates"]["effective"] == EFFECTIVE


def test_not_considered(run):
    assert "not considered: it was outside the universe, which is the listings on XPAR" in text(
        run, "review", "OWN", "X"
    )


@pytest.mark.parametrize(
    ("id", "selected", "date", "words"),
    [
        ("E", True, "2024-03-01", "exclude, decided for 2024-03-01 by committee: minuted"),
        ("G", False, "2024-03-01", "include, decided for 2024-03-01 by committee: minuted"),
        ("B", True, "2024-02-20", "delisting of B"),
        ("F", True, "2024-03-08", "took it out of the pending composition takeover of F"),
        ("H", False, "2024-03-08", "put it into the pending composition takeover of F"),
    ],
)
def test_a_change_after_the_cut_off(run, id, selected, date, words):
    answer = data(run, "review", "OWN", id)
    assert (answer["selected"], answer["included"]) == (selected, not selected)
    assert [each["date"] for each in answer["changes"]] == [date] and words in text(run, "review", "OWN", id)


def test_an_exit_after_the_review(run):
    answer = data(run, "review", "OWN", "A")
    assert (answer["included"], answer["holding"]["shares"], answer["exit"]["date"]) == (True, "1000", "2024-03-19")


def test_as_known_before_a_decision(run):
    position = data(run, "level", "OWN", "2024-02-29")["sequence"]
    said = text(run, "review", "OWN", "E", "--known-at", position)
    assert said.startswith(
        f"E enters OWN (OWN) at the quarterly review of {EFFECTIVE}, which has not taken effect yet."
    )
