"""From the bytes of a file or a record to notices. The content decides the standard, never the name."""

from indexledger.iso import mt564, seev
from indexledger.iso.model import Notice, UnreadableNotice
from indexledger.iso.xml_text import decoded

MAX_FILE_BYTES = 16 << 20
# A message is kept whole in one record.
MAX_MESSAGE_BYTES = 512 << 10


def split(content: bytes) -> list[bytes]:
    """The messages that a file holds. Where there is one, it is the file itself."""
    if len(content) > MAX_FILE_BYTES:
        raise UnreadableNotice(f"it is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    text = decoded(content)
    if _is_xml(text):
        return seev.split(content)
    messages = mt564.split(text)
    return [content] if messages in ([text], []) else [message.encode() for message in messages]


def parse(message: bytes) -> Notice:
    if len(message) > MAX_MESSAGE_BYTES:
        raise UnreadableNotice(f"the message is larger than the limit of {MAX_MESSAGE_BYTES >> 10} KiB")
    text = decoded(message)
    return seev.parse(message) if _is_xml(text) else mt564.parse(text)


def split_at_extensions(content: bytes) -> list[bytes]:
    """What release 0.1.0 stored of an XML file."""
    return seev.split_at_extensions(content) if _is_xml(decoded(content)) else []


def _is_xml(text: str) -> bool:
    return text.lstrip().startswith("<")
