"""ISO 20022 seev.031, the corporate action notification, and seev.039, its cancellation.

Elements are found by name, whatever the namespace, so that one reader serves every version and any envelope.
"""

from collections.abc import Callable, Iterator
from decimal import Decimal
from xml.etree.ElementTree import Element, tostring

from indexledger.iso import model
from indexledger.iso.model import Block, Notice, UnreadableNotice, Value
from indexledger.iso.xml_text import BadXml, parse_xml

_NOTIFICATION, _CANCELLATION = "CorpActnNtfctn", "CorpActnCxlAdvc"
_MAX_DEPTH = 64


def split(content: bytes) -> list[bytes]:
    """The messages of a file, each with its header."""
    messages = list(_messages(_tree(content)))
    model.refuse_many(len(messages))
    if len(messages) < 2:
        return [content]
    envelopes = [Element("Envelope") for _ in messages]
    for envelope, message in zip(envelopes, messages, strict=True):
        envelope.extend(message)
    return [tostring(envelope) for envelope in envelopes]


def parse(content: bytes) -> Notice:
    found = next(_messages(_tree(content)), None)
    if found is None or not len(found[1]):
        raise UnreadableNotice("it is XML, but holds no ISO 20022 Document")
    header, message = found[0], found[1][0]
    if message.tag not in (_NOTIFICATION, _CANCELLATION):
        return Notice(other=f"a {message.tag[:64]} is not a corporate action notification")
    function = _text(message, "NtfctnGnlInf/NtfctnTp") if message.tag == _NOTIFICATION else model.CANCELLATION
    if function not in (model.NEW, model.REPLACEMENT, model.REMINDER, model.CANCELLATION):
        raise UnreadableNotice(f"NtfctnTp is {function[:8]!r}, not one of NEWM, REPL, RMDR")
    isin = _text(message, "CorpActnGnlInf//ISIN")
    return Notice(
        function=function,
        event=_text(message, "CorpActnGnlInf/EvtTp/Cd") or ("OTHR" if _text(message, "*/EvtTp/Prtry/Id") else ""),
        reference=_text(message, "CorpActnGnlInf/CorpActnEvtId"),
        official_reference=_text(message, "CorpActnGnlInf/OffclCorpActnEvtId"),
        isin=isin if model.ISIN.fullmatch(isin) else "",
        sender=_text(header, "Fr//BICFI")[:8],
        message_id=_text(message, "NtfctnGnlInf/NtfctnId") or _text(header, "BizMsgIdr") or _text(message, "Id/Id"),
        previous=tuple(filter(None, [_text(message, "PrvsNtfctnId/Id")])),
        prepared=model.period(_text(header, "CreDt")),
        provisional=_provisional(message),
        body=_block("", message),
    )


def _tree(content: bytes) -> Element:
    try:
        root = parse_xml(content.lstrip())
    except BadXml as error:
        raise UnreadableNotice(str(error)) from None
    level = [root]
    for _ in range(_MAX_DEPTH):
        for element in level:
            element.tag = element.tag.rpartition("}")[2]
        if not (level := [child for element in level for child in element]):
            return root
    raise UnreadableNotice(f"elements are nested deeper than the limit of {_MAX_DEPTH}")


def _messages(root: Element) -> Iterator[tuple[Element, Element]]:
    """Each Document, after the business application header that precedes it."""
    header = Element("AppHdr")
    if root.tag in (_NOTIFICATION, _CANCELLATION):
        message, root = root, Element("Document")
        root.append(message)
    for element in root.iter():
        if element.tag == "AppHdr":
            header = element
        elif element.tag == "Document" and element.find(".//Document") is None:
            yield header, element
            header = Element("AppHdr")


