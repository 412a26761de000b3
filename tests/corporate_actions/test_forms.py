"""Qualifiers, extensions, envelopes and codes, in both standards."""

import re
from decimal import Decimal

import pytest

from indexledger.iso import reading
from indexledger.iso.listings import KnownListings
from indexledger.iso.model import Held, UnreadableNotice
from indexledger.methodology.model.rows import Instrument
from tests.corporate_actions.test_commands import command  # noqa: F401
from tests.corporate_actions.test_meaning import BID, giving, translate
from tests.corporate_actions.test_reconciliation import settle
from tests.corporate_actions.test_service import office  # noqa: F401
from tests.support import notices as n
from tests.support.notices import ALPHA, BETA, EX, mt564, offer, option, xml, xml_offer

HELD = [
    (offer(":22F::OFFE//PART"), "(OFFE) is PART"),
    (offer(lines=[":22F::OFFE//MINI"]), "(OFFE) is MINI"),
    (offer(":22F::OFFE/OWNS/FINL"), "(OFFE) is OWNS/FINL"),
    (offer(":36B::MQSO//UNIT/1000,"), "(MQSO)"),
    (offer(":22F::ESTA//LAPS"), "lapsed"),
    (offer(":98A::LAPD//20240111"), "(LAPD)"),
    (offer(lines=[":92A::PROR//40,"]), "(PROR)"),
    (offer(lines=[":22F::OPTF//MAXC"]), "(OPTF) is MAXC"),
    (xml_offer(xml("OfferTp/Cd", "PART")), "(OFFE) is PART"),
    (xml_offer(inside=xml("OfferTp/Cd", "FCFS")), "(OFFE) is FCFS"),
    (xml_offer(xml("SctiesQty/MaxQty/Qty/Unit", 1000)), "(MQSO)"),
    (xml_offer(xml("EvtStag/Cd", "LAPS")), "lapsed"),
    (xml_offer(xml("EvtStag/Prtry/Id", "WHOU")), "(ESTA) is Prtry/WHOU"),
    (xml_offer(inside=xml("RateAndAmtDtls/PrratnRate/Rate", 40)), "(PROR)"),
    (xml_offer(xml("NewKind/Cd", "ABCD")), "NewKind is not understood"),
    (n.dividend(details=(EX, ":22F::ESTA//SUAP")), "(ESTA) is SUAP"),
    (n.dividend(details=(EX, ":22F::ADDB//CLAI")), "(ADDB) is CLAI"),
    (n.dividend(details=(EX, ":22F::ZZZZ//ABCD")), "ZZZZ is not understood"),
    (mt564("DVCA", option("CASE", ":92F::GRSS//EUR1,")), "(CAOP) is CASE"),
    (giving("SPLF", ALPHA, ":92D::NEWO//2,/1,", choice="VOLU"), "(CAMV) is VOLU"),
    (giving("BONU", ALPHA, ":92D::ADEX//1,/2,", ":90B::PRPP//ACTU/EUR3,"), "(PRPP)"),
    (mt564("DVCA", option("CASH", ":92K::GRSS//UKWN"), option("CASH", ":92F::GRSS//USD1,", default="N")), "not known"),
]
HARMLESS = [
    (offer(":22F::ESTA//WHOU", ":22F::OFFE//FINL", ":36C::MQSO//ANYA", ":36B::QTSO//UNIT/5,"), "takeover"),
    (offer(":98B::LAPD//UKWN", lines=[":22F::OPTF//NOSE", ":22F::DISF//RDDN", ":92A::PROR//100,"]), "takeover"),
    (xml_offer(xml("OfferTp/Cd", "SQUE") + xml("SctiesQty/MaxQty/Cd", "ANYA") + xml("EvtStag/Cd", "UNAC")), "takeover"),
    (mt564("BIDS", BID, details=(EX, ":92A::PTSC//20,", ":22F::OFFE//PART", ":36B::MQSO//UNIT/9,")), "tender"),
    (n.dividend(details=(EX, ":22F::ESTA//APPD", ":22F::ADDB//ACLA", ":22F::DIVI//FINL")), "dividend"),
    (n.xml_dividend(details=n.XML_EX + xml("AddtlBizPrcInd/Cd", "NAMC") + xml("EvtSeqTp/Cd", "FINL")), "dividend"),
]


