"""ISO 15022 MT564, the corporate action notification."""

import re
from collections.abc import Callable, Iterator
from decimal import Decimal

from indexledger.iso import model
from indexledger.iso.model import Block, Notice, UnreadableNotice, Value

_FIELD = re.compile(r":([0-9]{2})([A-Z]?):(.*)")
_QUALIFIED = re.compile(r":([A-Z0-9]{4})/([^/]*)/(.*)")
_START = re.compile(r"\{1:|:16R:GENL")
_OUTPUT_HEADER = re.compile(r"\{2:O([0-9]{3})(?:[0-9]{10}([A-Z0-9]{8}))?")
_INPUT_HEADER = re.compile(r"(?:\{1:F01([A-Z0-9]{8})[^{}]{0,40}\}\s{0,4})?\{2:I([0-9]{3})")
_PREPARED = re.compile(r"([0-9]{8})(?:([0-9]{6})(,[0-9]{1,3})?(?:/(N?)([0-9]{2}(?:[0-9]{2})?))?)?")
# Field 35B gives another code after its country or scheme, as in /US/123456789. The field runs over several lines.
_CODE = re.compile(r"/[A-Z]{2,5}/([^\r\n]+)")
_SECURITY = re.compile(r":35B:([^\r\n]*(?:[\r\n]++[ \t]*+[^:\r\n-][^\r\n]*){0,4})")
_MAX_DEPTH = 8

_FUNCTIONS = {
    "NEWM": model.NEW,
    "REPL": model.REPLACEMENT,
    "REPE": model.REPLACEMENT,
    "RMDR": model.REMINDER,
    "CANC": model.CANCELLATION,
    "WITH": model.CANCELLATION,
}
_STATUSES = {
    "COMP": "",
    "ENTL": "",
    "COMU": "it is unconfirmed (COMU)",
    "PREC": "it is preliminary (PREC)",
    "PREU": "it is preliminary and unconfirmed (PREU)",
    "INFO": "it is for information only (INFO)",
}


def split(text: str) -> list[str]:
    """The messages of a file, each from its basic header or, where it has none, its first sequence."""
    starts: list[int] = []
    headed = False
    for match in _START.finditer(text):
        if not headed or match[0] == "{1:":
            starts.append(match.start())
        headed = match[0] == "{1:"
    model.refuse_many(len(starts))
    if len(starts) < 2:
        return [text]
    pieces = (text[start:end] for start, end in zip([0, *starts[1:]], [*starts[1:], len(text)], strict=True))
    # A network acknowledgement may precede each message.
    return [piece.strip().removesuffix("$").strip() for piece in pieces if not piece.lstrip().startswith("{1:F21")]


def parse(text: str) -> Notice:
    kind, sender = _header(text)
    if kind != "564":
        isin, codes = _security(text)
        return Notice(other=f"an MT{kind} is not a corporate action notification", isin=isin, codes=codes)
    body = _sequences(text)
    general = body.child("GENL")
    function = general.code("function").partition("/")[0]
    if function not in _FUNCTIONS and function != "ADDB":
        raise UnreadableNotice(f"field 23G is {function[:8]!r}, not one of {', '.join(_FUNCTIONS)}")
    reference = general.code("CORP")
    if reference == "NONREF":
        reference = general.code("COAF") or general.code("SEME")
    provisional = _STATUSES.get(general.code("PROC"), "it does not say that it is complete and confirmed (PROC)")
    if general.code("page").lstrip("0") not in ("", "1/ONLY", "1/LAST"):
        provisional = "it is one page of several"
    return Notice(
        function=_FUNCTIONS.get(function, ""),
        event=general.code("CAEV"),
        reference=reference,
        official_reference=general.code("COAF"),
        isin=body.child("USECU").code("ISIN"),
        codes=tuple(map(str, body.child("USECU").values.get(model.CODES, ()))),
        sender=sender,
        message_id=general.code("SEME"),
        previous=tuple(filter(None, (link.code("PREV") for link in general.within("LINK")))),
        prepared=_prepared(general.code("PREP")),
        provisional=provisional,
        other="it concerns a claim or a refund (ADDB), not the event" if function == "ADDB" else "",
        body=body,
    )


def _header(text: str) -> tuple[str, str]:
    """The type of message, and its sender."""
    if match := _OUTPUT_HEADER.search(text):
        return match[1], match[2] or ""
    if match := _INPUT_HEADER.search(text):
        return match[2], match[1] or ""
    return "564", ""


