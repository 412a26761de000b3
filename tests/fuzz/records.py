"""Cases for the codec. With and without its compiled part, it must give the same value or refuse the same bytes."""

import datetime as dt
import types
from decimal import Decimal
from typing import get_args, get_origin

import msgspec

from indexledger.eventlog import codec
from tests.fuzz.mutations import DATES, NUMBERS, mutated_bytes
from tests.support.compiled import without_compiled
from tests.wire.test_direct import KINDS

PLAIN = without_compiled(codec)
_BY_NAME = {kind.__name__: kind for kind in KINDS}
_SCALARS = {
    str: ["", "a", "é", "x" * 127, "x" * 128],
    bytes: [b"", b"\0", bytes(128)],
    int: [0, 1, 127, 128, 16384, 2**32 - 1],
    bool: [False, True],
    dt.date: [dt.date.min, dt.date(2024, 1, 2), dt.date.max],
    Decimal: [Decimal(text) for text in ("0", "1.0", "-0.50", "1E+3", "0E-39")],
}


def record(random):
    kind = random.choice(KINDS)
    message = PLAIN.to_message(_value(random, kind))
    texts = [(part, field.name) for part, field in _texts(message)]
    if texts and random.random() < 0.3:
        setattr(*random.choice(texts), random.choice(NUMBERS + DATES))
        return {kind.__name__: message.SerializeToString()}
    return {kind.__name__: mutated_bytes(random, message.SerializeToString())}


def _value(random, annotation):
    if get_origin(annotation) is tuple:
        return tuple(_value(random, get_args(annotation)[0]) for _ in range(random.choice([0, 0, 1, 2])))
    if get_origin(annotation) is types.UnionType:
        return _value(random, random.choice(get_args(annotation)))
    if annotation is types.NoneType:
        return None
    if annotation in _SCALARS:
        return random.choice(_SCALARS[annotation])
    return annotation(**{field.name: _value(random, field.type) for field in msgspec.structs.fields(annotation)})


def _texts(message):
    """The single text fields at any depth. Numbers and dates travel in them."""
    for field, value in message.ListFields():
        if field.message_type:
            for part in value if field.is_repeated else [value]:
                yield from _texts(part)
        elif isinstance(value, str):
            yield message, field


def read(folder):
    (path,) = folder.iterdir()
    compiled, plain = (_decoded(each, _BY_NAME[path.name], path.read_bytes()) for each in (codec, PLAIN))
    assert repr(compiled) == repr(plain)
    if plain is not None:
        assert codec.encode(compiled) == PLAIN.encode(plain)
    return plain is not None


def _decoded(module, kind, data):
    try:
        return module.decode(kind, data)
    except module.Malformed:
        return None