@pytest.mark.parametrize(("message", "reason"), HELD, ids=[reason for _, reason in HELD])
def test_a_qualifier_that_may_change_the_meaning_holds_the_notice(message, reason):
    with pytest.raises(Held, match=re.escape(reason)):
        translate(message)


@pytest.mark.parametrize(("message", "kind"), HARMLESS, ids=[kind for _, kind in HARMLESS])
def test_harmless_qualifiers_do_not(message, kind):
    assert translate(message).type == kind


@pytest.mark.parametrize("rate", [":92K::GRSS//UKWN", ":92H::GRSS//EUR0,9/INDI"])
def test_a_firm_default_is_applied_beside_an_open_option(rate):
    action = translate(mt564("DVCA", option("CASH", ":92F::GRSS//USD1,"), option("CASH", rate, default="N")))
    assert (action.amount, action.currency, action.amount_eur) == (1, "USD", None)


@pytest.mark.parametrize(
    ("ratio", "state"), [("NEWO//1,/1,", "ignored"), ("NEWO//5,/4,", "held"), ("ADEX//1,/1,", "held")]
)
def test_a_change_is_held_if_it_alters_a_holding(ratio, state):
    assert settle(giving("CHAN", ALPHA, f":92D::{ratio}"))[1][0].state == state


def test_extensions_are_no_messages():
    messages = [n.extended(n.extended(n.xml_dividend())), n.extended(n.seev039())]
    notices = list(map(reading.parse, reading.split(b"<Document>%b</Document>" % b"".join(messages))))
    assert notices == [reading.parse(n.xml_dividend()), reading.parse(n.seev039())]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_headers_and_documents_need_no_envelope(encoding):
    declaration = '<?xml version="1.0"?>\n'
    parts = [(xml("AppHdr/BizMsgIdr", name), n.seev039().decode()) for name in ("H1", "H2")]
    text = "".join(declaration + part for pair in parts for part in pair)
    assert [reading.parse(each).message_id for each in reading.split(text.encode(encoding))] == ["H1", "H2"]
    for damaged in (text + parts[0][0], text + "stray", text[:-5]):
        with pytest.raises(UnreadableNotice):
            reading.split(damaged.encode(encoding))


def test_a_national_code_and_the_isin_that_contains_it_name_one_listing():
    listings = KnownListings([Instrument("U", isin="US99999Z1050"), Instrument("G", aliases=("B0ZZZZ1",))], ())
    assert [listings.named_by([name]) for name in ("99999Z105", "GB00B0ZZZZ15", "99999Z106")] == [["U"], ["G"], []]


def test_a_code_names_the_share_and_what_it_delivers():
    spin_off = n.coded(n.coded(giving("SOFF", BETA, ":92D::ADEX//1,/4,"), "A"), "B", BETA)
    assert [(each.id, each.other_id) for each in settle(spin_off)[0]] == [("A", "B")]


def test_one_reference_for_two_shares_is_two_events():
    actions, statuses = settle(n.dividend(), n.coded(n.dividend("2,"), "B"), n.coded(n.dividend("3,"), "OTHER"))
    assert [(each.id, each.amount) for each in actions] == [("A", Decimal("1.5")), ("B", 2)]
    assert "no listing has the code OTHER" in statuses[2].reason


def test_an_event_keeps_its_action_when_a_later_message_has_the_isin(office):  # noqa: F811
    office.submit(first=n.coded(n.xml_dividend(), "A"))
    office.submit(second=n.dividend("2,", function="REPL", seme="M2"))
    office.submit(end=n.extended(n.seev039()))
    assert office.history() == [("notice:A:EV1", amount) for amount in (Decimal("1.5"), 2, None)]


def test_a_lapse_withdraws_the_takeover(office):  # noqa: F811
    office.submit(first=offer())
    office.submit(lapse=offer(":22F::ESTA//LAPS", function="REPL", seme="M2"))
    assert [amount for _, amount in office.history()] == [40, None]
    assert office.states() == ["superseded", "held"]


def test_run_shows_what_is_ignored_for_a_member(command):  # noqa: F811
    confirmation = n.dividend(isin=BETA).replace(b"{2:O564", b"{2:O566")
    said = command("run", name=mt564("CHAN"), paid=confirmation, other=mt564("MEET", isin=n.LONDON, reference="EV9"))
    assert "notice EV1 is ignored for A: CHAN" in said and "is ignored for B: an MT566" in said
    assert "EV9" not in said
