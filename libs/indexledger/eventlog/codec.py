"""Structs to protobuf and back. A struct and its message share their name and the names of their fields."""

import datetime as dt
import types
from collections.abc import Callable, Sequence
from decimal import Decimal, InvalidOperation
from functools import cache, lru_cache
from operator import attrgetter
from typing import Any, TypeVar, get_args, get_origin

import msgspec
from google.protobuf import descriptor_pool, message_factory
from google.protobuf.descriptor import Descriptor
from google.protobuf.message import DecodeError, Message
from msgspec import Struct
from msgspec.structs import replace

from indexledger.methodology.model.events import Holding

# Importing a generated module puts its messages in the descriptor pool.
from indexledger.v1 import chain_pb2, journal_pb2, ledger_pb2, reviews_pb2, submission_pb2  # noqa: F401

try:
    from indexledger.eventlog import _direct
except ImportError:
    _direct = None  # type: ignore[assignment]

S = TypeVar("S", bound=Struct)
_Reader = Callable[[Any], Any]
# What the compiled short cut raises. The library then either does the job, or says what is wrong.
_UNUSUAL = (ArithmeticError, DecodeError, LookupError, TypeError, ValueError)


class Malformed(ValueError):
    """Bytes that are not the message they should be."""


def encode(value: Struct) -> bytes:
    try:
        if _direct:
            return _layout(type(value), None).write(value)
    except _UNUSUAL:
        pass
    return to_message(value).SerializeToString()


def decode(kind: type[S], data: bytes, relayed: type[Struct] | None = None) -> S:
    """Parts of the kind `relayed` stay protobuf messages: they can be the body of another struct, and nothing else."""
    try:
        if _direct:
            return _layout(kind, relayed).read(data)  # type: ignore[no-any-return]
    except _UNUSUAL:
        pass
    try:
        value: S = _struct_reader(kind, relayed)(_message_class(kind).FromString(data))
    except (DecodeError, ValueError) as error:
        raise Malformed(f"not a valid {kind.__name__} message: {error}") from error
    return value


def to_message(value: Struct) -> Message:
    kind, body = type(value), getattr(value, "body", None)
    if body is None or isinstance(body, Struct):
        fields = msgspec.to_builtins(value, builtin_types=(bytes,))
    else:
        fields = msgspec.to_builtins(replace(value, body=None), builtin_types=(bytes,)) | {"body": body}
    if body is not None:
        fields[_body_fields(kind)[type(body).__name__]] = fields.pop("body")
    return _message_class(kind)(**fields)


def from_message(kind: type[S], message: Message) -> S:
    value: S = _struct_reader(kind, None)(message)
    return value


def body_name(value: Struct) -> str:
    """Which field of the oneof holds the body."""
    return _body_fields(type(value))[type(value.body).__name__]  # type: ignore[attr-defined]


def merged(first: S, second: S) -> S:
    """As protobuf merges two messages: lists are joined, and what the second sets stands."""
    values = []
    for field in msgspec.structs.fields(first):
        old, new = getattr(first, field.name), getattr(second, field.name)
        if isinstance(new, Struct):
            values.append(merged(old, new))
        else:
            values.append(old + new if isinstance(new, tuple) else old if new == field.default else new)
    return type(first)(*values)


def _descriptor(kind: type) -> Descriptor:
    descriptor: Descriptor = descriptor_pool.Default().FindMessageTypeByName(f"indexledger.v1.{kind.__name__}")
    return descriptor


@cache
def _message_class(kind: type) -> type[Message]:
    return message_factory.GetMessageClass(_descriptor(kind))


@cache
def _body_fields(kind: type[Struct]) -> dict[str, str]:
    """A union named `body` travels as a oneof: its fields, by the names of their messages."""
    fields = _descriptor(kind).oneofs_by_name["body"].fields
    return {field.message_type.name: field.name for field in fields if field.message_type}


@cache
def _layout(kind: type[Struct], relayed: type[Struct] | None) -> "_direct.Layout":
    if kind is relayed:
        return _direct.Layout(_message_class(kind))
    described, fields = _descriptor(kind).fields_by_name, []
    for place, field in enumerate(msgspec.structs.fields(kind)):
        classes = get_args(field.type) or (field.type,)
        structs = [each for each in classes if isinstance(each, type(Struct))]
        names = [_body_fields(kind)[each.__name__] if field.name == "body" else field.name for each in structs]
        numbered = [(described[name].number, each) for name, each in zip(names, structs, strict=True)]
        layouts = [(number, _layout(each, way)) for number, each in numbered for way in (relayed, each)]
        descriptor = described[names[0] if names else field.name]
        fields.append(_direct.Field(field.name, place, classes[0], types.NoneType in classes, descriptor, layouts))
    # Most of a ledger's structs are holdings, which go from step to step and from review to review unchanged.
    return _direct.Layout(kind, fields, recurs=kind is Holding)


@cache
def _struct_reader(kind: type[Struct], relayed: type[Struct] | None) -> _Reader:
    readers = [_field_reader(kind, field.name, field.type, relayed) for field in msgspec.structs.fields(kind)]
    return lambda message: kind(*[read(message) for read in readers])


def _field_reader(kind: type[Struct], name: str, annotation: Any, relayed: type[Struct] | None) -> _Reader:
    if name == "body":
        return _body_reader(kind, get_args(annotation), relayed)
    get, read = attrgetter(name), _value_reader((get_args(annotation) or [annotation])[0], relayed)
    if get_origin(annotation) is tuple:
        # Protobuf's lists are slow to iterate and quick to slice.
        return lambda message: tuple(map(read, get(message)[:]))
    if get_origin(annotation) is not types.UnionType:
        return lambda message: read(get(message))
    if _descriptor(kind).fields_by_name[name].has_presence:
        return lambda message: read(get(message)) if message.HasField(name) else None
    return lambda message: read(text) if (text := get(message)) else None


def _body_reader(kind: type[Struct], members: Sequence[type[Struct]], relayed: type[Struct] | None) -> _Reader:
    readers = {_body_fields(kind)[member.__name__]: _struct_reader(member, relayed) for member in members}

    def read(message: Message) -> Any:
        name = message.WhichOneof("body")
        if name is None:
            raise ValueError("it has no body that this version knows")
        return readers[name](getattr(message, name))

    return read


def _value_reader(annotation: Any, relayed: type[Struct] | None) -> _Reader:
    if annotation is Decimal:
        return _decimal
    if annotation is dt.date:
        return dt.date.fromisoformat
    if issubclass(annotation, Struct) and annotation is not relayed:
        return _struct_reader(annotation, relayed)
    return lambda value: value


@lru_cache(maxsize=4096)
def _decimal(text: str) -> Decimal:
    try:
        value = Decimal(text)
    except InvalidOperation:
        raise ValueError(f"{text!r} is not a number") from None
    if not value.is_finite():
        raise ValueError(f"{text!r} is not a finite number")
    return value
