"""Structs to protobuf and back. A struct and its message share their name and the names of their fields."""

import datetime as dt
import types
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import Decimal, InvalidOperation
from functools import cache, lru_cache
from hashlib import sha256
from operator import attrgetter
from typing import Any, TypeVar, cast, get_args, get_origin

import msgspec
from google.protobuf import descriptor_pool, message_factory
from google.protobuf.descriptor import Descriptor
from google.protobuf.message import DecodeError, Message
from msgspec import Struct

# Importing a generated module puts its messages in the descriptor pool.
from indexledger.v1 import journal_pb2, ledger_pb2, reviews_pb2, submission_pb2  # noqa: F401

S = TypeVar("S", bound=Struct)
_Reader = Callable[[Any], Any]
_shared: ContextVar[dict[type[Struct], dict[bytes, Struct]] | None] = ContextVar("shared", default=None)


class Malformed(ValueError):
    """Bytes that are not the message they should be."""


@contextmanager
def sharing(*kinds: type[Struct]) -> Iterator[None]:
    """While services share a thread, what one of them encodes the next need not parse: structs are immutable."""
    token = _shared.set({kind: {} for kind in kinds})
    try:
        yield
    finally:
        _shared.reset(token)


def encode(value: Struct) -> bytes:
    data = to_message(value).SerializeToString()
    if (known := (_shared.get() or {}).get(type(value))) is not None:
        known[sha256(data).digest()] = value
    return data


def decode(kind: type[S], data: bytes, digest: bytes = b"") -> S:
    """`digest` is the SHA-256 of the data, if the caller has checked it already."""
    if (known := (_shared.get() or {}).get(kind)) and (value := known.get(digest or sha256(data).digest())):
        return cast(S, value)
    try:
        return from_message(kind, _message_class(kind).FromString(data))
    except (DecodeError, ValueError) as error:
        raise Malformed(f"not a valid {kind.__name__} message: {error}") from error


def to_message(value: Struct) -> Message:
    fields = msgspec.to_builtins(value, builtin_types=(bytes,))
    if "body" in fields:
        fields[body_name(value)] = fields.pop("body")
    return _message_class(type(value))(**fields)


def body_name(value: Struct) -> str:
    """Which field of the oneof holds the body."""
    return _body_fields(type(value))[type(value.body)]  # type: ignore[attr-defined]


def from_message(kind: type[S], message: Message) -> S:
    value: S = _struct_reader(kind)(message)
    return value


def _descriptor(kind: type) -> Descriptor:
    descriptor: Descriptor = descriptor_pool.Default().FindMessageTypeByName(f"indexledger.v1.{kind.__name__}")
    return descriptor


@cache
def _message_class(kind: type) -> type[Message]:
    return message_factory.GetMessageClass(_descriptor(kind))


@cache
def _body_fields(kind: type[Struct]) -> dict[type, str]:
    """A union named `body` travels as a oneof."""
    union = next(field.type for field in msgspec.structs.fields(kind) if field.name == "body")
    names = {field.message_type.name: field.name for field in _descriptor(kind).fields if field.message_type}
    return {member: names[member.__name__] for member in get_args(union)}


@cache
def _struct_reader(kind: type[Struct]) -> _Reader:
    readers = [_field_reader(kind, field.name, field.type) for field in msgspec.structs.fields(kind)]
    return lambda message: kind(*[read(message) for read in readers])


def _field_reader(kind: type[Struct], name: str, annotation: Any) -> _Reader:
    if name == "body":
        return _body_reader(kind)
    get = attrgetter(name)
    if get_origin(annotation) is tuple:
        item = _value_reader(get_args(annotation)[0])
        return (lambda message: tuple(map(item, get(message)))) if item else (lambda message: tuple(get(message)))
    if get_origin(annotation) is types.UnionType:
        read = _value_reader(get_args(annotation)[0]) or (lambda value: value)
        if _descriptor(kind).fields_by_name[name].has_presence:
            return lambda message: read(get(message)) if message.HasField(name) else None
        return lambda message: read(text) if (text := get(message)) else None
    convert = _value_reader(annotation)
    return (lambda message: convert(get(message))) if convert else get


def _body_reader(kind: type[Struct]) -> _Reader:
    readers = {name: _struct_reader(member) for member, name in _body_fields(kind).items()}

    def read(message: Message) -> Any:
        name = message.WhichOneof("body")
        if name is None:
            raise ValueError("it has no body that this version knows")
        return readers[name](getattr(message, name))

    return read


def _value_reader(annotation: Any) -> _Reader | None:
    if annotation is Decimal:
        return _decimal
    if annotation is dt.date:
        return dt.date.fromisoformat
    return _struct_reader(annotation) if issubclass(annotation, Struct) else None


@lru_cache(maxsize=4096)
def _decimal(text: str) -> Decimal:
    try:
        value = Decimal(text)
    except InvalidOperation:
        raise ValueError(f"{text!r} is not a number") from None
    if not value.is_finite():
        raise ValueError(f"{text!r} is not a finite number")
    return value
