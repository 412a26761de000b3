"""ISO 20022 seev.031, the corporate action notification, and seev.039, its cancellation.

Elements are found by name, whatever the namespace, so that one reader serves every version and any envelope.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from xml.etree.ElementTree import Element, tostring

from indexledger.iso import model
from indexledger.iso.model import Block, Notice, UnreadableNotice, Value
from indexledger.iso.qualifiers import QUALIFIERS
from indexledger.iso.xml_text import BadXml, decoded, parse_xml

_NOTIFICATION, _CANCELLATION = "CorpActnNtfctn", "CorpActnCxlAdvc"
_MAX_DEPTH = 64
_DECLARATION = re.compile(r"<\?xml\s[^<>]*\?>")


def split(content: bytes) -> list[bytes]:
    """The messages of a file, each with its header."""
    return _pieces(content, list(_messages(_tree(content))))


def split_at_extensions(content: bytes) -> list[bytes]:
    """What release 0.1.0 stored of a file. It took an extension's Document for the message around it."""
    parts = (each for each in _tree(content).iter() if each.tag in ("AppHdr", "Document"))
    return _pieces(content, list(_paired(each for each in parts if each.find(".//Document") is None)))


def _pieces(content: bytes, messages: list[tuple[Element, Element]]) -> list[bytes]:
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
    subject = message.find("CorpActnGnlInf")
    isin, codes = _security(message if subject is None else subject)
    if message.tag not in (_NOTIFICATION, _CANCELLATION):
        return Notice(other=f"a {message.tag[:64]} is not a corporate action notification", isin=isin, codes=codes)
    function = _text(message, "NtfctnGnlInf/NtfctnTp") if message.tag == _NOTIFICATION else model.CANCELLATION
    if function not in (model.NEW, model.REPLACEMENT, model.REMINDER, model.CANCELLATION):
        raise UnreadableNotice(f"NtfctnTp is {function[:8]!r}, not one of NEWM, REPL, RMDR")
    return Notice(
        function=function,
        event=_text(message, "CorpActnGnlInf/EvtTp/Cd") or ("OTHR" if _text(message, "*/EvtTp/Prtry/Id") else ""),
        reference=_text(message, "CorpActnGnlInf/CorpActnEvtId"),
        official_reference=_text(message, "CorpActnGnlInf/OffclCorpActnEvtId"),
        isin=isin,
        codes=codes,
        sender=_text(header, "Fr//BICFI")[:8],
        message_id=_text(message, "NtfctnGnlInf/NtfctnId") or _text(header, "BizMsgIdr") or _text(message, "Id/Id"),
        previous=tuple(filter(None, [_text(message, "PrvsNtfctnId/Id")])),
        prepared=model.period(_text(header, "CreDt")),
        provisional=_provisional(message),
        body=_block("", message),
    )


def _tree(content: bytes) -> Element:
    try:
        root = _root(content.lstrip())
    except BadXml as error:
        raise UnreadableNotice(str(error)) from None
    level = [root]
    for _ in range(_MAX_DEPTH):
        for element in level:
            element.tag = element.tag.rpartition("}")[2]
        if not (level := [child for element in level for child in element]):
            return root
    raise UnreadableNotice(f"elements are nested deeper than the limit of {_MAX_DEPTH}")


def _root(content: bytes) -> Element:
    """Headers and Documents that follow one another with no envelope are given one."""
    try:
        return parse_xml(content)
    except BadXml as error:
        if "junk after document element" not in str(error):
            raise
        parts = _DECLARATION.sub("", decoded(content)).replace("\ufeff", "")
        root = parse_xml(f"<Envelope>{parts}</Envelope>".encode())
        if any((part.tail or "").strip() for part in root) or root[-1].tag.endswith("AppHdr"):
            raise
        return root


def _messages(root: Element) -> Iterator[tuple[Element, Element]]:
    if root.tag in (_NOTIFICATION, _CANCELLATION):
        message, root = root, Element("Document")
        root.append(message)
    return _paired(_parts(root))


def _parts(element: Element) -> list[Element]:
    """The headers and Documents. A Document may be an envelope for others, but one in an extension is no message."""
    if element.tag == "AppHdr":
        return [element]
    inner = [part for child in element if child.tag not in ("SplmtryData", "Xtnsn") for part in _parts(child)]
    return [element] if element.tag == "Document" and all(part.tag == "AppHdr" for part in inner) else inner


def _paired(parts: Iterable[Element]) -> Iterator[tuple[Element, Element]]:
    """Each Document, after the business application header that precedes it."""
    header = Element("AppHdr")
    for element in parts:
        if element.tag == "AppHdr":
            header = element
        else:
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


def _security(element: Element) -> tuple[str, tuple[str, ...]]:
    isin = _text(element, ".//ISIN")
    return isin if model.ISIN.fullmatch(isin) else "", model.usable_codes(map(_leaf, element.iterfind(".//OthrId/Id")))


def _qualifier(element: Element) -> Value:
    return _percent(element) if element.tag.endswith("Rate") else _code(element)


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
_QUALIFIERS: tuple[_Field, ...] = tuple(
    dict.fromkeys((row.code, row.element, _qualifier) for row in QUALIFIERS if row.element)
)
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
        *_QUALIFIERS,
    ),
    "CAOPTN": (
        ("CAOP", "OptnTp", _code),
        ("OSTA", "OptnAvlbtySts", _code),
        ("DFLT", "DfltPrcgOrStgInstr/DfltOptnInd", lambda element: "Y" if _leaf(element) in ("true", "1") else "N"),
        *_GROSS,
        *_PRICES,
        *_QUALIFIERS,
    ),
    "SECMOVE": (
        _DIRECTION,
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
    for security in element.iterfind("SctyDtls"):
        block.add_security(*_security(security))
    if name in ("CADETL", "CAOPTN"):
        for child in element:
            if len(child) and child[0].tag in ("Cd", "Prtry"):
                block.add(model.INDICATORS, child.tag)
    for inner, path in _SEQUENCES.get(name, ()):
        block.blocks += [_block(inner, found) for found in element.iterfind(path)]
    return block
