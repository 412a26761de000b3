"""One notice to one action. The expected terms are worked out from the standards' definitions."""

import datetime as dt
import re

import msgspec
import pytest

from indexledger.iso import meaning, reading
from indexledger.iso.listings import KnownListings
from indexledger.iso.model import Held
from indexledger.methodology.model.rows import Action, Instrument
from tests.support import notices as n
from tests.support.notices import ALPHA, BETA, EX, LONDON, RIGHTS, cash, mt564, option, shares, xml
from tests.support.shared import shared

LISTINGS = KnownListings(
    [Instrument("A", isin=ALPHA), Instrument("B", isin=BETA), Instrument("L", isin=LONDON, currency="GBX")], ()
)
EFFECTIVE = ":98A::EFFD//20240110"
PAY = cash(":90B::PRPP//ACTU/EUR29,5", direction="DEBT")
BID = option("CASH", cash(":90B::OFFR//ACTU/EUR40,"), default="N") + "\n" + option("NOAC")
ADDITIONAL, NEW_FOR_OLD = "AddtlQtyForExstgScties", "NewToOd"


def translate(message):
    notice = reading.parse(message)
    return meaning.action_of(meaning.Subject(notice, "X", LISTINGS.id_of(notice.isin), LISTINGS))


def paying(*lines, event="DVCA", **fields):
    return mt564(event, option("CASH", cash(*lines)), **fields)


def giving(event, isin, *lines, **fields):
    return mt564(event, option("SECU", shares(isin, *lines)), **fields)


def rights(ratio, per_share, *more):
    intermediate = n.block("INTSEC", f":35B:ISIN {RIGHTS}", *per_share)
    return mt564("RHTS", intermediate, option("EXER", shares(ALPHA, ratio, *more), PAY, default="N"), option("LAPS"))


