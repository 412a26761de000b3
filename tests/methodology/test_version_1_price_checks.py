"""The listings that version 1's price checks look at."""

import numpy as np

from indexledger.methodology.versions.price_checks_1 import listings_to_check

# Before, now, traded, days missing and unchanged so far; then the same counts after, and whether it is picked.
CASES = [
    (100, 125, True, 3, 3, 0, 0, False),
    (100, 126, True, 0, 0, 0, 0, True),
    (100, 75, True, 0, 4, 0, 0, False),
    (100, 74, True, 0, 0, 0, 0, True),
    (100, 100, True, 0, 3, 0, 4, False),
    (100, 100, True, 2, 4, 0, 5, True),
    (100, 100, True, 0, 5, 0, 6, False),
    (100, 100, False, 0, 2, 1, 2, True),
    (100, 100, False, 1, 5, 2, 5, False),
    (100, 100, False, 3, 0, 4, 0, False),
    (100, 100, False, 4, 0, 5, 0, True),
    (100, 100, False, 5, 0, 6, 0, False),
    (-1, -1, False, 9, 0, 10, 0, False),
    (2**56, 1, True, 0, 0, 0, 0, True),
]


def test_each_threshold_and_both_sides_of_it():
    before, now, traded, missing, unchanged, *expected = np.array(CASES, np.int64).T.copy()
    found = listings_to_check(before, now, 700 + traded, 700, missing, unchanged, 5)
    assert [missing.tolist(), unchanged.tolist()] == [each.tolist() for each in expected[:2]]
    assert found == np.flatnonzero(expected[2]).tolist()
