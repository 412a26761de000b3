"""Ruling 38: a company that is revised out of an index leaves those that are kept within it."""

import pytest

from indexledger.eventlog import topics
from indexledger.eventlog.codec import decode
from indexledger.eventlog.messages import LedgerEvent
from indexledger.host.store import open_store
from indexledger.methodology.model.events import ReviewStep
from indexledger.v1.chain_pb2 import Sealed
from tests.explain.asking import data, text
from tests.support.cases import EFFECTIVE, MON, WEIGHTING, decision, definition, steady
from tests.support.feeds import indexledger

EQUAL = '[weighting]\nscheme = "equal"\n'
BEFORE_ANNOUNCEMENT, AFTER_ANNOUNCEMENT = "2024-02-20", "2024-03-11"
THREE_LEFT = dict.fromkeys("BCD", 33_333_333)


def within(parent, code, review=""):
    return definition(f'{EQUAL}[review]\nkeep_within = "{parent}"\n{review}', code)


def review(desk, *decisions, rules=""):
    indices = [definition(EQUAL, "ALL"), within("ALL", "OWN", rules), within("OWN", "INNER")]
    prices = steady(MON, EFFECTIVE, A=10, B=10, C=10, D=10)
    return desk.run(indices=indices, prices=prices, decisions=list(decisions))


def revised_steps(run, index):
    with open_store(str(run.store)) as store:
        events = [decode(LedgerEvent, Sealed.FromString(each.value).content) for each in store.log.read(topics.LEDGER)]
    steps = (each for each in events if each.index == index and isinstance(each.body, ReviewStep))
    return [(str(each.date), each.body.removed) for each in steps if each.body.step == "revised"]


@pytest.mark.parametrize("day", [BEFORE_ANNOUNCEMENT, AFTER_ANNOUNCEMENT, WEIGHTING])
def test_it_leaves_at_the_same_close_and_the_rest_share_the_weight(desk, day):
    run = review(desk, decision("exclude", "A", day, "ALL"))
    assert run.composition("OWN", EFFECTIVE) == run.composition("INNER", EFFECTIVE) == THREE_LEFT
    assert revised_steps(run, "OWN") == ([(day, ("A",))] if day == AFTER_ANNOUNCEMENT else [])
    assert [(each["date"], each["included"]) for each in data(run, "review", "OWN", "A")["changes"]] == [(day, False)]
    why = f"a revision took it out of the pending ALL: exclude, decided for {day} by committee: minuted"
    assert why in text(run, "review", "OWN", "A")
    assert indexledger("audit", "--store", run.store).status == 0


def test_after_its_own_weighting_day_the_others_keep_their_shares(desk):
    run = review(desk, decision("exclude", "A", WEIGHTING, "ALL"), rules="weighting_days = 4")
    assert run.composition("OWN", EFFECTIVE) == dict.fromkeys("BCD", 25_000_000)
    assert revised_steps(run, "OWN") == [(WEIGHTING, ("A",))]


def test_its_own_decision_of_that_day_keeps_it(desk):
    run = review(desk, decision("exclude", "A", WEIGHTING, "ALL"), decision("include", "A", WEIGHTING, "OWN"))
    assert ["".join(run.composition(code, EFFECTIVE)) for code in ("ALL", "OWN", "INNER")] == ["BCD", "ABCD", "ABCD"]


def test_it_does_not_come_back_with_a_later_revision_of_the_parent(desk):
    run = review(desk, decision("exclude", "A", BEFORE_ANNOUNCEMENT, "ALL"), decision("include", "A", WEIGHTING, "ALL"))
    assert ["".join(run.composition(code, EFFECTIVE)) for code in ("ALL", "OWN")] == ["ABCD", "BCD"]


def test_the_exporters_and_cdp_france_follow_the_all_tradable_but_not_a_move_between_its_tiers(desk):
    codes = ("C20EX", "FRENPF", "FESGP", "FREOP")
    run = desk.run(
        *(option for code in codes for option in ("--index", code)),
        *("--from", MON),
        prices=steady(MON, EFFECTIVE, volume=1000, A=10, B=10, C=10, D=10),
        shares=[{"date": MON, "id": id, "shares": 1000} for id in "ABCD"],
        revenues=[{"date": MON, "id": id, "revenue": 2, "revenue_europe": 1} for id in "ABCD"],
        scores=[{"date": MON, "id": id, "climate": "A", "social": 1, "governance": 1} for id in "ABCD"],
        withholding="country,rate\n*,0.25",
        decisions=[decision("exclude", "A", WEIGHTING, "CACT"), decision("include", "B", WEIGHTING, "CACS")],
    )
    assert [run.composition(code, EFFECTIVE) for code in codes] == [THREE_LEFT] * 4