APPLIED = [
    (n.dividend(), "dividend amount=1.5 currency=EUR"),
    (n.xml_dividend(), "dividend amount=1.5 currency=EUR"),
    (n.dividend(details=(EX, ":22F::DIVI//SPEC")), "special_dividend amount=1.5 currency=EUR"),
    (n.xml_dividend(details=n.XML_EX + xml("DvddTp/Cd", "SPEC")), "special_dividend amount=1.5 currency=EUR"),
    (paying(":19B::GRSS//EUR9000,", ":92H::GRSS//EUR2,/ACTU"), "dividend amount=2 currency=EUR"),
    (paying(":92J::GRSS//TXBL/EUR1,", ":92J::GRSS//TXFR/EUR0,25"), "dividend amount=1.25 currency=EUR"),
    (paying(":92F::GRSS//EUR1,25", ":92J::GRSS//TXFR/EUR0,25"), "dividend amount=1.25 currency=EUR"),
    (
        mt564("DVCA", option("CASH", cash(":92J::GRSS//TXBL/EUR1,"), cash(":92J::GRSS//TXFR/EUR2,"))),
        "dividend amount=3 currency=EUR",
    ),
    (
        mt564("DVCA", option("CASH", ":92F::GRSS//EUR2,", cash(":92F::GRSS//EUR2,"))),
        "dividend amount=2 currency=EUR",
    ),
    (paying(":92F::GRSS//GBP0,17", isin=LONDON), "dividend id=L amount=0.17 currency=GBP"),
    (
        mt564("DVCA", option("CASH", ":92F::GRSS//EUR0,9", default="N"), option("CASH", ":92F::GRSS//USD1,")),
        "dividend amount=1 currency=USD amount_eur=0.9",
    ),
    (
        mt564("DVOP", option("SECU", shares(ALPHA, ":92K::ADEX//UKWN")), option("CASH", ":92F::GRSS//EUR2,")),
        "dividend amount=2 currency=EUR",
    ),
    (giving("DVSC", ALPHA, ":92D::ADEX//1,/25,"), "scrip_dividend new=1 old=25"),
    (giving("BONU", ALPHA, ":92D::ADEX//1,/10,"), "bonus new=1 old=10"),
    (giving("BONU", ALPHA, ":92D::NEWO//11,/10,"), "bonus new=1 old=10"),
    (n.seev031("DVSE", n.xml_option("SECU", n.xml_shares(ALPHA, ADDITIONAL, 1, 10))), "bonus new=1 old=10"),
    (giving("SPLF", ALPHA, ":92D::NEWO//3,/1,"), "split new=3 old=1"),
    (giving("SPLF", ALPHA, ":92D::ADEX//2,/1,"), "split new=3 old=1"),
    (mt564("SPLF", option("SECU", ":92D::NEWO//3,/2,")), "split new=3 old=2"),
    (
        mt564(
            "SPLR",
            option("SECU", shares(ALPHA, direction="DEBT"), shares("FR0000000N05", ":92D::NEWO//1,/10,")),
            details=(EFFECTIVE,),
        ),
        "split new=1 old=10",
    ),
    (n.seev031("SPLR", n.xml_option("SECU", n.xml_shares(ALPHA, NEW_FOR_OLD, 1, 10))), "split new=1 old=10"),
    (rights(":92D::NEWO//3,/10,", [":92D::RTUN//1,/1,"]), "rights new=3 old=10 price=29.5"),
    # Two rights for each share, and three new shares for twenty rights.
    (rights(":92D::NEWO//3,/20,", [":92D::RTUN//2,/1,"]), "rights new=6 old=20 price=29.5"),
    (
        rights(":92D::ADEX//3,/10,", [], ":98A::PAYD//20240201", ":98A::PPDT//20240601"),
        "rights new=3 old=10 price=29.5 fungible=false",
    ),
    (
        mt564("RHTS", option("EXER", shares(LONDON, ":92D::ADEX//1,/4,", ":90B::PRPP//ACTU/GBP3,15")), isin=LONDON),
        "rights id=L new=1 old=4 price=315",
    ),
    (
        n.seev031(
            "RHTS",
            xml("IntrmdtScty/IntrmdtSctiesToUndrlygRatio", xml("Qty1", 1) + xml("Qty2", 1)),
            n.xml_option(
                "EXER",
                n.xml_shares(ALPHA, NEW_FOR_OLD, 2, 13),
                n.xml_cash(n.xml_price("GncCshPricPdPerPdct", "6.35"), "DBIT"),
            ),
        ),
        "rights new=2 old=13 price=6.35",
    ),
    (giving("SOFF", BETA, ":92D::ADEX//1,/4,"), "spin_off new=1 old=4 other_id=B"),
    (
        giving("SOFF", LONDON, ":92D::ADEX//1,/4,", ":90B::INDC//ACTU/GBP2,"),
        "spin_off new=1 old=4 other_id=L price=200",
    ),
    (
        mt564(
            "MRGR",
            option("CASE", shares(BETA, ":92D::NEWO//3,/2,"), cash(":90B::OFFR//ACTU/USD4,")),
            details=(":98A::WUCO//20240110", ":98A::EFFD//20240115"),
        ),
        "takeover new=3 old=2 other_id=B amount=4 currency=USD effective=2024-01-15",
    ),
    (
        n.seev031(
            "MRGR",
            n.xml_option("CASH", n.xml_cash(n.xml_price("GncCshPricRcvdPerPdct", "40"))),
            details=xml("DtDtls/FctvDt/Dt", "2024-01-10"),
        ),
        "takeover amount=40 currency=EUR effective=2024-01-10",
    ),
    (mt564("TEND", BID, details=(":98A::UNCO//20240110",), choice="VOLU"), "takeover amount=40 currency=EUR"),
    (mt564("BIDS", BID, details=(EX, ":92A::PTSC//20,")), "tender percent=20 price=40"),
    (
        n.seev031(
            "TEND",
            n.xml_option("CASH", n.xml_cash(n.xml_price("GncCshPricRcvdPerPdct", "40"))),
            details=n.XML_EX + xml("RateAndAmtDtls/PctgSght/Rate", "20"),
        ),
        "tender percent=20 price=40",
    ),
    (mt564("DLST", details=(EFFECTIVE,), security=[n.block("FIA", ":94B::PLIS//EXCH/XPAR")]), "delisting"),
    (mt564("SUSP", details=(EFFECTIVE,)), "suspension"),
]


@pytest.mark.parametrize(("message", "line"), APPLIED, ids=[line for _, line in APPLIED])
def test_a_complete_notice_becomes_its_action(message, line):
    kind, *pairs = line.split()
    fields = {"action_id": "X", "id": "A", "type": kind, "date": "2024-01-10"} | dict(p.split("=") for p in pairs)
    assert translate(message) == msgspec.convert(fields, Action, strict=False)