def _text(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def _provisional(message: Element) -> str:
    complete = _text(message, "*/PrcgSts//EvtCmpltnsSts")
    confirmed = _text(message, "*/PrcgSts//EvtConfSts")
    if _text(message, "Pgntn/LastPgInd") in ("false", "0") or _text(message, "Pgntn/PgNb").lstrip("0") not in ("", "1"):
        return "it is one page of several"
    if complete == "INCO":
        return "it is preliminary (INCO)"
    if confirmed == "UCON":
        return "it is unconfirmed (UCON)"
    return "" if (complete, confirmed) == ("COMP", "CONF") else "it does not say that it is complete and confirmed"


def _leaf(element: Element) -> str:
    return next((text for part in element.itertext() if (text := part.strip())), "")


def _code(element: Element) -> Value:
    # A code of somebody's own scheme must not be taken for the standard's.
    return f"Prtry/{_leaf(element)}" if element.find("Prtry") is not None else _leaf(element)


def _isin(element: Element) -> Value:
    return model.security(_text(element, ".//ISIN"))


def _date(element: Element) -> Value:
    return model.day(_leaf(element)[:10])


def _percent(element: Element) -> Value:
    return Decimal(100) if _leaf(element) == "ANYA" else model.number(_leaf(element), ".")


def _ratio(element: Element) -> Value:
    return model.ratio(_text(element, ".//Qty1"), _text(element, ".//Qty2"), ".")


def _money(element: Element) -> Value:
    if _leaf(element) == "NILP":
        return model.Money(Decimal(0), "")
    if any(_leaf(status) != "ACTU" for status in element.iter("RateSts")):
        return model.INDICATIVE
    amounts = element.findall(".//*[@Ccy]")
    per_share = all(model.number(_text(each, "Unit"), ".") == 1 for each in element.iter("FinInstrmQty"))
    if len(amounts) != 1 or not per_share or _text(element, ".//AmtPricTp") not in ("", "ACTU"):
        return model.Unusable("is not an actual amount per share")
    part = "".join(_leaf(kind) for kind in element.iter("RateTp"))
    return model.money(amounts[0].get("Ccy", ""), _leaf(amounts[0]), ".", part)


_Field = tuple[str, str, Callable[[Element], Value]]
# The gross dividend rate became the gross distribution rate in version 15.
_GROSS: tuple[_Field, ...] = (
    ("GRSS", "RateAndAmtDtls/GrssDvddRate", _money),
    ("GRSS", "RateAndAmtDtls/GrssDstrbtnRate", _money),
)
_PRICES: tuple[_Field, ...] = (
    ("OFFR", "PricDtls/GncCshPricRcvdPerPdct", _money),
    ("PRPP", "PricDtls/GncCshPricPdPerPdct", _money),
)
_DIRECTION: _Field = ("CRDB", "CdtDbtInd", lambda element: "DEBT" if _leaf(element) == "DBIT" else "CRED")
# For each sequence of ISO 15022, where its qualifiers and its own sequences are.
_FIELDS: dict[str, tuple[_Field, ...]] = {
    "": (("OFFO", "Offerr", _leaf),),
    "GENL": (("CAMV", "MndtryVlntryEvtTp", _code),),
    "USECU": (("PLIS", "PlcOfListg/MktIdrCd", _leaf),),
    "INTSEC": (("RTUN", "IntrmdtSctiesToUndrlygRatio", _ratio),),
    "CADETL": (
        ("XDTE", "DtDtls/ExDvddDt", _date),
        ("EFFD", "DtDtls/FctvDt", _date),
        ("UNCO", "DtDtls/UcondlDt", _date),
        ("WUCO", "DtDtls/WhlyUcondlDt", _date),
        ("PTSC", "RateAndAmtDtls/PctgSght", _percent),
        ("DIVI", "DvddTp", _code),
        ("RHDI", "IntrmdtSctiesDstrbtnTp", _code),
        ("OFFO", "AddtlInf/Offerr", _leaf),
        *_GROSS,
    ),
    "CAOPTN": (
        ("CAOP", "OptnTp", _code),
        ("OSTA", "OptnAvlbtySts", _code),
        ("DFLT", "DfltPrcgOrStgInstr/DfltOptnInd", lambda element: "Y" if _leaf(element) in ("true", "1") else "N"),
        *_GROSS,
        *_PRICES,
    ),
    "SECMOVE": (
        _DIRECTION,
        ("ISIN", "SctyDtls", _isin),
        ("ADEX", "RateDtls/AddtlQtyForExstgScties", _ratio),
        ("ADSR", "RateDtls/AddtlQtyForSbcbdRsltntScties", _ratio),
        ("NEWO", "RateDtls/NewToOd", _ratio),
        ("INDC", "PricDtls/IndctvOrMktPric/IndctvPric", _money),
        ("PAYD", "DtDtls/PmtDt", _date),
        ("PPDT", "DtDtls/PrpssDt", _date),
        *_PRICES,
    ),
    "CASHMOVE": (_DIRECTION, *_GROSS, *_PRICES),
}
_SEQUENCES = {
    "": (
        ("GENL", "CorpActnGnlInf"),
        ("USECU", "CorpActnGnlInf/UndrlygScty"),
        ("INTSEC", "IntrmdtScty"),
        ("CADETL", "CorpActnDtls"),
        ("CAOPTN", "CorpActnOptnDtls"),
    ),
    "CAOPTN": (("SECMOVE", "SctiesMvmntDtls"), ("CASHMOVE", "CshMvmntDtls")),
}


def _block(name: str, element: Element) -> Block:
    block = Block(name)
    for qualifier, path, read in _FIELDS[name]:
        for found in element.iterfind(path):
            block.add(qualifier, model.UNKNOWN if _leaf(found) == "UKWN" else read(found))
    for inner, path in _SEQUENCES.get(name, ()):
        block.blocks += [_block(inner, found) for found in element.iterfind(path)]
    return block
