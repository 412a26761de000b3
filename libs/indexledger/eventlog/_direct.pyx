"""Structs straight to protobuf's bytes and back, with no message in between.

It knows only the usual case: values of exactly the types that a layout expects, and bytes in the form that it writes
itself. It raises at anything else, and codec.py then turns to the protobuf library.
"""

cimport cython
from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_Resize
from cpython.unicode cimport PyUnicode_AsUTF8AndSize, PyUnicode_DecodeUTF8
from libc.stdint cimport INT64_MAX, UINT32_MAX, UINT64_MAX, uint64_t
from libc.string cimport memcmp, memcpy, memmove

import datetime
import decimal
from operator import attrgetter

cdef object Date = datetime.date, Decimal = decimal.Decimal, _from_iso = datetime.date.fromisoformat

# The numbers that protobuf gives to the types of fields, and to their forms on the wire.
cdef enum:
    INT64 = 3
    UINT64 = 4
    BOOL = 8
    STRING = 9
    MESSAGE = 11
    BYTES = 12
    UINT32 = 13
    VARINT = 0
    DELIMITED = 2

cdef Py_ssize_t REMEMBERED = 8192, LARGEST_SPARE = 1 << 20
# The buffer of the last write, while no other is using it.
cdef Output _spare = None


@cython.final
cdef class Layout:
    """A struct and its message. With no `fields`, `kind` is protobuf's own class of the message.

    Of a kind that `recurs`, the latest structs are remembered with their bytes.
    """

    cdef object kind
    cdef tuple fields
    # Those read, by their bytes; and those written, by identity, since equal numbers may differ in spelling.
    cdef dict structs, written

    def __init__(self, kind, fields=None, recurs=False):
        self.kind = kind
        self.fields = None if fields is None else tuple(sorted(fields, key=attrgetter("number")))
        self.structs, self.written = ({}, {}) if recurs else (None, None)

    def write(self, value):
        global _spare
        cdef Output output = Output() if _spare is None else _spare
        _spare, output.size = None, 0
        output.message(value, self)
        data = PyByteArray_AS_STRING(output.data)[: output.size]
        _spare = output if len(output.data) <= LARGEST_SPARE else None
        return data

    def read(self, bytes data not None):
        cdef Input input = Input(data)
        return input.message(self, len(data))


@cython.final
cdef class Field:
    """`place` is among the struct's fields. `kind` is the class of a scalar. `layouts` has those of a message by
    their numbers: several for a oneof, and more than one to a number where the first is the one to read."""

    cdef readonly uint64_t number
    cdef str name
    cdef Py_ssize_t place
    cdef object kind
    cdef int type
    cdef bint optional, repeated, packed, has_presence
    cdef dict by_class, by_number
    # The last scalar that was written and that was read, with its text. The next is often the same.
    cdef tuple spelled, parsed

    def __init__(self, str name not None, place, kind, optional, descriptor, list layouts not None):
        cdef Layout layout
        self.name, self.place, self.kind, self.optional = name, place, kind, optional
        self.number, self.type, self.has_presence = descriptor.number, descriptor.type, descriptor.has_presence
        self.repeated, self.packed = descriptor.is_repeated, descriptor.is_packed
        self.by_class = {layout.kind: (number, layout) for number, layout in layouts}
        self.by_number = dict(reversed(layouts))
        self.spelled = self.parsed = None, ""

    cdef parse(self, const char* data, Py_ssize_t length):
        cdef Py_ssize_t known
        cdef tuple parsed = self.parsed
        cdef const char* last = PyUnicode_AsUTF8AndSize(parsed[1], &known)
        if length and length == known and memcmp(data, last, length) == 0:
            return parsed[0]
        text = PyUnicode_DecodeUTF8(data, length, NULL)
        if not length and self.optional and not self.has_presence:
            return None
        value = text if self.kind is str else _from_iso(text) if self.kind is Date else Decimal(text)
        if self.kind is not str and self.kind is not Date and (self.kind is not Decimal or not value.is_finite()):
            raise ValueError(self.name)
        self.parsed = value, text
        return value

    cdef str text(self, value):
        if type(value) is str:
            return value
        cdef tuple spelled = self.spelled
        if value is not spelled[0] or value is None:
            if type(value) is not Decimal and type(value) is not Date:
                raise TypeError(self.name)
            spelled = self.spelled = value, str(value)
        return spelled[1]

    cdef uint64_t integer(self, value) except? 1:
        if type(value) is not (bool if self.type == BOOL else int) or self.type not in (INT64, UINT64, BOOL, UINT32):
            raise TypeError(self.name)
        cdef uint64_t integer = value
        if integer > (UINT32_MAX if self.type == UINT32 else <uint64_t>INT64_MAX if self.type == INT64 else UINT64_MAX):
            raise OverflowError(self.name)
        return integer


cdef int _remember(dict memory, key, value) except -1:
    if len(memory) >= REMEMBERED:
        memory.clear()
    memory[key] = value
    return 0


include "_input.pxi"
include "_output.pxi"
