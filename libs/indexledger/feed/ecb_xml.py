"""The ECB's reference rates in XML, as a sheet."""

from indexledger.feed import content, limits
from indexledger.feed.findings import Findings, Unreadable
from indexledger.feed.sheet import Line, RowListSheet
from indexledger.iso.xml_text import BadXml, parse_xml


def open_rates(data: bytes, on_disk: int, findings: Findings) -> RowListSheet:
    """The file is often one long line, so its rates are numbered as the rows of a CSV file would be."""
    limits.refuse_over(content.LARGEST_DOCUMENT, len(data), "for XML")
    try:
        root = parse_xml(data)
    except BadXml as error:
        raise Unreadable(str(error)) from None
    rows: list[list[str]] = [
        [day.attrib["time"], rate.get("currency", ""), rate.get("rate", "")]
        for day in root.iterfind(".//{*}Cube[@time]")
        for rate in day
    ]
    findings.read_as("the ECB's XML")
    return RowListSheet(
        [Line(number, number, row) for number, row in enumerate([["date", "currency", "ecb_rate"], *rows], 1)],
        ",",
        on_disk,
    )
