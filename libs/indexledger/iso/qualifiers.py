"""The qualifiers that can change what a notice means, and the values of each that leave its action as it is."""

from decimal import Decimal
from typing import NamedTuple

from indexledger.iso import options
from indexledger.iso.model import INDICATORS, UNKNOWN, Block, Held, Money, Notice, Value


class Qualifier(NamedTuple):
    code: str
    meaning: str
    # Its element in seev.031, below the details of the event or of an option. Empty if it is read as a term.
    element: str
    # The types of action and of event for which it matters. If there are none, it matters for all.
    concerns: tuple[str, ...]
    # Any other value holds the notice, including a code of the sender's own scheme.
    harmless: tuple[Value, ...]


_TAKEOVER = ("takeover",)
_FREE = ("split", "bonus", "spin_off")
_WHOLE = (Decimal(100), UNKNOWN)
_OFFERS = ("DISS", "FINL", "NDIS", "SQUE")
_FEATURES = ("BOIS", "CAOS", "NOSE", "OPLF", "PINS", "QCAS", "QOVE", "QREC", "RGRS", "RNET", "SHAR", "VVPR")
_PROCESSES = ("ACLA", "ATXF", "CAPA", "CNTR", "CONS", "NAMC", "NPLE", "REAC", "SCHM")
QUALIFIERS = (
    Qualifier("ESTA", "the stage of the event", "EvtStag", (), ("APPD", "PWAL", "UNAC", "WHOU")),
    Qualifier("ADDB", "the additional business process", "AddtlBizPrcInd", (), _PROCESSES),
    Qualifier("DITY", "the type of occurrence", "OcrncTp", (), ("FINL", "INTE")),
    Qualifier("LOTO", "the type of lottery", "LtryTp", (), ()),
    Qualifier("OSTA", "the status of the option", "", (), ()),
    Qualifier("OFFE", "the type of offer", "OfferTp", _TAKEOVER, _OFFERS),
    Qualifier("OFFE", "the type of offer", "OfferTp", ("tender",), (*_OFFERS, "FCFS", "PART")),
    Qualifier("LAPD", "the lapsed date", "DtDtls/LpsdDt", (*_TAKEOVER, "tender"), (UNKNOWN,)),
    Qualifier("MQSO", "the maximum quantity", "SctiesQty/MaxQty", _TAKEOVER, ("ANYA",)),
    Qualifier("PTSC", "the percentage sought", "", _TAKEOVER, _WHOLE),
    Qualifier("PROR", "the pro-ration rate", "RateAndAmtDtls/PrratnRate", _TAKEOVER, _WHOLE),
    Qualifier("OPTF", "a feature of the option", "OptnFeatrs", _TAKEOVER, _FEATURES),
    Qualifier("CAOP", "the type of option", "", _TAKEOVER, ("CASE", "CASH", "CEXC", "CTEN", "EXER", "OFFR", "SECU")),
    Qualifier("CAOP", "the type of option", "", ("DVCA",), ("CASH", "SECU")),
    Qualifier("CAMV", "the holder's participation", "", _FREE, ("CHOS", "MAND")),
    Qualifier("GRSS", "a cash distribution", "", (*_TAKEOVER, "split"), ()),
    Qualifier("OFFR", "a price received", "", _FREE, ()),
    Qualifier("PRPP", "a price paid", "", (*_TAKEOVER, *_FREE), ()),
)
# The other indicators of an event or an option, in MT564 and in seev.031. Each is read as a term, or concerns only
# tax, fractions or procedure. An indicator that is neither here nor in the table holds the notice.
_OTHER_INDICATORS = """
    BIRI BidRgTp  CEFI CertfctnTp  CETI CertfctnBrkdwnTp  CHAN ChngTp  CONS CnsntTp  CONV ConvsTp  DISF FrctnDspstn
    DIVI DvddTp  ECIO CptlGnInOutInd  ELCT ElctnTp  INFO InfTp  RHDI IntrmdtSctiesDstrbtnTp  TDTA TaxblIncmPerShrClctd
    SELL RnncblEntitlmntStsTp  TNDP TaxOnNonDstrbtdPrcdsInd  EvtSeqTp  OptnTp  OptnAvlbtySts
    CONT  CRDB  ETYP  ITYP  MICO  NELP  NSIS  TEMP  TXAP
"""
_KNOWN = {*_OTHER_INDICATORS.split(), *(name for row in QUALIFIERS for name in (row.code, row.element))}


def has_lapsed(notice: Notice) -> bool:
    return not notice.provisional and "LAPS" in notice.body.child("CADETL").everywhere("ESTA")


def check(notice: Notice, kind: str) -> None:
    """Hold a notice that says more than an action of this type would. Only the options taken by default count."""
    offered = options.on_offer(notice.body)
    taken = [option for option in offered if option.code("DFLT") == "Y"] or offered
    read = Block(blocks=[notice.body.child("GENL"), notice.body.child("CADETL"), *taken])
    for row in QUALIFIERS:
        if not row.concerns or kind in row.concerns or notice.event in row.concerns:
            for value in read.everywhere(row.code):
                if value not in row.harmless and not (isinstance(value, Money) and not value.amount):
                    stated = f"is {value[:40]}" if isinstance(value, str) else "is stated"
                    raise Held(f"{row.meaning} ({row.code}) {stated}, so it may not be a plain {kind}")
    for name in read.everywhere(INDICATORS):
        if name not in _KNOWN:
            raise Held(f"its indicator {str(name)[:40]} is not understood, and may change what it means")
