"""Small corporate-action messages, written for the tests."""

ALPHA, BETA, LONDON, RIGHTS = "FR0000000A01", "FR0000000B02", "GB0000000C03", "FR0000000R04"
EX = ":98A::XDTE//20240110"


def block(name, *lines):
    return "\n".join([f":16R:{name}", *lines, f":16S:{name}"])


def option(kind, *lines, default="Y"):
    return block("CAOPTN", ":13A::CAON//001", f":22F::CAOP//{kind}", f":17B::DFLT//{default}", *lines)


def cash(*lines, direction="CRED"):
    return block("CASHMOVE", f":22H::CRDB//{direction}", *lines)


def shares(isin, *lines, direction="CRED"):
    return block("SECMOVE", f":22H::CRDB//{direction}", f":35B:ISIN {isin}", *lines)


def mt564(
    event,
    *sequences,
    details=(EX,),
    isin=ALPHA,
    reference="EV1",
    function="NEWM",
    status="COMP",
    seme="M1",
    previous="",
    general=(),
    security=(),
    sender="AAAAFRPP",
    choice="MAND",
):
    head = [f":20C::CORP//{reference}", f":20C::SEME//{seme}", f":23G:{function}", f":22F::CAEV//{event}"]
    head += [f":22F::CAMV//{choice}", *general, f":25D::PROC//{status}"]
    head += [block("LINK", f":20C::PREV//{previous}")] if previous else []
    lines = [
        f"{{1:F01ZZZZFRPPAXXX0000000000}}{{2:O5641200240102{sender}AXXX00000000002401021200N}}{{4:",
        block("GENL", *head),
        block("USECU", f":35B:ISIN {isin}" if isin else ":35B:/XX/123", "SOME COMPANY", *security),
        block("CADETL", *details),
        *sequences,
        "-}",
    ]
    return "\n".join(lines).encode()


def dividend(amount="1,5", **fields):
    return mt564("DVCA", option("CASH", cash(f":92F::GRSS//EUR{amount}", ":92F::NETT//EUR0,01")), **fields)


def xml(path, content="", **attributes):
    first, _, rest = path.partition("/")
    if rest:
        return f"<{first}>{xml(rest, content, **attributes)}</{first}>"
    return f"<{first}{''.join(f' {name}={value!r}' for name, value in attributes.items())}>{content}</{first}>"


def xml_option(kind, *content, default="true"):
    return xml(
        "CorpActnOptnDtls",
        xml("OptnTp/Cd", kind) + xml("DfltPrcgOrStgInstr/DfltOptnInd", default) + "".join(content),
    )


def xml_cash(content, direction="CRDT"):
    return xml("CshMvmntDtls", xml("CdtDbtInd", direction) + content)


def xml_price(element, amount, currency="EUR"):
    return xml(f"PricDtls/{element}/AmtPric", xml("AmtPricTp", "ACTU") + xml("PricVal", amount, Ccy=currency))


def xml_shares(isin, element, new, old, more=""):
    ratio = xml(f"RateDtls/{element}/QtyToQty", xml("Qty1", new) + xml("Qty2", old))
    return xml("SctiesMvmntDtls", xml("SctyDtls/FinInstrmId/ISIN", isin) + xml("CdtDbtInd", "CRDT") + ratio + more)


XML_EX = xml("DtDtls/ExDvddDt/Dt", "2024-01-10")


def seev031(event, *content, details=XML_EX, function="NEWM", status=("COMP", "CONF"), seme="M1", previous=""):
    processing = xml("PrcgSts/Cd", xml("EvtCmpltnsSts", status[0]) + xml("EvtConfSts", status[1]))
    general = xml("CorpActnEvtId", "EV1") + xml("EvtTp/Cd", event) + xml("UndrlygScty/FinInstrmId/ISIN", ALPHA)
    body = xml("NtfctnGnlInf", xml("NtfctnId", seme) + xml("NtfctnTp", function) + processing)
    body += xml("PrvsNtfctnId/Id", previous) if previous else ""
    body += xml("CorpActnGnlInf", general) + xml("CorpActnDtls", details) + "".join(content)
    namespace = "urn:iso:std:iso:20022:tech:xsd:seev.031.001.14"
    return xml("Document", xml("CorpActnNtfctn", body), xmlns=namespace).encode()


def xml_dividend(amount="1.5", **fields):
    rates = xml("GrssDvddRate/Amt", amount, Ccy="EUR") + xml("NetDvddRate/Amt", "0.01", Ccy="EUR")
    return seev031("DVCA", xml_option("CASH", xml_cash(xml("RateAndAmtDtls", rates))), **fields)


def seev039(isin=ALPHA):
    general = xml("CorpActnEvtId", "EV1") + xml("EvtTp/Cd", "DVCA") + (xml("FinInstrmId/ISIN", isin) if isin else "")
    body = xml("CxlAdvcGnlInf/CxlRsnCd", "WITH") + xml("CorpActnGnlInf", general)
    namespace = "urn:iso:std:iso:20022:tech:xsd:seev.039.001.12"
    return xml("Document", xml("CorpActnCxlAdvc", body), xmlns=namespace).encode()


def extended(message, text="A"):
    """A seev message with a depository's extension, which is a Document too."""
    end = message.rindex(b"</CorpActn")
    return message[:end] + xml("SplmtryData/Envlp/Document/Extension/PlcAndNm", text).encode() + message[end:]


def coded(message, code, isin=ALPHA):
    """The message with a security named by another code in place of its ISIN."""
    other = xml("OthrId", xml("Id", code) + xml("Tp/Cd", "CUSP"))
    return message.decode().replace(f"ISIN {isin}", f"/US/{code}").replace(xml("ISIN", isin), other).encode()


def offer(*details, lines=(), **fields):
    bid = option("CASH", *lines, cash(":90B::OFFR//ACTU/EUR40,"), default="N")
    return mt564("TEND", bid, option("NOAC"), details=(":98A::UNCO//20240110", *details), choice="VOLU", **fields)


def xml_offer(details="", inside=""):
    bid = xml_option("CASH", inside, xml_cash(xml_price("GncCshPricRcvdPerPdct", "40")))
    return seev031("TEND", bid, details=xml("DtDtls/UcondlDt/Dt", "2024-01-10") + details)