HELD = [
    (n.dividend(status="PREC"), "preliminary"),
    (n.dividend(status="COMU"), "unconfirmed"),
    (n.dividend(general=[":28E:1/MORE"]), "one page of several"),
    (n.xml_dividend(status=("INCO", "CONF")), "preliminary"),
    (n.xml_dividend(status=("COMP", "UCON")), "unconfirmed"),
    (n.dividend(details=[":98A::RDTE//20240111"]), "lacks the ex-date"),
    (n.dividend(details=[":98B::XDTE//UKWN"]), "(XDTE) is not known yet"),
    (n.xml_dividend(details=xml("DtDtls/ExDvddDt/DtCd/Cd", "UKWN")), "(XDTE) is not known yet"),
    (n.dividend(details=[":98A::XDTE//20240231"]), "not a date"),
    (n.dividend("1.500"), "not a number"),
    (n.xml_dividend("1,500"), "not a number"),
    (n.dividend(details=(EX, ":22F::DIVI//SPRE")), "ordinary or a special"),
    (paying(":92F::GRSS//EUR1,", event="CAPD"), "ordinary or a special"),
    (paying(":92F::NETT//EUR1,", ":19B::GRSS//EUR9000,"), "lacks the gross rate"),
    (paying(":92H::GRSS//EUR1,/INDI"), "only indicative"),
    (paying(":92A::GRSS//5,"), "form that is not read"),
    (mt564("DVCA", option("CASH", ":92F::GRSS//EUR1,", cash(":92F::GRSS//EUR2,"))), "given twice"),
    (mt564("DVCA", option("CASH", cash(":92F::GRSS//EUR1,"), cash(":92F::GRSS//EUR1,"))), "parts or repeats"),
    (mt564("DVCA", option("CASH", ":22F::OSTA//CANC", ":92F::GRSS//EUR1,")), "lacks the gross rate"),
    (mt564("DVOP", option("SECU", shares(ALPHA, ":92D::ADEX//1,/9,")), option("CASH")), "lacks the gross rate"),
    (giving("SPLF", ALPHA, ":92D::NEWO//1,/2,"), "contradicts"),
    (giving("SPLR", ALPHA, ":92D::NEWO//10,/1,"), "contradicts"),
    (giving("SPLF", ALPHA, ":92D::NEWO//2,/0,"), "above zero"),
    (giving("BONU", ALPHA, ":92D::NEWO//1,/10,"), "would add no shares"),
    (giving("BONU", BETA, ":92D::ADEX//1,/10,"), "not known as the same share"),
    (rights(":92D::NEWO//3,/10,", []), "lacks the number of rights"),
    (rights(":92D::ADEX//3,/10,", [":92D::RTUN//2,/1,"]), "shares held or rights"),
    (giving("RHTS", ALPHA, ":92D::ADEX//1,/4,", ":90B::PRPP//ACTU/USD3,"), "A is quoted in EUR"),
    (giving("RHTS", ALPHA, ":92D::ADEX//1,/4,", ":90B::PRPP//DISC/EUR3,"), "an actual amount per share"),
    (giving("SOFF", "FR0000000N05", ":92D::ADEX//1,/4,"), "no listing has the ISIN FR0000000N05"),
    (giving("MRGR", ALPHA, ":92D::NEWO//1,/1,", details=[EFFECTIVE]), "the listing itself"),
    (mt564("TEND", BID, details=[EFFECTIVE], choice="VOLU"), "not been declared unconditional"),
    (mt564("TEND", BID, details=(EX, ":92A::PTSC//20,", ":70E::OFFO//RAIDER")), "named offeror"),
    (mt564("BIDS", BID), "lacks the percentage sought"),
    (mt564("DLST", details=[EFFECTIVE], security=[n.block("FIA", ":94B::PLIS//EXCH/XBRU")]), "concerns XBRU"),
    (mt564("LIQU"), "not translated"),
]


@pytest.mark.parametrize(("message", "reason"), HELD, ids=[reason for _, reason in HELD])
def test_what_would_need_a_guess_is_held(message, reason):
    with pytest.raises(Held, match=re.escape(reason)):
        translate(message)


def test_the_public_samples():
    def sample(name):
        return shared(f"data/downloads/iso/{name}").read_bytes()

    optional = translate(sample("seev031_DVOP.xml"))
    assert (optional.date, str(optional.amount), optional.currency) == (dt.date(2010, 9, 1), "0.017", "GBP")
    for name in ("seev031_BONU.xml", "seev031_RHTS.xml"):
        with pytest.raises(Held, match=r"lacks a ratio|no one default"):
            translate(sample(name))
    assert {reading.parse(sample(name)).event for name in ("MT564.txt", "seev031_INFO.xml")} <= meaning.NO_CONCERN
