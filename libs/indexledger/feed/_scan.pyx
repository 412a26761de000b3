"""Lines of bare words and plain numbers, between commas, straight into arrays. It gives up at anything else.

Every line ends in a line feed, which stops each loop over a cell's characters.
"""

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Realloc
from libc.stdint cimport int64_t, uint32_t
from libc.string cimport memcmp

cdef int64_t[19] POWERS = [10**exponent for exponent in map(int, range(19))]


class Unusual(Exception):
    pass


cdef struct Word:
    const char* text
    Py_ssize_t length
    # The word that came next the last time. In a sorted file it mostly does again.
    uint32_t successor


@cython.final
cdef class Words:
    """Printable ASCII without quotation marks. `places` gets each row's place in `texts()`."""

    cdef uint32_t[::1] places
    # The keys own the texts of `words`.
    cdef dict known
    cdef Word* words
    cdef uint32_t last

    def __cinit__(self, uint32_t[::1] places not None):
        self.places, self.known = places, {}

    def __dealloc__(self):
        PyMem_Free(self.words)

    def texts(self):
        return [text.decode() for text in self.known]

    cdef inline const char* take(self, const char* cell, const char* end, Py_ssize_t row) except NULL:
        """Enter a cell, and return where the next starts."""
        cdef uint32_t place = self.words[self.last].successor if self.words else 0
        cdef Py_ssize_t length = self.words[place].length if self.words else end - cell
        if length >= end - cell or cell[length] != c',' or memcmp(self.words[place].text, cell, length):
            place = self.look_up(cell)
            self.words[self.last].successor = place
        self.places[row] = self.last = place
        return cell + self.words[place].length + 1

    cdef uint32_t look_up(self, const char* cell) except? 0:
        cdef Py_ssize_t length = 0, place = len(self.known)
        while c' ' <= cell[length] <= c'~' and cell[length] != c',' and cell[length] != c'"':
            length += 1
        if cell[length] != c',':
            raise Unusual
        cdef bytes text = cell[:length]
        if text in self.known:
            return self.known[text]
        cdef void* grown = PyMem_Realloc(self.words, (place + 1) * sizeof(Word))
        if not grown:
            raise MemoryError
        self.words = <Word*>grown
        self.known[text] = place
        self.words[place] = Word(text, length, place)
        return place


@cython.final
cdef class Numbers:
    """Digits, with no zero in front and at most `scale` after a point. `units` gets counts of 10**-scale."""

    cdef int64_t[::1] units
    cdef int scale
    cdef int64_t empty

    def __cinit__(self, int64_t[::1] units not None, int scale, int64_t empty):
        if not 0 <= scale <= 17:
            raise ValueError("the scale leaves no room for a digit")
        self.units, self.scale, self.empty = units, scale, empty

    cdef inline const char* take(self, const char* cell, char mark, Py_ssize_t row) except NULL:
        cdef unsigned long long units = 0
        cdef const char* point = _digits(cell, &units)
        cdef const char* end = _digits(point + 1, &units) if point[0] == c'.' else point
        cdef Py_ssize_t whole = point - cell, decimals = max(end - point - 1, 0)
        if end[0] != mark or whole > min(15, 18 - self.scale) or decimals > self.scale:
            raise Unusual
        if (whole > 1 and cell[0] == c'0') or (end != point and not (whole and decimals)):
            raise Unusual
        self.units[row] = <int64_t>units * POWERS[self.scale - decimals] if whole else self.empty
        return end + 1


cdef inline const char* _digits(const char* cell, unsigned long long* units) noexcept:
    """Too many wrap `units`, which the caller sees by their count."""
    cdef unsigned long long value = units[0]
    while c'0' <= cell[0] <= c'9':
        value, cell = 10 * value + (cell[0] - c'0'), cell + 1
    units[0] = value
    return cell


def scan(bytes lines not None, Words first not None, Words second not None, tuple numbers not None, Py_ssize_t row):
    """Enter whole lines of two words and some numbers from `row` on, and return the next row."""
    cdef const char* cell = lines
    cdef const char* end = cell + len(lines)
    cdef Py_ssize_t place, last = len(numbers) - 1
    if not (lines.endswith(b"\n") and numbers and all([isinstance(each, Numbers) for each in numbers])):
        raise Unusual
    while cell < end:
        cell = second.take(first.take(cell, end, row), end, row)
        for place in range(last + 1):
            cell = (<Numbers>numbers[place]).take(cell, c'\n' if place == last else c',', row)
        row += 1
    return row
