"""Many messages to the one action that each event should have."""

from decimal import Decimal
from hashlib import sha256
from itertools import permutations

import pytest

from indexledger.corporate_actions.order import Message
from indexledger.corporate_actions.outcomes import ReferenceFacts
from indexledger.corporate_actions.reconciliation import reconcile
from indexledger.iso import reading
from indexledger.iso.messages import NoticeStatus
from tests.corporate_actions.test_meaning import LISTINGS, PAY, giving
from tests.corporate_actions.test_terms import action
from tests.support import notices as n
from tests.support.notices import ALPHA, BETA, RIGHTS, dividend


def settle(*messages, entered=(), arrivals=None):
    """The actions that the messages lead to, and each message's status once the journal has those."""
    digests = [sha256(message).hexdigest() for message in messages]
    taken = [
        Message(reading.parse(message), NoticeStatus(digest, f"n{number}", arrival=arrivals[number] if arrivals else 1))
        for number, (message, digest) in enumerate(zip(messages, digests, strict=True))
    ]
    facts = ReferenceFacts(LISTINGS, {}, {"A": [action(line, "ROW") for line in entered]})
    actions = [placed.row for placed in reconcile(taken, facts, digests).actions]
    after = reconcile(taken, facts._replace(applied={each.action_id: each for each in actions}), digests)
    assert (after.actions, after.cancelled) == ([], [])
    return actions, [after.statuses[digest] for digest in digests]


def replacement(amount, seme="M2", **fields):
    return dividend(amount, function="REPL", seme=seme, **fields)


def at(time):
    return [f":98C::PREP//20240102{time}00"]


CANCEL = n.mt564("DVCA", function="WITH", seme="M9")
OTHER = {"reference": "EV2", "sender": "BBBBFRPP"}
STORIES = {
    "replaced": ([dividend(), replacement("2,")], "A 2", "superseded applied"),
    "linked": (
        [dividend(), replacement("2,", previous="M1"), replacement("3,", "M0", previous="M2")],
        "A 3",
        "superseded superseded applied",
    ),
    "timed": (
        [replacement("2,", general=at("1100")), replacement("3,", "M3", general=at("1000"))],
        "A 2",
        "applied superseded",
    ),
    "unordered": ([dividend(), replacement("2,"), replacement("3,", "M3")], "", "superseded held held"),
    "confirmed later": ([dividend(status="PREU"), replacement("2,")], "A 2", "superseded applied"),
    "in doubt again": ([dividend(), replacement("2,", status="PREU")], "A 1.5", "applied held"),
    "cancelled": ([dividend(), replacement("2,"), CANCEL], "", "superseded superseded cancelled"),
    "across standards": ([dividend(), n.xml_dividend("2", function="REPL", seme="M2")], "A 2", "superseded applied"),
    "seev.039": ([n.xml_dividend(), n.seev039()], "", "superseded cancelled"),
    "seev.039 without an ISIN": ([n.xml_dividend(), n.seev039(isin="")], "", "superseded cancelled"),
    "reinstated": ([CANCEL, replacement("2,", previous="M9")], "A 2", "superseded applied"),
    "a late reminder": (
        [
            n.mt564("DVCA", function="CANC", general=at("1000")),
            dividend(function="RMDR", seme="M3", general=at("1100")),
        ],
        "",
        "cancelled superseded",
    ),
    "ISIN corrected": ([dividend(), replacement("2,", isin=BETA, previous="M1")], "B 2", "superseded applied"),
    "a reference shared by two shares": ([dividend(), dividend("2,", isin=BETA)], "A 1.5 B 2", "applied applied"),
    "and a message id too": (
        [dividend(), replacement("3,", previous="M1"), dividend("2,", isin=BETA)],
        "A 3 B 2",
        "superseded applied applied",
    ),
    "two custodians agree": ([dividend(), dividend("1,50", **OTHER)], "A 1.5", "applied ignored"),
    "two custodians differ": ([dividend(), dividend("2,", **OTHER)], "A 1.5", "applied held"),
    "one official reference, two dates": (
        [
            dividend(general=[":20C::COAF//X"]),
            dividend(general=[":20C::COAF//X"], details=[":98A::XDTE//20240111"], **OTHER),
        ],
        "A 1.5",
        "applied held",
    ),
    "two payments": ([dividend(), dividend("2,", reference="EV2")], "A 1.5 A 2", "applied applied"),
    "its reinvestment plan": (
        [dividend(), n.mt564("DRIP", n.option("CASH", ":92F::GRSS//EUR1,5"), reference="EV2")],
        "A 1.5",
        "applied ignored",
    ),
    "of no concern": (
        [n.mt564("INTR", isin="XS0000000001"), n.mt564("INFO"), dividend()],
        "A 1.5",
        "ignored ignored applied",
    ),
    "unknown": ([dividend(isin="FR0000000N05"), dividend(isin="", reference="EV2")], "", "held held"),
}


