"""Reading XML from outside within limits, for notices, the ECB's rates and the parts of a workbook."""

import codecs
import re
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

MOST_TAGS = 1_500_000
LONGEST_NAMESPACE = 256
_LONG_NAMESPACE = re.compile(
    rb"""xmlns(?<=\sxmlns)[^\s=]*+\s*+=\s*+(?:"[^"]{%d}|'[^']{%d})""" % (LONGEST_NAMESPACE + 1, LONGEST_NAMESPACE + 1)
)


class BadXml(ValueError):
    pass


def decoded(content: bytes) -> str:
    # A notice's terms are ASCII, so a wrong guess of the code page can spoil only narrative, which is not read.
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return content.decode("utf-16" if wide else "utf-8-sig", "replace")


def parse_xml(data: bytes) -> Element:
    refuse_long_namespace(data)
    if data.count(b"<") > MOST_TAGS:
        raise BadXml(f"the XML has more than the limit of {MOST_TAGS:,} tags")
    try:
        root: Element = fromstring(data, forbid_dtd=True)
    except DefusedXmlException:
        raise BadXml("XML with a DOCTYPE or entities is not accepted") from None
    except (ParseError, ValueError, LookupError) as error:
        raise BadXml(f"it is not well-formed XML: {error}") from None
    return root


def refuse_long_namespace(data: bytes) -> None:
    """The parser copies a namespace into the name of each element, so a long one multiplies the document's size."""
    # Without its zero bytes, the markup of UTF-16 reads as ASCII.
    if _LONG_NAMESPACE.search(data.replace(b"\0", b"")):
        raise BadXml(f"an XML namespace is longer than the limit of {LONGEST_NAMESPACE} characters")
