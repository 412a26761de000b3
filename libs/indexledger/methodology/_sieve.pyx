"""sieve.py, compiled."""

cimport cython
from libc.stdint cimport int64_t


@cython.boundscheck(False)
@cython.wraparound(False)
def sieve(
    const int64_t[::1] before not None,
    const int64_t[::1] now not None,
    const int64_t[::1] traded_on not None,
    int64_t previous_day,
    int64_t[::1] missing not None,
    int64_t[::1] unchanged not None,
    int64_t stale_days,
):
    cdef Py_ssize_t length = now.shape[0], number
    cdef list found = []
    cdef bint traded
    cdef int64_t move
    if not length == before.shape[0] == traded_on.shape[0] == missing.shape[0] == unchanged.shape[0]:
        raise ValueError("the lengths differ")
    for number in range(length):
        traded, move = traded_on[number] > previous_day, abs(now[number] - before[number])
        missing[number] = 0 if traded else missing[number] + 1
        unchanged[number] = 0 if move else unchanged[number] + traded
        if move > abs(before[number] >> 2) or missing[number] == 1 or missing[number] == stale_days:
            found.append(number)
        elif traded and unchanged[number] == stale_days:
            found.append(number)
    return found