def _security(text: str) -> tuple[str, tuple[str, ...]]:
    """The ISIN and the other codes in the first field 35B."""
    match = _SECURITY.search(text)
    lines = [line.strip() for line in match[1].splitlines()] if match else []
    isin = "".join(lines[:1]).removeprefix("ISIN").strip()[:12]
    codes = (code[1].strip() for line in lines if (code := _CODE.match(line)))
    return isin if model.ISIN.fullmatch(isin) else "", model.usable_codes(codes)


def _fields(text: str) -> Iterator[tuple[int, str, str, str]]:
    """Line, tag, option and first line of each field. Only a security's codes run over further lines."""
    lines = re.split("\r\n|\r|\n", text)
    for line, content in enumerate(lines, 1):
        if match := _FIELD.match(content.rpartition("{4:")[2].partition("-}")[0].strip()):
            more = lines[line : line + 4] if match[1] == "35" else []
            yield line, match[1], match[2], "\n".join([match[3].strip(), *more])


def _sequences(text: str) -> Block:
    open_blocks = [Block()]
    for line, tag, option, content in _fields(text):
        block = open_blocks[-1]
        if (tag, option) == ("16", "R"):
            if len(open_blocks) > _MAX_DEPTH:
                raise UnreadableNotice(f"line {line}: sequences are nested deeper than the limit of {_MAX_DEPTH}")
            open_blocks.append(Block(content))
            block.blocks.append(open_blocks[-1])
        elif (tag, option) == ("16", "S"):
            if len(open_blocks) == 1 or content != block.name:
                raise UnreadableNotice(f"line {line}: :16S:{content[:16]} closes a sequence that is not the open one")
            open_blocks.pop()
        else:
            _add(block, tag, option, content)
    if len(open_blocks) > 1:
        raise UnreadableNotice(f"it is cut short: sequence {open_blocks[-1].name[:16]} is not closed")
    if not open_blocks[0].within("GENL"):
        raise UnreadableNotice("it is neither an MT564 (there is no :16R:GENL) nor XML")
    if "{4:" in text and "-}" not in text:
        raise UnreadableNotice("it is cut short: the text block does not end with -}")
    return open_blocks[0]


def _add(block: Block, tag: str, option: str, content: str) -> None:
    if tag in ("23", "28"):
        block.add("function" if tag == "23" else "page", content)
    elif tag == "35":
        block.add_security(*_security(f":35B:{content}"))
    elif match := _QUALIFIED.fullmatch(content):
        qualifier, scheme, value = match.groups()
        if tag == "22" and block.name in ("CADETL", "CAOPTN"):
            block.add(model.INDICATORS, qualifier)
        if qualifier == "PREP" or tag in ("17", "20", "22", "25", "36", "70", "94", "95"):
            # A code of somebody's own scheme must not be taken for the standard's.
            block.add(qualifier, f"{scheme}/{value}" if scheme else value)
        elif tag in _READERS:
            block.add(qualifier, model.UNKNOWN if value in ("UKWN", "OPEN") else _READERS[tag](option, value))


def _money(text: str, part: str = "") -> Value:
    return model.money(text[:3], text[3:], ",", part)


def _date(_: str, value: str) -> Value:
    return model.day(value[:8]) if _PREPARED.fullmatch(value) else model.malformed(value, "a date")


def _price(option: str, value: str) -> Value:
    match option, value.split("/"):
        case ("B", ["ACTU", amount]) | ("F", ["ACTU", amount, "UNIT", "1,"]):
            return _money(amount)
    return model.malformed(value, "an actual amount per share")


def _rate(option: str, value: str) -> Value:
    match option, value.split("/"):
        case "A", [percent]:
            return model.number(percent, ",")
        case "D", [new, old]:
            return model.ratio(new, old, ",")
        case ("F", [amount]) | ("H", [amount, "ACTU"]):
            return _money(amount)
        case "J", [part, amount] | [part, amount, "ACTU"]:
            return _money(amount, part)
        case "H" | "J", [*_, "INDI"]:
            return model.INDICATIVE
        case "K", ["NILP"]:
            return model.Money(Decimal(0), "")
        case "K", ["ANYA"]:
            return Decimal(100)
    return model.malformed(value, f"a rate of field 92{option} that is read")


_READERS: dict[str, Callable[[str, str], Value]] = {"90": _price, "92": _rate, "98": _date}


def _prepared(text: str) -> model.Period | None:
    if not (match := _PREPARED.fullmatch(text)):
        return None
    date, time, decimals, negative, offset = match.groups("")
    zone = f"{'-' if negative else '+'}{offset}" if offset else ""
    return model.period(f"{date}T{time}{decimals}{zone}" if time else date)
