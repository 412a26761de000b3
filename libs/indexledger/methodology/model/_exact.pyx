"""exact.py, compiled. A 32-bit digit times an int64, over fewer than 2**32 terms, stays within 128 bits."""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport int64_t, uint32_t, uint64_t

cdef extern from *:
    """
    #if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
    #error "bytes are read as little-endian integers"
    #endif
    """
    ctypedef unsigned long long uint128 "unsigned __int128"

cdef object _from_bytes = int.from_bytes


cdef class Weights:
    cdef list _integers
    cdef bytes _parts
    cdef Py_ssize_t _count
    # The integers one after another, each in `_width` digits from the lowest up.
    cdef bytearray _digits
    cdef Py_ssize_t _width

    def __cinit__(self, list integers not None, bytes parts not None):
        if len(parts) != len(integers) or len(parts) >> 32:
            raise ValueError("the lengths differ, or are too great")
        self._integers, self._parts, self._count = integers.copy(), parts, max(parts, default=-1) + 1
        self._cut(integers)

    cdef _cut(self, list integers):
        width = max(integers, default=0).bit_length() // 32 + 1
        size = 4 * width
        self._digits = bytearray().join([int.to_bytes(integer, size, "little") for integer in integers])
        self._width = width

    def __getitem__(self, Py_ssize_t place):
        return self._integers[place]

    def __setitem__(self, size_t place, integer):
        self._integers[place] = integer
        size = 4 * self._width
        if integer >> 8 * size:
            self._cut(self._integers)
        else:
            self._digits[place * size : (place + 1) * size] = int.to_bytes(integer, size, "little")

    def totals(self, bytes values not None):
        if len(values) != 8 * len(self._parts):
            raise ValueError("the lengths differ")
        return [self._total(<const int64_t*><const char*>values, part) for part in range(self._count)]

    cdef _total(self, const int64_t* values, unsigned char part):
        cdef const unsigned char* parts = self._parts
        cdef const uint32_t* digits = <const uint32_t*><const char*>self._digits
        cdef Py_ssize_t width = self._width, length = len(self._parts), digit, place
        # Three more digits take the carry.
        cdef bytes total = PyBytes_FromStringAndSize(NULL, 4 * (width + 3))
        cdef uint128 carry = 0
        for digit in range(width + 3):
            for place in range(length if digit < width else 0):
                if parts[place] == part:
                    carry += <uint128>digits[place * width + digit] * _natural(values[place])
            (<uint32_t*><char*>total)[digit] = <uint32_t>carry
            carry >>= 32
        return _from_bytes(total, "little")


def total(const int64_t[:] values not None):
    cdef uint128 total = 0
    cdef Py_ssize_t place
    for place in range(values.shape[0]):
        total += _natural(values[place])
    return _integer(total)


def dot(const int64_t[:] left not None, const int64_t[:] right not None):
    cdef uint128 low = 0, high = 0
    cdef uint64_t one, other
    cdef Py_ssize_t place
    if left.shape[0] != right.shape[0] or left.shape[0] >> 32:
        raise ValueError("the lengths differ, or are too great")
    for place in range(left.shape[0]):
        one, other = _natural(left[place]), _natural(right[place])
        low += <uint128>(<uint32_t>one) * other
        high += <uint128>(one >> 32) * other
    return (_integer(high) << 32) + _integer(low)


cdef _integer(uint128 value):
    return (<object><uint64_t>(value >> 64) << 64) + <object><uint64_t>value


cdef inline uint64_t _natural(int64_t value) except? 0:
    if value < 0:
        raise ValueError("a value is negative")
    return value
