# The reading half of _direct.pyx.

@cython.final
cdef class Input:
    """Only `skip` moves on, and never past the end of the message in hand."""

    cdef bytes data
    cdef Py_ssize_t position

    def __cinit__(self, bytes data not None):
        self.data = data

    cdef message(self, Layout layout, Py_ssize_t end):
        cdef Py_ssize_t length = end - self.position
        if layout.fields is None:
            return layout.kind.FromString(self.skip(length, end)[:length])
        if layout.structs is None:
            return self.fields(layout, end)
        data = self.data[self.position : end]
        value = layout.structs.get(data)
        if value is None:
            value = self.fields(layout, end)
            _remember(layout.structs, data, value)
        else:
            self.skip(length, end)
        return value

    cdef fields(self, Layout layout, Py_ssize_t end):
        cdef Field field
        cdef list values = [None] * len(layout.fields)
        cdef uint64_t tag = self.tag(end)
        for field in layout.fields:
            if field.repeated:
                items = []
                while tag >> 3 == field.number:
                    self.several(field, tag, end, items)
                    tag = self.tag(end)
                values[field.place] = tuple(items)
            elif tag >> 3 == field.number or (len(field.by_number) > 1 and tag >> 3 in field.by_number):
                values[field.place] = self.one(field, tag, end)
                tag = self.tag(end)
            elif not (field.optional and field.has_presence):
                values[field.place] = self.absent(field)
        if tag:
            raise ValueError("a field is unknown, repeated or out of order")
        return layout.kind(*values)

    cdef int several(self, Field field, uint64_t tag, Py_ssize_t end, list items) except -1:
        if not field.packed:
            items.append(self.one(field, tag, end))
            return 0
        end = self.delimited(tag, end)
        while self.position < end:
            items.append(self.integer(field, end))
        return 0

    cdef one(self, Field field, uint64_t tag, Py_ssize_t end):
        if field.type not in (STRING, BYTES, MESSAGE):
            if tag & 7 != VARINT:
                raise ValueError(field.name)
            return self.integer(field, end)
        end = self.delimited(tag, end)
        if field.type == MESSAGE:
            return self.message(field.by_number[tag >> 3], end)
        cdef Py_ssize_t length = end - self.position
        cdef const char* data = self.skip(length, end)
        return data[:length] if field.type == BYTES else field.parse(data, length)

    cdef absent(self, Field field):
        if field.type == MESSAGE:
            if len(field.by_number) > 1:
                raise ValueError(field.name)
            return self.message(field.by_number[field.number], self.position)
        return field.parse("", 0) if field.type == STRING else None if field.optional else field.kind()

    cdef integer(self, Field field, Py_ssize_t end):
        cdef uint64_t integer = self.varint(end)
        value = (integer == 1) if field.type == BOOL and integer < 2 else <object>integer
        if not field.integer(value) and field.optional and not field.has_presence:
            return None
        return value

    cdef uint64_t tag(self, Py_ssize_t end) except? 0:
        """0 at the end."""
        if self.position == end:
            return 0
        cdef uint64_t tag = self.varint(end)
        if not tag:
            raise ValueError("no field has the number 0")
        return tag

    cdef Py_ssize_t delimited(self, uint64_t tag, Py_ssize_t end) except -1:
        """Where the content that starts here ends."""
        cdef uint64_t length = self.varint(end)
        if tag & 7 != DELIMITED or length > <uint64_t>(end - self.position):
            raise ValueError("a field is of another type, or cut short")
        return self.position + length

    cdef uint64_t varint(self, Py_ssize_t end) except? 0:
        cdef uint64_t value = 0, byte
        cdef int shift
        for shift in range(0, 63, 7):
            byte = <unsigned char>self.skip(1, end)[0]
            value |= (byte & 0x7F) << shift
            if byte < 0x80 and (byte or not shift):
                return value
            if not byte:
                break
        raise ValueError("a number is padded, or very large")

    cdef const char* skip(self, Py_ssize_t length, Py_ssize_t end) except NULL:
        """The next so many bytes."""
        if length > end - self.position:
            raise ValueError("a field is cut short")
        self.position += length
        return <const char*>self.data + self.position - length
