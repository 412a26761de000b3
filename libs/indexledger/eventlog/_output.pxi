# The writing half of _direct.pyx.

@cython.final
cdef class Output:
    cdef bytearray data
    cdef Py_ssize_t size

    def __cinit__(self):
        self.data = bytearray(480)

    cdef int message(self, value, Layout layout) except -1:
        cdef Py_ssize_t start = self.size
        if layout.fields is None:
            return self.copy(<bytes?>value.SerializeToString())
        if layout.written is None:
            return self.fields(value, layout)
        known = layout.written.get(<size_t><void*>value)
        if known is not None:
            return self.copy(known[1])
        self.fields(value, layout)
        data = PyByteArray_AS_STRING(self.data)[start : self.size]
        return _remember(layout.written, <size_t><void*>value, (value, data))

    cdef int copy(self, bytes data) except -1:
        memcpy(self.extend(len(data)), <const char*>data, len(data))
        return 0

    cdef int fields(self, value, Layout layout) except -1:
        cdef Field field
        cdef Py_ssize_t start
        for field in layout.fields:
            content = getattr(value, field.name)
            if not field.repeated:
                if content is not None:
                    self.one(field, content, field.has_presence)
            elif type(content) is not tuple:
                raise TypeError(field.name)
            elif not field.packed:
                for each in <tuple>content:
                    self.one(field, each, True)
            elif content:
                start = self.begin(field.number)
                for each in <tuple>content:
                    self.varint(field.integer(each))
                self.end(start)
        return 0

    cdef int one(self, Field field, value, bint even_if_empty) except -1:
        cdef Py_ssize_t length, start
        cdef const char* data
        cdef uint64_t integer
        if field.type == STRING:
            text = field.text(value)
            data = PyUnicode_AsUTF8AndSize(text, &length)
            if length or even_if_empty:
                self.delimited(field.number, data, length)
        elif field.type == MESSAGE:
            number, layout = field.by_class[type(value)]
            start = self.begin(number)
            self.message(value, layout)
            self.end(start)
        elif field.type == BYTES:
            if type(value) is not bytes:
                raise TypeError(field.name)
            if value or even_if_empty:
                self.delimited(field.number, <bytes>value, len(<bytes>value))
        else:
            integer = field.integer(value)
            if integer or even_if_empty:
                self.varint(field.number << 3 | VARINT)
                self.varint(integer)
        return 0

    cdef int delimited(self, uint64_t number, const char* data, Py_ssize_t length) except -1:
        self.varint(number << 3 | DELIMITED)
        self.varint(length)
        memcpy(self.extend(length), data, length)
        return 0

    cdef Py_ssize_t begin(self, uint64_t number) except -1:
        """Where the content starts, after one byte for its length."""
        self.varint(number << 3 | DELIMITED)
        self.extend(1)
        return self.size

    cdef int end(self, Py_ssize_t start) except -1:
        cdef Py_ssize_t length = self.size - start, more = _varint_size(length) - 1
        self.extend(more)
        cdef char* content = PyByteArray_AS_STRING(self.data) + start
        if more:
            memmove(content + more, content, length)
        _put_varint(content - 1, length)
        return 0

    cdef int varint(self, uint64_t value) except -1:
        _put_varint(self.extend(_varint_size(value)), value)
        return 0

    cdef char* extend(self, Py_ssize_t length) except NULL:
        """Room for so many more bytes, until the next call."""
        if self.size + length > len(self.data):
            PyByteArray_Resize(self.data, 2 * (self.size + length))
        self.size += length
        return PyByteArray_AS_STRING(self.data) + self.size - length


cdef inline Py_ssize_t _varint_size(uint64_t value) noexcept:
    cdef Py_ssize_t size = 1
    while value > 0x7F:
        size, value = size + 1, value >> 7
    return size


cdef inline void _put_varint(char* place, uint64_t value) noexcept:
    while value > 0x7F:
        place[0] = <char>(value & 0x7F | 0x80)
        place, value = place + 1, value >> 7
    place[0] = <char>value
