"""From the bytes of a file or a record to notices. The content decides the standard, never the name."""

import codecs

from indexledger.iso import mt564, seev
from indexledger.iso.model import Notice, UnreadableNotice

MAX_FILE_BYTES = 16 << 20
# A message is kept whole in one record.
MAX_MESSAGE_BYTES = 512 << 10


def split(content: bytes) -> list[bytes]:
    """The messages that a file holds. Where there is one, it is the file itself."""
    if len(content) > MAX_FILE_BYTES:
        raise UnreadableNotice(f"it is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    text = _text(content)
    if _is_xml(text):
        return seev.split(content)
    messages = mt564.split(text)
    return [content] if messages in ([text], []) else [message.encode() for message in messages]


def parse(message: bytes) -> Notice:
    if len(message) > MAX_MESSAGE_BYTES:
        raise UnreadableNotice(f"the message is larger than the limit of {MAX_MESSAGE_BYTES >> 10} KiB")
    text = _text(message)
    return seev.parse(message) if _is_xml(text) else mt564.parse(text)


def _text(content: bytes) -> str:
    # Terms are ASCII, so a wrong guess of the code page can spoil only narrative, which is not read.
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return content.decode("utf-16" if wide else "utf-8-sig", "replace")


def _is_xml(text: str) -> bool:
    return text.lstrip().startswith("<")