@pytest.mark.parametrize("story", STORIES)
def test_the_order_of_files_does_not_matter(story):
    messages, amounts, states = STORIES[story]
    for order in permutations(range(len(messages))):
        actions, statuses = settle(*(messages[number] for number in order))
        assert " ".join(f"{each.id} {each.amount}" for each in actions) == amounts
        assert [status.state for status in statuses] == [states.split()[number] for number in order]


def test_a_preliminary_replacement_says_which_terms_stand():
    _, statuses = settle(dividend(), replacement("2,", status="PREC"))
    assert statuses[1].reason == "it is preliminary (PREC); the terms of n0 stay in force"


def test_arrival_orders_what_nothing_else_does_but_a_copy_is_as_old_as_its_original():
    first, second = replacement("2,"), replacement("3,", "M3")
    actions, _ = settle(first, second, first.replace(b"\n", b"\r\n"), arrivals=[1, 2, 3])
    assert [each.amount for each in actions] == [3]


@pytest.mark.parametrize(
    ("message", "row", "state"),
    [
        (dividend(), "dividend amount=1.5", "ignored"),
        (dividend(), "scrip_dividend amount=1.5 new=1 old=20", "ignored"),
        (dividend(), "dividend amount=1.4", "held"),
        (dividend(), "special_dividend amount=1.5", "held"),
        (dividend(), "special_dividend amount=9", "applied"),
        (dividend(), "dividend amount=1.5 date=2024-04-10", "applied"),
        (dividend(status="PREU"), "dividend amount=1.4", "ignored"),
        (giving("BONU", ALPHA, ":92D::ADEX//1,/1,"), "split new=2 old=1", "held"),
        (giving("SPLF", ALPHA, ":92D::NEWO//4,/2,"), "split new=2 old=1", "ignored"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_entered_action_leads(message, row, state):
    actions, (status,) = settle(message, entered=[row])
    assert (status.state, len(actions)) == (state, state == "applied")


def test_entering_a_held_replacement_withdraws_the_terms_that_it_replaced():
    moved = replacement("2,", status="PREU", details=[":98A::XDTE//20240117"])
    assert settle(dividend(), moved, entered=["dividend amount=2 date=2024-01-17"])[0] == []


def test_a_rights_issue_in_two_events():
    distribution = giving("RHDI", RIGHTS, ":92D::ADEX//1,/1,", details=(n.EX, ":22F::RHDI//EXRI"))
    exercised = {"isin": RIGHTS, "reference": "EV2", "details": ()}
    exercise = n.mt564("EXRI", n.option("EXER", n.shares(ALPHA, ":92D::NEWO//3,/10,"), PAY), **exercised)
    (rights,), statuses = settle(exercise, distribution)
    assert (rights.id, rights.type, rights.new, rights.old, rights.price) == ("A", "rights", 3, 10, Decimal("29.5"))
    assert [status.state for status in statuses] == ["applied", "applied"]
    for alone in (distribution, exercise):
        actions, (status,) = settle(alone)
        assert (actions, status.state) == ([], "held")
    actions, statuses = settle(distribution, exercise, n.mt564("EXRI", function="WITH", seme="M2", **exercised))
    assert (actions, [status.state for status in statuses]) == ([], ["cancelled", "superseded", "cancelled"])
