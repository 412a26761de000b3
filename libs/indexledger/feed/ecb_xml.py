"""The ECB's reference rates in XML, as a sheet."""

from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException, ElementTree

from indexledger.feed import content
from indexledger.feed.findings import Findings, Unreadable
from indexledger.feed.sheet import Line, RowListSheet


def open_rates(data: bytes, findings: Findings) -> RowListSheet:
    """The file is often one long line, so its rates are numbered as the rows of a CSV file would be."""
    content.refuse_over(content.LARGEST_DOCUMENT, len(data), "for XML")
    try:
        root = ElementTree.fromstring(data, forbid_dtd=True)
    except (ParseError, DefusedXmlException, LookupError) as error:
        raise Unreadable(f"not plain, well-formed XML: {error}") from None
    rows: list[list[str]] = [
        [day.attrib["time"], rate.get("currency", ""), rate.get("rate", "")]
        for day in root.iterfind(".//{*}Cube[@time]")
        for rate in day
    ]
    findings.read_as("the ECB's XML")
    return RowListSheet(
        [Line(number, number, row) for number, row in enumerate([["date", "currency", "ecb_rate"], *rows], 1)], ","
    )
