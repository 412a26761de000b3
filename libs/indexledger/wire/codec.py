"""Structs to protobuf and back. A struct and its message share their name and the names of their fields."""

import datetime as dt
import types
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from functools import cache, lru_cache
from operator import attrgetter
from typing import Any, NamedTuple, TypeVar, get_args, get_origin

import msgspec
from google.protobuf import descriptor_pool, message_factory
from google.protobuf.descriptor import Descriptor
from google.protobuf.message import DecodeError, Message
from msgspec import Struct
from msgspec.structs import replace

# Importing a generated module puts its messages in the descriptor pool.
from indexledger.v1 import journal_pb2, ledger_pb2, reviews_pb2, submission_pb2  # noqa: F401

S = TypeVar("S", bound=Struct)
_Reader = Callable[[Any], Any]
# From this many messages on, reading a field of all of them at a time is the quicker way.
_MANY = 4


class Malformed(ValueError):
    """Bytes that are not the message they should be."""


def encode(value: Struct) -> bytes:
    return to_message(value).SerializeToString()


def decode(kind: type[S], data: bytes, relayed: type[Struct] | None = None) -> S:
    """Parts of the kind `relayed` stay protobuf messages: they can be the body of another struct, and nothing else."""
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


class _Field(NamedTuple):
    get: _Reader
    convert: _Reader | None = None

    def of_one(self) -> _Reader:
        get, convert = self
        return (lambda message: convert(get(message))) if convert else get

    def of_all(self, messages: Sequence[Message]) -> Iterable[Any]:
        values = map(self.get, messages)
        if self.convert is _decimal:
            return _decimals(list(values))
        return map(self.convert, values) if self.convert else values


@cache
def _fields(kind: type[Struct], relayed: type[Struct] | None) -> list[_Field]:
    return [_field(kind, field.name, field.type, relayed) for field in msgspec.structs.fields(kind)]


@cache
def _struct_reader(kind: type[Struct], relayed: type[Struct] | None) -> _Reader:
    readers = [field.of_one() for field in _fields(kind, relayed)]
    return lambda message: kind(*[read(message) for read in readers])


def _field(kind: type[Struct], name: str, annotation: Any, relayed: type[Struct] | None) -> _Field:
    if name == "body":
        return _Field(_body_reader(kind, get_args(annotation), relayed))
    get = attrgetter(name)
    if get_origin(annotation) is tuple:
        return _Field(get, _list_reader(get_args(annotation)[0], relayed))
    if get_origin(annotation) is not types.UnionType:
        return _Field(get, _value_reader(annotation, relayed))
    read = _value_reader(get_args(annotation)[0], relayed) or (lambda value: value)
    if _descriptor(kind).fields_by_name[name].has_presence:
        return _Field(lambda message: read(get(message)) if message.HasField(name) else None)
    return _Field(get, lambda text: read(text) if text else None)


def _list_reader(item: Any, relayed: type[Struct] | None) -> _Reader:
    # Protobuf's lists are slow to iterate and quick to slice.
    one = _value_reader(item, relayed)
    if one is None:
        return lambda values: tuple(values[:])
    if item is Decimal:
        return lambda values: tuple(_decimals(values[:]))
    if not issubclass(item, Struct):
        return lambda values: tuple(map(one, values[:]))
    fields = _fields(item, relayed)

    def read(values: Sequence[Message]) -> tuple[Struct, ...]:
        messages = values[:]
        if len(messages) < _MANY:
            return tuple(map(one, messages))
        return tuple(map(item, *[field.of_all(messages) for field in fields]))

    return read


def _body_reader(kind: type[Struct], members: Sequence[type[Struct]], relayed: type[Struct] | None) -> _Reader:
    readers = {_body_fields(kind)[member.__name__]: _struct_reader(member, relayed) for member in members}

    def read(message: Message) -> Any:
        name = message.WhichOneof("body")
        if name is None:
            raise ValueError("it has no body that this version knows")
        return readers[name](getattr(message, name))

    return read


def _value_reader(annotation: Any, relayed: type[Struct] | None) -> _Reader | None:
    if annotation is Decimal:
        return _decimal
    if annotation is dt.date:
        return dt.date.fromisoformat
    return _struct_reader(annotation, relayed) if issubclass(annotation, Struct) and annotation is not relayed else None


def _decimals(texts: list[str]) -> Iterable[Decimal]:
    if len(distinct := set(texts)) > _MANY:
        with suppress(InvalidOperation):
            known = dict(zip(distinct, map(Decimal, distinct), strict=True))
            if all(map(Decimal.is_finite, known.values())):
                return map(known.__getitem__, texts)
    return map(_decimal, texts)


@lru_cache(maxsize=4096)
def _decimal(text: str) -> Decimal:
    try:
        value = Decimal(text)
    except InvalidOperation:
        raise ValueError(f"{text!r} is not a number") from None
    if not value.is_finite():
        raise ValueError(f"{text!r} is not a finite number")
    return value
